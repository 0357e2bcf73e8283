"""Where the receivers of a study are."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sounder.errors import InputError
from sounder.formats.tables.table import TableOptions
from sounder.geo import Floats, LocalFrame
from sounder.pathloss.sources.tracks import read_route
from sounder.rays.scene import Scene
from sounder.studies.places import read_places


@dataclass(frozen=True, kw_only=True)
class Receivers:
    """At `points`, along a `route` or on a grid; with none of these, where a scene lists them.

    `points` are latitudes and longitudes, or x and y on a map in local metres. `route` is a GPX track, an
    NMEA log, a recording or a table: `route_step_m` spaces receivers evenly along it, and `average_m` adds
    averages over stretches that long. `grid_step_m` is the size of a cell, within `bounds_m` (west, south,
    east, north). `height_m` is above the ground, and overrules the heights in a file.
    """

    points: Sequence[tuple[float, float]] | None = None
    route: str | os.PathLike[str] | None = None
    route_step_m: float | None = None
    average_m: float | None = None
    grid_step_m: float | None = None
    bounds_m: tuple[float, float, float, float] | None = None
    height_m: float | None = None

    def __post_init__(self) -> None:
        places = {"--rx": self.points, "--route": self.route, "--grid": self.grid_step_m}
        given = [flag for flag, value in places.items() if value is not None]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} each place the receivers; give one of them")
        for flag, value, needed in (
            ("--step", self.route_step_m, "--route"),
            ("--average", self.average_m, "--route"),
            ("--bounds", self.bounds_m, "--grid"),
        ):
            if value is not None and needed not in given:
                raise InputError(f"{flag} has no effect without {needed}; give both")
        if given and self.route is None and self.height_m is None:
            raise InputError(f"{given[0]} needs the receivers' height; give --rx-height, like 1.5m")


def place_receivers(
    receivers: Receivers, scene: Scene, listed_m: Floats, table: TableOptions
) -> tuple[Floats | None, Sequence[str]]:
    """Rows of east, north and height (None on a grid), and warnings. `listed_m` are the scene file's own."""
    frame, height_m = scene.footprints.frame, receivers.height_m
    if receivers.grid_step_m is not None:
        return None, ()
    if receivers.route is not None:
        return _route(Path(receivers.route), frame, height_m, table)
    rows = listed_m if receivers.points is None else _in_metres(receivers.points, frame)
    if not len(rows):
        raise InputError(scene.about("there are no receivers; give --rx, --route or --grid"))
    return rows if height_m is None else np.column_stack([rows[:, :2], np.full(len(rows), height_m)]), ()


def _in_metres(points: Sequence[tuple[float, float]], frame: LocalFrame | None) -> Floats:
    pairs = np.array(points, dtype=np.float64, ndmin=2)
    if pairs.shape[1:] != (2,):
        raise InputError("--rx: each position is two numbers; give the height as --rx-height")
    if frame is None:
        return pairs
    if not (abs(pairs) <= (90, 360)).all():
        raise InputError("the map is on the globe; give --rx as latitude and longitude, like 52.54,13.42")
    return np.column_stack(frame.to_metres(*pairs.T))


def _route(
    path: Path, frame: LocalFrame | None, height_m: float | None, table: TableOptions
) -> tuple[Floats, Sequence[str]]:
    if (track := read_route(path)) is None:
        return read_places(path, frame, height_m, table)
    if frame is None:
        raise InputError(
            f"{path} is a track on the globe, and the scene is in metres; give a table of x and y"
        )
    if height_m is None:
        raise InputError(f"{path} has no heights above the ground; give --rx-height, like 1.5m")
    lat, lon, warnings = track
    return np.column_stack([*frame.to_metres(lat, lon), np.full(len(lat), height_m)]), warnings
