"""What the models are told of each measured point: its link, its path and what stands on it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sounder.errors import InputError
from sounder.geo import Floats
from sounder.models import Obstacles
from sounder.models.geometry import Geometry
from sounder.models.obstacles import Excess, excess_loss, path_options
from sounder.models.settings import standard_settings
from sounder.models.terrain.maps import load_terrain
from sounder.models.terrain.paths import TerrainPaths, terrain_paths
from sounder.pathloss.measurements import Mask, Measurements
from sounder.pathloss.tuning.options import CompareOptions

LINKED = ("frequency_hz", "tx_height_m", "rx_height_m")
_GROUND_TOLERANCE_M = 30.0
_SIGHT_WORDS = {
    **dict.fromkeys(("true", "1", "1.0", "yes", "y", "los"), 1.0),
    **dict.fromkeys(("false", "0", "0.0", "no", "n", "nlos"), 0.0),
}
_SIGHT_LABELS = ("line_of_sight", "line of sight", "los")


@dataclass(frozen=True)
class Ground:
    """`link` is what every model may take; `own` are the user's settings for those that know them.

    `faults` marks the points for which no model can be run, by reason.
    """

    link: dict[str, Any]
    own: dict[str, Any]
    geometry: Geometry
    obstacles: Obstacles
    excess: Excess
    line_of_sight: Floats | None
    faults: dict[str, Mask]
    warnings: tuple[str, ...]


def describe_ground(points: Measurements, options: CompareOptions) -> Ground:
    link, own = _settings(points, options)
    obstacles = options.obstacles.settled(options.terrain is not None)
    if options.terrain is None:
        ground_m = np.where(np.isnan(points.ground_distance_m), points.distance_m, points.ground_distance_m)
        geometry, excess = (
            Geometry(ground_m, points.distance_m),
            excess_loss(obstacles, None, link.get("frequency_hz")),
        )
        return Ground(link, own, geometry, obstacles, excess, _labelled_sight(points), {}, excess.warnings)

    tx, rx = (points.tx_lat, points.tx_lon), (points.lat, points.lon)
    paths = terrain_paths(load_terrain(options.terrain, tx, rx), tx, rx, **path_options(obstacles, link))
    if not paths.known.any():
        raise InputError("the terrain covers none of the paths; give every tile between the two ends")
    excess = excess_loss(obstacles, paths, link["frequency_hz"])
    warnings = (*paths.warnings, *excess.warnings, *_disagreements(points, paths))
    in_sight = np.where(paths.known, paths.line_of_sight, np.nan)
    faults = {"no terrain": ~paths.known}
    return Ground(link, own, Geometry.over(paths, link), obstacles, excess, in_sight, faults, warnings)


def _settings(points: Measurements, options: CompareOptions) -> tuple[dict[str, Any], dict[str, Any]]:
    own: dict[str, Any] = standard_settings(options.settings)
    for name, value in own.items():
        if name in ("distance_m", "d2d_m", "d3d_m") or value.size != 1:
            raise InputError("--set takes one value for each name, and distances come from the measurements")
        if name in ("tx_gain_dbi", "rx_gain_dbi"):
            raise InputError("measured losses are free of the antennas' gains; give --tx-gain and --rx-gain")
    link = {}
    for name in LINKED:
        values = getattr(points, name)
        if name in own:
            link[name] = own.pop(name)
        elif np.all(values > 0):
            link[name] = _single(values)
    if "floors" not in own and np.isfinite(points.floors).all():
        link["floors"] = _single(np.abs(points.floors))
    return link, own


def steady(values: Floats) -> Floats:
    """Without the rounding errors that local means leave in a constant."""
    return np.round(values, 3 if values.max() > 1e4 else 9)


def _single(values: Floats) -> Floats:
    values = steady(values)
    return np.asarray(values[0]) if np.ptp(values) == 0 else values


def _disagreements(points: Measurements, paths: TerrainPaths) -> list[str]:
    apart_m = np.abs(points.tx_ground_m - paths.tx_ground_m)
    if not np.any(apart_m > _GROUND_TOLERANCE_M):
        return []
    return [
        f"the map's ground at the transmitter (used here) is {np.nanmax(apart_m):.0f} m from the altitude "
        "given; check the position, since a summit missed by one cell can hide the paths"
    ]


def _labelled_sight(points: Measurements) -> Floats | None:
    for name, labels in points.labels.items():
        if name.strip().lower() in _SIGHT_LABELS:
            in_sight = np.array([_SIGHT_WORDS.get(str(label).strip().lower(), np.nan) for label in labels])
            return in_sight if np.isfinite(in_sight).any() else None
    return None
