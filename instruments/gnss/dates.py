"""Gives each fix its date: most sentences carry none, and some receivers are 19.6 years out."""

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, date, datetime

from instruments.roles import Fix

_DAY_S = 86_400
_ROLLOVER_S = 1024 * 7 * _DAY_S
_ROLLOVER_TOLERANCE_S = 60 * _DAY_S
_MIDNIGHT_SLIP_S = 2.0
_DATE_WAIT_S = 5.0
_YEAR_2000_S = 946_684_800


class Calendar:
    """`utc_at_zero_s` is the laptop's UTC at monotonic time zero, in a live run; a log has none."""

    def __init__(self, warn: Callable[[str], None], utc_at_zero_s: float | None) -> None:
        self._warn = warn
        self._utc_at_zero_s = utc_at_zero_s
        self._last: Fix | None = None
        self._undated: list[Fix] = []

    def add(self, fix: Fix, day: date | None) -> list[Fix]:
        """The fixes that now have a date. The first ones wait for the receiver to give one."""
        expected_s = self._expected_s(fix)
        if day is not None:
            return self._release(fix, self._stated_s(fix, day, expected_s))
        if expected_s is not None:
            return self._release(fix, expected_s)
        self._undated.append(fix)
        waited_s = (fix.monotonic_s or 0.0) - (self._undated[0].monotonic_s or 0.0)
        return self.flush() if waited_s >= _DATE_WAIT_S and self._utc_at_zero_s is not None else []

    def flush(self) -> list[Fix]:
        """Stop waiting for a date."""
        if not self._undated:
            return []
        if (laptop_s := self._laptop_s(self._undated[-1])) is None:
            self._warn("no RMC or ZDA sentence gives a date, so the fixes have only a time of day")
            undated, self._undated = self._undated, []
            return undated
        self._warn("the receiver gives no date, so the laptop's is used; turn on its RMC or ZDA sentence")
        newest = self._undated.pop()
        return self._release(newest, _nearest_s(newest, laptop_s))

    def _laptop_s(self, fix: Fix) -> float | None:
        if self._utc_at_zero_s is None or fix.monotonic_s is None:
            return None
        return self._utc_at_zero_s + fix.monotonic_s

    def _expected_s(self, fix: Fix) -> float | None:
        if self._last is None or self._last.utc_s is None:
            return None
        elapsed_s = (fix.monotonic_s or 0.0) - (self._last.monotonic_s or 0.0)
        return _nearest_s(fix, self._last.utc_s + elapsed_s)

    def _stated_s(self, fix: Fix, day: date, expected_s: float | None) -> float:
        utc_s = (day - date(1970, 1, 1)).days * _DAY_S + fix.time_of_day_s
        laptop_s = self._laptop_s(fix)
        if turns := _rollovers(utc_s, expected_s) or _rollovers(utc_s, laptop_s):
            self._warn(f"GPS week rollover: the receiver's date is {1024 * turns} weeks early; corrected")
            utc_s += turns * _ROLLOVER_S
        if expected_s is not None and (days := round((utc_s - expected_s) / _DAY_S)):
            # Some receivers turn the date a moment before or after the time.
            if abs(days) == 1 and min(fix.time_of_day_s, _DAY_S - fix.time_of_day_s) < _MIDNIGHT_SLIP_S:
                return expected_s
            self._warn(f"the date jumps from {_iso(expected_s)} to {_iso(utc_s)}")
        if laptop_s is not None and abs(utc_s - laptop_s) > _DAY_S:
            self._warn("the receiver's date and the laptop's differ; the receiver's is used")
        elif utc_s < _YEAR_2000_S:
            self._warn("the date is before 2000: after a GPS week rollover, the true one is 1024 weeks later")
        return utc_s

    def _release(self, fix: Fix, utc_s: float) -> list[Fix]:
        if self._last is not None and self._last.utc_s is not None and utc_s < self._last.utc_s:
            self._warn("time runs backwards between some fixes; they are kept in the order they came")
        self._last = replace(fix, utc_s=utc_s)
        dated = [self._last]
        while self._undated:
            earlier = self._undated.pop()
            utc_s = _nearest_s(earlier, utc_s)
            dated.append(replace(earlier, utc_s=utc_s))
        return dated[::-1]


def _nearest_s(fix: Fix, near_s: float) -> float:
    return round((near_s - fix.time_of_day_s) / _DAY_S) * _DAY_S + fix.time_of_day_s


def _rollovers(utc_s: float, reference_s: float | None) -> int:
    if reference_s is None:
        return 0
    turns = round((reference_s - utc_s) / _ROLLOVER_S)
    close = abs(reference_s - utc_s - turns * _ROLLOVER_S) < _ROLLOVER_TOLERANCE_S
    return turns if turns > 0 and close else 0


def _iso(utc_s: float) -> str:
    return datetime.fromtimestamp(utc_s, UTC).date().isoformat()
