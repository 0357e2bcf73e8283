"""The page's numbers, against the simulator's truth and against `fit`."""

import math
import re

import numpy as np
import pyproj
import pytest

from sounder.campaign import Control, run_campaign, template
from sounder.campaign.watching.control import desk_of
from sounder.campaign.watching.status import Snapshot
from sounder.pathloss import LoadOptions, load_measurements
from sounder.store import open_recording
from sounder.store.records import RunEnd, Trace
from sounder.views.live import LivePage, board
from sounder.views.live.curves import MOST_POINTS, spectrum_curve
from sounder.views.live.readouts import ending, readouts
from tests.campaign.plans import edited, flat_out, plain
from tests.live.pages import Reader, eventually, live_run

pytestmark = pytest.mark.usefixtures("no_farewell")


def watch(text, out, duration_s=None, faults=()):
    """The page's spots, its last update and its fit, after a whole run."""
    control = Control()
    with LivePage(control, port=0) as page, flat_out(text) as (campaign, bench):
        for kind, role, at_s, length_s in faults:
            bench.inject(kind, role, at_s=at_s, duration_s=length_s)
        run_campaign(campaign, out, bench=bench, duration_s=duration_s, control=control, observers=[page])
        reader = Reader(page.url)
        update = reader.update()
        return list(reader.rows.values()), update, reader.fit(), bench


def test_a_drive_is_drawn_where_it_was_and_not_where_the_fix_was_lost(tmp_path):
    rows, update, fit, bench = watch(plain(), tmp_path / "day.h5", 30, [("lost fix", "gps", 10, 6)])
    with open_recording(tmp_path / "day.h5") as recording:
        middles = recording.levels().iloc[300::601]
    placed = middles[middles.lat.notna()]
    assert len(middles) - 10 > len(placed) == len(rows) > 20
    truth = bench.truth(placed.utc_s)
    to_tiles = pyproj.Transformer.from_crs("EPSG:4326", "EPSG:3857")
    places = np.transpose(to_tiles.transform(truth.lat, truth.lon))
    # A corner of the route is cut between two fixes, so single readings may be further out.
    assert np.median(np.hypot(*(places - [row.place for row in rows]).T)) < 0.5
    assert np.median(abs(truth.level_dbm - [row.level_db for row in rows])) < 0.1
    assert np.median(abs(truth.loss_db - [row.loss_db for row in rows])) < 0.1
    assert update["scene"]["transmitter"] == pytest.approx(to_tiles.transform(35.135, 129.06), abs=0.01)
    assert fit["exponent"] == pytest.approx(3, abs=0.05)
    assert abs(update["curve"]["x"][np.argmax(update["curve"]["y"])]) < 5


@pytest.mark.parametrize(("name", "spread_ns"), [("wideband", 305), ("indoor", None)])
def test_a_surveys_points_have_the_losses_that_fit_gives(tmp_path, name, spread_ns):
    rows, update, fit, _ = watch(edited(name, ("profiles = 30", "profiles = 1")), tmp_path / "day.h5")
    (fitted,) = load_measurements([tmp_path / "day.h5"])
    done = {row.text: (row.distance_m, row.loss_db) for row in rows if row.state == "good"}
    assert len(done) == len(fitted) == 8
    for point, distance_m, loss_db in zip(
        fitted.labels["point"], fitted.distance_m, fitted.loss_db, strict=True
    ):
        assert done[point] == pytest.approx((distance_m, loss_db), abs=0.1)
    slope = np.polyfit(10 * np.log10(fitted.distance_m), fitted.loss_db, 1)[0]
    assert fit["exponent"] == pytest.approx(slope, abs=0.02)
    assert (update["scene"]["space"], update["scene"]["relative"]) == ("plan", False)
    assert update["curve"]["title"] == "Delay profile"
    if spread_ns:
        assert float(re.search(r"([\d.]+) ns", update["curve"]["caption"])[1]) == pytest.approx(
            spread_ns, rel=0.1
        )


def test_a_scope_with_no_calibration_gives_only_relative_loss(tmp_path):
    text = edited("indoor", ("profiles = 30", "profiles = 1"))
    text = re.sub(r"(?ms)^\[calibration\].*?(?=^\[)", "", text)
    assert watch(text, tmp_path / "day.h5")[1]["scene"]["relative"]


def test_readings_at_the_floor_are_not_drawn_as_levels(tmp_path):
    rows, _, fit, _ = watch(plain(("exponent = 3.0", "exponent = 8.0")), tmp_path / "day.h5", 6)
    assert {row.state for row in rows} == {"floor"}
    assert fit["exponent"] is None


@pytest.mark.parametrize(("margin_db", "tone"), [(-1, "bad"), (5, "warn"), (20, "good")])
def test_the_margin_changes_colour_as_it_runs_out(margin_db, tone):
    tile = readouts(Snapshot(margin_db=margin_db, floor_dbm=-100), None, {})["tiles"]["margin"]
    assert (tile["tone"], tile["detail"]) == (tone, "floor −100 dBm")


def test_a_narrow_carrier_survives_the_thinning_of_a_spectrum():
    level_dbm = np.full(40_001, -100.0)
    level_dbm[30_000] = -20
    curve = spectrum_curve(Trace(monotonic_s=0, frequency_hz=1e9, level_dbm=level_dbm, span_hz=4e6), 0)
    assert len(curve["x"]) <= MOST_POINTS
    assert max(zip(curve["y"], curve["x"], strict=True)) == (-20, 1.0)


@pytest.mark.parametrize(
    ("kind", "title"),
    [
        ("fault", "INSTRUMENT SILENT"),
        *((kind, kind.upper()) for kind in ("overload", "too fast", "disk low")),
    ],
)
def test_grave_warnings_are_red_and_come_first(kind, title):
    status = Snapshot(alerts={"warning": "a remark", kind: "why"})
    assert readouts(status, None, {})["alerts"][0] == {"title": title, "text": "why", "tone": "bad"}


def test_a_fault_keeps_its_cure_in_sight():
    status = Snapshot(alerts={"fault": f"the link failed at {':FREQ:SPAN?;' * 20}; check the cable"})
    (alert,) = readouts(status, None, {})["alerts"]
    assert alert["text"] == "the link failed at :FREQ:SPAN?;:FREQ:SP… check the cable"


def test_a_capture_along_a_route_is_a_reading_with_its_loss(tmp_path):
    text = re.sub(
        r"(?ms)^\[calibration\].*?(?=^\[sim\])",
        '[gps]\naddress = "socket://127.0.0.1:10110"\n',
        template("wideband"),
    )
    rows, _, fit, _ = watch(text, tmp_path / "day.h5", 6)
    (samples,) = load_measurements([tmp_path / "day.h5"], options=LoadOptions(local_mean=False))
    assert len(rows) >= 5
    for row in rows:
        assert np.hypot(samples.distance_m - row.distance_m, samples.loss_db - row.loss_db).min() < 0.1
    assert fit["frequency_hz"] == 2e9


def test_a_run_that_fails_does_not_end_as_one_that_was_finished():
    finished, full = (RunEnd(monotonic_s=0, reason=reason) for reason in ("complete", "disk full"))
    tones = [ending(*case)["tone"] for case in ((finished, None), (full, None), (None, OSError("gone")))]
    assert tones == ["over", "bad", "bad"]


def test_an_old_level_is_taken_down_before_the_driver_times_out(tmp_path, monkeypatch):
    with live_run(plain(), tmp_path / "day.h5", speed=5) as run:
        reader = Reader(run.url)
        eventually(lambda: reader.update()["tiles"]["level"]["unit"])
        status = Snapshot(phase="running", level_db=-50, frequency_hz=1e9)
        monkeypatch.setattr(desk_of(run.control), "status", lambda: status)  # so no fault is ever reported
        monkeypatch.setattr(board, "_LEAST_SILENCE_S", 0.3)
        run.bench.inject("pulled cable", "analyzer", duration_s=math.inf)
        update = eventually(lambda: (update := reader.update())["alerts"] and update)
    assert update["alerts"][0]["title"] == "INSTRUMENT SILENT"
    assert update["tiles"]["level"]["value"] == "–"
