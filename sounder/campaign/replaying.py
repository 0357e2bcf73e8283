"""A recording, played through the pipeline of a live run."""

import math
from collections.abc import Iterable
from pathlib import Path

from instruments.clock import Clock, SystemClock
from sounder import store
from sounder.campaign.bench import check_speed
from sounder.campaign.watching.control import Control, Wires, wires_of
from sounder.campaign.watching.pipeline import Observer, Pipeline, RunResult
from sounder.campaign.watching.status import Timeline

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

    With `hold` it waits at the end, for a seek or a stop. After a seek backwards the records come again
    from the first, and each observer that has a method `reset` hears of it beforehand.
    """
    check_speed(speed)
    path, wires, observers = Path(path), wires_of(control), tuple(observers)
    wires.play(speed=speed)
    pace = _Pace(wires, clock or SystemClock())
    try:
        with store.open_recording(path) as recording:
            wires.length_s = sum(run.end_utc_s - run.start_utc_s for run in recording.own_runs)
            wires.phase = "replaying"
            while True:
                pipeline = wires.pipeline = Pipeline(observers)
                whole = _play(recording, pipeline, pace)
                if whole and hold:
                    pace.hold()
                if not pace.rewinding():
                    cut = () if whole else ("the replay was stopped, so these results are of a part",)
                    return pipeline.result(path, (*recording.warnings, *cut))
                for observer in observers:
                    getattr(observer, "reset", lambda: None)()
    finally:
        wires.phase = "ended"


class _Pace:
    """A playhead in recorded seconds, which the clock moves at the chosen speed."""

    def __init__(self, wires: Wires, clock: Clock) -> None:
        self._wires, self._clock = wires, clock
        self._playback = wires.playback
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
                self._wires.changed.wait(_HEED_S)
            else:
                self._clock.sleep(min((elapsed_s - self._head_s) / speed, _HEED_S))
        return False

    def hold(self) -> None:
        while self._heed():
            self._wires.changed.wait(_HEED_S)

    def rewinding(self) -> bool:
        rewind, self._rewind, self._played_s = self._rewind, False, 0.0
        return rewind

    def _heed(self) -> bool:
        self._wires.changed.clear()
        now_s = self._clock.monotonic_s()
        if not self._playback.paused and self._playback.speed < math.inf:
            self._head_s += (now_s - self._moved_s) * self._playback.speed
        self._moved_s, self._playback = now_s, self._wires.playback
        if self._wires.stop.is_set():
            return False
        if self._playback.seeks != self._seeks:
            self._seeks, self._head_s = self._playback.seeks, self._playback.seek_s
            self._rewind = self._head_s < self._played_s
        return not self._rewind


def _play(recording: store.Recording, pipeline: Pipeline, pace: _Pace) -> bool:
    timeline = Timeline()
    for record in recording.records():
        if not pace.reach(timeline.take(record)):
            return False
        pipeline.feed(record)
    return True
