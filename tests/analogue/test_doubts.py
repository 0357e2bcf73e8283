"""Sweeps and sliding records that would mislead without a warning."""

import numpy as np
import pytest
import scipy.io
from scipy.signal import butter, lfilter

from sounder.errors import InputError
from sounder.formats.captures.sweeps import read_sweeps
from sounder.wideband import delay_profiles
from tests.analogue.made import CHIP_HZ, triangles
from tests.wideband.channels import noise, warned

FREQUENCY_HZ = np.linspace(2e9, 2.2e9, 201)  # delays repeat after 1 µs
GAIN = np.exp(-2j * np.pi * np.outer(FREQUENCY_HZ, [100e-9, 150e-9])) @ [1, 0.5]
PATHS = [(0, 1), (5, 0.5), (12, 0.25)]


@pytest.mark.parametrize(
    ("first_s", "sign", "doubted"), [(100e-9, -1, False), (600e-9, -1, True), (100e-9, 1, True)]
)
def test_a_sweep_that_wraps_or_runs_backwards(tmp_path, first_s, sign, doubted):
    turns = np.exp(sign * 2j * np.pi * np.outer(FREQUENCY_HZ, first_s + np.array([0, 200e-9, 530e-9])))
    gain = turns @ [1, 0.5, 0.25] + 0.003 * noise(201, np.random.default_rng(0))
    scipy.io.savemat(tmp_path / "sweep.mat", {"freq": FREQUENCY_HZ, "s21": gain})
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


def test_a_scalar_analysers_touchstone_file_is_refused(tmp_path):
    rows = (f"{f} 0 0 {abs(gain)} 0 0 0 0 0" for f, gain in zip(FREQUENCY_HZ, GAIN, strict=True))
    (tmp_path / "a.s2p").write_text("\n".join(["# Hz S MA R 50", *rows]))
    with pytest.raises(InputError, match="no phase"):
        delay_profiles(tmp_path / "a.s2p")


@pytest.mark.parametrize(
    ("s21", "words"),
    [(np.c_[abs(GAIN), np.angle(GAIN)], "as I and Q"), (np.tile(GAIN, (201, 1)), "is square")],
)
def test_a_guess_about_an_array_of_sweeps_is_reported(tmp_path, s21, words):
    scipy.io.savemat(tmp_path / "a.mat", {"freq": FREQUENCY_HZ, "s21": s21})
    assert words in next(read_sweeps(tmp_path / "a.mat")).warnings[0]


def scope_profile(path, volts, per_chip=4, **options):
    np.save(path, volts)
    rig = {"chip_rate_hz": CHIP_HZ, "slip_rate_hz": 10e3, "lowpass_hz": 10e3}
    return delay_profiles(path, pn_order=12, sample_rate_hz=per_chip * 10e3, **rig, **options).profiles[0]


def digitised(volts, limit):
    """Eight bits across ±limit."""
    return np.clip(np.round(volts.view(float) / limit * 127), -127, 127).view(complex) * limit / 127


@pytest.mark.parametrize(
    ("per_chip", "phase", "limit", "clipped"),
    [(4, 1, 0.6, True), (8, -1j, 0.7, True), (4, 1, 1, False), (40, 1, 2, False)],
)
def test_a_scope_that_clips_only_the_peak(tmp_path, per_chip, phase, limit, clipped):
    volts = phase * triangles(4095, PATHS, 2.2, per_chip, noise=0.004, lowpass=(4, 1))
    profile = scope_profile(tmp_path / "a.npy", digitised(volts, limit), per_chip)
    assert (profile.overloaded, warned(profile, "clipped")) == (clipped, clipped)


def test_a_clipped_calibration_is_reported(tmp_path):
    np.save(tmp_path / "cable.npy", digitised(triangles(4095, PATHS[:1], 2.2, 4, lowpass=(4, 1)), 0.5))
    volts = triangles(4095, PATHS, 2.2, 4, lowpass=(4, 1))
    profile = scope_profile(tmp_path / "a.npy", volts, calibration=tmp_path / "cable.npy")
    assert warned(profile, "in the calibration, the highest peak is flat")


@pytest.mark.parametrize("direction", [1, -1])
def test_a_receiver_whose_code_is_the_faster(tmp_path, direction):
    volts = triangles(4095, [(direction * delay, gain) for delay, gain in PATHS], 2.2, 4, lowpass=(4, 1))
    assert warned(scope_profile(tmp_path / "a.npy", volts), "mirrored") == (direction < 0)


@pytest.mark.parametrize("kind", ["Y", "Z"])
def test_a_touchstone_file_of_admittances_or_impedances(tmp_path, kind):
    scattering = np.multiply.outer(0.1 * GAIN, [[0, 1], [1, 0]]) + np.diag([0.2, 0.1j])
    sign = 1 if kind == "Z" else -1
    normalised = (np.eye(2) + sign * scattering) @ np.linalg.inv(np.eye(2) - sign * scattering)
    columns = np.c_[FREQUENCY_HZ, normalised.reshape(-1, 4).view(float)]
    np.savetxt(tmp_path / "a.s2p", columns, header=f"Hz {kind} RI R 50")
    assert next(read_sweeps(tmp_path / "a.s2p")).gain == pytest.approx(0.1 * GAIN)


def test_calibration_sweeps_whose_phase_drifts(tmp_path):
    cables = 0.5 * np.exp(-2j * np.pi * FREQUENCY_HZ * 30e-9)
    for name, s21 in (("a", 0.1 * cables), ("cables", np.outer(np.exp([0, 1j, 2j]), cables))):
        scipy.io.savemat(tmp_path / f"{name}.mat", {"freq": FREQUENCY_HZ, "s21": s21})
    (profile,) = delay_profiles(tmp_path / "a.mat", calibration=tmp_path / "cables.mat").profiles
    assert profile.path_loss_db == pytest.approx(20, abs=0.01)


def test_channels_that_are_not_i_and_q(tmp_path):
    volts = triangles(4095, [(0, 1j**0.5), (5, 0.5j), (12, -0.25)], 2.2, 8, noise=0.004, lowpass=(4, 1))
    hiss = 0.004 * np.random.default_rng(9).normal(size=volts.size)
    trigger = 3.3 * (np.roll(np.arange(volts.size), np.abs(volts).argmax() - 80) % (4095 * 8) < 16)
    slips = {
        "as a trigger does": np.abs(volts) + 1j * (trigger + hiss),
        "holds only noise": volts.real + 1j * hiss,
        "20 dB over the other's": volts.real + 10j * volts.imag,
    }
    assert scope_profile(tmp_path / "a.npy", volts, 8).warnings == ()
    for words, wrong in slips.items():
        assert warned(scope_profile(tmp_path / "a.npy", wrong, 8), words)
