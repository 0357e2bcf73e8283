from dataclasses import replace

import numpy as np
import pytest

from sounder.pathloss import Filters, Link, LoadOptions, Mounting, fit_path_loss
from sounder.store.records import Event, Fix, Levels, Mark, Point
from sounder.store.setup import Setup, Site
from sounder.store.writer import Writer
from tests.pathloss import drives

SETUP = Setup(
    frequencies_hz=(1e9,),
    tx_power_dbm=0.0,
    transmitter=Site(
        lat=drives.TX_LAT, lon=drives.TX_LON, amplifier_gain_db=30, cable_loss_db=2, antenna_gain_dbi=10
    ),
    receiver=Site(amplifier_gain_db=20, cable_loss_db=1, antenna_gain_dbi=3),
)
BUDGET_DB = 60
SPEED_MPS = 10.0


class StoppedClock:
    def monotonic_s(self):
        return 0.0

    def utc_s(self):
        return 1.75e9


def record(path, records, setup=SETUP):
    with Writer(path, setup, clock=StoppedClock()) as writer:
        for each in records:
            writer.append(each)
    return path


def drive(change=lambda second, sweep: sweep, noise_dbm=-np.inf):
    """Due north from 50 m to 1050 m, where loss is 40 + 30 log d under Rayleigh fading."""
    rng = np.random.default_rng(0)
    for second in range(101):
        lat, lon = drives.degrees(0.0, 50 + SPEED_MPS * second)
        yield Fix(monotonic_s=second, utc_s=1.75e9 + second, lat=lat, lon=lon)
        if second < 100:
            distance_m = 50 + SPEED_MPS * (second + np.arange(100) / 100)
            level_dbm = BUDGET_DB - 40 - 30 * np.log10(distance_m) + drives.rayleigh_db(rng, 100)
            level_dbm = 10 * np.log10(10 ** (level_dbm / 10) + 10 ** (noise_dbm / 10))
            yield change(
                second, Levels(monotonic_s=second, frequency_hz=1e9, level_dbm=level_dbm, interval_s=0.01)
            )


def assert_truth(group, intercept_db=40):
    assert group.fits.floating.exponent == pytest.approx(3, abs=0.1)
    assert group.fits.floating.loss_db(200) == pytest.approx(intercept_db + 30 * np.log10(200), abs=0.5)


def test_a_recording_needs_no_option_and_its_budget_can_be_corrected(tmp_path):
    path = record(tmp_path / "r.h5", drive())
    [group] = fit_path_loss(path).groups
    assert_truth(group)
    assert (group.points, group.warnings) == (84, ())
    assert group.fits.floating.sigma_db < 0.6
    assert_truth(
        fit_path_loss(path, options=LoadOptions(link=Link(rx_cable_loss_db=4, tx_power_dbm=-2))).groups[0], 35
    )
    assert_truth(fit_path_loss(path, options=LoadOptions(local_mean=False)).groups[0], 42.5)


def test_the_power_read_back_counts_sweep_by_sweep(tmp_path):
    def louder_later(second, sweep):
        return replace(sweep, tx_power_dbm=10.0, level_dbm=sweep.level_dbm + 10) if second > 50 else sweep

    assert_truth(fit_path_loss(record(tmp_path / "r.h5", drive(louder_later))).groups[0])


def test_overloads_and_gaps_in_the_fixes_are_dropped_and_counted(tmp_path):
    records = drive(lambda second, sweep: replace(sweep, overload=second < 2))
    kept = (each for each in records if not (isinstance(each, Fix) and 40 < each.monotonic_s < 60))
    [group] = fit_path_loss(record(tmp_path / "r.h5", kept)).groups
    assert group.dropped == {"overload": 200, "no position": pytest.approx(2000, abs=2)}
    assert_truth(group)


@pytest.mark.parametrize("stated", [True, False])
def test_the_floor_comes_from_the_campaign_or_the_measured_noise(tmp_path, stated):
    noise = Levels(
        monotonic_s=0, frequency_hz=1e9, level_dbm=np.full(9, -74.0), interval_s=0.01, purpose="noise"
    )
    setup = replace(SETUP, floor_dbm=-64.0 if stated else None)
    records = [*([] if stated else [noise]), *drive(noise_dbm=-74)]
    [group] = fit_path_loss(record(tmp_path / "r.h5", records, setup)).groups
    assert group.link.floor_dbm == pytest.approx(-64)
    assert 25 < group.censored < 40
    assert_truth(group)


def test_groups_by_area_and_by_frequency(tmp_path):
    marks = [Mark(monotonic_s=at, text=text, kind="area") for at, text in ((0, "town"), (50, "open"))]
    path = record(tmp_path / "a.h5", [*marks, *drive()])
    groups = fit_path_loss(path, options=LoadOptions(by=("area",))).groups
    assert [(group.name, group.distance_range_m[0] > 550) for group in groups] == [
        ("open", True),
        ("town", False),
    ]
    path = record(tmp_path / "f.h5", drive(lambda s, sweep: replace(sweep, frequency_hz=1e9 * (1 + s % 2))))
    assert [(g.name, g.link.frequency_hz) for g in fit_path_loss(path).groups] == [
        ("1 GHz", 1e9),
        ("2 GHz", 2e9),
    ]


def test_indoor_points_make_one_mean_each(tmp_path):
    setup = replace(SETUP, transmitter=replace(SETUP.transmitter, x_m=0, y_m=0, floor=1), floor_height_m=4)
    places = [({"distance_m": 2}, 2), ({"x_m": 3, "y_m": 0, "floor": 2}, 5), ({"x_m": 6, "y_m": 8}, 10)]
    records = []
    for second, (place, distance_m) in enumerate(places):
        level_dbm = BUDGET_DB - 40 - 30 * np.log10(distance_m) + 10 * np.log10([0.1, 1.9])
        name = f"P{second}"
        records += [
            Point(monotonic_s=second, name=name, **place),
            Levels(
                monotonic_s=second + 0.1, frequency_hz=1e9, level_dbm=level_dbm, interval_s=0.1, point=name
            ),
            Point(monotonic_s=second + 0.5, name=name, action="done", **place),
        ]
    [group] = fit_path_loss(record(tmp_path / "r.h5", records, setup)).groups
    assert sorted(group.measurements.distance_m) == pytest.approx([2, 5, 10])
    assert_truth(group)


def test_what_a_recording_lacks_is_named(cli, tmp_path):
    assert "holds no levels" in cli("fit", record(tmp_path / "e.h5", [])).refusal()
    path = record(tmp_path / "r.h5", drive(), replace(SETUP, transmitter=Site()))
    assert "--tx LAT,LON" in cli("fit", path).refusal()
    assert cli("fit", path, "--tx", "0.5,30", "--json").json["groups"][0]["points"] == 84
    assert "no label 'x'" in cli("fit", path, "--by", "x").refusal()


def test_gaps_and_the_noise_are_reported_and_the_campaigns_speed_limit_holds(tmp_path):
    noise = Levels(
        monotonic_s=0, frequency_hz=1e9, level_dbm=np.full(9, -120.0), interval_s=0.01, purpose="noise"
    )
    gaps = [Event(monotonic_s=at, kind="timeout", gap_s=2.5) for at in (10, 20)]
    records = [
        replace(r, speed_mps=12 if r.monotonic_s > 90 else 8) if isinstance(r, Fix) else r for r in drive()
    ]
    path = record(tmp_path / "r.h5", [noise, *gaps, *records], replace(SETUP, max_speed_mps=10))
    [group] = fit_path_loss(path).groups
    assert (group.noise_dbm, group.dropped) == (pytest.approx(-120), {"too fast": pytest.approx(950, abs=1)})
    assert "5.0 s went unmeasured, in 2 gaps (timeout)" in group.warnings
    assert group.fading.depth_db == pytest.approx(18.4, abs=1.5)
    assert fit_path_loss(path, options=LoadOptions(filters=Filters(max_speed_mps=13))).groups[0].dropped == {}


def test_a_recorded_antenna_is_corrected_for_and_can_be_turned_afterwards(tmp_path):
    tx = replace(SETUP.transmitter, horizontal_beamwidth_deg=60, azimuth_deg=30)
    path = record(tmp_path / "r.h5", drive(), replace(SETUP, transmitter=tx))
    assert_truth(fit_path_loss(path).groups[0], 40 - 3)
    assert_truth(
        fit_path_loss(path, options=LoadOptions(link=Link(tx_antenna=Mounting(azimuth_deg=0)))).groups[0]
    )


def test_a_moving_transmitter_is_placed_by_its_own_log(cli, tmp_path):
    setup = replace(SETUP, transmitter=replace(SETUP.transmitter, lat=None, lon=None, moving=True))
    fixes = [each for each in drive() if isinstance(each, Fix)]
    here = [replace(r, lat=drives.TX_LAT, speed_mps=0) if isinstance(r, Fix) else r for r in drive()]
    far = [replace(fix, end="transmitter") for fix in fixes]
    path, log = record(tmp_path / "rx.h5", here, setup), record(tmp_path / "tx.h5", far, setup)
    assert "--tx-track" in cli("fit", path).refusal()
    joined = record(tmp_path / "both.h5", [*here, *far], setup)
    for [group] in (
        fit_path_loss(path, options=LoadOptions(tx_track=log)).groups,
        fit_path_loss(joined).groups,
    ):
        assert_truth(group)
        assert group.points == 84


def test_a_recorded_reference_anchors_the_close_in_fit(tmp_path):
    level_dbm = BUDGET_DB - 40 - 30 * np.log10(2) + 10 * np.log10([0.5, 1.5])
    reference = Levels(
        monotonic_s=0, frequency_hz=1e9, level_dbm=level_dbm, interval_s=0.1, purpose="reference"
    )
    path = record(tmp_path / "r.h5", [reference, *drive()], replace(SETUP, reference_distance_m=2))
    close = fit_path_loss(path).groups[0].fits.close_in
    assert (close.reference, close.reference_m) == ("measured", 2)
    assert (close.loss_db(1), close.exponent) == pytest.approx((40, 3), abs=0.03)


def test_a_carrier_that_was_followed_downwards_keeps_its_noise_floor(tmp_path):
    noise = Levels(
        monotonic_s=0, frequency_hz=1e9, level_dbm=np.full(9, -74.0), interval_s=0.01, purpose="noise"
    )
    followed = drive(lambda second, sweep: replace(sweep, frequency_hz=1e9 - 50 * second), noise_dbm=-74)
    [group] = fit_path_loss(record(tmp_path / "r.h5", [noise, *followed])).groups
    assert group.link.floor_dbm == pytest.approx(-64)
    assert_truth(group)
