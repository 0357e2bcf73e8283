"""The bench's time, in seconds since it opened: real, or virtual and in lockstep with its users."""

import math
import threading
import time
from typing import Protocol

from instruments.clock import SystemClock


class Broadcaster(Protocol):
    """Something that speaks unasked, as a GPS does."""

    @property
    def due_s(self) -> float: ...

    def broadcast(self) -> None:
        """Sends what is due and moves `due_s` on."""


class BenchClock:
    """Real time."""

    def __init__(self) -> None:
        self._system = SystemClock()
        self._opened_s = self._system.monotonic_s()
        self.start_utc_s = self._system.utc_s()
        self._closed = threading.Event()
        self._threads: list[threading.Thread] = []

    def monotonic_s(self) -> float:
        return self._real_s()

    def utc_s(self) -> float:
        return self.start_utc_s + self.monotonic_s()

    def sleep(self, duration_s: float) -> None:
        self.wait_until(self.monotonic_s() + duration_s)

    def wait_until(self, time_s: float) -> None:
        self._wait_real(time_s)

    def skip_to(self, time_s: float) -> None:
        """For time that a client spends waiting in vain. Real time passes by itself."""

    def schedule(self, broadcaster: Broadcaster) -> None:
        def keep_time() -> None:
            while self._wait_real(broadcaster.due_s):
                broadcaster.broadcast()

        self._threads.append(threading.Thread(target=keep_time, name="sim-broadcast", daemon=True))
        self._threads[-1].start()

    def close(self) -> None:
        """Ends every wait, so that a long sweep does not hold up the exit."""
        self._closed.set()
        for thread in self._threads:
            thread.join()

    def _real_s(self) -> float:
        return self._system.monotonic_s() - self._opened_s

    def _wait_real(self, real_s: float) -> bool:
        while (left_s := real_s - self._real_s()) > 0 and not self._closed.is_set():
            # Short sleeps rather than one wait on the event, which Ctrl-C cannot break on Windows.
            time.sleep(min(left_s, 0.05))
        return not self._closed.is_set()


class VirtualClock(BenchClock):
    """Moves only when someone waits, and at most `speed` times faster than real time.

    It stands still during each broadcast, so no time stamp depends on how busy the machine is.
    """

    def __init__(self, speed: float = math.inf) -> None:
        super().__init__()
        self.start_utc_s = float(math.floor(self.start_utc_s))  # the same GPS epochs in every run
        self._speed = speed
        self._now_s = 0.0
        self._broadcasters: list[Broadcaster] = []
        self._moving = threading.Lock()

    def monotonic_s(self) -> float:
        return self._now_s

    def sleep(self, duration_s: float) -> None:
        if duration_s > 0:
            # A wait too short to change a float would make a loop on the deadline endless.
            self.wait_until(max(self._now_s + duration_s, math.nextafter(self._now_s, math.inf)))

    def wait_until(self, time_s: float) -> None:
        with self._moving:
            while due := [each for each in self._broadcasters if each.due_s <= time_s]:
                first = min(due, key=lambda each: each.due_s)
                if not self._move_to(first.due_s):
                    return
                first.broadcast()
            self._move_to(time_s)

    def skip_to(self, time_s: float) -> None:
        self.wait_until(time_s)

    def schedule(self, broadcaster: Broadcaster) -> None:
        self._broadcasters.append(broadcaster)

    def _move_to(self, time_s: float) -> bool:
        running = self._wait_real(time_s / self._speed)
        self._now_s = max(self._now_s, time_s)
        return running
