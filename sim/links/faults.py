"""Things that go wrong in mid-run, between a twin and its link."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from sim.clock import BenchClock
from sim.twin import LinkDown, Twin

FaultKind = Literal["timeout", "late reply", "pulled cable", "restart", "lost fix"]
Role = Literal["generator", "analyzer", "digitizer", "gps", "transmitter_gps"]


@dataclass
class Fault:
    kind: FaultKind
    from_s: float
    to_s: float
    met: bool = False
    """Whether it has struck yet. One that passes between two messages still strikes the second."""

    def strikes(self, from_s: float, to_s: float) -> bool:
        return self.from_s <= to_s and (from_s < self.to_s or not self.met)


class Faulty(Twin):
    """`twin`, with faults. `foresee` is told when the next restart is due, which ends a generator's RF."""

    def __init__(
        self, twin: Twin, clock: BenchClock, foresee: Callable[[float], None] = lambda _: None
    ) -> None:
        self._twin, self._clock, self._foresee = twin, clock, foresee
        self._faults: list[Fault] = []
        self._held = b""

    def add(self, fault: Fault) -> None:
        self._faults = sorted([*self._faults, fault], key=lambda each: each.from_s)
        self._announce()

    def take_message(self, pending: bytearray) -> bytes | None:
        return self._twin.take_message(pending)

    def respond(self, message: bytes, now_s: float) -> bytes:
        self._check_link(now_s, now_s)
        reply = self._twin.respond(message, now_s)
        self.busy_until_s = self._twin.busy_until_s
        if not reply:
            return b""
        ready_s = max(now_s, self.busy_until_s)
        self._check_link(now_s, ready_s)
        for fault in self._faults:
            if fault.kind in ("timeout", "late reply") and fault.strikes(ready_s, ready_s):
                fault.met = True
                if fault.kind == "late reply":
                    self._held += reply
                # The client now waits in real seconds, which a virtual clock would not count.
                self._clock.skip_to(max(fault.to_s, ready_s))
                return b""
        held, self._held = self._held, b""
        return held + reply

    def restart(self) -> None:
        self._twin.restart()
        self._held, self.busy_until_s = b"", 0.0

    def greeting(self) -> bytes:
        return self._twin.greeting()

    def serial_poll(self, now_s: float) -> int:
        self._check_link(now_s, now_s)
        return self._twin.serial_poll(now_s)

    def device_clear(self, now_s: float) -> None:
        self._check_link(now_s, now_s)
        self._twin.device_clear(now_s)
        self._held, self.busy_until_s = b"", self._twin.busy_until_s

    def interrupt_query(self) -> None:
        self._twin.interrupt_query()

    def _check_link(self, from_s: float, to_s: float) -> None:
        for fault in self._faults:
            if fault.kind in ("pulled cable", "restart") and fault.strikes(from_s, to_s):
                if fault.from_s > from_s:
                    self._clock.wait_until(fault.from_s)
                if fault.kind == "restart" and not fault.met:
                    self.restart()
                fault.met = True
                self._announce()
                raise LinkDown

    def _announce(self) -> None:
        due_s = (fault.from_s for fault in self._faults if fault.kind == "restart" and not fault.met)
        self._foresee(min(due_s, default=math.inf))
