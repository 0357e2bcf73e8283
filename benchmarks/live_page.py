"""The live page over a long day: each update's bytes, memory, and what a browser costs the logger."""

import itertools
import json
import pickle
import socket
import statistics
import sys
import tempfile
import threading
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np

from sounder.campaign import Control, parse_campaign, run_campaign, simulated_bench, template
from sounder.campaign.watching.control import desk_of
from sounder.campaign.watching.pipeline import Pipeline
from sounder.store.records import Trace
from sounder.views.live import LivePage

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.live.pages import Reader, long_drive

EARLY_S, LATE_S = 600, 8 * 3600
WATCHED_S = 60
RUN_S = 15


class Wire:
    """A browser that counts every byte that it receives, headers included."""

    def __init__(self, url):
        self.address, self.path = urlsplit(url), "/update/none/0"

    def catch_up(self):
        sizes = []
        while True:
            with socket.create_connection((self.address.hostname, self.address.port)) as link:
                link.sendall(f"GET {self.path} HTTP/1.0\r\nHost: {self.address.netloc}\r\n\r\n".encode())
                reply = b"".join(iter(lambda link=link: link.recv(65536), b""))
            sizes.append(len(reply))
            update = json.loads(reply.partition(b"\r\n\r\n")[2])
            self.path = f"/update/{update['epoch']}/{update['spots']['serial']}"
            if not update["spots"]["more"]:
                return sizes


def long_day():
    """By the time into the run: the mean update, a new browser's largest, and the most that was held."""
    control, figures, held = Control(), {}, {}
    noise_dbm = np.random.default_rng(1).normal(-100, 3, 1001)
    with LivePage(control, port=0) as page:
        pipeline = desk_of(control).pipeline = Pipeline([page])
        wire, sizes = Wire(page.url), []
        for second, records in enumerate(itertools.islice(long_drive(), LATE_S + 1)):
            if second % 30 == 1:
                records.append(Trace(monotonic_s=second, frequency_hz=2e9, level_dbm=noise_dbm, span_hz=1e6))
            for record in records:
                pipeline.feed(record)
            if second % 60 == 0:
                held[second] = len(pickle.dumps(page._board._run.route))  # with all the spots
            left_s = (EARLY_S if second <= EARLY_S else LATE_S) - second
            if left_s <= WATCHED_S:
                sizes += wire.catch_up()
            if left_s == 0:
                figures[second] = statistics.mean(sizes[-WATCHED_S:]), max(Wire(page.url).catch_up())
    hours = [max(size for at_s, size in held.items() if at_s // 3600 == hour) for hour in (1, 7)]
    return figures[EARLY_S], figures[LATE_S], hours


def samples_recorded(folder, browser):
    campaign, control, done = parse_campaign(template("drive"), source="drive"), Control(), threading.Event()
    with ExitStack() as stack:
        observers = [stack.enter_context(LivePage(control, port=0))] if browser else []
        if browser == "stalled":
            address = urlsplit(observers[0].url)
            link = stack.enter_context(socket.create_connection((address.hostname, address.port)))
            link.sendall(f"GET /bokeh.js HTTP/1.1\r\nHost: {address.netloc}\r\n\r\n".encode() * 50)
        elif browser:
            watcher = threading.Thread(target=watch, args=(Reader(observers[0].url), done))
            watcher.start()
            stack.callback(watcher.join)
            stack.callback(done.set)
        bench = stack.enter_context(simulated_bench(campaign, speed=1))
        options = {"bench": bench, "duration_s": RUN_S, "control": control, "observers": observers}
        return run_campaign(campaign, folder / f"{browser}.h5", **options).level_samples


def watch(reader, done):
    while not done.wait(0.4):
        reader.update()


def verdict(what, first, second, low, high):
    ratio = second / first
    target = f"target at most {high}" if low == 0 else f"target at least {low}"
    met = low <= ratio <= high
    print(f"{what}: {first:,.0f}, {second:,.0f}; ratio {ratio:.2f}, {target}: {'met' if met else 'MISSED'}")
    return met


def main():
    early, late, held = long_day()
    met = [
        verdict("bytes in an update, after 10 min and 8 h", early[0], late[0], 0, 1.1),
        verdict("bytes in a new browser's largest update, after 10 min and 8 h", early[1], late[1], 0, 1.1),
        verdict("bytes of track held, in hours 2 and 8", *held, 0, 1.1),
    ]
    with tempfile.TemporaryDirectory() as folder:
        alone = samples_recorded(Path(folder), "")
        for browser in ("watching", "stalled"):
            what = f"samples in {RUN_S} s, with no page and with a {browser} browser"
            met.append(verdict(what, alone, samples_recorded(Path(folder), browser), 0.95, np.inf))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
