"""A survey's points: where they are planned, and the mean level of each one that is done."""

import math
import tomllib
from collections import defaultdict
from dataclasses import replace

from sounder.campaign.modes.measuring import mean_of_db
from sounder.campaign.planning.stations import Point as PlannedPoint
from sounder.campaign.planning.stations import Station
from sounder.store.records import Fix, Point
from sounder.store.setup import Setup
from sounder.views.live.budget import losses
from sounder.views.live.levels import Level
from sounder.views.live.mercator import place_of
from sounder.views.live.spots import Spot, Spots, State


def planned_points(setup: Setup) -> list[PlannedPoint]:
    """The rest of the campaign is left unread: the files that it names may be elsewhere by now."""
    try:
        tables = tomllib.loads(setup.campaign_text.lstrip("\ufeff")).get("points", [])
        return [PlannedPoint.model_validate(table) for table in tables]
    except (ValueError, TypeError):  # the points then appear as they are taken
        return []


class Survey:
    """For one run. `on_plan` says that the map is a floor plan in metres, and not the globe."""

    def __init__(self, setup: Setup, spots: Spots, *, on_plan: bool) -> None:
        self._setup, self._spots, self._on_plan = setup, spots, on_plan
        self._levels: dict[float, list[Level]] = defaultdict(list)
        self._done = {spot.text for spot in spots.all() if spot.kind == "point" and spot.frequency_hz > 0}
        self._planned = {point.name: point for point in planned_points(setup)}
        self._prompts = {Station("measurement", each, 1).instruction: each for each in self._planned.values()}
        for point in self._planned.values():
            self._note(point, "planned")

    def target(self, prompt: str | None, name: str | None) -> tuple[float, float] | None:
        """Where the point is that is being asked for, or taken."""
        point = self._prompts.get(prompt or "") or self._planned.get(name or "")
        return self._place(point) if point else None

    def add(self, level: Level) -> None:
        if level.state != "overload" and math.isfinite(level.level_db):
            self._levels[level.frequency_hz].append(level)

    def step(self, point: Point, fix: Fix | None) -> None:
        if point.action == "done":
            unplaced = fix is not None and math.isnan(point.lat)
            for levels in self._levels.values():
                self._finish(replace(point, lat=fix.lat, lon=fix.lon) if fix and unplaced else point, levels)
        elif point.action == "skip" and point.name in self._planned:
            self._note(self._planned[point.name], "skipped")
        self._levels.clear()

    def _finish(self, point: Point, levels: list[Level]) -> None:
        weak = 2 * sum(level.state == "floor" for level in levels) >= len(levels)
        mean = replace(levels[0], level_db=mean_of_db([level.level_db for level in levels]))
        (distance_m,), (loss_db,) = losses(self._setup, [mean], point.lat, point.lon, point)
        spot = Spot(
            kind="point",
            state="floor" if weak else "good",
            text=point.name,
            place=self._place(point),
            frequency_hz=mean.frequency_hz,
            level_db=mean.level_db,
            distance_m=float(distance_m),
            loss_db=float(loss_db),
        )
        self._spots.add(spot)
        self._done.add(point.name)

    def _note(self, point: PlannedPoint, state: State) -> None:
        if point.name not in self._done:
            self._spots.add(Spot(kind="point", state=state, text=point.name, place=self._place(point)))

    def _place(self, point: PlannedPoint | Point) -> tuple[float, float] | None:
        if not self._on_plan:
            return place_of(point.lat, point.lon)
        if point.x_m is None or point.y_m is None or math.isnan(point.x_m + point.y_m):
            return None
        return point.x_m, point.y_m
