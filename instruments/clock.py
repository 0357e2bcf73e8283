"""Time as something that is passed in, so that a simulated hour can take seconds."""

import time
from typing import Protocol

__all__ = ["Clock"]


class Clock(Protocol):
    """What readings are timed on. Where none is given, it is the laptop's."""

    def monotonic_s(self) -> float:
        """Seconds from an arbitrary start; never steps."""

    def utc_s(self) -> float:
        """The laptop's idea of Unix time, which may be wrong and may step."""

    def sleep(self, duration_s: float) -> None:
        """Let so much of this clock's time pass."""


class SystemClock:
    """The laptop's own clocks."""

    def monotonic_s(self) -> float:
        # Before Python 3.13, time.monotonic() ticks only every 15.6 ms on Windows.
        return time.perf_counter()

    def utc_s(self) -> float:
        return time.time()

    def sleep(self, duration_s: float) -> None:
        time.sleep(max(duration_s, 0.0))
