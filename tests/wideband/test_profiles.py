import numpy as np
import pytest

from tests.wideband.channels import (
    CHIP_RATE_HZ,
    CHIP_S,
    analyse,
    assert_finds,
    noise,
    random_channel,
    received,
    shift_register,
    true_spread_s,
    warned,
)

PATHS = [(0, -3), (2.3, 0), (7.7, -9), (15.2, -16)]
PERIOD = 1022


@pytest.mark.parametrize("per_chip", [1.25, 2, 2.5, 3.91])
def test_paths_are_found_between_samples(per_chip):
    profile = analyse(received(PATHS, per_chip=per_chip), per_chip)
    assert_finds(profile, PATHS)
    assert (profile.periods, profile.warnings) == (4, ())


def test_two_equal_paths_have_the_textbook_mean_and_spread():
    chips = np.tile(np.repeat(shift_register((9, 5)), 8), 2)
    profile = analyse(chips + 1j * np.roll(chips, 80), 8, pulse="rect", threshold_db=40)
    assert profile.mean_excess_delay_s == pytest.approx(5 * CHIP_S, rel=1e-3)
    assert profile.paths_rms_delay_spread_s == pytest.approx(5 * CHIP_S, rel=1e-3)
    # A squared triangle has a variance of a tenth of a chip squared.
    assert profile.rms_delay_spread_s == pytest.approx(np.sqrt(25 + 0.1) * CHIP_S, rel=2e-4)


def test_one_ringing_pulse_is_one_path():
    profile = analyse(received([(0, 0)], snr_db=40), threshold_db=40)
    assert (len(profile.paths), profile.paths_rms_delay_spread_s) == (1, 0)
    assert profile.rms_delay_spread_s > 0.3 * CHIP_S


@pytest.mark.parametrize("seed", range(3))
def test_equal_paths_half_a_chip_apart_are_resolved(seed):
    paths = [(0, 0), (0.5, 0)]
    assert_finds(analyse(received(paths, snr_db=50, seed=seed)), paths)


def test_random_channels_give_their_spread():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        paths = list(zip(np.cumsum(rng.uniform(2, 8, 4)), rng.uniform(-17, 0, 4), strict=True))
        profile = analyse(received(paths, seed=seed, snr_db=10, ppm=20, offset_hz=rng.uniform(-5e4, 5e4)))
        assert profile.paths_rms_delay_spread_s == pytest.approx(true_spread_s(paths), rel=0.02)


def test_random_channels_at_0_db_give_their_spread():
    channels = [random_channel(seed, periods=32) for seed in range(8)]
    spreads_s = [analyse(samples, threshold_db=25).paths_rms_delay_spread_s for _, samples in channels]
    assert spreads_s == pytest.approx([true_spread_s(paths) for paths, _ in channels], rel=0.02)


def test_a_dense_channel_keeps_its_periods_and_doubts_its_paths():
    rng = np.random.default_rng(2)
    paths = [(delay, -0.7 * delay + 3 * rng.normal()) for delay in np.sort(rng.uniform(0, 30, 60))]
    profile = analyse(received(paths, seed=2, snr_db=30, periods=2), threshold_db=30)
    assert profile.periods == 2
    agree = profile.paths_rms_delay_spread_s == pytest.approx(profile.rms_delay_spread_s, rel=0.06)
    assert agree or warned(profile, "too close together")


def test_a_path_whose_phase_turns_keeps_its_power():
    chips = np.tile(np.repeat(shift_register((9, 5)), 2), 20)
    turning = np.exp(2j * np.pi * np.arange(chips.size) / chips.size)
    profile = analyse(chips + 0.5 * np.roll(chips, 12) * turning, pulse="rect")
    assert_finds(profile, [(0, 0), (6, -6.02)])


def test_dynamic_range_is_the_signal_to_noise_ratio_plus_the_processing_gain():
    samples = received([(0, 0)], per_chip=4, snr_db=5)
    profile = analyse(samples, 4, coherent=False)
    assert profile.dynamic_range_db == pytest.approx(5 + 10 * np.log10(4 * 511), abs=0.6)
    assert analyse(samples, 4).dynamic_range_db == pytest.approx(5 + 10 * np.log10(4 * 4 * 511), abs=0.6)


def test_the_curve_starts_before_the_first_path_and_peaks_at_the_strongest():
    profile = analyse(received(PATHS))
    assert profile.delay_s.size == PERIOD
    assert profile.delay_s[0] < -10 * CHIP_S
    assert profile.delay_s[profile.power_db.argmax()] == pytest.approx(2.3 * CHIP_S, abs=CHIP_S / 4)


@pytest.mark.parametrize("cycles", [0.3, -1, 7.5, -60])
def test_carrier_offset_and_a_strong_dc_are_removed(cycles):
    offset_hz = cycles * CHIP_RATE_HZ / 511
    profile = analyse(received(PATHS, offset_hz=offset_hz) + (3 - 2j))
    assert_finds(profile, PATHS)
    assert profile.carrier_offset_hz == pytest.approx(offset_hz, abs=50)
    assert profile.dynamic_range_db > 45


def test_a_weak_signal_is_found_by_searching_offsets():
    profile = analyse(received([(0, 0)], snr_db=-9, offset_hz=230e3))
    assert profile.carrier_offset_hz == pytest.approx(230e3, abs=500)


def test_a_walking_peak_is_aligned():
    assert_finds(analyse(received(PATHS, periods=40, ppm=60)), PATHS)


def test_a_large_clock_error_is_corrected_and_reported():
    profile = analyse(received(PATHS, ppm=1000))
    assert_finds(profile, PATHS)
    assert warned(profile, "ppm")


@pytest.mark.parametrize("lost", [2, 7, 300])
def test_lost_samples_make_no_path(lost):
    profile = analyse(np.delete(received(PATHS, periods=6), np.s_[2500 : 2500 + lost]), threshold_db=30)
    assert_finds(profile, PATHS)
    assert profile.periods == 5


def test_only_whole_periods_of_bursts_are_used():
    signal = received(PATHS, snr_db=60)
    bursts = np.concatenate([np.zeros(5000), signal[:1500], np.zeros(300), signal[77:2500], np.zeros(9000)])
    profile = analyse(bursts + 0.1 * noise(bursts.size, np.random.default_rng(0)))
    assert_finds(profile, PATHS)
    assert profile.periods == 3
    assert warned(profile, "3 of the 17 periods")


def test_samples_that_are_not_numbers_cost_only_their_period():
    samples = received(PATHS, periods=4.5)
    samples[1100:1300] = np.nan
    profile = analyse(samples)
    assert_finds(profile, PATHS)
    assert warned(profile, "200 of the samples are not numbers")


def test_clipping_is_flagged():
    assert warned(analyse(np.clip(received(PATHS).view(float), -1, 1).view(complex)), "clipped")


def test_a_threshold_in_the_noise_is_raised_and_reported():
    profile = analyse(received(PATHS, snr_db=10), threshold_db=50)
    assert 20 < profile.threshold_db < profile.dynamic_range_db - 3
    assert warned(profile, "noise would cross")
    assert profile.rms_delay_spread_s == pytest.approx(true_spread_s(PATHS), rel=0.05)


def test_max_delay_counts_from_the_first_path_and_says_what_it_left_out():
    profile = analyse(received(PATHS), max_delay_s=14 * CHIP_S)
    assert_finds(profile, PATHS[:3])
    assert warned(profile, "leaves out")


def test_third_order_distortion_is_flagged_and_left_out():
    signal = received([(0, 0)], per_chip=4, snr_db=40)
    profile = analyse(signal * (1 - 0.2 * abs(signal) ** 2), 4, threshold_db=35)
    assert len(profile.paths) == 1
    assert profile.rms_delay_spread_s < CHIP_S
    assert max(profile.false_paths, key=lambda p: p.power_db).delay_s == pytest.approx(222 * CHIP_S, rel=0.01)


def test_a_far_weak_path_is_kept_but_questioned():
    paths = [(0, 0), (100, -18)]
    profile = analyse(received(paths, snr_db=30))
    assert_finds(profile, paths)
    assert warned(profile, "isolated peak")


@pytest.mark.parametrize(
    "make",
    [
        lambda: noise(4 * PERIOD, np.random.default_rng(0)),
        lambda: noise(4 * PERIOD, np.random.default_rng(0)).real,
        lambda: received(PATHS, taps=(9, 4)),
        lambda: received(PATHS, per_chip=2.1),
        lambda: received(PATHS, periods=0.9),
        lambda: np.zeros(4 * PERIOD),
        lambda: np.full(4 * PERIOD, np.nan),
        lambda: np.exp(0.3j * np.arange(4 * PERIOD)),
    ],
    ids=["noise", "real noise", "other taps", "other rate", "too short", "silence", "no numbers", "tone"],
)
def test_without_the_code_there_is_a_reason_and_no_number(make):
    profile = analyse(make())
    assert not profile.valid
    assert profile.reason
    figures = (profile.rms_delay_spread_s, profile.mean_excess_delay_s, profile.paths_rms_delay_spread_s)
    assert (*figures, profile.paths) == (None, None, None, ())


@pytest.mark.parametrize("snr_db", [10, 40])
def test_a_weak_path_on_a_strong_one_s_skirt_is_kept(snr_db):
    paths = [(0, 0), (1.3, -10.5)]
    assert_finds(analyse(received(paths, snr_db=snr_db, periods=16)), paths)


def test_weak_paths_on_both_skirts_are_not_merged_in_silence():
    assert warned(analyse(received([(0, -12), (1.2, 0), (2.4, -12)], snr_db=40)), "ringing")
