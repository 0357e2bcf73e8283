"""Ways to feed a live page and to read it, with and without a browser."""

import http.client
import io
import json
import math
import sqlite3
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from types import SimpleNamespace
from urllib.parse import urlsplit

import numpy as np
from PIL import Image

from sounder.campaign import Control, parse_campaign, run_campaign, simulated_bench
from sounder.store.records import Fix, Levels, RunStart
from sounder.store.setup import Setup, Site
from sounder.views.live import LivePage

PATIENCE_S = 120
COLUMNS = (
    "key",
    "serial",
    "rank",
    "kind",
    "state",
    "text",
    "place",
    "hz",
    "level_db",
    "distance_m",
    "loss_db",
)


def ask(url, path, body=None, **headers):
    """The status and body of one request."""
    with closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=PATIENCE_S)) as connection:
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        connection.request("GET" if body is None else "POST", path, body, named)
        reply = connection.getresponse()
        return reply.status, reply.read()


def order(url, verb, **details):
    return json.loads(ask(url, "/order", json.dumps({"verb": verb, **details}), Origin=url.rstrip("/"))[1])


class Reader:
    """Follows the updates as a browser does, and keeps the newest row for each key."""

    def __init__(self, url):
        self.url, self.path, self.rows = url, "/update/none/0", {}

    def step(self):
        update = json.loads(ask(self.url, self.path)[1])
        self.path = f"/update/{update['epoch']}/{update['spots']['serial']}"
        self.rows |= {
            row[0]: SimpleNamespace(**dict(zip(COLUMNS, row, strict=True))) for row in update["spots"]["rows"]
        }
        return update

    def update(self):
        while (update := self.step())["spots"]["more"]:
            pass
        return update

    def spots(self, kind):
        self.update()
        return [row for row in self.rows.values() if row.kind == kind]

    def fit(self):
        return eventually(lambda: self.update()["fits"])[0]


def eventually(probe):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (found := probe()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.05)
    return found


@contextmanager
def in_background(work, control):
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        try:
            yield future
        finally:
            control.stop()
            future.result()


@contextmanager
def live_run(text, out, *, speed=math.inf, prompt=False, before=None, **options):
    """A simulated run that goes on until the block ends. `before` is given the page's address first."""
    campaign, control = parse_campaign(text, source="plan.toml"), Control()
    with LivePage(control, port=0, **options) as page, simulated_bench(campaign, speed=speed) as bench:
        if before:
            before(page.url)
        started = threading.Event()
        observers = [page, lambda _: started.set()]

        def work():
            return run_campaign(
                campaign, out, bench=bench, control=control, observers=observers, prompt=prompt
            )

        with in_background(work, control) as future:
            eventually(lambda: started.is_set() or future.done())
            yield SimpleNamespace(url=page.url, control=control, bench=bench, future=future)


def long_drive(frequencies_hz=(2e9,)):
    """Endless records of laps about a transmitter: each second a fix, and two sweeps on each frequency."""
    far = Site(lat=35.0, lon=129.0)
    setup = Setup(frequencies_hz=frequencies_hz, tx_power_dbm=30, transmitter=far, receiver=Site(moving=True))
    yield [RunStart(monotonic_s=0, laptop_utc_s=1.7e9, setup=setup)]
    rng = np.random.default_rng(1)
    for second in range(10**9):
        radius_deg = 0.005 + 0.004 * math.sin(second / 97)
        lat, lon = 35 + radius_deg * math.sin(second / 60), 129 + radius_deg * math.cos(second / 60)
        records = [Fix(monotonic_s=second, utc_s=1.7e9 + second, lat=lat, lon=lon, speed_mps=10)]
        for start_s in (second, second + 0.5):
            for frequency_hz in frequencies_hz:
                level_dbm = -70 - 30 * math.log10(radius_deg / 0.001) + rng.normal(0, 3, 11)
                records.append(
                    Levels(
                        monotonic_s=start_s, frequency_hz=frequency_hz, level_dbm=level_dbm, interval_s=0.02
                    )
                )
        yield records


def picture(colour, kind="PNG"):
    buffer = io.BytesIO()
    (colour if isinstance(colour, Image.Image) else Image.new("RGB", (256, 256), colour)).save(buffer, kind)
    return buffer.getvalue()


def write_mbtiles(path, tiles, **metadata):
    """`tiles` are by zoom, column and row, with rows counted from the south as the format has them."""
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE metadata (name text, value text)")
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data blob)")
        database.executemany("INSERT INTO metadata VALUES (?, ?)", metadata.items())
        database.executemany(
            "INSERT INTO tiles VALUES (?, ?, ?, ?)", [(*at, data) for at, data in tiles.items()]
        )
    return path
