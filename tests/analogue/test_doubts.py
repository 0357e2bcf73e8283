"""Sweeps and sliding records that would mislead without a warning."""

import numpy as np
import pytest
import scipy.io
from scipy.signal import butter, lfilter

from sounder.wideband import delay_profiles
from tests.wideband.channels import noise, warned


@pytest.mark.parametrize(
    ("first_s", "sign", "doubted"), [(100e-9, -1, False), (600e-9, -1, True), (100e-9, 1, True)]
)
def test_a_sweep_that_wraps_or_runs_backwards(tmp_path, first_s, sign, doubted):
    frequency_hz = np.linspace(2e9, 2.2e9, 201)  # delays repeat after 1 µs
    turns = np.exp(sign * 2j * np.pi * np.outer(frequency_hz, first_s + np.array([0, 200e-9, 530e-9])))
    gain = turns @ [1, 0.5, 0.25] + 0.003 * noise(201, np.random.default_rng(0))
    scipy.io.savemat(tmp_path / "sweep.mat", {"freq": frequency_hz, "s21": gain})
    assert warned(delay_profiles(tmp_path / "sweep.mat").profiles[0], "wrapped round") == doubted


@pytest.mark.parametrize(("offset_hz", "doubted"), [(100, False), (8e3, True), (-12e3, True)])
def test_a_carrier_offset_near_the_filters_edge(tmp_path, offset_hz, doubted):
    chips = np.arange(3 * 127 * 8) / 8
    product = np.maximum(1 - np.abs(chips % 127 - 40), 0) * np.exp(2j * np.pi * offset_hz * chips / 10e3)
    volts = lfilter(*butter(4, 0.25), product) + 0.001 * noise(chips.size, np.random.default_rng(0))
    np.save(tmp_path / "scope.npy", volts)
    rig = {"chip_rate_hz": 10e6, "slip_rate_hz": 10e3, "lowpass_hz": 10e3, "sample_rate_hz": 80e3}
    (profile,) = delay_profiles(tmp_path / "scope.npy", pn_order=7, **rig).profiles
    assert (profile.level_db < -0.5) == doubted
    assert warned(profile, "lock or retune") == doubted
