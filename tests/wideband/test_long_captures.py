"""The batched, compiled path, against the one that takes a period at a time and against the truth."""

import numpy as np
import pytest

from sounder.wideband import delay_profiles
from sounder.wideband.digital import stream
from sounder.wideband.digital.batched import transforms
from sounder.wideband.digital.batched.steady import SteadyRun
from tests.wideband.channels import analyse, assert_finds, noise, received, warned
from tests.wideband.test_averaging import moving

PATHS = [(0, -3), (2.3, 0), (7.7, -9), (15.2, -16)]
SIGNAL = {"pn_order": 9, "chip_rate_hz": 10e6, "sample_rate_hz": 20e6, "pulse": "rrc:0.25"}


@pytest.fixture
def batched(monkeypatch):
    """Short captures go the way of long ones. It lists the periods in each batch."""
    counts, batches = [], SteadyRun.batches

    def counting(run, room):
        for batch in batches(run, room):
            counts.append(batch.count)
            yield batch

    monkeypatch.setattr(stream, "LEAST_STEADY_SAMPLES", 0)
    monkeypatch.setattr(SteadyRun, "batches", counting)
    return counts


def amplitudes(profile):
    return 10 ** ((profile.power_db + profile.peak_level_db) / 20)


@pytest.mark.parametrize(
    ("taps", "per_chip", "pulse"), [((9, 5), 2, "rrc:0.25"), ((8, 6, 5, 4), 3, "rect"), ((7, 6), 4, "rect")]
)
def test_hadamard_and_fft_agree(batched, monkeypatch, taps, per_chip, pulse):
    samples = received(PATHS, taps=taps, per_chip=per_chip, periods=60, ppm=20, offset_hz=33e3) + 0.5
    hadamard = analyse(samples, per_chip, taps, pulse)
    monkeypatch.setattr("sounder.wideband.digital.batched.batches.choose_transform", transforms.FftTransform)
    by_fft = analyse(samples, per_chip, taps, pulse)
    assert sum(batched) > 100
    assert amplitudes(hadamard) == pytest.approx(
        amplitudes(by_fft), abs=2e-3 * float(amplitudes(by_fft).max())
    )


@pytest.mark.parametrize("per_chip", [2, 2.5])
def test_batches_agree_with_single_periods(batched, monkeypatch, per_chip):
    samples = received(PATHS, per_chip=per_chip, periods=100.5, ppm=-35, offset_hz=-47e3, snr_db=10) + 1j
    fast = analyse(samples, per_chip)
    assert sum(batched) > 90
    monkeypatch.setattr(stream, "LEAST_STEADY_SAMPLES", np.inf)
    slow = analyse(samples, per_chip)
    assert_finds(fast, PATHS)
    assert (fast.periods, fast.coherent_periods) == (slow.periods, slow.coherent_periods) == (100, 100)
    assert fast.level_db == pytest.approx(slow.level_db, abs=0.03)
    assert fast.dynamic_range_db == pytest.approx(slow.dynamic_range_db, abs=0.7)
    assert fast.clock_error_ppm == pytest.approx(35, abs=1)


@pytest.mark.parametrize("fault", ["one lost", "many lost", "gap", "not numbers", "transmitter off"])
def test_a_break_in_a_long_capture_costs_only_its_periods(batched, fault):
    samples = received(PATHS, periods=120.5, ppm=10, offset_hz=9e3)
    if fault == "transmitter off":
        samples[61_500:71_500] = 0.1 * noise(10_000, np.random.default_rng(0))
    elif "lost" in fault:
        samples = np.delete(samples, np.s_[61_500 : 61_501 if fault == "one lost" else 61_777])
    else:
        samples[61_500:61_900] = 0 if fault == "gap" else np.nan
    profile = analyse(samples, threshold_db=35)
    assert_finds(profile, PATHS)
    whole = 120 if "lost" in fault else 110 if fault == "transmitter off" else 119
    assert whole - 1 <= profile.periods <= whole
    assert sum(batched) > 90
    assert warned(profile, "400 of the samples") == (fault == "not numbers")


def test_batches_keep_a_moving_path_and_its_doppler(batched):
    profile = analyse(moving([(0, 0, -700), (6, -6.02, 1300)], 200))
    assert sum(batched) > 180
    assert_finds(profile, [(0, 0), (6, -6.02)])
    assert profile.doppler_spread_hz == pytest.approx(800, rel=0.02)


def test_a_carrier_that_drifts_by_cycles_is_followed(batched):
    samples = received(PATHS, periods=2000)
    cycles = 0.3 * np.arange(samples.size) ** 2 / (2 * samples.size) / 1022
    profile = analyse(samples * np.exp(2j * np.pi * cycles))
    assert_finds(profile, PATHS)
    assert profile.periods == 2000
    assert profile.level_db == pytest.approx(10 * np.log10(np.mean(abs(samples) ** 2) / 1.01), abs=0.15)


def test_int16_file_in_pieces_with_late_clipping(batched, tmp_path):
    words = received(PATHS, periods=100).view(float) * 5000
    words[-80_000:-20_000] = np.clip(words[-80_000:-20_000] * 6, -32767, 32767)
    words.astype("<i2").tofile(tmp_path / "a.ci16")
    result = delay_profiles(tmp_path / "a.ci16", average=30, **SIGNAL)
    assert [profile.periods for profile in result.profiles][:2] == [30, 30]
    assert_finds(result.profiles[0], PATHS)
    level_db = 10 * np.log10(2 * np.mean((words[:60_000] / 32768) ** 2))
    assert result.profiles[0].level_db == pytest.approx(level_db, abs=0.15)
    assert any("clipped" in warning for warning in result.warnings)
