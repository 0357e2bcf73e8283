import dataclasses
import json

import h5py
import numpy as np
import pytest

from sounder.store import open_recording
from sounder.store.records import Capture, Event, Instrument, Mark, Nmea, Point, Trace, Waveform
from sounder.store.setup import Site
from tests.store.drive import EPOCH_S, SETUP, START_S, StillClock, drive, fix, lat_at, record, sweep

IQ = (np.arange(50_000) * (1 - 2j)).astype(np.complex64)
both_ways = pytest.mark.parametrize("interrupted", [False, True])


def capture(**changes):
    values = {"samples": IQ, "sample_rate_hz": 2e7, "frequency_hz": 8_000_000_123} | changes
    return Capture(monotonic_s=START_S + 1.5, **values)


def one_of_each():
    at = {"monotonic_s": START_S + 1.0}
    return [
        Instrument(**at, role="analyzer", identity="Maker,N1,0,1", settings={"rbw_hz": 1e4, "µ": "é"}),
        Nmea(**at, text="$GPGGA,,,,,,0,00,99.99,,,,,,*48\r\n"),
        Waveform(**at, pn_taps=(9, 5), chip_rate_hz=1e7, samples=IQ[:511]),
        Mark(**at, text="부산 <script>", kind="area"),
        *drive(3),
        Point(**at, name="A", x_m=1, y_m=2, floor=3, line_of_sight=False, labels={"room": "=1+2"}),
        capture(point="A", overload=True),
        Point(**at, name="A", action="done"),
        Trace(**at, frequency_hz=8e9, span_hz=1e6, level_dbm=np.array([-90.25, np.nan, -30.1])),
        capture(samples=IQ[::-1], purpose="calibration", source="scope"),
        Event(**at, kind="timeout", role="analyzer", gap_s=2.5),
    ]


def assert_same(found, expected):
    assert [type(one) for one in found] == [type(one) for one in expected]
    np.testing.assert_equal([vars(one) for one in found], [vars(one) for one in expected])


@both_ways
def test_every_record_comes_back_in_order(tmp_path, interrupted):
    setup = dataclasses.replace(SETUP, transmitter=Site(lat=35.1, floor=2), frequencies_hz=(8e9,))
    path = record(tmp_path / "부산 é.h5", one_of_each(), setup=setup, interrupted=interrupted)
    with open_recording(path) as recording:
        found = list(recording.records())
        assert recording.setup == setup
        assert recording.status == ("interrupted" if interrupted else "complete")
        assert recording.record_count == len(found)
    assert_same(found[1 : None if interrupted else -1], one_of_each())


def test_plain_h5py_reads_times_places_and_units(tmp_path):
    path = record(tmp_path / "a.h5", one_of_each())
    assert list(tmp_path.iterdir()) == [path]
    with h5py.File(path) as file:
        elapsed_s = np.arange(30) / 10
        np.testing.assert_allclose(file["levels/level_dbm"], elapsed_s)
        np.testing.assert_allclose(file["levels/utc_s"][:] - EPOCH_S, elapsed_s, atol=1e-6)
        np.testing.assert_allclose(file["levels/lat"], lat_at(elapsed_s), rtol=0, atol=1e-9)
        np.testing.assert_allclose(file["levels/speed_mps"], 29.95, atol=0.01)
        assert file["levels/level_dbm"].attrs["units"] == "dBm"
        assert file["levels/speed_mps"].attrs["units"] == "m/s"
        np.testing.assert_array_equal(file["captures/samples"][file["captures/first"][1] :], IQ[::-1])
        assert json.loads(file["runs/setup"][0])["campaign_text"] == "[campaign]\n"
        assert (file.attrs["version"], file["ends/reason"][0]) == (1, b"complete")


@both_ways
def test_captures_carry_their_context_and_read_in_parts(tmp_path, interrupted):
    with open_recording(record(tmp_path / "a.h5", one_of_each(), interrupted=interrupted)) as recording:
        (found,) = recording.captures()
        (calibration,) = recording.captures(purpose="calibration")
        np.testing.assert_array_equal(found.read(49_990, 60_000), IQ[49_990:])
        np.testing.assert_array_equal(calibration.read(5, 9), IQ[::-1][5:9])
    assert (found.waveform.pn_taps, found.point.floor, found.area) == ((9, 5), 3, "부산 <script>")
    assert found.lat == pytest.approx(lat_at(1.5), abs=1e-9)
    assert found.header.frequency_hz == 8_000_000_123
    assert calibration.point is None


@both_ways
def test_levels_have_conditions_areas_and_a_linear_noise_floor(tmp_path, interrupted):
    noise = sweep(0, level_dbm=np.array([-100.0, -110.0, np.nan]), purpose="noise")
    area = Mark(monotonic_s=START_S + 1.45, text="park", kind="area")
    records = [noise, *drive(2), area, sweep(2, frequency_hz=9e8, tx_power_dbm=7.0, overload=True)]
    with open_recording(record(tmp_path / "a.h5", records, interrupted=interrupted)) as recording:
        levels = recording.levels()
        assert recording.noise_floor_dbm(8e9) == pytest.approx(-100 + 10 * np.log10(0.55))
        assert recording.noise_floor_dbm(9e8) is None
        assert recording.table("marks").lat[0] == pytest.approx(lat_at(1.45), abs=1e-9)
    assert list(levels.area) == [""] * 15 + ["park"] * 15
    assert list(levels.tx_power_dbm) == [10] * 20 + [7] * 10
    assert list(levels.overload) == list(levels.frequency_hz == 9e8)
    assert levels.lat.notna().sum() == 21


@pytest.mark.parametrize(
    ("steps", "kept", "completed"),
    [
        ("start 1 done start 2 done", [2], True),
        ("start 1 discard start 2 done", [2], True),
        ("start 1 done start 2", [1], True),
        ("start 1 done start 2 skip", [1], True),
        ("start 1 done discard", [], False),
        ("start 1 start 2", [2], False),
        ("skip", [], False),
    ],
)
def test_only_one_take_of_a_point_counts(tmp_path, steps, kept, completed):
    records = [
        sweep(0, level_dbm=np.array([float(step)]), point="A")
        if step.isdigit()
        else Point(monotonic_s=0, name="A", action=step, x_m=4, labels={"room": "lab", "run": "x"})
        for step in steps.split()
    ]
    with open_recording(record(tmp_path / "a.h5", records)) as recording:
        levels = recording.levels()
        assert len(recording.levels(superseded=True)) == sum(map(str.isdigit, steps.split()))
        assert recording.completed_points() == ({"A"} if completed else set())
    assert levels[["level_dbm", "x_m", "room", "run"]].to_numpy().tolist() == [[k, 4, "lab", 0] for k in kept]


def test_a_surveyed_point_is_where_it_is_said_to_be_whatever_the_gps_says(tmp_path):
    stated = Point(monotonic_s=START_S, name="A", lat=35.001, lon=129.002, labels={"purpose": "office"})
    readings = [stated, sweep(0, point="A"), capture(point="A"), Point(monotonic_s=START_S, name="B")]
    path = record(tmp_path / "a.h5", [*map(fix, range(4)), *readings, sweep(2, point="B")])
    with open_recording(path) as recording:
        levels, (captured,) = recording.levels(), recording.captures()
    assert (levels.lat[5], levels.lon[5]) == (captured.lat, captured.lon) == (35.001, 129.002)
    assert levels.lat[15] == pytest.approx(lat_at(2.5), abs=1e-9)
    assert levels.label_purpose[5] == "office"


def test_a_moving_transmitter_has_its_own_track(tmp_path):
    far = [fix(second, late_s=-40, lat=10.0 + second, end="transmitter") for second in range(3)]
    with open_recording(record(tmp_path / "a.h5", [*far, *drive(2)])) as recording:
        np.testing.assert_allclose(recording.levels().tx_lat, 10 + np.arange(20) / 10, atol=1e-5)
        assert recording.track(end="transmitter").at(EPOCH_S + 0.5).lat == pytest.approx(10.5)


@both_ways
@pytest.mark.parametrize("first_interrupted", [False, True])
def test_a_resumed_run_has_a_clock_of_its_own(tmp_path, interrupted, first_interrupted):
    path = record(tmp_path / "a.h5", [*drive(3), capture()], interrupted=first_interrupted)
    later = [*drive(3, begin_s=100, start_s=-90), capture(samples=-IQ)]
    record(path, later, clock=StillClock(10), resume=True, interrupted=interrupted)
    with open_recording(path) as recording:
        levels = recording.levels()
        assert [one.read(1, 2)[0] for one in recording.captures()] == [IQ[1], -IQ[1]]
        assert [run.reason == "interrupted" for run in recording.runs] == [first_interrupted, interrupted]
    assert list(levels.run) == [0] * 30 + [1] * 30
    np.testing.assert_allclose(levels.utc_s - EPOCH_S, levels.level_dbm, atol=1e-6)
    np.testing.assert_allclose(levels.lat, lat_at(levels.level_dbm), rtol=0, atol=1e-9)


def test_a_recording_longer_than_any_buffer(tmp_path):
    long = sweep(0, level_dbm=np.arange(150_000) / 100, interval_s=0.01)
    with open_recording(record(tmp_path / "a.h5", [*drive(2200), long])) as recording:
        levels = recording.levels()
    assert len(levels) == 172_000
    assert levels.sweep.iloc[-1] == 2200
    np.testing.assert_allclose(levels.lat, lat_at(levels.level_dbm), rtol=0, atol=1e-9)


@both_ways
def test_an_empty_recording(tmp_path, interrupted):
    with open_recording(record(tmp_path / "a.h5", [], interrupted=interrupted)) as recording:
        assert recording.levels().empty
        assert recording.captures() == []
        assert recording.table("fixes").empty


def test_line_noise_is_stored_as_escapes(tmp_path):
    with open_recording(record(tmp_path / "a.h5", [Nmea(monotonic_s=0, text="$\0\udcff")])) as recording:
        assert next(recording.records(Nmea)).text == r"$\x00\udcff"


def test_info(tmp_path, cli):
    path = record(tmp_path / "a.h5", [*one_of_each(), sweep(50)])
    found = cli("info", path, "--json").json
    assert (found["records"], found["status"]) == (len(one_of_each()) + 3, "complete")
    assert (found["level_samples"], found["overloaded"], found["without_position"]) == (40, 1, 1)
    assert (found["events"], found["gap_s"], found["warnings"]) == ({"timeout": 1}, 2.5, [])
    text = cli("info", path).out
    assert "2026-03-01 21:20:00 UTC (GPS time)" in text
    assert "8000.000123 MHz" in text


def test_the_noise_of_a_resumed_recording_is_that_of_its_noisiest_run(tmp_path):
    for run, noise_dbm in enumerate((-120.0, -120.0, -120.0, -100.0)):
        quiet = sweep(0, level_dbm=np.full(10, noise_dbm), purpose="noise")
        path = record(tmp_path / "a.h5", [fix(0), quiet], resume=run > 0)
    with open_recording(path) as recording:
        assert recording.noise_floor_dbm(8e9) == pytest.approx(-100)
        assert ["20.0 dB" in warning for warning in recording.warnings] == [True]


@pytest.mark.parametrize("interrupted", [False, True])
def test_levels_can_be_read_a_few_sweeps_at_a_time(tmp_path, interrupted):
    with open_recording(record(tmp_path / "a.h5", drive(5), interrupted=interrupted)) as recording:
        part = recording.levels(sweeps=slice(2, 4))
        assert recording.levels(sweeps=slice(5, 9)).empty
    np.testing.assert_allclose(part.level_dbm, 2 + np.arange(20) / 10)
    np.testing.assert_allclose(part.lat, lat_at(part.level_dbm), rtol=0, atol=1e-9)
