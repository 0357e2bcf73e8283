"""A recording, played through the pipeline of a live run."""

import math
from collections.abc import Iterable
from pathlib import Path

from instruments.clock import Clock, SystemClock
from sounder.campaign.watching.control import Control, desk_of
from sounder.campaign.watching.desk import Desk
from sounder.campaign.watching.pipeline import Observer, Pipeline, RunResult
from sounder.campaign.watching.status import Timeline
from sounder.store import Recording, open_recording

_HEED_S = 0.1  # the longest that an order waits


def replay(
    path: str | Path,
    *,
    speed: float = math.inf,
    control: Control | None = None,
    hold: bool = False,
    observers: Iterable[Observer] = (),
    clock: Clock | None = None,
) -> RunResult:
    """The results that the run gave. `speed` 1 takes as long as the run did; the default is flat out.

    `control` and `observers` are as for `run_campaign`, and `clock` keeps the pace. With `hold` it waits at
    the end, until `control.stop` or a seek from the live page.
    """
    path, desk, observers = Path(path), desk_of(control), tuple(observers)
    desk.set_speed(speed)
    pace = _Pace(desk, clock or SystemClock())
    try:
        with open_recording(path) as recording:
            desk.length_s = sum(run.end_utc_s - run.start_utc_s for run in recording.own_runs)
            desk.phase = "replaying"
            while True:
                pipeline = desk.pipeline = Pipeline(observers)
                whole = _play(recording, pipeline, pace)
                if whole and hold:
                    pace.hold()
                if not pace.rewinding():
                    cut = () if whole else ("the replay was stopped, so these results are of a part",)
                    return pipeline.result(path, (*recording.warnings, *cut))
                for observer in observers:  # the records now come again from the first
                    getattr(observer, "reset", lambda: None)()
    finally:
        desk.phase = "ended"


class _Pace:
    """A playhead in recorded seconds, which the clock moves at the chosen speed."""

    def __init__(self, desk: Desk, clock: Clock) -> None:
        self._desk, self._clock = desk, clock
        self._playback = desk.playback
        self._seeks = 0
        self._head_s = self._played_s = 0.0
        self._moved_s = clock.monotonic_s()
        self._rewind = False

    def reach(self, elapsed_s: float) -> bool:
        """Wait for a record's turn. False if the replay is stopped or sent back meanwhile."""
        while self._heed():
            speed, paused = self._playback.speed, self._playback.paused
            if not paused and speed == math.inf:
                self._head_s = max(self._head_s, elapsed_s)
            if elapsed_s <= self._head_s + 1e-9:
                self._played_s = elapsed_s
                return True
            if paused:
                self._desk.changed.wait(_HEED_S)
            else:
                self._clock.sleep(min((elapsed_s - self._head_s) / speed, _HEED_S))
        return False

    def hold(self) -> None:
        while self._heed():
            self._desk.changed.wait(_HEED_S)

    def rewinding(self) -> bool:
        rewind, self._rewind, self._played_s = self._rewind, False, 0.0
        return rewind

    def _heed(self) -> bool:
        self._desk.changed.clear()
        now_s = self._clock.monotonic_s()
        if not self._playback.paused and self._playback.speed < math.inf:
            self._head_s += (now_s - self._moved_s) * self._playback.speed
        self._moved_s, self._playback = now_s, self._desk.playback
        if self._desk.stopping.is_set():
            return False
        if self._playback.seeks != self._seeks:
            self._seeks, self._head_s = self._playback.seeks, self._playback.seek_s
            self._rewind = self._head_s < self._played_s
        return not self._rewind


def _play(recording: Recording, pipeline: Pipeline, pace: _Pace) -> bool:
    timeline = Timeline()
    for record in recording.records():
        if not pace.reach(timeline.take(record)):
            return False
        pipeline.feed(record)
    return True
