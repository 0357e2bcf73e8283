from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from instruments import open_instrument
from instruments.errors import InstrumentError
from instruments.roles import Analyzer, IqSettings, SweepSettings
from tests.instruments.mocks import ManualClock, x_series

ZERO_SPAN = SweepSettings(frequency_hz=8_000_000_123.0, rbw_hz=10e3, sweep_time_s=0.5, points=5)
IQ = IqSettings(frequency_hz=2.4e9, sample_rate_hz=30e6, samples=3000)


@pytest.fixture
def clock():
    return ManualClock()


@pytest.fixture
def device(clock):
    with closing(x_series(clock)) as device:
        yield device


@pytest.fixture
def analyzer(device, clock):
    with closing(open_instrument(device.address, Analyzer, clock=clock)) as analyzer:
        yield analyzer


def test_zero_span_is_set_with_every_digit_and_a_true_rms_detector(device, analyzer):
    applied = analyzer.configure_sweep(ZERO_SPAN)
    sent = {"FREQ:CENT 8000000123", "FREQ:SPAN 0", "AVER:TYPE RMS", "DET:TRAC AVER", "INIT:CONT 0"}
    assert sent | {"CORR:SA:GAIN 0", "SWE:TYPE SWE"} <= set(device.heard)
    assert applied.warnings == ()
    assert applied.settings == {
        "frequency_hz": 8_000_000_123,
        "span_hz": 0,
        "rbw_hz": 10e3,
        "sweep_time_s": 0.5,
        "points": 5,
        "detector": "rms",
        "reference_level_dbm": -20,
        "attenuation_db": 10,
        "preamp": False,
        "frequency_reference": "external",
    }


def test_every_point_is_timed_on_the_clock(analyzer):
    analyzer.configure_sweep(ZERO_SPAN)
    sweep = analyzer.sweep()
    assert sweep.level_dbm.tolist() == [-60, -60.125, -60.25, -60.375, -60.5]
    assert sweep.monotonic_s == pytest.approx([100.06, 100.16, 100.26, 100.36, 100.46])
    assert sweep.time_error_s == pytest.approx(0.01)
    assert (sweep.overload, sweep.warnings) == (False, ())


def test_a_spectrum_runs_from_edge_to_edge(analyzer):
    analyzer.configure_sweep(SweepSettings(frequency_hz=1e9, span_hz=4e6, rbw_hz=1e6, points=5))
    assert analyzer.sweep().frequency_hz.tolist() == [998e6, 999e6, 1000e6, 1001e6, 1002e6]


def test_rounded_and_clamped_settings_are_reported_and_used(device, analyzer):
    device.limits |= {"BAND:RES": lambda _: 9100, "SWE:TIME": lambda _: 1.0}
    device.refusals["SWE:TIME"] = '-222,"Data out of range;Value clipped to lower limit"'
    applied = analyzer.configure_sweep(ZERO_SPAN)
    assert applied.settings["rbw_hz"] == 9100
    assert applied.warnings == (
        "N9020A: rbw_hz is 9100, not the 10000 asked for",
        "N9020A: sweep_time_s is 1, not the 0.5 asked for",
    )
    assert np.diff(analyzer.sweep().monotonic_s) == pytest.approx(0.2)


def test_a_refusal_names_the_command_and_leaves_nothing_to_measure(device, analyzer):
    analyzer.configure_sweep(ZERO_SPAN)
    device.refusals["POW:GAIN:STAT"] = '-241,"Hardware missing"'
    with pytest.raises(InstrumentError, match="refused POW:GAIN:STAT 1: Hardware missing"):
        analyzer.configure_sweep(replace(ZERO_SPAN, preamp=True))
    with pytest.raises(InstrumentError, match="call configure_sweep first"):
        analyzer.sweep()


@pytest.mark.parametrize("register", ["STAT:QUES:INT", "STAT:QUES:INT:COND"])
@pytest.mark.parametrize(("bits", "overload", "warnings"), [(16, True, 0), (32, True, 0), (8, False, 1)])
def test_overload_and_uncalibrated_are_reported(device, analyzer, register, bits, overload, warnings):
    analyzer.configure_sweep(ZERO_SPAN)
    device.state[register] = str(bits)
    sweep = analyzer.sweep()
    assert (sweep.overload, len(sweep.warnings)) == (overload, warnings)


@pytest.mark.parametrize(
    ("header", "value", "message"),
    [
        ("FREQ:CENT", "1E9", "centre frequency has changed"),
        ("SWE:POIN", "3", "not 5 levels"),
        ("SWE:TIME", "0.1", "ended after"),
        ("STAT:QUES:INT:COND", "4096", "stale"),
    ],
)
def test_a_disturbed_analyzer_gives_no_reading_and_is_set_up_again(device, analyzer, header, value, message):
    analyzer.configure_sweep(ZERO_SPAN)
    device.state[header] = value
    with pytest.raises(InstrumentError, match=message):
        analyzer.sweep()
    assert analyzer.sweep().level_dbm.tolist() == [-60, -60.125, -60.25, -60.375, -60.5]


def test_a_restart_is_followed_by_the_same_settings(device, clock):
    with closing(open_instrument(device.address, Analyzer, clock=clock, timeout_s=1)) as analyzer:
        analyzer.configure_sweep(replace(ZERO_SPAN, sweep_time_s=0.01))
        device.hang_up()
        device.state = dict(device.preset)
        with pytest.raises(InstrumentError):
            analyzer.sweep()
        assert analyzer.sweep().warnings == ("N9020A: the settings were sent again after a fault",)
        assert (device.state["FREQ:CENT"], device.state["AVER:TYPE"]) == ("8000000123", "RMS")


def test_settings_that_come_back_different_after_a_fault_give_no_reading(device, analyzer):
    analyzer.configure_sweep(ZERO_SPAN)
    device.state["FREQ:CENT"] = "1E9"
    device.limits["BAND:RES"] = lambda _: 3000
    for message in ("has changed", "rbw_hz is 3000", "rbw_hz is 3000"):
        with pytest.raises(InstrumentError, match=message):
            analyzer.sweep()


def test_iq_squared_is_milliwatts(analyzer):
    assert analyzer.configure_iq(IQ).warnings == ()
    capture = analyzer.capture()
    assert capture.iq_sqrt_mw == pytest.approx(np.sqrt(0.1) * 1j ** np.arange(3000), abs=1e-6)
    assert (capture.sample_rate_hz, capture.warnings) == (30e6, ())
    assert capture.monotonic_s == pytest.approx(100.01)


def test_a_clamped_sample_rate_still_gives_the_samples_asked_for(device, analyzer):
    device.limits["WAV:SRAT"] = lambda _: 12.5e6
    assert "sample_rate_hz is 12500000" in analyzer.configure_iq(IQ).warnings[0]
    capture = analyzer.capture()
    assert (len(capture.iq_sqrt_mw), capture.sample_rate_hz) == (3000, 12.5e6)


def test_the_analyzers_own_interval_and_mean_check_the_capture(device, analyzer):
    analyzer.configure_iq(IQ)
    device.replies["FETC:WAV1?"] = lambda: device.floats([4e-8, -7, -7, 3001, 0, -7, -7])
    capture = analyzer.capture()
    assert capture.sample_rate_hz == pytest.approx(25e6)
    assert "sample_rate_hz" in capture.warnings[0]
    assert "absolute level" in capture.warnings[1]


def test_modes_can_alternate(device, analyzer):
    analyzer.configure_sweep(ZERO_SPAN)
    analyzer.configure_iq(IQ)
    with pytest.raises(InstrumentError, match="call configure_sweep first"):
        analyzer.sweep()
    analyzer.configure_sweep(ZERO_SPAN)
    assert (device.state["INST:SEL"], len(analyzer.sweep().level_dbm)) == ("SA", 5)


@pytest.mark.parametrize("header", ["CORR:CSET:ALL:STAT", "CORR:SA:GAIN", "DISP:WIND:TRAC:Y:RLEV:OFFS"])
def test_corrections_that_survive_a_preset_are_cleared_and_watched(device, analyzer, header):
    device.preset[header] = "1"
    analyzer.configure_sweep(ZERO_SPAN)
    assert device.state[header] == "0"
    device.state[header] = "1"
    with pytest.raises(InstrumentError, match="has changed"):
        analyzer.sweep()
    analyzer.sweep()
    assert device.state[header] == "0"


def test_a_correction_that_cannot_be_cleared_is_said_aloud(device, analyzer):
    device.refusals["CORR:CSET:ALL:STAT"] = '-113,"Undefined header"'
    assert "amplitude correction" in analyzer.configure_sweep(ZERO_SPAN).warnings[0]


@pytest.mark.parametrize(
    ("header", "value"),
    [("POW:ATT", "20"), ("BAND:RES", "1E3"), ("DET:TRAC", "POS"), ("AVER:TYPE", "LOG"), ("UNIT:POW", "DBUV")],
)
def test_a_hand_on_the_front_panel_spoils_the_reading(device, analyzer, header, value):
    analyzer.configure_sweep(ZERO_SPAN)
    device.state[header] = value
    with pytest.raises(InstrumentError, match="has changed"):
        analyzer.sweep()


@pytest.mark.parametrize(("late_command_s", "late_reply_s"), [(0, 3), (3, 0), (1, 0.5)])
def test_the_time_error_covers_a_late_command_or_reply(device, analyzer, clock, late_command_s, late_reply_s):
    analyzer.configure_sweep(ZERO_SPAN)
    device.replies["INIT:IMM"] = lambda: clock.sleep(late_command_s + 0.5 + late_reply_s)
    true_s = clock.monotonic_s() + late_command_s + np.array([0.05, 0.15, 0.25, 0.35, 0.45])
    sweep = analyzer.sweep()
    assert sweep.time_error_s == pytest.approx((late_command_s + late_reply_s) / 2)
    assert np.abs(sweep.monotonic_s - true_s).max() <= sweep.time_error_s + 1e-9


@pytest.mark.parametrize(("widest_hz", "bias_db"), [(1e6, 0), (1e3, -2.51)])
def test_the_bias_of_a_sample_detector_is_stated(device, analyzer, widest_hz, bias_db):
    device.limits["BAND:VID"] = lambda asked_hz: min(asked_hz, widest_hz)
    applied = analyzer.configure_sweep(replace(ZERO_SPAN, detector="sample"))
    assert applied.settings["noise_bias_db"] == bias_db
    assert any("2.5 dB low" in warning for warning in applied.warnings) == bool(bias_db)
