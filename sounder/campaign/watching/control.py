"""What an operator can ask of a run or a replay, and see of it, from any thread."""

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
from sounder.campaign.watching.status import Phase, Status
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


class Wires:
    """The run's side of a `Control`."""

    def __init__(self) -> None:
        self.stop = threading.Event()
        self.phase: Phase = "starting"
        self.log: Log | None = None
        self.pipeline = Pipeline()
        self.names: Collection[str] = ()
        self.committed = 0
        self.length_s: float | None = None
        self.playback = Playback()
        self.changed = threading.Event()
        self.orders: queue.SimpleQueue[Order] = queue.SimpleQueue()
        self._lock = threading.Lock()

    def next_order(self, wait_s: float) -> Order | None:
        with suppress(queue.Empty):
            return self.orders.get(timeout=wait_s)
        return None

    def forget_orders(self) -> None:
        while self.next_order(0):
            pass

    def play(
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


class Control:
    """Give one to `run_campaign`, `transmit` or `replay`. No method waits for an instrument."""

    def __init__(self) -> None:
        self._wires = Wires()

    def status(self) -> Status:
        wires = self._wires
        return replace(
            wires.pipeline.status(),
            phase=wires.phase,
            committed=wires.committed,
            length_s=wires.length_s,
            paused=wires.playback.paused,
            replay_speed=wires.playback.speed if wires.phase == "replaying" else None,
        )

    def estimates(self) -> tuple[tuple[RunningLoss, ...], RunningSpread | None]:
        """The running fit for each frequency, and the delay spread. Slow: ask every few seconds."""
        return self._wires.pipeline.estimates()

    def profile(self) -> "DelayProfile | None":
        """The newest delay profile."""
        return self._wires.pipeline.profile

    def mark(self, text: str = "") -> bool:
        """Note this moment and place. False if nothing is being recorded."""
        return self._note(text, area=False)

    def area(self, text: str) -> bool:
        """Label all that follows, until the next label; empty text ends it. False as for `mark`."""
        return self._note(text, area=True)

    def take(self, name: str | None = None) -> None:
        """Measure the point that was prompted for, or a named one. After the last point, finish."""
        if name is not None and name not in self._wires.names:
            raise InputError(f"there is no point {name!r}; the points are {', '.join(self._wires.names)}")
        self._wires.orders.put(Order("take", name))

    def redo(self) -> None:
        """Void the take in hand or, at a prompt, go back one point. Either way the operator is prompted."""
        self._wires.orders.put(Order("redo"))

    def skip(self) -> None:
        """Pass over this point, and void any take in hand."""
        self._wires.orders.put(Order("skip"))

    def stop(self) -> None:
        """End cleanly, after the reading in hand."""
        self._wires.stop.set()
        self._wires.changed.set()

    def pause(self) -> None:
        """Hold a replay."""
        self._wires.play(paused=True)

    def resume(self) -> None:
        self._wires.play(paused=False)

    def seek(self, elapsed_s: float) -> None:
        """Move a replay to this time, on the scale of `Status.elapsed_s`."""
        if not elapsed_s >= 0:
            raise InputError(f"cannot seek to {elapsed_s:g} s; give a time from 0 on")
        self._wires.play(to_s=elapsed_s)

    def set_speed(self, speed: float) -> None:
        """Replay this many times faster than it was recorded."""
        check_speed(speed)
        self._wires.play(speed=speed)

    def _note(self, text: str, *, area: bool) -> bool:
        # A terminal in the wrong encoding gives lone surrogates, which no file can hold.
        text = text.encode("utf-8", "backslashreplace").decode()
        log = self._wires.log
        return log is not None and log.mark(text, area=area)


def wires_of(control: Control | None) -> Wires:
    return (control or Control())._wires
