"""What the map and the loss plot show: a log of bounded size that a browser follows by serial number."""

import itertools
import math
from collections import Counter
from dataclasses import dataclass
from typing import Any, Literal

MOST_READINGS = 4000
MOST_MARKS = 500
MOST_IN_AN_UPDATE = 200

State = Literal["good", "floor", "overload", "planned", "skipped"]


@dataclass(frozen=True, kw_only=True, slots=True)
class Spot:
    """A reading along a route, a survey's point or a mark. NaN is not known."""

    kind: Literal["reading", "point", "mark"]
    state: State = "good"
    text: str = ""
    place: tuple[float, float] | None = None  # on the map
    frequency_hz: float = math.nan
    level_db: float = math.nan
    distance_m: float = math.nan
    loss_db: float = math.nan
    lat: float = math.nan
    lon: float = math.nan
    time_s: float = math.nan


@dataclass(frozen=True, slots=True)
class _Entry:
    serial: int
    rank: int  # among the spots of its kind and frequency, so that thinning treats each frequency alike
    spot: Spot


class Spots:
    """Older readings are thinned evenly. A browser is told the rule, so it is never sent the track again."""

    def __init__(self) -> None:
        self._entries: dict[str, _Entry] = {}  # in order of serial
        self._ranks: Counter[tuple[str, str]] = Counter()
        self._readings = 0
        self.serial = 0
        self._stride, self._thinned_to, self._marks_from = 1, 0, 0

    def __len__(self) -> int:
        return len(self._entries)

    def all(self) -> list[Spot]:
        return [entry.spot for entry in self._entries.values()]

    def add(self, spot: Spot) -> None:
        """A point replaces an earlier one of its name and frequency."""
        self.serial += 1
        series = (spot.kind, str(spot.frequency_hz))
        key = f"{spot.frequency_hz} {spot.text}" if spot.kind == "point" else str(self.serial)
        self._entries.pop(key, None)
        self._entries[key] = _Entry(self.serial, self._ranks[series], spot)
        self._ranks[series] += 1
        self._readings += spot.kind == "reading"
        if self._readings > MOST_READINGS:
            self._thin()
        if spot.kind == "mark" and self._ranks[series] > MOST_MARKS:
            oldest = next(key for key, entry in self._entries.items() if entry.spot.kind == "mark")
            self._marks_from = self._entries.pop(oldest).serial + 1

    def since(self, serial: int) -> dict[str, Any]:
        """The next spots for a browser that has those up to `serial`."""
        newer = itertools.takewhile(lambda item: item[1].serial > serial, reversed(self._entries.items()))
        due = list(newer)[::-1]
        sent = due[:MOST_IN_AN_UPDATE]
        return {
            "rows": [_row(key, entry) for key, entry in sent],
            "serial": sent[-1][1].serial if sent else self.serial,
            "more": len(due) > len(sent),
            "stride": self._stride,
            "thinned_to": self._thinned_to,
            "marks_from": self._marks_from,
        }

    def _thin(self) -> None:
        readings = [(key, entry) for key, entry in self._entries.items() if entry.spot.kind == "reading"]
        older = readings[: -MOST_READINGS // 8]
        while sum(entry.rank % self._stride == 0 for _, entry in older) > MOST_READINGS * 3 // 4:
            self._stride *= 2
        self._thinned_to = older[-1][1].serial
        for key, entry in older:
            if entry.rank % self._stride:
                del self._entries[key]
                self._readings -= 1


def _row(key: str, entry: _Entry) -> list[object]:
    """In the order that `spots.js` unpacks."""
    spot = entry.spot
    figures = (spot.frequency_hz, spot.level_db, spot.distance_m, spot.loss_db)
    known = [round(figure, 2) if math.isfinite(figure) else None for figure in figures]
    return [key, entry.serial, entry.rank, spot.kind, spot.state, spot.text, spot.place, *known]
