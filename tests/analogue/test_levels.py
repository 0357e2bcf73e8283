"""From a recording's captures to the levels that `fit` reads."""

import math

import numpy as np
import pytest
from pytest import approx

from sounder.store.records import Capture, Point, Waveform
from sounder.store.setup import Setup, Site
from sounder.store.writer import Writer
from sounder.wideband import code_waveform
from sounder.wideband.levels import wideband_levels
from tests.analogue.made import CHIP_HZ, triangles

PATHS = [(3, 0.8), (9, 0.6j)]  # a power of 1 in all


def analogue(gain):
    return triangles(127, [(delay, gain * each) for delay, each in PATHS], 2.3, noise=1e-5, lowpass=(4, 1))


def digital(gain):
    period = sum(
        gain * each * np.roll(code_waveform(pn_taps=(7, 6), samples_per_chip=8), 8 * delay)
        for delay, each in PATHS
    )
    return np.tile(period, 3) + 1e-4 * np.random.default_rng(0).normal(size=6 * period.size).view(complex)


def record(path, made, gains, offset_db, calibration_gain=None):
    slip_hz, rate_hz = (10e3, 80e3) if made is analogue else (math.nan, 8 * CHIP_HZ)
    setup = Setup(tx_power_dbm=10, transmitter=Site(cable_loss_db=2))
    takes = [(f"P{n}", gain, "measurement", {"room": "lab"}) for n, gain in enumerate(gains)]
    if calibration_gain:
        takes.insert(0, ("calibration", calibration_gain, "calibration", {"attenuation_db": 40}))
    with Writer(path, setup) as writer:
        writer.append(Waveform(monotonic_s=0, pn_taps=(7, 6), chip_rate_hz=CHIP_HZ, slip_rate_hz=slip_hz))
        for at, (name, gain, purpose, labels) in enumerate(takes, 1):
            writer.append(Point(monotonic_s=at, name=name, distance_m=3**at, labels=labels))
            samples = made(gain).astype(np.complex64)
            facts = {"sample_rate_hz": rate_hz, "power_offset_db": offset_db, "frequency_hz": 2e9}
            writer.append(Capture(monotonic_s=at, samples=samples, purpose=purpose, point=name, **facts))
            writer.append(Point(monotonic_s=at, name=name, action="done"))
    return path


@pytest.mark.parametrize("made", [analogue, digital])
def test_a_level_is_the_sum_of_the_paths_and_silence_is_only_a_bound(tmp_path, made):
    levels, warnings = wideband_levels(record(tmp_path / "a.h5", made, [0.1, 0.01, 0], -30))
    assert list(levels["level_dbm"][:2]) == approx([-50, -70], abs=0.3)
    assert list(levels["at_floor"]) == [False, False, True]
    assert -130 < levels["level_dbm"][2] < -110
    assert (list(levels["room"]), list(levels["distance_m"]), warnings) == (["lab"] * 3, [3, 9, 27], ())


def test_a_scopes_volts_are_relative_until_a_calibration_fixes_them(tmp_path):
    alone, _ = wideband_levels(record(tmp_path / "a.h5", analogue, [0.01], math.nan))
    fixed, _ = wideband_levels(record(tmp_path / "b.h5", analogue, [0.01], math.nan, calibration_gain=0.1))
    assert (list(alone["absolute"]), list(fixed["absolute"])) == ([False], [True])
    assert fixed["level_dbm"][0] == approx(10 - 2 - 40 - 20, abs=0.05)


def test_a_calibration_at_odds_with_the_link_budget_is_named(tmp_path):
    _, warnings = wideband_levels(record(tmp_path / "a.h5", digital, [0.01], -22, calibration_gain=0.1))
    assert "dB from the link budget" in warnings[0]


def test_fit_takes_its_exponent_from_the_captures(cli, tmp_path):
    path = record(tmp_path / "a.h5", analogue, 3.0 ** (-1.3 * np.arange(5)), -30)
    (group,) = cli("fit", path, "--json").json["groups"]
    assert group["fits"]["floating"]["exponent"] == approx(2.6, abs=0.01)
