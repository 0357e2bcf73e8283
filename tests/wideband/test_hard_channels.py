"""Channels and faults that invite a wrong number: it is right, or a warning says so."""

import json

import numpy as np
import pytest

from sounder.wideband.digital.calibration import UNSTATED_START
from tests.wideband.channels import (
    CHIP_S,
    analyse,
    assert_finds,
    noise,
    received,
    tabulated,
    true_spread_s,
    warned,
)

PERIOD_HZ = 1 / (511 * CHIP_S)
PATHS = [(0, 0), (7.3, -8), (20.6, -16)]


def moving(paths, cycles=None, *, periods=16, snr_db=30, per_chip=2, seed=0):
    """Each path turns its own number of `cycles` in a period. All captures start in step."""
    rng, chips = np.random.default_rng(seed), np.arange(periods * 511 * per_chip) / per_chip
    signal = sum(
        10 ** (level_db / 20)
        * np.exp(2j * np.pi * (rng.random() + turn * chips / 511))
        * tabulated(chips - delay)
        for (delay, level_db), turn in zip(paths, cycles or [0] * len(paths), strict=True)
    )
    return signal + noise(chips.size, rng) * 10 ** (-snr_db / 20)


@pytest.mark.parametrize(
    ("paths", "doppler_hz"), [([(0, 0), (9, -6)], 300), ([(0, 0), (9, -12), (21, -15)], 1500)]
)
def test_a_fade_of_the_strongest_path_makes_no_copy_of_the_channel(paths, doppler_hz):
    rng, chips = np.random.default_rng(4), np.arange(48 * 1022) / 2

    def ray():
        return np.exp(2j * np.pi * (doppler_hz * np.cos(rng.uniform(0, 7)) * chips * CHIP_S + rng.random()))

    faded = [
        (delay, 10 ** (level_db / 20) * sum(ray() for _ in range(8)) / 8**0.5) for delay, level_db in paths
    ]
    samples = sum(gain * tabulated(chips - delay + 40.2) for delay, gain in faded)
    profile = analyse(samples + 0.1 * noise(chips.size, rng), threshold_db=25)
    truth = [(delay, 10 * np.log10(np.mean(np.abs(gain) ** 2))) for delay, gain in faded]
    assert [path.delay_s / CHIP_S for path in profile.paths] == pytest.approx([p[0] for p in paths], abs=0.05)
    assert profile.paths_rms_delay_spread_s == pytest.approx(true_spread_s(truth), rel=0.02)


def test_lost_samples_that_put_one_path_on_another_are_noticed():
    paths = [(0, 0), (9, -1)]
    profile = analyse(np.delete(moving(paths, periods=24), np.r_[3000:3018, 12000:12018]))
    assert_finds(profile, paths)
    assert warned(profile, "lost samples")


@pytest.mark.parametrize("cycles", [0.4, 0.7, 1, -2])
def test_a_path_that_turns_within_a_period_is_reported(cycles):
    profile = analyse(moving(PATHS, [0, cycles, 0]))
    assert warned(profile, "use a shorter code")
    assert profile.doppler_spread_hz is None


def test_a_path_that_turns_slowly_is_measured():
    profile = analyse(moving(PATHS[:2], [0, 0.1], periods=64))
    share = 10**-0.8 / (1 + 10**-0.8)
    assert profile.warnings == ()
    assert profile.doppler_spread_hz == pytest.approx(
        0.1 * PERIOD_HZ * np.sqrt(share * (1 - share)), rel=0.05
    )


def test_a_weak_moving_path_is_not_averaged_away_in_silence():
    captures = [moving([(0, 0), (30, -32)], [0, 1 / 8], periods=64, snr_db=0, seed=seed) for seed in range(2)]
    noticed, lost = (analyse(samples, threshold_db=34) for samples in captures)
    assert (noticed.coherent_periods, noticed.threshold_db < 32) == (1, True)
    assert (len(lost.paths), lost.threshold_db) == (1, 34)
    assert warned(lost, "only if it holds still")
    assert analyse(captures[1], threshold_db=20).warnings == ()


def test_an_interferer_is_not_taken_for_motion():
    samples = moving(PATHS)
    profile = analyse(samples + 3 * np.exp(2j * np.pi * 0.0731 * np.arange(samples.size)))
    assert profile.doppler_spread_hz is None
    assert warned(profile, "interferer")


def test_i_alone_on_a_carrier_is_reported():
    assert warned(analyse(moving(PATHS, [0.1] * 3).real), "record I and Q")


def test_too_few_samples_for_the_pulse_are_reported():
    assert warned(analyse(moving([(0.5, 0)], per_chip=1), per_chip=1), "wider than the sample rate")


def test_a_direct_path_under_the_threshold_is_named_beside_an_absolute_delay():
    samples, cable = moving([(5, -24), (15, 0), (22, -6)]), moving([(0, 0)], snr_db=40, seed=1)
    assert warned(analyse(samples, calibration=cable), "comes 1 µs before first_path_delay_s")
    deeper = analyse(samples, calibration=cable, threshold_db=30)
    assert deeper.first_path_delay_s == pytest.approx(5 * CHIP_S, abs=0.05 * CHIP_S)
    assert deeper.warnings == (UNSTATED_START,)


def test_a_channel_given_as_the_calibration_is_reported():
    assert warned(analyse(moving([(0, 0)]), calibration=moving(PATHS, seed=1)), "no cable gives")


def test_a_sigmf_calibration_at_another_frequency_is_refused(cli, tmp_path):
    def saved(name, frequency_hz):
        moving([(0, 0)], periods=4).astype("<c8").tofile(tmp_path / f"{name}.sigmf-data")
        meta = {
            "global": {"core:datatype": "cf32_le", "core:sample_rate": 20e6},
            "captures": [{"core:sample_start": 0, "core:frequency": frequency_hz}],
        }
        (tmp_path / f"{name}.sigmf-meta").write_text(json.dumps(meta))
        return tmp_path / f"{name}.sigmf-meta"

    command = "pdp", saved("air", 2.4e9), "--pn-order", "9", "--chip-rate", "10MHz", "--json", "--calibration"
    assert cli(*command, saved("same", 2.4e9)).json["profiles"][0]["frequency_hz"] == 2.4e9
    assert "or frequency" in cli(*command, saved("other", 5.8e9)).refusal()


@pytest.mark.parametrize("delay_chips", np.arange(34, 44, 0.7))
def test_a_strong_path_where_distortion_would_put_a_weak_one_is_kept(delay_chips):
    paths = [(0, 0), (delay_chips, -6)]  # this code's false path is at 38.7 chips
    assert_finds(analyse(received(paths, taps=(7, 6), snr_db=30), taps=(7, 6)), paths)
