"""A recording, played through the pipeline of a live run."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

from instruments.clock import Clock, SystemClock
from sounder import store
from sounder.campaign.bench import check_speed
from sounder.campaign.pipeline import Observer, Pipeline, RunResult


def replay(
    path: str | Path,
    *,
    speed: float = math.inf,
    observers: Iterable[Observer] = (),
    clock: Clock | None = None,
) -> RunResult:
    """The results that the run gave. `speed` 1 takes as long as the run did; the default is flat out."""
    check_speed(speed)
    path, pipeline = Path(path), Pipeline(observers)
    with store.open_recording(path) as recording:
        for record in _paced(recording.records(), speed, clock or SystemClock()):
            pipeline.feed(record)
        return pipeline.result(path, recording.warnings)


def _paced(records: Iterable[store.Record], speed: float, clock: Clock) -> Iterator[store.Record]:
    recorded_start_s = played_start_s = math.nan
    for record in records:
        if isinstance(record, store.RunStart):
            recorded_start_s, played_start_s = record.monotonic_s, clock.monotonic_s()
        # Against the start and not the last record, so that slow observers add no drift.
        wait_s = played_start_s + (record.monotonic_s - recorded_start_s) / speed - clock.monotonic_s()
        if wait_s > 0:
            clock.sleep(wait_s)
        yield record
