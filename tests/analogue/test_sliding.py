"""From a correlator's slow output to paths."""

import numpy as np
import pytest
from pytest import approx

from sim.world.sliding import correlator_output
from sounder.wideband.analogue.profiles import sliding_profiles, sliding_response
from sounder.wideband.analogue.rig import SlidingRig
from sounder.wideband.measuring.measure import Limits
from tests.analogue.made import CHIP_HZ, CHIP_S, chip_by_chip, spread_s, triangles

PATHS = [(3.3, 1), (6.1, 0.5j), (14.75, -0.3 + 0.1j)]
RIG = SlidingRig((9, 5), CHIP_HZ, 100e3)


def profile(samples, per_chip=8, rig=RIG, threshold_db=20, **options):
    (found,) = sliding_profiles(samples, per_chip * rig.slip_rate_hz, rig, Limits(threshold_db), **options)
    return found


def assert_true_paths(found, gain_db=0.0):
    assert [path.delay_s / CHIP_S for path in found.paths] == approx([0, 2.8, 11.45], abs=0.05)
    assert [path.power_db for path in found.paths] == approx([0, -6.02, -10], abs=0.4)
    assert found.paths_rms_delay_spread_s == approx(spread_s(PATHS), rel=0.02)
    assert found.level_db == approx(10 * np.log10(1.35) + gain_db, abs=0.2)


def warned(found, words):
    return any(words in warning for warning in found.warnings)


@pytest.fixture(scope="module")
def product():
    return chip_by_chip((9, 5), 1000, PATHS, 1200)


def test_a_real_product_gives_its_channel(product):
    found = profile(product + 0.8 - 0.3j)
    assert_true_paths(found)
    assert (found.periods, found.warnings) == (2, ())


@pytest.mark.parametrize(("sign", "offset"), [(1, 0), (-1, 0.3)])
def test_an_envelope_of_either_polarity(product, sign, offset):
    found = profile(sign * np.abs(product) + offset)
    assert_true_paths(found)
    assert warned(found, "envelope in linear volts")


def test_i_alone_is_flagged(product):
    assert warned(profile(product.real), "record Q too")


@pytest.mark.parametrize("lowpass", [None, (4, 0.5), (1, 0.5), (2, 0.7)])
def test_the_filter_is_found_so_that_its_ringing_is_no_path(lowpass):
    samples = triangles(511, PATHS, 2.3, per_chip=33.3, lowpass=lowpass)
    found = profile(samples, 33.3, threshold_db=30)
    assert_true_paths(found)
    assert warned(found, "give --lowpass") == bool(lowpass)


@pytest.mark.parametrize("start", [0, 0.007, 0.01, 0.02, 0.5, 0.999])
@pytest.mark.parametrize("periods", [1, 1.3, 2.2])
def test_a_record_may_start_anywhere_even_between_paths(start, periods):
    assert_true_paths(
        profile(triangles(511, PATHS, periods, start=start), rig=SlidingRig((9, 5), 1e8, 1e5, 1e6))
    )


def test_the_slip_rate_is_measured_not_trusted():
    found = profile(triangles(511, PATHS, 3.2), per_chip=8 * 1.07)
    assert_true_paths(found)
    assert warned(found, "slip rate of 107 kHz")


def test_a_wandering_slip_rate_is_followed():
    steady = triangles(511, PATHS, 12, per_chip=32)
    places = np.arange(0, steady.size - 200, 4)
    found = profile(steady[places + (100 + 100 * np.sin(places / 20_000)).round().astype(int)])
    assert_true_paths(found)
    assert found.periods == 12


@pytest.mark.parametrize("times", [0.5, 1.5, 2, 3])
def test_a_wrong_slip_rate_gives_no_spread(times):
    found = profile(triangles(511, PATHS, 7), per_chip=8 * times)
    assert (found.valid, found.rms_delay_spread_s) == (False, None)
    assert "check the slip rate" in found.reason


def test_a_period_without_signal_is_left_out_and_counted():
    samples = triangles(511, PATHS, 6)
    samples[3 * 4088 : 4 * 4088] = 0
    found = profile(samples)
    assert_true_paths(found)
    assert warned(found, "1 of the 6 periods")


def test_average_splits_a_record():
    found = sliding_profiles(triangles(511, PATHS, 5), 800e3, RIG, Limits(), 2)
    assert [part.periods for part in found] == [2, 2, 1]
    assert found[2].start_s - found[1].start_s == approx(2 * 5.11e-3, rel=1e-4)


def test_steady_periods_add_in_phase_in_spite_of_a_carrier_offset():
    samples = triangles(511, PATHS, 16, noise=0.04)
    samples *= np.exp(2j * np.pi * 0.37 * np.arange(samples.size) / 4088)
    found, alone = profile(samples), profile(samples[:4088])
    assert_true_paths(found)
    assert found.dynamic_range_db - alone.dynamic_range_db == approx(12, abs=1)


def test_a_weak_path_with_doppler_is_not_averaged_away():
    echo = triangles(511, [(20, 0.15)], 8, noise=0)
    found = profile(triangles(511, [(3, 1)], 8) + echo * np.exp(0.5j * np.pi * np.arange(echo.size) / 4088))
    assert [path.power_db for path in found.paths] == approx([0, -16.5], abs=0.3)


def test_a_triggered_window_is_enough_and_its_doubts_are_named():
    found = profile(triangles(511, PATHS, 0.3, start=-0.03))
    assert_true_paths(found)
    assert len(found.warnings) == 1
    assert warned(found, "slip rate could not be checked")
    assert warned(profile(triangles(511, PATHS, 0.3, start=0.005)), "edge of the record")


@pytest.mark.parametrize(
    ("taps", "factor"), [((15, 14), 10_000), ((11, 9), 1500), ((7, 6), 200), ((9, 5), 700)]
)
@pytest.mark.parametrize("shown", [np.asarray, np.abs])
def test_spurs_are_never_paths_however_deep_the_threshold(taps, factor, shown):
    rig, rng = SlidingRig(taps, CHIP_HZ, CHIP_HZ / factor, CHIP_HZ / factor), np.random.default_rng(factor)
    for count in (1, 2, 3):
        delays = 3 + 4.3 * np.arange(count)
        gains = np.exp(2j * np.pi * rng.random(count))
        window = {"start_s": 0.4, "rate_hz": rig.scope_rate_hz, "samples": 9 * rig.code_length}
        found = profile(shown(correlator_output(rig, delays * CHIP_S, gains, **window)), 4, rig, 60)
        assert [path.delay_s / CHIP_S for path in found.paths] == approx(delays - 3, abs=0.2)
        assert warned(found, "would cross a threshold of 60 dB")


@pytest.mark.parametrize("shown", [np.asarray, np.abs, np.real, np.zeros_like])
def test_noise_alone_is_never_valid(shown):
    for seed in range(20):
        found = profile(shown(triangles(511, [], 0.3 + seed / 7, seed=seed)))
        assert (found.valid, found.rms_delay_spread_s) == (False, None)


def test_a_window_does_not_wrap_round():
    found = profile(triangles(511, [(10, 1), (140, 0.5)], 0.4, start=0))
    assert [path.delay_s / CHIP_S for path in found.paths] == approx([0, 130], abs=0.05)
    assert warned(found, "later paths are not seen")


@pytest.mark.parametrize("noise", [0.008, 0.015, 0.03])
@pytest.mark.parametrize("shown", [np.asarray, np.abs])
def test_the_last_bit_of_a_coarse_scope_is_no_path(noise, shown):
    volts = shown(triangles(511, [(3, 1), (8, 0.5)], 1, noise=noise))
    found = profile(np.round(16 * volts) / 16, threshold_db=40)
    assert [path.delay_s / CHIP_S for path in found.paths] == approx([0, 5], abs=0.1)
    assert found.dynamic_range_db < 36


def test_too_few_samples_are_named():
    assert "sample at 400 kS/s" in profile(triangles(511, PATHS, 3, per_chip=0.5), 0.5).reason
    assert "record for longer" in profile(triangles(511, PATHS, 0.02, start=0)).reason


def test_a_calibration_removes_the_rigs_own_echo_and_gives_the_loss():
    def with_echo(paths):
        return triangles(
            511, [*paths, *((delay + 2, 0.25j * gain) for delay, gain in paths)], 2.2, noise=1e-4
        )

    through, _ = sliding_response(with_echo([(1.2, 3.0)]), 800e3, RIG)
    assert len(profile(with_echo(PATHS)).paths) > 3
    found = profile(with_echo(PATHS), through=through)
    assert [path.delay_s / CHIP_S for path in found.paths] == approx([0, 2.8, 11.45], abs=0.05)
    assert found.path_loss_db == approx(10 * np.log10(9 / 1.35), abs=0.4)
