"""The twins against the manuals' facts, with no driver in between."""

import numpy as np
import pytest
from pyvisa.util import from_ieee_block, to_ieee_block

from sim.twins.analyzers.keysight import KeysightX
from sim.twins.generators.keysight import KeysightMxg
from tests.sim.helpers import ask, errors, friis_db, still_world

LEVEL_DBM = -friis_db(100, 1e9)
ZERO_SPAN = "INIT:CONT 0;:FREQ:CENT 1 GHz;SPAN 0;:BAND 1 kHz;:SWE:TIME 2;:AVER:TYPE RMS;:DET:TRAC AVER"
IQ = "INST:SEL BASIC;:CONF:WAV;:INIT:CONT 0;:FREQ:CENT 1e9;:WAV:SRAT 1e6;SWE:TIME 1 ms"


@pytest.fixture
def world():
    return still_world()


@pytest.fixture
def generator(world):
    twin = KeysightMxg(world)
    ask(twin, "FREQ 1 GHz;POW 0 dBm;OUTP 1")
    return twin


@pytest.fixture
def analyzer(world, generator):
    twin = KeysightX(world, np.random.default_rng(0), 5)
    ask(twin, ZERO_SPAN)
    assert errors(twin) == []
    return twin


def numbers(twin, query):
    return np.array(ask(twin, query).split(","), dtype=float)


def level(analyzer):
    return numbers(analyzer, "INIT;*WAI;TRAC? TRACE1").mean()


def upload(generator, iq):
    data = to_ieee_block(np.rint(iq.view(float) * 20_000).astype(int).tolist(), "h", is_big_endian=True)
    ask(generator, b'MMEM:DATA "WFM1:tone",' + data)


def test_level_follows_the_generator(generator, analyzer):
    noise_dbm = -173.975 + 30.27 + 5 + 10  # 1 kHz, the noise figure and 10 dB of attenuation
    for command, expected_dbm in [
        ("POW -7", LEVEL_DBM - 7),
        ("OUTP 0", noise_dbm),
        ("OUTP 1;FREQ 1.001 GHz", noise_dbm),
        ("FREQ 1 GHz;*RST", noise_dbm),
    ]:
        ask(generator, command)
        power_mw = 10 ** (numbers(analyzer, "INIT;*WAI;TRAC? TRACE1") / 10)
        assert 10 * np.log10(power_mw.mean()) == pytest.approx(expected_dbm, abs=0.3), command


@pytest.mark.parametrize(
    ("setup", "datatype", "big_endian", "scale"),
    [
        ("FORM REAL,32", "f", True, 1),
        ("FORM REAL,64;:FORM:BORD SWAP", "d", False, 1),
        ("FORM INT,32", "i", True, 1e3),
    ],
)
def test_binary_traces(analyzer, setup, datatype, big_endian, scale):
    text = numbers(analyzer, "INIT;*WAI;TRAC? TRACE1")
    reply = ask(analyzer, f"{setup};:TRAC? TRACE1").encode("latin-1")
    assert reply[:6] == (b"#48008" if datatype == "d" else b"#44004")
    assert np.array(from_ieee_block(reply, datatype, big_endian)) / scale == pytest.approx(text, abs=1e-3)


def test_a_sweep_takes_its_time_and_an_early_trace_is_unfinished(analyzer):
    ask(analyzer, "INIT")
    analyzer.respond(b"", 1.0)
    assert np.count_nonzero(numbers(analyzer, "TRAC? TRACE1") > -200) == 501
    assert ask(analyzer, "*OPC?") == "1"
    assert analyzer.busy_until_s == 2.0


def test_spectrum_pairs_and_marker(generator, analyzer):
    ask(generator, "FREQ 1000.02 MHz")
    pairs = numbers(analyzer, "FREQ:STAR 999.9 MHz;STOP 1000.1 MHz;:READ:SAN1?").reshape(-1, 2)
    assert pairs[[0, -1], 0].tolist() == [999.9e6, 1000.1e6]
    hz, dbm = map(float, ask(analyzer, "CALC:MARK1:MAX;X?;Y?").split(";"))
    assert (hz, dbm) == (1000.02e6, pytest.approx(LEVEL_DBM, abs=0.1))


def test_settings_round_and_stop_following(analyzer):
    assert ask(analyzer, "BAND 1234;BAND?;BAND:AUTO?;:POW:ATT 13.2;ATT?") == "1.200000000E+03;0;1.400E+01"


def test_overload_shows_in_the_condition_and_latches_in_the_event(world, analyzer):
    world.chain_gain_db = 90
    assert level(analyzer) < LEVEL_DBM + 85
    assert int(ask(analyzer, "STAT:QUES:INT:COND?")) == 16
    ask(analyzer, "POW:ATT 30")
    assert int(ask(analyzer, "STAT:QUES:INT:COND?")) & 4096  # stale until the next sweep
    assert level(analyzer) == pytest.approx(LEVEL_DBM + 90, abs=0.01)
    assert ask(analyzer, "STAT:QUES:INT:COND?;EVEN?;EVEN?") == "+0;+16;+0"


def test_too_fast_a_sweep_is_uncalibrated(analyzer):
    assert ask(analyzer, "FREQ:SPAN 10 MHz;:INIT;*WAI;:STAT:QUES:INT:COND?") == "+8"


def test_external_gain_outlives_a_reset(analyzer):
    ask(analyzer, f"CORR:SA:GAIN 12;*RST;:{ZERO_SPAN}")
    assert level(analyzer) == pytest.approx(LEVEL_DBM - 12, abs=0.01)


def test_each_mode_refuses_the_others_commands(analyzer):
    for message in ("WAV:SRAT 1e6", "TRAC? TRACE1", IQ, "FREQ:SPAN 0", "FETC:WAV0?"):
        assert ask(analyzer, message) is None
    assert errors(analyzer) == [-113, -230, -113, -230]


def test_iq_is_the_uploaded_waveform_in_peak_volts(generator, analyzer):
    upload(generator, np.exp(2j * np.pi * np.arange(100) / 10))
    ask(generator, 'POW 20;:RAD:ARB:WAV "WFM1:tone";SCL:RATE 500 kHz;:RAD:ARB 1')
    ask(analyzer, IQ)
    for modulation, tone_hz in ((1, 50e3), (0, 0)):
        ask(generator, f"OUTP:MOD {modulation}")
        volts = numbers(analyzer, "READ:WAV0?").view(complex)
        interval_s, mean_dbm, _, count, *_ = numbers(analyzer, "FETC:WAV1?")
        assert (interval_s, count) == (1e-6, volts.size)
        assert np.angle(volts[1:] @ volts[:-1].conj()) / (2 * np.pi * 1e-6) == pytest.approx(tone_hz, abs=20)
        assert 10 * np.log10(np.mean(np.abs(volts) ** 2) / 100) + 30 == pytest.approx(mean_dbm)
        assert mean_dbm == pytest.approx(LEVEL_DBM + 20, abs=0.01)


@pytest.mark.parametrize("samples", [58, 511])
def test_short_and_odd_waveforms_are_refused(generator, samples):
    upload(generator, np.ones(samples, complex))
    ask(generator, 'RAD:ARB:WAV "WFM1:tone";STAT 1')
    assert errors(generator) == [-224, -256, -221]


def test_unleveled_output(generator, analyzer):
    assert ask(generator, "STAT:QUES:POW:COND?;:POW 29;:STAT:QUES:POW:COND?") == "+0;+2"
    assert level(analyzer) < LEVEL_DBM + 28
