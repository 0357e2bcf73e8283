"""The world against closed forms."""

import numpy as np
import pytest
from scipy import special, stats

from sim.world.air import Emission
from sim.world.capture import Capture, capture_iq
from sim.world.route import Route
from sim.world.spot import rms_spread
from sim.world.statistical import StatisticalChannel, log_distance
from sim.world.sweep import Sweep, sweep_dbm
from tests.sim.helpers import C, friis_db, still_world

F = 1e9
TAPS = {"tap_delays_s": (0, 3e-7, 1e-6), "tap_powers_db": (0, -3, -10)}


def channel(seed=1, *, exponent, **options):
    mean_loss = log_distance(exponent, options.get("height_difference_m", 0))
    return StatisticalChannel(np.random.default_rng(seed), mean_loss, **options)


def scattered_places(count=20_000):
    return np.random.default_rng(7).uniform(1e3, 3e4, (2, count))


def carrier(model, east, north):
    """Against the loss of the first metre."""
    return model.paths(east, north, F).gain.sum(axis=1) * 10 ** (friis_db(1, F) / 20)


def db(amplitude):
    return 20 * np.log10(np.abs(amplitude))


def test_route_goes_round_and_round():
    square = Route([0, 0, 100, 100, 100], [0, 100, 100, 100, 0], 10)
    east, north = square.position_m([5, 15, 35, 45, 4015])
    assert east == pytest.approx([0, 50, 50, 0, 50])
    assert north == pytest.approx([50, 100, 0, 50, 100])
    assert [square.course_deg(time) for time in (5, 15, 25, 35)] == [0, 90, 180, 270]


def test_taps_share_a_log_distance_loss_over_the_slant_range():
    model = channel(exponent=3.5, height_difference_m=30, **TAPS)
    paths = model.paths(np.array([40.0]), np.zeros(1), F)
    expected_db = -friis_db(1, F) - 35 * np.log10(50)
    assert db(paths.gain.sum()) == pytest.approx(expected_db)
    assert db(np.linalg.norm(paths.gain)) == pytest.approx(expected_db)
    assert paths.delay_s[0] == pytest.approx(50 / C + np.array(TAPS["tap_delays_s"]))


def test_two_equal_taps_spread_by_half_their_spacing():
    assert rms_spread([1e-6, 3e-6], [-4, -4]) == pytest.approx(1e-6)


def test_shadowing_is_log_normal_with_exponential_correlation():
    model = channel(exponent=0, shadowing_db=8, shadowing_distance_m=30)
    east, north = scattered_places()
    here = db(carrier(model, east, north))
    assert stats.kstest(here, stats.norm(0, 8).cdf).statistic < 0.015
    bearing = np.random.default_rng(2).uniform(0, 2 * np.pi, east.size)
    for step_m in (6, 30, 90):
        there = db(carrier(model, east + step_m * np.cos(bearing), north + step_m * np.sin(bearing)))
        assert np.corrcoef(here, there)[0, 1] == pytest.approx(np.exp(-step_m / 30), abs=0.03)


@pytest.mark.parametrize("k", [0, 1, 10])
def test_fading_follows_rice(k):
    envelope = np.abs(carrier(channel(exponent=0, rice_k=k, **TAPS), *scattered_places()))
    expected = stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1)))
    assert stats.kstest(envelope, expected.cdf).statistic < 0.015


@pytest.mark.parametrize("wavelengths", [0.1, 0.38, 0.6])
def test_fading_decorrelates_as_clarke_says(wavelengths):
    model, (east, north) = channel(exponent=0, rice_k=0), scattered_places()
    product = carrier(model, east, north) * carrier(model, east + wavelengths * C / F, north).conj()
    assert product.mean() == pytest.approx(special.j0(2 * np.pi * wavelengths), abs=0.04)


def test_a_place_is_the_same_alone_or_among_many_and_differs_by_seed():
    options, (east, north) = {"exponent": 3, "shadowing_db": 6, "rice_k": 0}, scattered_places(3000)
    many = carrier(channel(**options), east, north)
    assert carrier(channel(**options), east[-1:], north[-1:])[0] == pytest.approx(many[-1], rel=1e-5)
    assert not np.any(carrier(channel(2, **options), east, north) == many)


def sweep(world, detector="power", center_hz=F, span_hz=0.0, rbw_hz=1e4, duration_s=20.0):
    settings = Sweep(center_hz, span_hz, rbw_hz, rbw_hz, duration_s, 20_001, detector, noise_figure_db=7)
    return sweep_dbm(world, settings, 0.0, np.random.default_rng(3))


@pytest.mark.parametrize(
    ("detector", "low_db"), [("power", 0), ("voltage", 1.049), ("log", 2.507), ("sample", 2.507)]
)
def test_noise_is_ktb_less_each_detectors_known_bias(detector, low_db):
    expected_dbm = -173.975 + 7 + 10 * np.log10(1.0645e4)
    assert sweep(still_world(), detector, duration_s=100).mean() == pytest.approx(
        expected_dbm - low_db, abs=0.1
    )


def test_peak_and_pit_lie_either_side_of_the_mean():
    pit, mean, peak = (sweep(still_world(), detector).mean() for detector in ("pit", "power", "peak"))
    assert pit + 5 < mean < peak - 3


@pytest.mark.parametrize("wavelengths", [0.05, 0.11, 0.24, 0.6])
def test_the_rms_detector_fills_in_fades_as_a_fine_average_does(wavelengths):
    world = still_world(rice_k=0)
    world.route, world.emission = Route([5000, 9000], [0, 0], wavelengths * C / F / 1e-3), Emission(F, 90)
    shown_dbm = sweep(world)[:4000]
    time_s = (np.arange(4000)[:, None] + (np.arange(16) - 7.5) / 16).ravel().clip(0) * 1e-3
    fine_mw = np.abs(world.arrivals(world.emission, time_s).gain.reshape(-1, 16)) ** 2
    assert np.percentile(shown_dbm, [1, 10, 50]) == pytest.approx(
        np.percentile(10 * np.log10(fine_mw.mean(axis=1)), [1, 10, 50]), abs=0.3
    )


def test_resolution_filter_is_3_db_down_at_half_its_width():
    world = still_world()
    world.emission = Emission(F, 0)
    assert sweep(world).mean() == pytest.approx(-friis_db(100, F), abs=0.01)
    assert sweep(world, center_hz=F + 5e3).mean() == pytest.approx(-friis_db(100, F) - 3.01, abs=0.01)


def test_a_carrier_between_two_points_is_not_missed():
    world = still_world()
    world.emission = Emission(F + 23_456, 0)
    wide = {"span_hz": 2e9, "rbw_hz": 1e3}
    assert sweep(world, "peak", **wide).max() == pytest.approx(-friis_db(100, F), abs=0.05)
    assert sweep(world, "power", **wide).max() == pytest.approx(-friis_db(100, F) - 19.73, abs=0.1)


def test_a_flat_spectrum_reads_its_share_of_the_power():
    world = still_world()
    world.emission = Emission.looping(F, 30, np.eye(1, 10_000, dtype=complex)[0], 1e7)
    assert sweep(world, rbw_hz=1e6).mean() == pytest.approx(30 - friis_db(100, F) - 9.73, abs=0.05)


@pytest.mark.parametrize("rate_hz", [1e7, 2e7, 7.3e6])
def test_iq_is_the_waveform_through_the_taps_at_any_sample_rate(rate_hz):
    def waveform(time_s):
        return (np.exp(2j * np.pi * 1.3e6 * time_s) + np.exp(-2j * np.pi * 2.1e6 * time_s)) / np.sqrt(2)

    world = still_world(**TAPS)
    world.emission = Emission.looping(F, 60, waveform(np.arange(100) / 1e7), 1e7)
    iq = capture_iq(world, Capture(F - 5e4, rate_hz, 5000, 0), 1.2345678, np.random.default_rng(0))
    time_s = 1.2345678 + np.arange(5000) / rate_hz
    paths = world.channel.paths(np.array([100.0]), np.zeros(1), F)
    expected = (
        1e3 * waveform(time_s[:, None] - paths.delay_s) @ paths.gain[0] * np.exp(2j * np.pi * 5e4 * time_s)
    )
    assert db(np.linalg.norm(iq - expected) / np.linalg.norm(expected)) < -70


def test_driving_away_lowers_the_frequency_by_the_doppler_shift():
    world = still_world()
    world.route, world.emission = Route([100, 1000], [0, 0], 30), Emission(F, 30)
    iq = capture_iq(world, Capture(F, 1e4, 2000, 0), 1.0, np.random.default_rng(0))
    assert np.angle(iq[1:] @ iq[:-1].conj()) * 1e4 / (2 * np.pi) == pytest.approx(-30 * F / C, rel=0.01)


def test_iq_out_of_band_is_thermal_noise():
    world = still_world()
    world.emission = Emission(F + 1e6, 30)
    iq = capture_iq(world, Capture(F, 1e6, 50_000, 7), 0.0, np.random.default_rng(0))
    assert db(iq.std()) == pytest.approx(-173.975 + 60 + 7, abs=0.1)
