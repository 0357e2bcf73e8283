"""The page in a real Chromium. The `tab` fixture fails a test on a console error or an outside request."""

import io
import itertools
import json
import math
import re

import numpy as np
import pyproj
import pytest
from PIL import Image

from sounder.campaign import Control, replay
from sounder.campaign.watching.control import desk_of
from sounder.store import open_recording
from sounder.store.records import Mark, Point, RunStart
from sounder.views.live import LivePage, spots
from tests.browser import chromium, open_tab, tab  # noqa: F401
from tests.campaign.plans import edited, plain, simulate
from tests.live.pages import Reader, in_background, live_run, long_drive, picture, write_mbtiles
from tests.store.drive import lat_at
from tests.views import made

# ruff: noqa: F811

LABEL = "<script>alert(1)</script><img src=x> $$x$$ 시내"
MODEL = "name => Bokeh.documents.map(each => each.get_model_by_name(name)).find(Boolean)"


def column(page, source, name="x"):
    """Of the map, which is the first figure, or else of the first that has such a source."""
    return page.evaluate(f"([source, name]) => ({MODEL})(source)?.data[name] ?? []", [source, name])


def until(page, probe):
    for _ in range(1200):
        if found := probe():
            return found
        page.wait_for_timeout(100)
    raise AssertionError("the page never showed it")


def shows(page, selector, text):
    page.locator(selector).filter(has_text=text).wait_for()


def visit(page):
    def go(url):
        page.goto(url)
        shows(page, "#state", re.compile("Setting up|Recording|Replay|Paused"))

    return go


def test_a_drive(tab, tmp_path, monkeypatch):
    for name in ("_WATCHED_S", "_FAREWELL_S"):  # however slow the browser is
        monkeypatch.setattr(f"sounder.views.live.page.{name}", 100)
    page, text = tab.page, plain(('"8 GHz drive test"', json.dumps(LABEL, ensure_ascii=False)))
    with live_run(text, tmp_path / "day.h5", speed=3, before=visit(page)) as run:
        first = until(page, lambda: column(page, "good"))
        until(page, lambda: len(column(page, "good")) > len(first) + 3)
        assert column(page, "good")[: len(first)] == first
        assert "FIX LOST" not in page.inner_text("#alerts")
        shows(page, "#speed", "108")
        shows(page, "#fix", "satellites")
        shows(page, "#curve-title", re.compile("^Spectrum$"))

        page.fill("#mark-text", LABEL)
        page.click("#mark")
        page.fill("#area-text", LABEL)
        page.press("#area-text", "Enter")
        shows(page, "#noted", f"Area: {LABEL} · 1 mark")
        until(page, lambda: len(column(page, "marks")) == 2)
        assert column(page, "labels", "text")[0].startswith(f"{LABEL[:40]}…")
        assert page.inner_text("#name") == f"{LABEL} (simulated)"
        assert page.locator("body script, body img").count() == 0

        run.bench.inject("lost fix", "gps", duration_s=math.inf)
        shows(page, "#alerts .bad", "FIX LOST")
        shows(page, "#fix.bad", "NO FIX")
    with open_recording(tmp_path / "day.h5") as recording:
        marks = [(mark.kind, mark.text) for mark in recording.records(Mark)]
    assert marks == [("mark", LABEL), ("area", LABEL)]
    assert all(url.startswith((run.url, "data:")) for url in tab.requests)
    shows(page, "#alerts", "ENDED")
    assert page.is_disabled("#mark")


def test_a_survey(tab, tmp_path, no_farewell):
    page, text = tab.page, edited("wideband", ("profiles = 30", "profiles = 1"))
    with live_run(text, tmp_path / "day.h5", prompt=True, before=visit(page)) as run:
        steps = [("join their cables", "take"), ("1 m apart", "skip"), ("P1", "take"), ("P2", "redo")]
        for prompt, button in [*steps, ("P1", "take"), ("P2", "skip")]:
            shows(page, "#prompt", f"Go to {prompt}" if prompt.startswith("P") else prompt)
            page.click(f"#{button}")
        shows(page, "#prompt", "Go to P3")
        page.select_option("#which", "P8")
        page.click("#take")
        until(page, lambda: column(page, "done") == [20, 140])
        assert "P2 (skipped)" in column(page, "labels", "text")
        shows(page, "#curve-caption", "RMS spread")
        shows(page, "#prompt", "Go to P3")
        until(page, lambda: column(page, "here") == [-50])
        page.goto("about:blank")
        late = {"verb": "skip", "prompts": desk_of(run.control).status().prompts - 1}
        reply = page.request.post(f"{run.url}order", data=late, headers={"Origin": run.url.rstrip("/")})
        assert "moved on" in reply.json()["message"]
    with open_recording(tmp_path / "day.h5") as recording:
        ends = [(each.name, each.action) for each in recording.records(Point) if each.action != "start"]
    done, skip = "done", "skip"
    assert ends == [
        ("calibration", done),
        ("reference", skip),
        ("P1", done),
        ("P1", done),
        ("P2", skip),
        ("P8", done),
    ]


def test_a_replay_over_a_map(tab, tmp_path, no_farewell):
    page, control = tab.page, Control()
    simulate(plain(), tmp_path / "day.h5", 30)
    # The zoom-14 tile that holds the transmitter.
    across = int((129.06 + 180) / 360 * 2**14)
    down = int((1 - math.asinh(math.tan(math.radians(35.135))) / math.pi) / 2 * 2**14)
    credit = '<a href="https://maps.example/">Maps</a> &lt;script&gt;'
    tiles = write_mbtiles(
        tmp_path / "m.mbtiles", {(14, across, 2**14 - 1 - down): picture("#ff8000")}, attribution=credit
    )
    ring = [[129.0602, 35.1352], [129.0606, 35.1352], [129.0606, 35.1355], [129.0602, 35.1352]]
    house = {"type": "Feature", "properties": {}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
    (tmp_path / "b.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [house]}))

    def play():
        return replay(tmp_path / "day.h5", speed=0.01, control=control, hold=True, observers=[live])

    def seek(time_s):
        page.locator("#seek").fill(str(time_s))
        shows(page, "#progress", re.compile(f"^0:00:({time_s - 1:02}|{time_s:02})"))

    def orange_share():
        pixels = np.asarray(Image.open(io.BytesIO(page.locator("#map").screenshot())).convert("RGB"), int)
        return np.mean((pixels[..., 0] > 240) & (abs(pixels[..., 1] - 157) < 15) & (pixels[..., 2] < 80))

    with LivePage(control, port=0, buildings=tmp_path / "b.geojson", tiles=tiles) as live:
        with in_background(play, control):
            visit(page)(live.url)
            page.click("#pause")
            shows(page, "#state", "Paused")
            assert page.is_hidden("#mark")
            seek(21)
            until(page, lambda: 28 <= len(column(page, "good")) <= 42)
            seek(8)
            until(page, lambda: 0 < len(column(page, "good")) <= 16)
            page.select_option("#pace", "inf")
            page.click("#pause")
            until(page, lambda: len(column(page, "good")) > 45)
            assert desk_of(control).status().replay_speed == math.inf
            shows(page, "#exponent", re.compile(r"n = (2\.9|3\.0)"))

            until(page, lambda: orange_share() > 0.2)
            assert page.inner_text("#map-note") == "Maps <script>"
            to_tiles = pyproj.Transformer.from_crs("EPSG:4326", "EPSG:3857", always_xy=True)
            (((drawn,),),) = column(page, "solids", "xs")
            assert (min(drawn), max(drawn)) == pytest.approx(
                to_tiles.transform(*zip(*ring[:2], strict=True))[0], abs=0.1
            )
            assert_true_scale(page, to_tiles)
        page.goto("about:blank")


def assert_true_scale(page, to_tiles):
    """The bar's length against a geodesic, and the same scale on both axes."""
    ranges, (width, height), bar_pixels, label = page.evaluate(
        """() => {
            const { x_range: x, y_range: y, inner_width, inner_height } = Bokeh.documents[0].roots()[0];
            const bar = document.getElementById("scale");
            const ranges = [x.start, x.end, y.start, y.end];
            return [ranges, [inner_width, inner_height], bar.offsetWidth, bar.textContent];
        }"""
    )
    west, east, south, north = ranges
    assert (east - west) / width == pytest.approx((north - south) / height, rel=0.01)
    lons, lats = to_tiles.transform([west, east], [(south + north) / 2] * 2, direction="INVERSE")
    across_m = pyproj.Geod(ellps="WGS84").line_length(lons, lats)
    assert across_m * bar_pixels / width == pytest.approx(float(label.removesuffix(" m")), rel=0.02)


def test_a_browser_thins_its_track_as_the_server_does_and_tells_when_contact_is_lost(
    chromium, monkeypatch, no_farewell
):
    monkeypatch.setattr(spots, "MOST_READINGS", 100)
    seconds = long_drive()
    with open_tab(chromium) as own:
        page = own.page
        with LivePage(Control(), port=0) as live:
            visit(page)(live.url)
            for _ in range(5):
                for record in itertools.chain.from_iterable(itertools.islice(seconds, 40)):
                    live(record)
                kept = [spot.place[0] for spot in Reader(live.url).spots("reading")]
                until(page, lambda kept=kept: column(page, "good") == kept)
            assert len(kept) <= 100
            assert own.errors == []
        shows(page, "#alerts .bad", "NO CONTACT")
        assert page.is_disabled("#mark")


def test_a_resumed_run_shows_what_is_covered_already(tab, tmp_path, no_farewell):
    earlier, page = made.sounding(tmp_path / "day.h5"), tab.page
    plan = "".join(f'[[points]]\nname = "P{n}"\nlat = 35.00{n}\nlon = 129.001\n' for n in (1, 2))
    with LivePage(Control(), port=0, resumed=earlier) as live:
        live(RunStart(monotonic_s=0, laptop_utc_s=1.7e9, setup=made.setup(campaign_text=plan)))
        visit(page)(live.url)
        drawn = until(page, lambda: column(page, "earlier", "y"))
        to_tiles = pyproj.Transformer.from_crs("EPSG:4326", "EPSG:3857")
        assert drawn == pytest.approx(to_tiles.transform(lat_at(np.arange(4) + 0.5), [129] * 4)[1], abs=0.02)
        assert column(page, "labels", "text") == ["P1 (done earlier)", "P2"]
        page.goto("about:blank")
