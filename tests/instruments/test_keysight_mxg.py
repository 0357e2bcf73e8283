import struct
from contextlib import closing

import numpy as np
import pytest

from instruments import open_instrument
from instruments.errors import InstrumentError
from instruments.roles import ArbGenerator
from tests.instruments.mocks import mxg


@pytest.fixture
def device():
    with closing(mxg()) as device:
        yield device


@pytest.fixture
def generator(device):
    with closing(open_instrument(device.address, ArbGenerator)) as generator:
        yield generator


def commands(device):
    return [command for command in device.heard if "?" not in command]


def test_cw_transcript(device, generator):
    applied = generator.configure_cw(8_000_000_123.0, -10.25)
    generator.set_output(True)
    generator.close()
    assert (applied.settings["frequency_hz"], applied.warnings) == (8_000_000_123, ())
    assert commands(device) == [
        *("*CLS", "*RST", "OUTP 0"),
        *("OUTP 0", "FREQ 8000000123", "POW -10.25 dBm", "POW:ALC 1", "OUTP:MOD 0"),
        *("OUTP 1", "OUTP 0"),
    ]


def test_arb_is_selected_before_it_is_switched_on(device, generator):
    device.heard.clear()
    generator.configure_arb(2.4e9, 0.0, np.ones(64), 50e6)
    assert commands(device) == [
        *("OUTP 0", "OUTP:MOD 0", "RAD:ARB:STAT 0", 'MMEM:DATA "WFM1:SOUNDER"', 'RAD:ARB:WAV "WFM1:SOUNDER"'),
        *("RAD:ARB:SCL:RATE 50000000", "RAD:ARB:RSC 70", "RAD:ARB:STAT 1"),
        *("FREQ 2400000000", "POW 0 dBm", "POW:ALC 1", "OUTP:MOD 1"),
    ]


def test_arb_words_are_big_endian_i_then_q(device, generator):
    generator.configure_arb(1e9, 0.0, [5, -3 + 4j, -5j], 1e6)
    period = struct.pack(">6h", 32767, 0, -19660, 26214, 0, -32767)
    assert device.uploads['"WFM1:SOUNDER"'] == period * 20


@pytest.mark.parametrize(("length", "periods"), [(31, 2), (7, 10), (511, 2), (1022, 1), (2**20 - 1, 2)])
def test_a_waveform_is_made_even_by_whole_periods_and_sent_whole(device, generator, length, periods):
    words = np.random.default_rng(1).integers(-32767, 32767, length)
    words[0] = 32767
    applied = generator.configure_arb(1e9, 0.0, words / 9, 1e6)
    stored = np.frombuffer(device.uploads['"WFM1:SOUNDER"'], ">i2")
    assert np.array_equal(stored[::2], np.tile(words, periods))
    assert applied.settings["waveform_samples"] == length * periods


@pytest.mark.parametrize("waveform", [[], [0, 0], [1, np.nan], [[1, 1]]])
def test_an_unusable_waveform_is_refused(generator, waveform):
    with pytest.raises(ValueError, match="a waveform must be"):
        generator.configure_arb(1e9, 0.0, waveform, 1e6)


def test_clamped_and_unlevelled_power_are_reported(device, generator):
    device.limits["POW"] = lambda _: 17
    device.state["STAT:QUES:POW:COND"] = "+2"
    applied = generator.configure_cw(1e9, 30.0)
    assert applied.settings["power_dbm"] == 17
    assert applied.warnings == ("N5182A: power_dbm is 17, not the 30 asked for",)
    assert "unlevelled" in generator.set_output(True).warnings[0]


def test_rf_stays_off_unless_the_carrier_is_as_configured(device, generator):
    with pytest.raises(InstrumentError, match="configure the generator"):
        generator.set_output(True)
    generator.configure_cw(1e9, -20.0)
    device.state["POW"] = "10"
    with pytest.raises(InstrumentError, match="power_dbm is not as configured"):
        generator.set_output(True)
    assert "OUTP 1" not in device.heard


def test_rf_goes_off_even_if_the_connection_died_meanwhile(device):
    generator = open_instrument(device.address, ArbGenerator, timeout_s=1)
    generator.configure_cw(1e9, 0.0)
    generator.set_output(True)
    device.hang_up()
    generator.close()
    assert device.state["OUTP"] == "0"


def test_rf_that_will_not_go_off_is_said_aloud(device, generator):
    device.replies["OUTP?"] = "1"
    with pytest.raises(InstrumentError, match="RF may still be on"):
        generator.close()


@pytest.mark.parametrize(
    ("header", "value", "change"),
    [
        ("OUTP", "0", "output is False, but was True"),
        ("FREQ", "1000000001", "frequency_hz is 1000000001, but was 1000000000"),
        ("POW", "-0.01", "power_dbm is -0.01, but was 0"),
        ("RAD:ARB:STAT", "0", "arb is False, but was True"),
        ("STAT:QUES:POW:COND", "+2", "unlevelled is True, but was False"),
    ],
)
def test_changes_are_named_and_nothing_is_set(device, generator, header, value, change):
    generator.configure_arb(1e9, 0.0, np.ones(64), 50e6)
    generator.set_output(True)
    device.heard.clear()
    assert generator.changes() == ()
    device.state[header] = value
    assert generator.changes() == (f"N5182A: {change}",)
    assert commands(device) == []
