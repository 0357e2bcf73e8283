"""Where a run's records go: to the disk and to the pipeline, in one order, from any thread."""

import math
import threading
from collections.abc import Iterable

from instruments.clock import Clock
from instruments.driver import is_routine
from sounder.campaign.watching.relay import Relay
from sounder.store.events import DOUBT
from sounder.store.records import Event, Mark, Record
from sounder.store.writer import Writer

_NOTED_WAIT_S = 0.5


class Log:
    """Holds records back until `begin`, so that a refused run leaves no file."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._lock = threading.RLock()
        self._writer: Writer | None = None
        self._relay: Relay | None = None
        self._ended = False
        self._told_s: dict[str, float] = {}
        self.held: list[Record] = []

    def begin(self, writer: Writer | None, relay: Relay) -> None:
        with self._lock:
            self._writer, self._relay = writer, relay
            if writer:
                relay.put(writer.start)
            held, self.held = self.held, []
            self._pass_on(held)

    def end(self) -> None:
        with self._lock:
            self._ended = True

    def add(self, *records: Record) -> None:
        with self._lock:
            self._pass_on(records)
        if self._relay is None:
            return
        # After the records are in the journal, and outside the lock, which an observer's mark needs.
        began_s = self._clock.monotonic_s()
        self._relay.wait_for_room()
        if (waited_s := self._clock.monotonic_s() - began_s) > _NOTED_WAIT_S:
            message = f"the display or the running fit fell behind, and held the run for {waited_s:.1f} s"
            with self._lock:
                self._pass_on([Event(monotonic_s=began_s, kind="held up", message=message, gap_s=waited_s)])

    def mark(self, text: str, *, area: bool) -> bool:
        """The operator's note, stamped now. False if there is no recording to take it."""
        # A terminal in the wrong encoding gives lone surrogates, which no file or page can hold.
        text = text.encode("utf-8", "backslashreplace").decode()
        with self._lock:
            if self._ended or self._writer is None:
                return False
            now_s = self._clock.monotonic_s()
            self._pass_on([Mark(monotonic_s=now_s, text=text, kind="area" if area else "mark")])
            return True

    def event(self, kind: str, message: str = "", role: str = "", *, every_s: float = 0.0) -> None:
        """An event now, unless one of its kind is less than `every_s` old."""
        now_s = self._clock.monotonic_s()
        if now_s - self._told_s.get(kind, -math.inf) >= every_s:
            self._told_s[kind] = now_s
            self.add(Event(monotonic_s=now_s, kind=kind, message=message, role=role))

    def warn(self, warnings: Iterable[str], role: str = "") -> None:
        """What an instrument says of itself stays with every result, unless it is routine."""
        for warning in warnings:
            self.event(DOUBT if role and not is_routine(warning) else "warning", warning, role)

    def _pass_on(self, records: Iterable[Record]) -> None:
        for record in records:
            if self._relay is None:
                self.held.append(record)
                continue
            if self._writer:
                self._writer.append(record)
            self._relay.put(record)
