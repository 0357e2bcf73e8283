"""The drivers against the simulator, which shares no command with them; the truth is Friis's formula."""

import math
from contextlib import closing

import numpy as np
import pytest

from instruments import open_instrument
from instruments.roles import Analyzer, ArbGenerator, IqSettings, SweepSettings
from sim.bench import open_bench
from sounder.campaign import parse_campaign

CAMPAIGN = """
frequency = "{} Hz"
[transmitter]
address = "unused"
power = "0 dBm"
power_limit = "0 dBm"
antenna_gain = "0 dBi"
lat = 35.0
lon = 129.0
[receiver]
address = "unused"
antenna_gain = "0 dBi"
[gps]
address = "unused"
[cw]
rbw = "1 kHz"
sweep_time = "500 ms"
[sim]
exponent = 2
fading = "none"
shadowing = "0 dB"
speed = "0 m/s"
nearest = "2 m"
"""


@pytest.fixture(params=[850_000_000, 8_000_000_123])
def frequency_hz(request):
    return request.param


@pytest.fixture
def gain_db(frequency_hz):
    return -20 * math.log10(4 * math.pi * 2 * frequency_hz / 299_792_458)


@pytest.fixture
def rig(frequency_hz):
    campaign = parse_campaign(CAMPAIGN.format(frequency_hz), source="plan.toml")
    with (
        open_bench(campaign, speed=math.inf) as bench,
        closing(open_instrument(bench.resources["generator"], ArbGenerator)) as generator,
        closing(open_instrument(bench.resources["analyzer"], Analyzer, clock=bench.clock)) as analyzer,
    ):
        yield generator, analyzer


def test_a_carrier_in_zero_span_and_in_a_spectrum(rig, frequency_hz, gain_db):
    generator, analyzer = rig
    assert generator.configure_cw(frequency_hz, -3.0).warnings == ()
    generator.set_output(True)
    zero_span = SweepSettings(frequency_hz=frequency_hz, rbw_hz=1e3, sweep_time_s=0.5)
    assert analyzer.configure_sweep(zero_span).warnings == ()
    sweep = analyzer.sweep()
    assert np.mean(sweep.level_dbm) == pytest.approx(gain_db - 3, abs=0.05)
    assert (sweep.overload, sweep.warnings) == (False, ())

    spectrum = SweepSettings(frequency_hz=frequency_hz - 2e5, span_hz=1e6, rbw_hz=1e4)
    assert analyzer.configure_sweep(spectrum).warnings == ()
    sweep = analyzer.sweep()
    assert sweep.frequency_hz[sweep.level_dbm.argmax()] == pytest.approx(frequency_hz, abs=1e3)

    generator.close()
    assert analyzer.sweep().level_dbm.max() < -90


def test_an_odd_waveform_comes_back_at_its_power_and_the_right_way_up(rig, frequency_hz, gain_db):
    generator, analyzer = rig
    tone = np.exp(2j * np.pi * 5 * np.arange(125) / 125)
    assert generator.configure_arb(frequency_hz, 0.0, tone, 10e6).warnings == ()
    generator.set_output(True)
    settings = IqSettings(frequency_hz=frequency_hz, sample_rate_hz=10e6, samples=1000)
    assert analyzer.configure_iq(settings).warnings == ()
    capture = analyzer.capture()
    amplitude = np.abs(np.fft.fft(capture.iq_sqrt_mw)) / 1000
    assert (amplitude.argmax(), capture.warnings) == (40, ())
    assert 20 * math.log10(amplitude.max()) == pytest.approx(gain_db, abs=0.1)
