"""The GPS as a source of records: raw sentences, fixes, and the loss and return of the fix."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack

from instruments import open_gps
from instruments.clock import Clock
from instruments.errors import InstrumentError
from instruments.roles import Fix as PortFix
from sounder.campaign.planning.ends import Gps
from sounder.geo import distance_m
from sounder.store.records import Event, Fix, Nmea, Record

POLL_S = 0.1
# Longer than the slowest usual rate, one fix in five seconds.
_SILENCE_S = 7.5
_SPEED_BASE_S = 2.0  # over less, the scatter of the fixes would pass for speed


class GpsFeed:
    def __init__(self, gps: Gps, address: str, clock: Clock, closing: ExitStack, *, place: str) -> None:
        self._gps, self._clock, self._place = gps, clock, place
        self._recent: deque[Fix] = deque()
        self.speed_mps = 0.0  # the last that was known
        self._address = address
        try:
            self._port = open_gps(address, baud=gps.baud, clock=clock)
        except InstrumentError as error:
            raise InstrumentError(f"{self._place}: {error}") from error
        closing.callback(self._port.close)
        self._heard = False
        self._lost = False
        self._opened_s = clock.monotonic_s()
        self._last_fix_s: float | None = None
        self._interval_s = _SILENCE_S / 2

    def poll(self, *, final: bool = False) -> list[Record]:
        """All that the receiver has said since the last call."""
        news, now_s = self._port.poll(final=final), self._clock.monotonic_s()
        self._heard |= bool(news.sentences)
        records: list[Record] = [
            Nmea(monotonic_s=_known(line.monotonic_s, now_s), text=line.text) for line in news.sentences
        ]
        for fix in news.fixes:
            records += self._accept(_fix_record(fix, now_s))
        if not self._lost and self._last_fix_s is not None and now_s - self._last_fix_s > self._patience_s:
            self._lost = True
            records.append(
                _event(self._last_fix_s, "fix lost", "the GPS fix was lost; samples get no position")
            )
        if final and self._lost:
            since_s = self._opened_s if self._last_fix_s is None else self._last_fix_s
            message = f"there was no GPS fix for the last {now_s - since_s:.0f} s"
            records.append(_event(since_s, "fix not back", message, now_s - since_s))
        return records + [_event(now_s, "warning", warning) for warning in news.warnings]

    def await_first_fix(self, stopped: Callable[[], bool]) -> list[Record]:
        """Wait for a fix. A receiver without one is a warning, but one that says nothing is missing."""
        started_s, records = self._clock.monotonic_s(), self.poll()
        while self._last_fix_s is None and not stopped():
            waited_s = self._clock.monotonic_s() - started_s
            if self._heard and waited_s >= self._gps.wait_s:
                self._lost = True
                message = "the run started without a GPS fix; samples get no position until there is one"
                return [*records, _event(started_s + waited_s, "fix lost", message)]
            if not self._heard and waited_s >= _SILENCE_S:
                raise InstrumentError(
                    f"{self._place}: no NMEA came from {self._address} in {_SILENCE_S:g} s; "
                    f"check the cable, the address and the baud rate ({self._gps.baud})"
                )
            self._clock.sleep(POLL_S)
            records += self.poll()
        return records

    def awaits_fix_after(self, monotonic_s: float) -> bool:
        """True while a fix can still be expected that would give a sample at this time its position."""
        if self._lost or self._last_fix_s is None:
            return False
        return self._last_fix_s - self._gps.latency_s < monotonic_s

    @property
    def _patience_s(self) -> float:
        return max(2 * self._interval_s, self._gps.max_gap_s or 0) + 1

    def _accept(self, fix: Fix) -> list[Record]:
        since_s = self._opened_s if self._last_fix_s is None else self._last_fix_s
        gap_s = fix.monotonic_s - since_s
        # A gap may open and close within one long sweep.
        was_lost = self._lost or (self._last_fix_s is not None and gap_s > self._patience_s)
        self._lost = False
        if self._last_fix_s is not None:
            self._interval_s = min(gap_s, _SILENCE_S / 2)
        self._last_fix_s = fix.monotonic_s
        self._follow_speed(fix)
        if not was_lost:
            return [fix]
        return [fix, _event(since_s, "fix back", f"there was no GPS fix for {gap_s:.0f} s", gap_s)]

    def _follow_speed(self, fix: Fix) -> None:
        """A receiver that sends only GGA states no speed, so that comes from the way between its fixes."""
        if not math.isnan(fix.speed_mps):
            self.speed_mps = fix.speed_mps
            return
        self._recent.append(fix)
        while len(self._recent) > 1 and not fix.utc_s - self._recent[1].utc_s < _SPEED_BASE_S:
            self._recent.popleft()
        earlier = self._recent[0]
        if (elapsed_s := fix.utc_s - earlier.utc_s) > 0:
            self.speed_mps = float(distance_m(earlier.lat, earlier.lon, fix.lat, fix.lon)) / elapsed_s


def _event(monotonic_s: float, kind: str, message: str, gap_s: float = 0.0) -> Event:
    return Event(monotonic_s=monotonic_s, kind=kind, message=message, role="gps", gap_s=gap_s)


def _fix_record(fix: PortFix, now_s: float) -> Fix:
    return Fix(
        monotonic_s=_known(fix.monotonic_s, now_s),
        utc_s=_known(fix.utc_s),
        lat=fix.lat,
        lon=fix.lon,
        quality=fix.quality,
        altitude_m=_known(fix.altitude_m),
        speed_mps=_known(fix.speed_mps),
        course_deg=_known(fix.course_deg),
        satellites=_known(fix.satellites),
        hdop=_known(fix.hdop),
        accuracy_m=_known(fix.accuracy_m),
        correction_age_s=_known(fix.correction_age_s),
    )


def _known(value: float | None, otherwise: float = math.nan) -> float:
    return otherwise if value is None else float(value)
