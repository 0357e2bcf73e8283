"""A far transmitter's log, made by hand so that each end can state what it likes."""

from dataclasses import replace

import numpy as np
import pytest

from sounder.errors import InputError
from sounder.store import attach, describe, open_recording
from sounder.store.records import Event
from sounder.store.setup import Site
from tests.store.drive import EPOCH_S, SETUP, START_S, StillClock, drive, fix, lat_at, record, sweep

MAST = Site(lat=35.0, lon=129.0, amplifier_gain_db=30.0)
VAN = replace(SETUP, frequencies_hz=(8e9,), transmitter=MAST, transmitter_watched=False)
BASE = replace(VAN, transmitter_watched=True, transmitter_log=True)


def log(path, from_s, to_s, *, every_s=1, resume=False, **changes):
    records = [fix(second) for second in np.arange(from_s, to_s + 1, every_s)]
    for kind, second in (("rf on", from_s), ("confirmed", to_s)):
        records.append(Event(monotonic_s=START_S + second, kind=kind, role="generator"))
    clock = StillClock(START_S + from_s)
    return record(path, records, setup=replace(BASE, **changes), clock=clock, resume=resume)


def seconds_that_count(path):
    with open_recording(path) as recording:
        return recording.levels().level_dbm[::10].tolist()


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"tx_power_dbm": 13.0}, "--tx-power 13dBm"),
        ({"transmitter": replace(MAST, amplifier_gain_db=40.0)}, "amplifier_gain_db as 40.0"),
        ({"transmitter": replace(MAST, lat=35.01)}, "lat as 35.01"),
        ({"transmitter": replace(MAST, pattern_text="0,0")}, "another antenna pattern"),
        ({"frequencies_hz": (8e9 + 5e3,)}, "8000.005 MHz"),
    ],
)
def test_what_the_mast_states_otherwise_is_a_warning_for_good(tmp_path, changes, told):
    path = record(tmp_path / "van.h5", drive(3), setup=VAN)
    attach(path, log(tmp_path / "base.h5", -2, 5, **changes))
    (warning,) = describe(path).warnings
    assert told in warning


def test_a_log_of_another_carrier_is_refused(tmp_path):
    path = record(tmp_path / "van.h5", drive(3), setup=VAN)
    with pytest.raises(InputError, match="another frequency"):
        attach(path, log(tmp_path / "base.h5", -2, 5, frequencies_hz=(8.2e9,)))


def test_a_power_that_both_ends_changed_between_runs_is_no_warning(tmp_path):
    path = record(tmp_path / "van.h5", drive(2), setup=VAN)
    later = replace(VAN, tx_power_dbm=20.0)
    record(path, drive(2, begin_s=50), setup=later, clock=StillClock(START_S + 50), resume=True)
    log(tmp_path / "base.h5", -2, 5)
    assert attach(path, log(tmp_path / "base.h5", 48, 55, resume=True, tx_power_dbm=20.0)).warnings == ()


def test_a_run_that_watched_its_generator_needs_no_log_to_count(tmp_path):
    path = record(tmp_path / "van.h5", drive(2), setup=replace(VAN, transmitter_watched=True))
    record(path, drive(6, begin_s=50), setup=VAN, clock=StillClock(START_S + 50), resume=True)
    attach(path, log(tmp_path / "base.h5", 48, 53))
    assert seconds_that_count(path) == [0, 1, 50, 51]


def test_a_receiver_on_laptop_time_is_trusted_to_five_seconds(tmp_path):
    path = record(tmp_path / "van.h5", map(sweep, range(20)), setup=VAN, clock=StillClock(laptop_s=EPOCH_S))
    attach(path, log(tmp_path / "base.h5", -0.5, 15.5))
    assert seconds_that_count(path) == [5, 6, 7, 8, 9]


@pytest.mark.parametrize(("van_gap_s", "base_gap_s", "placed"), [(2.0, None, True), (30.0, 2.0, False)])
def test_the_transmitters_track_has_the_longest_gap_of_its_own_gps(tmp_path, van_gap_s, base_gap_s, placed):
    path = record(tmp_path / "van.h5", drive(3), setup=replace(VAN, max_fix_gap_s=van_gap_s))
    log(tmp_path / "base.h5", -30, -29, max_fix_gap_s=base_gap_s)  # or no two fixes would be near enough
    attach(path, log(tmp_path / "base.h5", -5, 10, every_s=5, resume=True, max_fix_gap_s=base_gap_s))
    with open_recording(path) as recording:
        lats = [recording.track(end="transmitter").at(EPOCH_S + 2).lat[0], recording.levels().tx_lat[20]]
    np.testing.assert_allclose(lats, lat_at(2) if placed else np.nan, rtol=0, atol=1e-9)


def test_a_doubt_about_the_far_generator_stays_with_the_recording(tmp_path):
    path = record(tmp_path / "van.h5", drive(3), setup=VAN)
    told = [("rf on", 0, ""), ("warning", 1, "rounded"), ("doubt", 1, "unlevelled"), ("confirmed", 9, "")]
    events = [
        Event(monotonic_s=START_S + s, kind=kind, message=text, role="generator") for kind, s, text in told
    ]
    attach(path, record(tmp_path / "base.h5", [fix(0), *events, fix(9)], setup=BASE))
    with open_recording(path) as recording:
        assert [text for text in recording.warnings if "generator" in text] == ["generator: unlevelled"]
