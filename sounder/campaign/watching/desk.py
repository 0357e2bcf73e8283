"""Where a run or a replay meets its displays: orders go in and news comes out, from any thread."""

import math
import queue
import threading
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from sounder.campaign.bench import check_speed
from sounder.campaign.log import Log
from sounder.campaign.watching.live_loss import RunningLoss
from sounder.campaign.watching.live_spread import RunningSpread
from sounder.campaign.watching.pipeline import Pipeline
from sounder.campaign.watching.status import Phase, Snapshot
from sounder.errors import InputError

if TYPE_CHECKING:
    from sounder.wideband import DelayProfile


@dataclass(frozen=True)
class Order:
    verb: Literal["take", "redo", "skip"]
    name: str | None = None


@dataclass(frozen=True)
class Playback:
    """How a replay is to go on. `seeks` counts the requests, so that the same place can be sought twice."""

    speed: float = math.inf
    paused: bool = False
    seek_s: float = 0.0
    seeks: int = 0


class Desk:
    """All that lies behind a `Control`. The run sets the attributes, and the displays call the methods."""

    def __init__(self) -> None:
        self.stopping = threading.Event()
        self.phase: Phase = "starting"
        self.log: Log | None = None
        self.pipeline = Pipeline()
        self.point_names: Collection[str] = ()
        self.committed = 0
        self.length_s: float | None = None
        self.playback = Playback()
        self.changed = threading.Event()
        self._orders: queue.SimpleQueue[Order] = queue.SimpleQueue()
        self._lock = threading.Lock()

    def status(self) -> Snapshot:
        return replace(
            self.pipeline.status(),
            phase=self.phase,
            committed=self.committed,
            length_s=self.length_s,
            paused=self.playback.paused,
            replay_speed=self.playback.speed if self.phase == "replaying" else None,
        )

    def estimates(self) -> tuple[tuple[RunningLoss, ...], RunningSpread | None]:
        """The running fit for each frequency, and the delay spread. Slow: ask every few seconds."""
        return self.pipeline.estimates()

    def profile(self) -> "DelayProfile | None":
        """The newest delay profile."""
        return self.pipeline.profile

    def mark(self, text: str = "") -> bool:
        return self.log is not None and self.log.mark(text, area=False)

    def area(self, text: str) -> bool:
        return self.log is not None and self.log.mark(text, area=True)

    def take(self, name: str | None = None) -> None:
        if name is not None and name not in self.point_names:
            raise InputError(f"there is no point {name!r}; the points are {', '.join(self.point_names)}")
        self._orders.put(Order("take", name))

    def redo(self) -> None:
        self._orders.put(Order("redo"))

    def skip(self) -> None:
        self._orders.put(Order("skip"))

    def next_order(self, wait_s: float) -> Order | None:
        with suppress(queue.Empty):
            return self._orders.get(timeout=wait_s)
        return None

    def forget_orders(self) -> None:
        while self.next_order(0):
            pass

    def stop(self) -> None:
        self.stopping.set()
        self.changed.set()

    def pause(self) -> None:
        self._play(paused=True)

    def resume(self) -> None:
        self._play(paused=False)

    def seek(self, elapsed_s: float) -> None:
        """Move a replay to this time, on the scale of `Status.elapsed_s`."""
        if not elapsed_s >= 0:
            raise InputError(f"cannot seek to {elapsed_s:g} s; give a time from 0 on")
        self._play(to_s=elapsed_s)

    def set_speed(self, speed: float) -> None:
        """Replay this many times faster than it was recorded."""
        check_speed(speed)
        self._play(speed=speed)

    def _play(
        self, *, speed: float | None = None, paused: bool | None = None, to_s: float | None = None
    ) -> None:
        with self._lock:
            old = self.playback
            self.playback = Playback(
                speed=old.speed if speed is None else speed,
                paused=old.paused if paused is None else paused,
                seek_s=old.seek_s if to_s is None else to_s,
                seeks=old.seeks + (to_s is not None),
            )
        self.changed.set()
