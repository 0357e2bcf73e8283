"""Coherent gain, Doppler, and the faults of real receivers."""

import numpy as np
import pytest

from tests.wideband.channels import (
    CHIP_S,
    analyse,
    assert_finds,
    noise,
    received,
    shift_register,
    tabulated,
    warned,
)

PERIOD_S = 511 * CHIP_S


def moving(paths, periods, snr_db=20):
    """`paths` are (delay in chips, power in dB, Doppler shift in Hz)."""
    chips = np.arange(periods * 1022) / 2
    signal = sum(
        10 ** (db / 20) * tabulated(chips - delay) * np.exp(2j * np.pi * hz * chips * CHIP_S)
        for delay, db, hz in paths
    )
    return signal + noise(chips.size, np.random.default_rng(0)) * 10 ** (-snr_db / 20)


def test_a_path_below_one_period_s_noise_is_found_by_adding_in_phase():
    paths = [(0, 0), (9.4, -30)]
    samples = received(paths, snr_db=0, periods=256, ppm=20, offset_hz=31e3)
    profile = analyse(samples, threshold_db=35)
    assert profile.coherent_periods == profile.periods >= 255
    assert profile.dynamic_range_db == pytest.approx(10 * np.log10(1022 * 256), abs=1.2)
    assert [p.delay_s / CHIP_S for p in profile.paths] == pytest.approx([0, 9.4], abs=0.1)
    assert profile.paths[1].power_db == pytest.approx(-30, abs=1)
    assert profile.clock_error_ppm == pytest.approx(-20, abs=3)


def test_a_wandering_carrier_phase_costs_no_gain():
    samples = received([(0, 0), (4, -10)], snr_db=0, periods=64)
    wander = np.cumsum(np.random.default_rng(1).standard_normal(samples.size)) * 0.3 / np.sqrt(1022)
    assert analyse(samples * np.exp(1j * wander)).coherent_periods == 64


@pytest.mark.parametrize(("doppler_hz", "coherent_periods"), [(0, 64), (60, 8), (1500, 1)])
def test_periods_are_added_in_phase_only_while_a_weak_path_holds_still(doppler_hz, coherent_periods):
    profile = analyse(moving([(0, 0, 0), (6, -15, doppler_hz)], 64))
    assert profile.coherent_periods == coherent_periods
    assert_finds(profile, [(0, 0), (6, -15)])


def test_doppler_spectrum_and_spread_of_two_paths():
    profile = analyse(moving([(0, 0, -700), (6, -6.02, 1300)], 128))
    # Powers of 4 to 1, 2 kHz apart.
    assert profile.doppler_spread_hz == pytest.approx(2000 * np.sqrt(0.8 * 0.2), rel=0.02)
    assert profile.doppler_resolution_hz == pytest.approx(1 / (128 * PERIOD_S))
    lines_hz = profile.carrier_offset_hz + profile.doppler_hz[profile.doppler_power_db > -9]
    assert [lines_hz.min(), lines_hz.max()] == pytest.approx([-700, 1300], abs=200)


def test_a_still_channel_has_no_doppler_spread_and_a_short_capture_no_spectrum():
    still, short = analyse(moving([(0, 0, 900), (3, -3, 900)], 32)), analyse(moving([(0, 0, 0)], 4))
    assert (still.doppler_spread_hz, still.doppler_hz.size) == (None, 32)
    assert (short.doppler_resolution_hz, short.doppler_hz.size) == (None, 0)


def test_doppler_near_half_the_period_rate_is_refused():
    profile = analyse(moving([(0, 0, 0), (6, -6, 0.47 / PERIOD_S)], 32))
    assert profile.doppler_spread_hz is None
    assert warned(profile, "too fast")


def test_a_long_code_that_slips_by_chips_in_one_period():
    paths, taps = [(0, 0), (5.5, -8)], (13, 4, 3, 1)
    profile = analyse(received(paths, taps=taps, ppm=300, offset_hz=40e3, snr_db=0), taps=taps)
    assert_finds(profile, paths)
    assert profile.clock_error_ppm == pytest.approx(-300, abs=2)


def test_noise_is_not_lifted_into_a_path_by_aligning_it():
    for seed in range(5):
        samples = noise(100 * 1022, np.random.default_rng(seed))
        assert not analyse(samples).valid
        assert not analyse(samples.real).valid


def test_slight_clipping_is_flagged_and_plain_quantising_is_not():
    words = received([(0, 0), (2.5, -2)], periods=8, snr_db=10).view(float)
    rail = np.quantile(abs(words), 0.995)
    assert warned(analyse(np.clip(words, -rail, rail).view(complex)), "clipped")
    assert not warned(analyse(np.rint(words * 20).view(complex)), "clipped")


def test_a_filter_s_ringing_is_named():
    spectrum = np.fft.fft(np.tile(np.repeat(shift_register((9, 5)), 8), 2))
    samples = np.fft.ifft(spectrum * (abs(np.fft.fftfreq(spectrum.size)) < 0.6 / 8))
    profile = analyse(samples, 8, pulse="rect", threshold_db=27)
    assert len(analyse(samples, 8, pulse="rect", threshold_db=15).paths) == 1
    assert warned(profile, "ringing")


@pytest.mark.parametrize("snr_db", [0, 10, 30])
def test_square_chips_through_an_anti_alias_filter_are_not_split_in_two(snr_db):
    paths, cycles_per_chip = [(0, -16), (5.8, 0), (8.2, -3)], np.fft.fftfreq(1022, 0.5)
    channel = sum(10 ** (db / 20) * np.exp(-2j * np.pi * cycles_per_chip * delay) for delay, db in paths)
    spectrum = np.tile(np.fft.fft(shift_register((9, 5))), 2) * np.sinc(cycles_per_chip) * channel
    samples = np.tile(np.fft.ifft(spectrum), 64)
    samples += noise(samples.size, np.random.default_rng(0)) * samples.std() * 10 ** (-snr_db / 20)
    assert_finds(analyse(samples, pulse="rect"), paths)
