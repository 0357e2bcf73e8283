import dataclasses

import numpy as np
import pytest

from sounder.store import open_recording
from sounder.store.locator import Locator
from sounder.store.records import RunStart
from sounder.store.setup import Setup
from sounder.store.track import Track, fix_arrays
from tests.store.drive import EPOCH_S, METRES_PER_DEGREE, SETUP, START_S, fix, lat_at, record, sweep


def locator(fixes, setup=SETUP):
    return Locator(RunStart(monotonic_s=START_S, laptop_utc_s=EPOCH_S + 3600, setup=setup), fixes)


def error_m(found, elapsed_s, stamps_s=None):
    positions = found.positions(START_S + (elapsed_s if stamps_s is None else stamps_s))
    return np.abs(positions.lat - lat_at(elapsed_s)) * METRES_PER_DEGREE


@pytest.mark.parametrize("drift", [-100e-6, 0, 100e-6])
def test_late_arrivals_and_drift_cost_under_half_a_metre_at_30_mps(drift):
    rng, seconds = np.random.default_rng(1), np.arange(7200)
    late_s = rng.exponential(0.03, seconds.size) + (rng.random(seconds.size) < 0.05) * 0.8
    found = locator(fix(k, late_s[k] + drift * k) for k in seconds)
    elapsed_s = np.arange(1, 7198, 0.37)
    assert error_m(found, elapsed_s, elapsed_s * (1 + drift)).max() < 0.5
    assert found.warnings == ()


@pytest.mark.parametrize(("first", "last"), [(0, 40), (100, 190), (270, 299)])
def test_a_backlog_delivered_at_once_shifts_nothing(first, last):
    found = locator(fix(k, last - k if first <= k <= last else 0) for k in range(300))
    assert error_m(found, np.arange(0, 299, 0.3)).max() < 0.5
    assert found.warnings == ()


@pytest.mark.parametrize("wrong", [[50], [50, 51, 52], [0, 1], [20, 21, 70, 71]])
@pytest.mark.parametrize("ahead_s", [2.5, 86400])
def test_fixes_dated_ahead_are_left_out(wrong, ahead_s):
    found = locator(fix(k, utc_s=EPOCH_S + k + ahead_s * (k in wrong)) for k in range(100))
    errors_m = error_m(found, np.arange(0.05, 99, 0.1))
    assert np.nanmax(errors_m) < 0.1
    assert np.isnan(errors_m).sum() <= (40 if len(wrong) < 4 else 60)
    assert f"{len(wrong)} fix" in found.warnings[0]


def test_a_sleeping_laptop_whose_monotonic_clock_stood_still():
    found = locator([*map(fix, range(60)), *(fix(k, -600) for k in range(660, 720))])
    assert error_m(found, np.array([30.5, 58.9, 660.5]), np.array([30.5, 58.9, 60.5])).max() < 0.01
    assert np.isnan(found.positions(START_S + 59.5).lat)
    assert "+600.0 s" in found.warnings[0]


def test_a_receiver_that_corrects_its_leap_seconds():
    found = locator(fix(k, utc_s=EPOCH_S + k + 2 * (k < 60)) for k in range(120))
    errors_m = error_m(found, np.arange(0.05, 119, 0.1))
    assert np.nanmax(errors_m) < 0.1
    assert np.isnan(errors_m).sum() <= 60
    assert "-2.0 s" in found.warnings[0]


def test_a_log_read_all_at_once_is_no_clock():
    assert "doubtful" in locator(fix(k, -k * 0.999) for k in range(100)).warnings[-1]


def test_no_position_across_a_gap_a_lost_fix_or_past_the_ends():
    lost = fix(7.5, quality=0, lat=0.0, lon=0.0)
    found = locator([*map(fix, (0, 1, 2, 3, 5, 6, 7)), lost, fix(8), fix(9)])
    elapsed_s = np.array([-0.01, 0, 2.9, 3, 3.1, 4.9, 5.1, 7.2, 7.8, 8.5, 9, 9.01])
    positions = found.positions(START_S + elapsed_s)
    assert list(positions.fix_quality) == [0, 1, 1, 1, 0, 0, 1, 0, 0, 1, 1, 0]
    for values in (positions.lat, positions.lon):
        assert list(np.isnan(values)) == list(positions.fix_quality == 0)


def test_the_longest_gap_follows_the_fix_rate_or_the_campaign():
    assert error_m(locator(map(fix, range(0, 20, 2))), np.array([3.0])) < 0.01
    lenient = dataclasses.replace(SETUP, max_fix_gap_s=3)
    assert error_m(locator(map(fix, (0, 1, 2, 5, 6)), lenient), np.array([3.0])) < 0.01


def test_the_worse_fix_rules_and_the_date_line_is_crossed():
    first, second = fix(0, lon=179.9, quality=4, accuracy_m=0.1), fix(1, lon=-179.9, quality=6, accuracy_m=9)
    positions = locator([first, second]).positions(START_S + np.array([0.25, 0.75]))
    np.testing.assert_allclose(positions.lon, [179.95, -179.95], atol=1e-6)
    assert (list(positions.fix_quality), list(positions.accuracy_m)) == ([6, 6], [9, 9])


def test_with_no_gps_the_laptop_dates_the_start_and_the_file_says_so(tmp_path):
    path = record(tmp_path / "a.h5", [fix(0, quality=0), sweep(5)], setup=Setup())
    with open_recording(path) as recording:
        levels = recording.levels()
        assert recording.runs[0].time_source == "laptop"
        assert "no GPS" in recording.warnings[0]
    np.testing.assert_allclose(levels.utc_s - EPOCH_S, 3600 + levels.level_dbm)
    assert levels.lat.isna().all()


def test_every_instant_around_a_fix_has_a_position():
    track = Track(fix_arrays(map(fix, range(3)))["receiver"], None)
    utc_s = EPOCH_S + 1 + np.arange(-100, 100) * np.spacing(float(EPOCH_S))
    np.testing.assert_allclose(track.at(utc_s).lat, fix(1).lat, rtol=0, atol=1e-8)
