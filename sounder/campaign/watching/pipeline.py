"""The one way that records take, live or replayed: to the running results, and to each observer."""

import threading
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from sounder.campaign.watching.live_loss import LiveLoss, RunningLoss
from sounder.campaign.watching.live_spread import LiveSpread, RunningSpread
from sounder.campaign.watching.status import Monitor, Snapshot
from sounder.store.events import Warnings, event_text
from sounder.store.records import Capture, Event, Fix, Levels, Point, Record, RunEnd, RunStart, Trace

if TYPE_CHECKING:
    from sounder.wideband import DelayProfile

Observer = Callable[[Record], None]


@dataclass(frozen=True)
class RunResult:
    """What a run recorded, and first estimates from it. `fit` and `pdp` give the figures to publish.

    `ended` is complete, stopped, failed, disk full or interrupted. `records` counts the whole file; after a
    resume, the rest is of the last run alone. `points` were completed, `unverified` readings are kept but
    do not count, and `gap_s` was lost to faults. `path_loss` has a fit for each frequency of a drive.
    """

    file: Path
    ended: str
    simulated: bool
    records: int
    level_samples: int
    traces: int
    captures: int
    fixes: int
    points: int
    unverified: int
    gap_s: float
    path_loss: tuple[RunningLoss, ...]
    delay_spread: RunningSpread | None
    warnings: tuple[str, ...]


class Pipeline:
    """Its results depend on the records alone, and never on a clock, so a replay repeats them exactly."""

    def __init__(self, observers: Iterable[Observer] = ()) -> None:
        self._warnings = Warnings()
        self._loss, self._spread = LiveLoss(), LiveSpread()
        self._monitor = Monitor()
        self._observers: list[Observer] = [self._monitor.take, self._take_loss, self._spread.take, *observers]
        self._fitting = threading.Lock()
        self._records = self._unverified = 0
        self._points: set[str] = set()
        self._gap_s = 0.0
        self._counts: Counter[type[Record]] = Counter()
        self._level_samples = 0
        self._simulated = False
        self._end: RunEnd | None = None

    def feed(self, record: Record) -> None:
        self._tally(record)
        for observer in tuple(self._observers):
            try:
                observer(record)
            except Exception as error:  # a display or an estimate is never worth the recording
                self._observers.remove(observer)
                name = getattr(observer, "__qualname__", type(observer).__name__)
                self._warnings.add(
                    f"{name} failed, and saw no later record ({type(error).__name__}: {error})"
                )

    def status(self) -> Snapshot:
        return self._monitor.status

    @property
    def profile(self) -> "DelayProfile | None":
        return self._spread.newest

    def estimates(self) -> tuple[tuple[RunningLoss, ...], RunningSpread | None]:
        """The results so far. Any thread may ask."""
        with self._fitting:
            return self._loss.result()[0], self._spread.result()[0]

    def _take_loss(self, record: Record) -> None:
        with self._fitting:
            self._loss.take(record)

    def result(self, file: Path, file_warnings: Iterable[str] = ()) -> RunResult:
        """The results after the last record."""
        loss, loss_warnings = self._loss.result() if self._take_loss in self._observers else ((), [])
        spread, spread_warnings = (
            self._spread.result() if self._spread.take in self._observers else (None, [])
        )
        warnings = [*self._warnings.summary(), *loss_warnings, *spread_warnings, *file_warnings]
        return RunResult(
            file=file,
            ended=self._end.reason if self._end else "interrupted",
            simulated=self._simulated,
            records=self._records,
            level_samples=self._level_samples,
            traces=self._counts[Trace],
            captures=self._counts[Capture],
            fixes=self._counts[Fix],
            points=len(self._points),
            unverified=self._unverified,
            gap_s=self._gap_s,
            path_loss=loss,
            delay_spread=spread,
            warnings=tuple(dict.fromkeys(warnings)),
        )

    def _tally(self, record: Record) -> None:
        self._records += 1
        purpose = getattr(record, "purpose", "measurement")
        self._unverified += purpose == "unverified"
        if purpose != "measurement":
            return
        self._counts[type(record)] += 1
        match record:
            case Point(action="done"):
                self._points.add(record.name)
            case Levels():
                self._level_samples += record.level_dbm.size
            case RunStart():
                self._simulated |= record.setup.simulated
                self._end = None
            case RunEnd():
                self._end = record
            case Event() if record.message and record.kind != "prompt":
                self._gap_s += record.gap_s if record.role != "gps" else 0.0
                self._warnings.add(event_text(record))
