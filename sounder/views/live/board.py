"""All that the page knows, gathered from the records."""

import math
import secrets
import threading
import time
from typing import Any

from sounder.campaign.watching.desk import Desk
from sounder.campaign.watching.status import Snapshot
from sounder.store.records import (
    Capture,
    Event,
    Fix,
    Levels,
    Mark,
    Nmea,
    Point,
    Record,
    RunEnd,
    RunStart,
    Trace,
)
from sounder.views.live.curves import profile_curve, spectrum_curve
from sounder.views.live.levels import Meter
from sounder.views.live.mercator import place_of
from sounder.views.live.route import Route
from sounder.views.live.spots import Spot, Spots
from sounder.views.live.survey import Survey, planned_points

_LEAST_SILENCE_S = 5.0
_INTERVALS_OF_SILENCE = 3
_LONGEST_INTERVAL_S = 60.0


class _Run:
    def __init__(self, start: RunStart, desk: Desk, spots: Spots, on_plan: bool) -> None:
        self.setup = start.setup
        self.meter = Meter(desk, start.setup)
        self.route = Route(start, spots)
        self.survey = Survey(start.setup, spots, on_plan=on_plan)


class Board:
    """One thread feeds it and another reads it. The lock is never held across a socket."""

    def __init__(self, desk: Desk) -> None:
        self._desk, self._lock = desk, threading.Lock()
        self.reset()

    def reset(self) -> None:
        with self._lock:
            self.epoch = secrets.token_hex(4)  # tells a browser to start its track afresh
            self.records = 0
            self.end: RunEnd | None = None
            self._spots = Spots()
            self._run: _Run | None = None
            self._on_plan = self._ignoring = self._relative = False
            self._last_place: tuple[float, float] | None = None
            self._now_s = -math.inf
            self._heard_s, self._interval_s = time.monotonic(), 0.0

    def take(self, record: Record) -> None:
        self.records += 1
        if isinstance(record, RunStart):
            self._begin(record)
        if (run := self._run) is None or self._ignoring or isinstance(record, Nmea):
            return
        self._now_s = max(self._now_s, record.monotonic_s)
        level = run.meter.take(record)  # slow for a capture, so outside the lock
        with self._lock:
            self._listen(record)
            match record:
                case Levels() | Capture() if level:
                    self._relative = run.setup.tx_power_dbm is None or math.isnan(level.correction_db)
                    (run.survey if record.point else run.route).add(level)
                case Fix(end="receiver"):
                    run.route.add(record)
                    if record.quality > 0:
                        self._last_place = place_of(record.lat, record.lon) or self._last_place
                case RunEnd():
                    self.end = record
                case Mark():
                    run.route.add(record)
                case Point():
                    run.survey.step(record, self._desk.status().fix)

    def spots(self) -> list[Spot]:
        with self._lock:
            return self._spots.all()

    def silent_s(self, status: Snapshot) -> float | None:
        """How long a run has gone without a reading, if that is far longer than usual."""
        silent_s = time.monotonic() - self._heard_s
        due = status.phase == "running" and status.prompt is None and self._run is not None
        usual_s = max(_LEAST_SILENCE_S, _INTERVALS_OF_SILENCE * self._interval_s)
        return silent_s if due and silent_s > usual_s else None

    def news(self, status: Snapshot, epoch: str, serial: int) -> dict[str, Any]:
        """For a browser that has the spots of `epoch` up to `serial`."""
        with self._lock:
            if run := self._run:
                run.route.settle()
            news = {"epoch": self.epoch, "spots": self._spots.since(serial if epoch == self.epoch else 0)}
        if run is None:
            return news | {"scene": None, "curve": None}
        curve = None
        if run.meter.profile is not None:
            curve = profile_curve(run.meter.profile)
        elif status.trace is not None:
            curve = spectrum_curve(status.trace, self._now_s - status.trace.monotonic_s)
        return news | {"scene": self._scene(run, status), "curve": curve}

    def _scene(self, run: _Run, status: Snapshot) -> dict[str, Any]:
        far = run.setup.transmitter
        on_plan = None if far.x_m is None or far.y_m is None else (far.x_m, far.y_m)
        here = run.survey.target(status.prompt, status.point)
        return {
            "space": "plan" if self._on_plan else "globe",
            "transmitter": None if far.moving else on_plan if self._on_plan else place_of(far.lat, far.lon),
            "transmitter_moves": far.moving,
            "position": self._last_place,
            "position_is_old": status.fix is None,
            "target": here,
            "frequencies_hz": run.setup.frequencies_hz,
            "relative": self._relative,
            "has_gps": run.setup.receiver.moving,
        }

    def _begin(self, start: RunStart) -> None:
        self._ignoring = bool(start.setup.attached)  # the far end's log, of the same hours again
        with self._lock:
            if self._run is None:
                placed = any(point.lat is not None for point in planned_points(start.setup))
                surveyed = bool(start.setup.points)
                self._on_plan = surveyed and not placed and not start.setup.receiver.moving
            else:
                self._run.route.settle()
            if not self._ignoring:
                self._run = _Run(start, self._desk, self._spots, self._on_plan)
                self._now_s, self._heard_s = start.monotonic_s, time.monotonic()

    def _listen(self, record: Record) -> None:
        now_s = time.monotonic()
        if isinstance(record, Levels | Capture | Trace):
            # The usual interval follows a long one at once, and short ones slowly.
            self._interval_s = min(max(now_s - self._heard_s, 0.9 * self._interval_s), _LONGEST_INTERVAL_S)
            self._heard_s = now_s
        elif self._restarts_wait(record):
            self._heard_s = now_s

    def _restarts_wait(self, record: Record) -> bool:
        switched_on = isinstance(record, Event) and record.kind == "rf on"
        return switched_on or isinstance(record, Point) or self._desk.status().prompt is not None
