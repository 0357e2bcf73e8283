"""Spatial averages, groups and path loss, up to the whole simulated indoor campaign."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from sounder.cli import main
from sounder.errors import InputError
from sounder.pathloss import load_measurements
from sounder.wideband import code_waveform, delay_profile
from sounder.wideband.analogue.profiles import sliding_profiles
from sounder.wideband.analogue.rig import SlidingRig
from sounder.wideband.groups import group_profiles
from sounder.wideband.measuring.measure import Limits
from sounder.wideband.results import DelayProfile
from sounder.wideband.spatial import spatial_averages
from tests.analogue.made import CHIP_HZ, CHIP_S, spread_s, triangles
from tests.analogue.paper_d import LINES_DB, campaign_text

RIG = SlidingRig((7, 6), CHIP_HZ, 10e3, 10e3)
SPREADS_NS = {4: (5.8, 12.7, 24.74), 1: (7.14, 15.94, 52.1)}


def position(paths, start):
    samples = triangles(127, paths, 1, start=start, lowpass=(4, 1), seed=round(1e3 * start))
    return sliding_profiles(samples, 80e3, RIG, Limits())[0]


@pytest.mark.parametrize("triggered", [True, False])
def test_positions_are_aligned_even_where_the_first_path_has_faded(triggered):
    rng, delays = np.random.default_rng(3), [10, 13.4, 19.1]
    gains = rng.normal(size=(24, 6)).view(complex) * [0.7, 1, 0.5]
    gains[:3, 0] = 0.01
    starts = np.full(24, 0.8) if triggered else rng.uniform(0.3, 0.9, 24)
    profiles = [
        position(list(zip(delays, row, strict=True)), at) for row, at in zip(gains, starts, strict=True)
    ]
    (point,) = spatial_averages(profiles, Limits())
    mean = np.sqrt(np.mean(np.abs(gains) ** 2, axis=0))
    assert point.positions == 24
    assert [path.delay_s / CHIP_S for path in point.paths] == approx([0, 3.4, 9.1], abs=0.05)
    assert point.paths_rms_delay_spread_s == approx(spread_s(list(zip(delays, mean, strict=True))), rel=0.02)
    assert point.level_db == approx(10 * np.log10(np.sum(mean**2)), abs=0.2)


@pytest.mark.parametrize("triggered", [True, False])
def test_aligning_does_not_narrow_a_dense_channel(triggered):
    rng, delays = np.random.default_rng(1), 10 + np.arange(0, 8, 0.4)
    gains = rng.normal(size=(30, 40)).view(complex) * np.exp(-(delays - 10) / 3)
    starts = np.full(30, 0.8) if triggered else rng.uniform(0.3, 0.9, 30)
    profiles = [
        position(list(zip(delays, row, strict=True)), at) for row, at in zip(gains, starts, strict=True)
    ]
    (point,) = spatial_averages(profiles, Limits(30))
    truth = list(zip(delays, np.sqrt(np.mean(np.abs(gains) ** 2, axis=0)), strict=True))
    assert point.paths_rms_delay_spread_s == approx(spread_s(truth), rel=0.08)


def test_a_shared_trigger_tells_apart_paths_that_look_alike():
    both = [position([(10, 1), (15, 1j)], 0.8)] * 6
    late = [position([(15, 2)], 0.8)] * 2
    (point,) = spatial_averages(both + late, Limits())
    assert [path.power_db for path in point.paths] == approx([10 * np.log10(6 / 14), 0], abs=0.1)


@pytest.mark.parametrize("pulse", ["rect", "rrc:0.25"])
def test_a_digital_sounders_positions_average_too(pulse):
    rng, delays = np.random.default_rng(5), np.array([0, 2.6, 7.3])
    spectrum = np.fft.fft(code_waveform(pn_taps=(8, 6, 5, 4), samples_per_chip=2, pulse=pulse))
    gains = rng.normal(size=(16, 6)).view(complex) * [1, 0.7, 0.4]
    profiles = []
    for row in gains:
        turns = np.outer(np.fft.fftfreq(510), 2 * (delays + rng.uniform(0, 255)))
        samples = np.tile(np.fft.ifft(spectrum * (np.exp(-2j * np.pi * turns) @ row)), 3)
        samples += 0.05 * rng.normal(size=2 * samples.size).view(complex)
        profiles.append(delay_profile(samples, sample_rate_hz=2e8, chip_rate_hz=1e8, pn_order=8, pulse=pulse))
    (point,) = spatial_averages(profiles, Limits())
    mean = np.sqrt(np.mean(np.abs(gains) ** 2, axis=0))
    assert [path.delay_s / CHIP_S for path in point.paths] == approx(delays, abs=0.15)
    assert point.paths_rms_delay_spread_s == approx(spread_s(list(zip(delays, mean, strict=True))), rel=0.03)


def test_positions_that_fail_are_counted():
    good, bad = position([(10, 1)], 0.8), position([], 0.8)
    some, none = spatial_averages([good, bad, replace(bad, point="B")], Limits())
    assert some.positions == 1
    assert "1 of 2 positions are not valid" in some.warnings[-1]
    assert (none.point, none.valid, none.rms_delay_spread_s) == ("B", False, None)


def test_groups_give_tables_and_cdfs():
    def profile(spread, floor, threshold_db=20):
        labels = {"floor": floor, "line_of_sight": floor == 1}
        return DelayProfile(
            valid=bool(spread), threshold_db=threshold_db, rms_delay_spread_s=spread, labels=labels
        )

    profiles = [
        profile(4, 1),
        profile(1, 1.0),
        profile(1, 1),
        profile(9, 2),
        profile(None, 2),
        profile(5, 2, 14.5),
    ]
    first, second = group_profiles(profiles, ["floor", "line_of_sight"])
    spreads = first.statistics["rms_delay_spread_s"]
    assert (first.name, first.warnings) == ("floor 1, line_of_sight true", ())
    assert (spreads.mean, spreads.median, spreads.std) == approx((2, 1, 3**0.5))
    assert (spreads.values, spreads.cdf) == ((1, 1, 4), approx((2 / 3, 2 / 3, 1)))
    assert first.statistics["path_loss_db"].mean is None
    assert (second.count, second.not_valid) == (2, 1)
    assert "give --threshold 14dB" in second.warnings[1]
    with pytest.raises(InputError, match="one of floor, line_of_sight"):
        group_profiles(profiles, "antenna")


def test_a_scope_csv_through_the_command(cli, tmp_path):
    paths = [(3, 0.1), (7.5, 0.05j)]
    volts = triangles(127, paths, 2.5, noise=1e-4)
    rows = "".join(f"{n},{v.real:.5f},{v.imag:.5f},\r\n" for n, v in enumerate(volts))
    (tmp_path / "a.csv").write_text(f"X,CH1,CH2,Start,Increment,\r\nSequence,Volt,Volt,0,1.25e-05\r\n{rows}")
    command = "pdp", tmp_path / "a.csv", "--pn-order", "7", "--chip-rate", "100MHz", "--slip-rate", "10kHz"
    (profile,) = cli(*command, "--json").json["profiles"]
    assert profile["paths_rms_delay_spread_s"] == approx(spread_s(paths), rel=0.01)
    assert "K-factor              6.0 dB" in cli(*command).out


@pytest.mark.parametrize("slip_rate", ["10kHz", "100kHz", "1MHz", "10MHz"])
def test_real_scope_traces_of_other_things_are_not_valid(cli, shared, slip_rate):
    paths = sorted((shared / "data/captures/scope-csv").glob("*/*.[cC][sS][vV]"))
    options = "--pn-order", "5", "--chip-rate", "1GHz", "--slip-rate", slip_rate, "--json"
    assert [profile["valid"] for profile in cli("pdp", *paths, *options).json["profiles"]] == [False] * 7


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder = tmp_path_factory.mktemp("indoor")
    (folder / "a.toml").write_text(campaign_text(SPREADS_NS), encoding="utf-8")
    assert (
        main(["run", str(folder / "a.toml"), "--sim", "--speed", "inf", "--out", str(folder / "a.h5")]) == 0
    )
    return folder / "a.h5"


def test_the_indoor_campaign_returns_its_spreads_and_losses(cli, recording):
    result = cli("pdp", recording, "--by", "floor", "--json").json
    assert [point["positions"] for point in result["points"]] == approx([30] * 6, abs=2)
    found_ns = np.array([point["paths_rms_delay_spread_s"] * 1e9 for point in result["points"]])
    # Thirty fades leave a point's spread uncertain by several percent.
    ratios = found_ns / np.ravel(list(SPREADS_NS.values()))
    assert ratios == approx(1, abs=0.2)
    assert ratios.mean() == approx(1, abs=0.05)
    means_ns = [group["statistics"]["paths_rms_delay_spread_s"]["mean"] * 1e9 for group in result["groups"]]
    assert means_ns == approx(found_ns.reshape(2, 3).mean(axis=1))

    # Free space to 1 m at 2 GHz is 38.47 dB.
    true_db = [
        38.47 + LINES_DB[floor][1] + LINES_DB[floor][0] * np.log10(np.hypot(x_m, 3.5 * (5 - floor)))
        for floor in SPREADS_NS
        for x_m in (35, 30, 25)
    ]
    losses_db = [point["path_loss_db"] for point in result["points"]]
    assert losses_db == approx(true_db, abs=1.5)
    (fitted,) = load_measurements(recording)
    assert sorted(fitted.loss_db) == approx(sorted(losses_db), abs=1)
