"""Readings and marks along a route, each placed between the fixes on either side of it."""

import math

import numpy as np

from sounder.store.locator import Locator
from sounder.store.records import Fix, Mark, RunStart
from sounder.views.live.budget import losses
from sounder.views.live.levels import Level
from sounder.views.live.mercator import place_of
from sounder.views.live.spots import Spot, Spots

_PATIENCE_S = 15.0  # for the fix that follows
_FIXES_KEPT_S = 45.0
_BATCH = 500
_LONGEST_LABEL = 40


class Route:
    """For one run. Placing is left until a browser asks or a batch is full, since batches cost far less."""

    def __init__(self, start: RunStart, spots: Spots) -> None:
        self._start, self._spots = start, spots
        self._fixes: list[Fix] = []
        self._waiting: list[Level | Mark] = []
        self._now_s = start.monotonic_s
        self._new = 0

    def add(self, item: Level | Mark | Fix) -> None:
        if isinstance(item, Fix):
            self._fixes.append(item)
        else:
            self._waiting.append(item)
        self._now_s, self._new = max(self._now_s, _time_s(item)), self._new + 1
        if self._new >= _BATCH:
            self.settle()

    def settle(self) -> None:
        if self._new and self._waiting and self._fixes:
            self._place()
        self._new = 0
        self._waiting = [item for item in self._waiting if _time_s(item) > self._now_s - _PATIENCE_S]
        self._fixes = [fix for fix in self._fixes if fix.monotonic_s > self._now_s - _FIXES_KEPT_S]

    def _place(self) -> None:
        waiting, self._waiting = self._waiting, []
        places = Locator(self._start, self._fixes).positions([_time_s(item) for item in waiting])
        found: list[tuple[Level, float, float]] = []
        for item, lat, lon in zip(waiting, places.lat.tolist(), places.lon.tolist(), strict=True):
            if math.isnan(lat):
                self._waiting.append(item)
            elif isinstance(item, Level):
                found.append((item, lat, lon))
            else:
                text = (
                    item.text if item.kind == "mark" else f"area: {item.text}" if item.text else "area ends"
                )
                text = text if len(text) <= _LONGEST_LABEL else f"{text[:_LONGEST_LABEL]}…"
                self._spots.add(Spot(kind="mark", text=text, place=place_of(lat, lon)))
        if found:
            self._add_readings(found)

    def _add_readings(self, found: list[tuple[Level, float, float]]) -> None:
        levels, lats, lons = zip(*found, strict=True)
        distances_m, losses_db = losses(self._start.setup, levels, np.array(lats), np.array(lons))
        for (level, lat, lon), distance_m, loss_db in zip(found, distances_m, losses_db, strict=True):
            spot = Spot(
                kind="reading",
                state=level.state,
                place=place_of(lat, lon),
                frequency_hz=level.frequency_hz,
                level_db=level.level_db,
                distance_m=float(distance_m),
                loss_db=float(loss_db),
                lat=lat,
                lon=lon,
                time_s=level.time_s - self._start.monotonic_s + self._start.laptop_utc_s,
            )
            self._spots.add(spot)


def _time_s(item: Level | Mark | Fix) -> float:
    return item.time_s if isinstance(item, Level) else item.monotonic_s
