"""Replies in the forms that real instruments have been seen to give, or that their manuals print."""

import re
import struct
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np
import pytest

from instruments import open_instrument
from instruments.errors import InstrumentError
from instruments.roles import (
    Analyzer,
    ArbGenerator,
    Digitizer,
    DigitizerSettings,
    Generator,
    IqReceiver,
    IqSettings,
    SweepSettings,
)
from tests.instruments.mocks import Device, ManualClock, block

FSV = "Rohde&Schwarz,FSV-7,1307.9002K07/102597,2.30 SP1"
ESA = "Hewlett-Packard, E4407B, SG44210622, A.14.01"
DSA = "Rigol Technologies,DSA815,DSA8A194601374,00.01.18.00.02"
SSA = "Siglent Technologies,SSA3032X Plus,1,2"
ANRITSU = "Anritsu,MS2720T/10/709,1,2"
SMW = "Rohde&Schwarz,SMW200A,1412.0000K02/105578,04.30.005.29 SP2"
HP8648 = "Hewlett-Packard, 8648C, 3623A03349, B.04.03"
DSOX = "KEYSIGHT TECHNOLOGIES,DSO-X 3024T,MY57452230,07.30.2019051434"
MDO = "TEKTRONIX,MDO3024,1,2"
ZERO_SPAN = SweepSettings(frequency_hz=7e9, rbw_hz=10e3, sweep_time_s=0.5, points=101, attenuation_db=10)


class Zeros(dict):
    """Whatever has not been set reads 0."""

    def get(self, header):
        return super().get(header, "0")


@pytest.fixture
def clock():
    return ManualClock()


@pytest.fixture
def connect(clock):
    with ExitStack() as stack:

        def connect(identity, role, replies=None, **options):
            device = stack.enter_context(closing(Device(identity)))
            device.state = Zeros()
            device.replies |= {"*RST": None, "*ESR?": "0"}
            device.replies |= dict.fromkeys(["INIT:IMM", "INIT", "TS"], lambda: clock.sleep(0.6))
            device.replies |= replies or {}
            instrument = open_instrument(device.address, role, clock=clock, **options)
            return device, stack.enter_context(closing(instrument))

        yield connect


@pytest.mark.parametrize(
    ("identity", "role", "name"),
    [
        ("Agilent Technologies,N9020A,MY53420262,A.13.15", Analyzer, "keysight-x"),
        ("Agilent Technologies, E4440A", Analyzer, "keysight-psa"),
        (ESA, Analyzer, "keysight-esa"),
        (FSV, IqReceiver, "rs-fsv"),
        (DSA, Analyzer, "rigol-dsa800"),
        (SSA, Analyzer, "siglent-ssa3000x"),
        ("Agilent Technologies, E4438C, MY45094883, C.05.85", ArbGenerator, "keysight-mxg"),
        ("Rohde&Schwarz,SMB100A,1406.6000k03/180437,3.1.19.15-3.20.390.24", Generator, "rs-smb"),
        (SMW, ArbGenerator, "rs-smw"),
        (HP8648, Generator, "hp-8648"),
        (DSOX, Digitizer, "keysight-infiniivision"),
    ],
)
def test_real_identities_choose_their_driver(connect, identity, role, name):
    assert connect(identity, role)[1].name == name


def test_an_anritsu_bench_analyzer_is_not_taken_for_a_handheld(connect):
    with pytest.raises(InstrumentError, match="no driver knows"):
        connect("ANRITSU,MS2830A,6200847105,4.09.01", Analyzer)


def ramp(points, dtype):
    return (-100 + np.arange(points) / 16).astype(dtype)


@pytest.mark.parametrize(
    ("identity", "query", "reply", "points", "commands"),
    [
        (FSV, "TRAC? TRACE1", b"#3404" + ramp(101, "<f4").tobytes() + b"\n", 101, {"INP:ATT 10", "DET RMS"}),
        (ESA, "TRAC? TRACE1", block(ramp(101, "<f4").tobytes()) + b"\n", 101, {"FORM:BORD SWAP", "DET AVER"}),
        (
            DSA,
            "TRAC:DATA? TRACE1",
            b"#9000002404" + ramp(601, ">f4").tobytes() + b"\n",
            601,
            {"FORM:BORD NORM", "DISP:WIN:TRAC:Y:SCAL:RLEV -20", "BAND:VID 100000"},
        ),
        (
            SSA,
            "TRAC:DATA? 1",
            "".join(f"{v:e}," for v in ramp(751, float)),
            751,
            {"FREQ:SPAN:ZERO", "BWID 10000"},
        ),
        (ANRITSU, "TRAC:DATA? 1", b"#42204" + ramp(551, "<f4").tobytes(), 551, {"DET RMS", "SYST:PRES"}),
    ],
    ids=["fsv", "esa", "rigol", "siglent", "anritsu"],
)
def test_traces(connect, identity, query, reply, points, commands):
    device, analyzer = connect(identity, Analyzer, {query: reply, "STAT:OPER?": "256"})
    analyzer.configure_sweep(ZERO_SPAN)
    assert analyzer.sweep().level_dbm == pytest.approx(ramp(points, float), abs=1e-4)
    assert commands <= set(device.heard)
    assert ("SWE:POIN 101" in device.heard) == (points == 101)


def test_an_anritsu_with_no_valid_data_gives_no_trace(connect):
    _, analyzer = connect(ANRITSU, Analyzer, {"TRAC:DATA? 1": "#0", "STAT:OPER?": "256"})
    analyzer.configure_sweep(ZERO_SPAN)
    with pytest.raises(InstrumentError, match="#0"):
        analyzer.sweep()


def test_an_anritsu_sweep_that_never_ends_is_given_up(connect):
    _, analyzer = connect(ANRITSU, Analyzer)
    analyzer.configure_sweep(ZERO_SPAN)
    with pytest.raises(InstrumentError, match="did not end within 6 s"):
        analyzer.sweep()


def test_an_old_esa_has_401_points_and_no_rms(connect):
    device, analyzer = connect(ESA.replace("A.14.01", "A.07.05"), Analyzer)
    device.refusals["SWE:POIN"] = '-113,"Undefined header"'
    applied = analyzer.configure_sweep(ZERO_SPAN)
    assert (applied.settings["points"], applied.settings["detector"]) == (401, "sample")
    assert "E4407B: detector is sample, not the rms asked for" in applied.warnings


@pytest.mark.parametrize(("bits", "overload"), [(1, True), (2, False), (4, True), (8, True)])
def test_the_fsv_power_register(connect, bits, overload):
    replies = {"TRAC? TRACE1": block(ramp(101, "<f4").tobytes()) + b"\n", "STAT:QUES:POW:COND?": str(bits)}
    _, analyzer = connect(FSV, Analyzer, replies)
    analyzer.configure_sweep(ZERO_SPAN)
    assert analyzer.sweep().overload is overload


def test_fsv_iq_is_interleaved_rms_volts(connect):
    reply = block(struct.pack("<4f", 0.223607, 0, 0, -0.223607)) + b"\n"  # 1 mW in 50 ohms
    device, analyzer = connect(FSV, IqReceiver, {"TRAC:IQ:DATA:MEM?": reply})
    applied = analyzer.configure_iq(IqSettings(frequency_hz=1e9, sample_rate_hz=1e6, samples=2))
    assert analyzer.capture().iq_sqrt_mw == pytest.approx([1, -1j], abs=1e-5)
    assert {"TRAC:IQ:STAT ON", "TRAC:IQ:DATA:FORM IQP"} <= set(device.heard)
    assert applied.warnings == ()


def hp856x(connect):
    replies = {"ID?": "HP8560A,002,H03", "ERR?": "0", "DONE?": "1", "LG?": "10", "ROFFSET?": "0"}
    replies |= {"CF?": "7.00000000000E9", "SP?": "0", "RB?": "1.00E4", "VB?": "1.00E5", "RL?": "-20.00"}
    replies["TRA?"] = ",".join(["-61.33"] * 600 + ["-120.00"])
    return connect("", Analyzer, replies, driver="hp-856x")


def test_an_hp_trace_that_lies_on_the_bottom_line_is_flagged(connect):
    device, analyzer = hp856x(connect)
    analyzer.configure_sweep(ZERO_SPAN)
    sweep = analyzer.sweep()
    assert {"IP", "SNGLS", "TDF P", "CF 7000000000 HZ", "DET SMP", "AUNITS DBM"} <= set(device.heard)
    assert sweep.level_dbm[0] == pytest.approx(-61.33)
    assert "bottom of the display" in sweep.warnings[0]


def test_an_hp_refusal_raises(connect):
    device, analyzer = hp856x(connect)
    device.replies["ERR?"] = "112,101"
    with pytest.raises(InstrumentError, match="refused IP: ERR 112"):
        analyzer.configure_sweep(ZERO_SPAN)


def test_the_8648(connect):
    replies = {"FREQ:CW?": "+1.71800000000000E+009", "POW:AMPL?": "-1.0E+001", "SYST:ERR?": '+0,"No error; "'}
    device, generator = connect(HP8648, Generator, replies)
    applied = generator.configure_cw(1_718_000_003.0, -10.0)
    assert {"FREQ:CW 1718.000003 MHZ", "POW:AMPL -10 DBM"} <= set(device.heard)
    assert applied.warnings == ("8648C: frequency_hz is 1718000000, not the 1718000003 asked for",)
    assert not [command for command in device.heard if "MOD" in command]


def test_a_wv_file_has_its_tags_and_little_endian_words(connect):
    device, generator = connect(SMW, ArbGenerator)
    generator.configure_arb(1e9, 0.0, [2j, 0], 10e6)
    tags = rb"\{TYPE: SMU-WV,0\}\{CLOCK: 10000000\}\{LEVEL OFFS: 3.010300,0.000000\}"
    tags += rb"\{SAMPLES: 512\}\{WAVEFORM-2049:#(.*)\}"
    match = re.fullmatch(tags, device.uploads["'/var/user/sounder.wv'"], re.S)
    assert match[1] == struct.pack("<4h", 0, 32767, 0, 0) * 256
    assert device.heard.index("BB:ARB:WAV:SEL '/var/user/sounder.wv'") < device.heard.index("BB:ARB:STAT 1")


def infiniivision(connect, clock, codes):
    replies = {
        "DIG CHAN1": lambda: clock.sleep(1),
        "CHAN1:PROB?": "+10E+00",
        "WAV:PRE?": "+1,+0,+3,+1,+2.0E-06,-1.0E-03,+0,+1.25E-04,+5.0E-01,+32768",
        "WAV:DATA?": b"#800000006" + struct.pack("<3H", *codes) + b"\n",
    }
    _, scope = connect(DSOX, Digitizer, replies)
    assert scope.configure_acquisition(DigitizerSettings(channels=(1,))).settings["ch1_probe_ratio"] == 10
    return scope


def test_infiniivision_words_are_volts_with_the_probe_counted_once(connect, clock):
    acquisition = infiniivision(connect, clock, [32768, 40768, 0x0A0A]).acquire()
    assert acquisition.samples_v[0] == pytest.approx([0.5, 1.5, -3.27475])
    assert (acquisition.sample_rate_hz, acquisition.after_trigger_s, acquisition.overload) == (
        5e5,
        -1e-3,
        False,
    )


def test_a_hole_is_not_a_voltage(connect, clock):
    with pytest.raises(InstrumentError, match="holes"):
        infiniivision(connect, clock, [32768, 0, 32768]).acquire()


def test_tektronix_words_are_signed_and_timed_from_the_trigger(connect, clock):
    scale = {
        "XINCR": "1.0E-6",
        "XZERO": "2.0E-7",
        "PT_OFF": "2",
        "YMULT": "1.5625E-4",
        "YOFF": "6400",
        "YZERO": "1",
    }
    replies = {f"WFMOUTPRE:{name}?": value for name, value in scale.items()}
    replies |= {"ACQ:STATE 1": lambda: clock.sleep(1), "CH1:PROBE:GAIN?": "100.0E-3"}
    replies["CURVE?"] = block(struct.pack("<3h", 6400, -6400, 32512)) + b"\n"
    _, scope = connect(MDO, Digitizer, replies)
    applied = scope.configure_acquisition(DigitizerSettings(channels=(1,), points=3))
    acquisition = scope.acquire()
    assert acquisition.samples_v[0] == pytest.approx([1, -1, 5.08])
    assert acquisition.after_trigger_s == pytest.approx(-1.8e-6)
    assert (applied.settings["ch1_probe_ratio"], acquisition.overload) == (10, True)


def modal_tektronix(connect, clock, model, gain):
    """Refuses what Tektronix's command lists for these series lack. Its last user left a 20 dB factor."""
    device, scope = connect(f"TEKTRONIX,{model},1,2", Digitizer, {"CH1:PROBE:GAIN?": gain})
    lacking = ("CH1:PROBE:GAIN", "TRIG:A:LEVEL:AUXIN", "HORIZONTAL:RECORDLENGTH", "HORIZONTAL:SCALE")
    device.refusals |= dict.fromkeys(lacking, '113,"Undefined header"')
    device.state |= {"CH1:PROBEFUNC:EXTATTEN": "10", "CH1:INVERT": "1", "HORIZONTAL:MODE:RECORDLENGTH": "2"}
    device.replies |= {
        "*ESR?": lambda: "32" if device.errors else "0",
        "ALLEV?": device.errors.pop,
        "ACQ:STATE 1": lambda: clock.sleep(1),
        "WFMOUTPRE:XINCR?": "1E-3",
        "WFMOUTPRE:YMULT?": lambda: str(
            1e-3 * float(device.state["CH1:PROBEFUNC:EXTATTEN"]) / float(gain or 1)
        ),
        "CURVE?": lambda: block(struct.pack("<2h", 0, -100 if device.state["CH1:INVERT"] == "1" else 100)),
    }
    return scope


@pytest.mark.parametrize(
    ("model", "gain", "ratio"),
    [("MSO58", "1", 1), ("MSO44B", "1", 100), ("MSO58", "0.1", 10), ("DPO7254C", "1", 1), ("MSO24", None, 1)],
)
def test_other_tektronix_series_give_volts_at_the_tip(connect, clock, model, gain, ratio):
    scope = modal_tektronix(connect, clock, model, gain)
    settings = DigitizerSettings(
        channels=(1,), duration_s=2e-3, points=9, probe_ratio=ratio, trigger="external", trigger_level_v=1.0
    )
    applied = scope.configure_acquisition(settings)
    assert (applied.settings["ch1_probe_ratio"], applied.warnings) == (ratio, ())
    assert scope.acquire().samples_v[0] == pytest.approx([0, 0.1 * ratio])


def test_a_tektronix_2000_is_asked_for_its_whole_record(connect):
    device, scope = connect("TEKTRONIX,DPO2024B,1,2", Digitizer, {"CH1:PROBE:GAIN?": "1"})
    scope.configure_acquisition(DigitizerSettings(channels=(1,), points=3))
    assert {"DATA:RESOLUTION FULL", "DATA:STOP 3"} <= set(device.heard)


def test_a_tektronix_refusal_is_read_from_its_events(connect):
    device, scope = connect(MDO, Digitizer)
    device.replies |= {"*ESR?": "32", "ALLEV?": '113,"Undefined header; Command not found; HEADER 0"'}
    with pytest.raises(InstrumentError, match="refused HEADER 0: Undefined header"):
        scope.configure_acquisition(DigitizerSettings())


@pytest.mark.parametrize(
    ("settings", "change"),
    [
        (DigitizerSettings(), {"channels": ()}),
        (DigitizerSettings(), {"channels": (1, 1)}),
        (DigitizerSettings(), {"duration_s": 0}),
        (DigitizerSettings(), {"trigger_level_v": 1.0}),
        (ZERO_SPAN, {"frequency_hz": np.float32("nan")}),
        (ZERO_SPAN, {"span_hz": -1e6}),
        (ZERO_SPAN, {"rbw_hz": 0}),
        (ZERO_SPAN, {"detector": "average"}),
        (IqSettings(frequency_hz=1e9, sample_rate_hz=1e6, samples=2), {"sample_rate_hz": 0}),
    ],
)
def test_impossible_settings_are_refused_by_name(settings, change):
    with pytest.raises(ValueError, match=next(iter(change))):
        replace(settings, **change)


def test_a_manual_transmitter_tells_the_operator_and_claims_nothing():
    generator = open_instrument("manual", Generator)
    applied = generator.configure_cw(850.5e6, 40.0)
    assert applied.settings == {"frequency_hz": 850.5e6, "power_dbm": 40, "read_back": False}
    assert "850.5 MHz and 40 dBm" in applied.warnings[0]
    assert "off by hand" in generator.set_output(False).warnings[0]
    assert generator.changes() is None
    with pytest.raises(InstrumentError, match="only a transmitter"):
        open_instrument("manual", Analyzer)
