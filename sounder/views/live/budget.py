"""Distance and loss from levels, by the link budget and antenna patterns that `fit` uses."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sounder.errors import InputError
from sounder.geo import Floats
from sounder.pathloss import Measurements
from sounder.pathloss.geometry import first_known, from_coordinates, without_patterns
from sounder.pathloss.sources.readings import budgeted
from sounder.pathloss.sources.recorded_link import recorded_link
from sounder.store.records import Point
from sounder.store.setup import Setup
from sounder.views.live.levels import Level


def losses(
    setup: Setup,
    levels: Sequence[Level],
    lat: ArrayLike,
    lon: ArrayLike,
    point: Point | None = None,
) -> tuple[Floats, Floats]:
    """Metres and decibels for each level, NaN where they cannot be had."""
    corrected_db = np.array([level.level_db + np.nan_to_num(level.correction_db) for level in levels])
    unknown, link = np.full(len(levels), np.nan), recorded_link(setup, levels[0].frequency_hz)
    if point is not None and math.isfinite(point.height_m):
        link = replace(link, rx_height_m=point.height_m)
    points = Measurements.of(unknown, unknown, level_dbm=corrected_db, lat=lat, lon=lon, link=link)
    points = budgeted(from_coordinates(points))
    if point is not None:
        points = _as_stated(points, point, setup)
    try:
        return points.distance_m, without_patterns(points).loss_db
    except InputError:  # a directional antenna, and no direction
        return points.distance_m, unknown


def _as_stated(points: Measurements, point: Point, setup: Setup) -> Measurements:
    """A measured distance comes first, then the floor plan, then coordinates."""
    far, ones = setup.transmitter, np.ones(len(points))
    east_m, north_m = point.x_m - first_known(far.x_m), point.y_m - first_known(far.y_m)
    floors = np.nan_to_num(point.floor - (far.floor or 0))
    storeys_m = floors * first_known(setup.floor_height_m) if floors else 0.0
    plan_m = np.hypot(east_m, north_m)
    rise_m = np.nan_to_num(points.rx_height_m - points.tx_height_m) + storeys_m
    if np.isfinite(plan_m):
        points = replace(points, tx_ground_m=0 * ones, rx_ground_m=storeys_m * ones)
    return replace(
        points,
        east_m=east_m * ones,
        north_m=north_m * ones,
        distance_m=first_known(point.distance_m, np.hypot(plan_m, rise_m), points.distance_m),
        ground_distance_m=first_known(plan_m, points.ground_distance_m, point.distance_m),
    )
