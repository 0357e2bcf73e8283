"""Time as something that is passed in, so that a simulated hour can take seconds."""

import time
from typing import Protocol


class Clock(Protocol):
    def monotonic_s(self) -> float:
        """Seconds from an arbitrary start; never steps."""

    def utc_s(self) -> float:
        """The laptop's idea of Unix time, which may be wrong and may step."""

    def sleep(self, duration_s: float) -> None: ...


class SystemClock:
    """The laptop's own clocks."""

    def monotonic_s(self) -> float:
        # Before Python 3.13, time.monotonic() ticks only every 15.6 ms on Windows.
        return time.perf_counter()

    def utc_s(self) -> float:
        return time.time()

    def sleep(self, duration_s: float) -> None:
        time.sleep(max(duration_s, 0.0))
