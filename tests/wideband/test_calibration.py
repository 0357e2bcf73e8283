"""A sounder with a delay, a gain and a ringing filter of its own."""

import numpy as np
import pytest
from scipy import signal

from sounder.store.records import Capture, Point, Waveform
from sounder.store.setup import Setup, Site
from sounder.store.writer import Writer
from sounder.wideband import delay_profiles
from sounder.wideband.digital import stream
from tests.wideband.channels import CHIP_S, analyse, assert_finds, noise, tabulated, warned

PATHS = [(0, -4), (2.6, 0), (9.1, -14)]
SIGNAL = ("--pn-order", "9", "--chip-rate", "10MHz", "--sample-rate", "20MHz", "--pulse", "rrc:0.25")
POWER = np.mean(tabulated(np.arange(1022) / 2) ** 2)


def captured(paths, loss_db, *, flight_chips=0.0, periods=6, seed=0, ideal=False):
    """A mean power of 1 is sent. The rig has 7 dB of gain, 31.3 chips of delay and an echo of its own."""
    chips = np.arange(-1022, periods * 1022) / 2 - 31.3 - flight_chips
    gains = 10 ** (np.array(paths)[:, 1] / 20)
    gains = gains / np.linalg.norm(gains) * 10 ** ((7 - loss_db) / 20) * 1j ** np.arange(gains.size)
    samples = (
        sum(g * tabulated(chips - delay) for g, (delay, _) in zip(gains, paths, strict=True)) / POWER**0.5
    )
    if not ideal:
        samples = signal.lfilter(*signal.cheby1(5, 0.5, 0.55), samples + 0.2j * np.roll(samples, 9))
    return samples[1022:] + noise(periods * 1022, np.random.default_rng(seed)) * abs(gains).max() * 0.02


def test_calibration_removes_the_rig_s_echo_and_gives_delay_and_loss(cli, tmp_path):
    samples = captured(PATHS, 80, flight_chips=12.25)
    assert len(analyse(samples).paths) > len(PATHS)
    samples.astype("<c8").tofile(tmp_path / "a.cf32")
    captured([(0, 0)], 30, seed=1).astype("<c8").tofile(tmp_path / "cal.cf32")
    command = ("pdp", tmp_path / "a.cf32", *SIGNAL, "--calibration", tmp_path / "cal.cf32")
    (profile,) = cli(*command, "--calibration-loss", "30dB", "--threshold", "30dB", "--json").json["profiles"]
    found = [(path["delay_s"] / CHIP_S, path["power_db"]) for path in profile["paths"]]
    assert np.array(found) == pytest.approx(np.array(PATHS), abs=0.1)
    assert profile["first_path_delay_s"] == pytest.approx(12.25 * CHIP_S, abs=0.02 * CHIP_S)
    assert profile["path_loss_db"] == pytest.approx(80, abs=0.25)
    assert "--calibration-loss" in cli(*command).err


def test_a_long_capture_is_calibrated_too(monkeypatch):
    monkeypatch.setattr(stream, "LEAST_STEADY_SAMPLES", 0)
    profile = analyse(captured(PATHS, 80, periods=40), calibration=captured([(0, 0)], 30), threshold_db=30)
    assert_finds(profile, PATHS)
    assert profile.path_loss_db == pytest.approx(50, abs=0.25)


def record(path, calibrations, *, ideal=False, amplifier_db=9):
    """The transmitter is 10 dB stronger for the measurement, and the antennas add 5 dB."""
    ends = {
        "transmitter": Site(antenna_gain_dbi=3, amplifier_gain_db=amplifier_db),
        "receiver": Site(antenna_gain_dbi=2, cable_loss_db=2),
    }
    shared = {"monotonic_s": 1, "frequency_hz": 2e9, "sample_rate_hz": 20e6, "power_offset_db": 0.0}
    with Writer(path, Setup(**ends)) as writer:
        writer.append(Waveform(monotonic_s=0, pn_taps=(9, 5), chip_rate_hz=10e6, pulse="rrc:0.25"))
        writer.append(Point(monotonic_s=0, name="calibration", labels={"attenuation_db": 30}))
        for samples in calibrations:
            writer.append(
                Capture(samples=samples, purpose="calibration", point="calibration", tx_power_dbm=0, **shared)
            )
        writer.append(Point(monotonic_s=1, name="calibration", action="done"))
        samples = captured(PATHS, 80 - 10 - 5, flight_chips=12.25, ideal=ideal)
        writer.append(
            Capture(
                monotonic_s=2,
                samples=samples,
                tx_power_dbm=10,
                **{k: v for k, v in shared.items() if k != "monotonic_s"},
            )
        )
    return path


@pytest.mark.parametrize(
    ("start_chips", "delay_s"), [(0, pytest.approx(12.25 * CHIP_S, rel=0.01)), (77, None)]
)
def test_a_recording_s_own_calibration(tmp_path, start_chips, delay_s):
    calibrations = [captured([(0, 0)], 30, flight_chips=chips, seed=1) for chips in (0, start_chips)]
    path = record(tmp_path / "a.h5", calibrations)
    result = delay_profiles(path)
    assert_finds(result.profiles[0], PATHS)
    assert result.profiles[0].path_loss_db == pytest.approx(80, abs=0.25)
    assert result.profiles[0].first_path_delay_s == delay_s
    assert not warned(result.profiles[0], "calibration")
    assert len(delay_profiles(path, own_calibration=False).profiles[0].paths) > len(PATHS)


def test_a_calibration_recorded_without_the_amplifier(tmp_path):
    cable = record(tmp_path / "cable.h5", [captured([(0, 0)], 30 + 9, seed=1)], amplifier_db=0)
    (profile,) = delay_profiles(record(tmp_path / "a.h5", []), calibration=cable).profiles
    assert profile.path_loss_db == pytest.approx(80, abs=0.25)
    assert warned(profile, "+9.0 dB against the calibration's")


def test_profiles_at_no_point_are_not_left_out_of_groups_unsaid(tmp_path):
    walk = record(tmp_path / "walk.h5", [])
    with Writer(tmp_path / "point.h5", Setup()) as writer:
        writer.append(Waveform(monotonic_s=0, pn_taps=(9, 5), chip_rate_hz=10e6, pulse="rrc:0.25"))
        writer.append(Point(monotonic_s=0, name="A"))
        samples = captured(PATHS, 80, ideal=True)
        writer.append(
            Capture(monotonic_s=1, frequency_hz=2e9, sample_rate_hz=20e6, samples=samples, point="A")
        )
    result = delay_profiles([walk, tmp_path / "point.h5"], by="file")
    assert [group.count for group in result.groups] == [1]
    assert warned(result, "1 of 2 profiles are at no named point")


def test_a_failed_calibration_leaves_the_link_budget(cli, tmp_path):
    path = record(tmp_path / "a.h5", [noise(6000, np.random.default_rng(0))], ideal=True)
    (profile,) = delay_profiles(path).profiles
    assert warned(profile, "calibration is not used")
    assert profile.path_loss_db == pytest.approx(80, abs=0.25)
    assert profile.level_dbm == pytest.approx(10 + 7 + 5 - 80, abs=0.25)
    assert (
        f"--calibration {path}: the code was not found" in cli("pdp", path, "--calibration", path).refusal()
    )
