"""The time from RF on to RF off at either end: waiting, the GPS, and the safe way out."""

import math
import threading
from collections.abc import Callable
from contextlib import suppress

from sounder.campaign.outages import Outages
from sounder.campaign.positioning import POLL_S, GpsFeed
from sounder.campaign.rig import Rig
from sounder.campaign.sender import Sender
from sounder.errors import InputError

# A wait shorter than this may not move a clock that has run for days.
_INSTANT_S = 1e-6


class Shift:
    """Belongs to the one thread that talks to the instruments."""

    def __init__(
        self, rig: Rig, sender: Sender, gps: GpsFeed | None, stop: threading.Event, duration_s: float | None
    ) -> None:
        self.rig, self.sender, self.gps, self.clock, self.log = rig, sender, gps, rig.clock, rig.log
        self.outages = Outages(rig)
        self._stop = stop
        self._end_s = self.clock.monotonic_s() + (duration_s or math.inf)

    @property
    def over(self) -> bool:
        return self._stop.is_set() or self._timed_out

    @property
    def _timed_out(self) -> bool:
        return self.clock.monotonic_s() >= self._end_s - _INSTANT_S

    def work(self, job: Callable[[], None]) -> str:
        """Do the job, switch RF off whatever becomes of it, and return how it ended."""
        try:
            job()
            stopped = self._stop.is_set() and not self._timed_out
        except KeyboardInterrupt:
            stopped = True
        finally:
            self._wind_down()
        return "stopped" if stopped else "complete"

    def wait_until(self, time_s: float) -> None:
        while not self.over and (left_s := min(time_s, self._end_s) - self.clock.monotonic_s()) > _INSTANT_S:
            self.clock.sleep(min(POLL_S, left_s))
            self.poll_gps()

    def poll_gps(self, *, final: bool = False) -> None:
        if self.gps is not None:
            self.log.add(*self.gps.poll(final=final))

    def _wind_down(self) -> None:
        """RF off before all else. Then one more fix, without which the last samples have no position."""
        last_sample_s = self.clock.monotonic_s()
        try:
            self.sender.switch_off()
        finally:
            # A failing disk must not hide the fault that ended the run, least of all RF left on.
            with suppress(KeyboardInterrupt, InputError):
                self.outages.end()
                while self.gps and self.gps.awaits_fix_after(last_sample_s):
                    self.clock.sleep(POLL_S)
                    self.poll_gps()
                self.poll_gps(final=True)
