"""A frame of a recording's samples as points: each with its place, distance and loss."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.geo import Floats
from sounder.pathloss.geometry import first_known, from_coordinates
from sounder.pathloss.link import Link
from sounder.pathloss.measurements import Measurements
from sounder.pathloss.sources.options import LoadOptions
from sounder.pathloss.sources.readings import budgeted
from sounder.store.setup import Setup

POINT_LABEL = "point"


def levels_of(samples: pd.DataFrame, link: Link, options: LoadOptions, **known: Any) -> Measurements:
    """With their power, but as yet no distance or loss."""
    unknown = np.broadcast_to(np.nan, len(samples))
    power_dbm = first_known(options.link.tx_power_dbm, column_of(samples, "tx_power_dbm"))
    level_dbm = column_of(samples, "level_dbm")
    return Measurements.of(unknown, unknown, level_dbm=level_dbm, tx_power_dbm=power_dbm, link=link, **known)


def points_of(
    samples: pd.DataFrame, setup: Setup, link: Link, options: LoadOptions, path: Path
) -> Measurements:
    tx = setup.transmitter
    # A stated position is no stand-in for the lost fixes of a receiver that drives.
    fixed = link if np.isnan(column_of(samples, "lat")).all() else Link()
    rx_height_m = first_known(options.link.rx_height_m, column_of(samples, "height_m"), link.rx_height_m)
    tx_altitude_m, altitude_m = column_of(samples, "tx_altitude_m"), column_of(samples, "altitude_m")
    points = levels_of(
        samples,
        link,
        options,
        name=path.name,
        time_s=column_of(samples, "utc_s"),
        **{name: column_of(samples, name) for name in ("speed_mps", "fix_quality", "hdop")},
        lat=first_known(options.link.rx_lat, column_of(samples, "lat"), fixed.rx_lat),
        lon=first_known(options.link.rx_lon, column_of(samples, "lon"), fixed.rx_lon),
        tx_lat=first_known(link.tx_lat, column_of(samples, "tx_lat")),
        tx_lon=first_known(link.tx_lon, column_of(samples, "tx_lon")),
        rx_height_m=rx_height_m,
        tx_ground_m=first_known(link.tx_ground_m, tx_altitude_m - (link.tx_height_m or 0)),
        rx_ground_m=first_known(link.rx_ground_m, altitude_m - np.nan_to_num(rx_height_m)),
        east_m=column_of(samples, "x_m") - first_known(tx.x_m),
        north_m=column_of(samples, "y_m") - first_known(tx.y_m),
        floors=abs(column_of(samples, "floor") - (tx.floor or 0)),
        labels={name: _label(samples[name]) for name in (POINT_LABEL, *options.labels)},
        walls={
            name: np.asarray(pd.to_numeric(samples[name], errors="coerce"), float) for name in options.walls
        },
    )
    points = budgeted(_with_distances(points, samples, setup))
    if np.isnan(points.distance_m).all() and np.isnan(points.tx_lat).all():
        cure = "add its log with `sounder attach` or --tx-track" if tx.moving else "give it with --tx LAT,LON"
        raise InputError(f"{path} does not say where the transmitter was; {cure}")
    if "at_floor" not in samples:
        return points
    # A capture in which nothing was found gives only a bound.
    bound_db = np.where(samples["at_floor"].to_numpy(bool), points.loss_db, np.nan)
    relative = points.relative or not samples["absolute"].all()
    return replace(points, floor_loss_db=np.fmin(bound_db, points.floor_loss_db), relative=relative)


def _with_distances(points: Measurements, samples: pd.DataFrame, setup: Setup) -> Measurements:
    """A point's measured distance, else its place on the floor plan, else its coordinates."""
    floors = np.nan_to_num(column_of(samples, "floor") - (setup.transmitter.floor or 0))
    # With no height for a storey, a point on another floor has no distance.
    storeys_m = np.where(floors == 0, 0.0, floors * (setup.floor_height_m or np.nan))
    plan_m, measured_m = np.hypot(points.east_m, points.north_m), column_of(samples, "distance_m")
    on_plan = np.isfinite(plan_m)
    rise_m = np.nan_to_num(points.rx_height_m - points.tx_height_m) + storeys_m
    points = from_coordinates(points)
    if not on_plan.any() and np.isnan(measured_m).all():
        return points
    return replace(
        points,
        distance_m=first_known(measured_m, np.hypot(plan_m, rise_m), points.distance_m),
        ground_distance_m=first_known(plan_m, points.ground_distance_m, measured_m),
        # Indoors, a storey is the ground that an antenna stands on.
        tx_ground_m=np.where(on_plan, np.nan_to_num(points.tx_ground_m), points.tx_ground_m),
        rx_ground_m=np.where(on_plan, np.nan_to_num(points.tx_ground_m) + storeys_m, points.rx_ground_m),
    )


def column_of(samples: pd.DataFrame, name: str) -> Floats:
    """NaN where the recording has no such column."""
    if name not in samples:
        return np.broadcast_to(np.nan, len(samples))
    return np.asarray(samples[name], dtype=np.float64)


def _label(values: pd.Series) -> NDArray[np.object_]:
    codes, distinct = pd.factorize(values)
    names = [f"{value:.12g}" if isinstance(value, float) else str(value) for value in distinct]
    # A missing value has code -1, which picks the blank.
    return np.take(np.array([*names, ""], dtype=object), np.asarray(codes, dtype=np.intp))
