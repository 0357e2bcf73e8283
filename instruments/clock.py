"""Time as something that is passed in, so that a simulated hour can take seconds."""

import time
from typing import Protocol, runtime_checkable


class Clock(Protocol):
    def monotonic_s(self) -> float:
        """Seconds from an arbitrary start; never steps."""

    def utc_s(self) -> float:
        """The laptop's idea of Unix time, which may be wrong and may step."""

    def sleep(self, duration_s: float) -> None: ...


@runtime_checkable
class LockstepClock(Protocol):
    """A virtual clock that stands still until a listening thread has stamped what was sent to it."""

    def heard(self, byte_count: int) -> None: ...


class SystemClock:
    """The laptop's own clocks."""

    def monotonic_s(self) -> float:
        # Before Python 3.13, time.monotonic() ticks only every 15.6 ms on Windows.
        return time.perf_counter()

    def utc_s(self) -> float:
        return time.time()

    def sleep(self, duration_s: float) -> None:
        time.sleep(max(duration_s, 0.0))
