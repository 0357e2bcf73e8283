"""Readings before they are sifted: distance and loss from the link, and the faults any source can have."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sounder import geo
from sounder.errors import InputError
from sounder.geo import Floats
from sounder.pathloss.link import Link
from sounder.pathloss.measurements import Mask, Measurements, drop, select

NO_READING = "no reading"
NO_POSITION = "no position"

_GREATEST_LOSS_DB = 300.0
_STRONGEST_RELATIVE_LEVEL_DB = 200.0
_MOST_GROUPS = 1000


@dataclass(frozen=True)
class Readings:
    """Every row of a source, and which rows have which fault, so that each group counts its own."""

    points: Measurements
    faults: Mapping[str, Mask]

    def sifted(self) -> Measurements:
        distance_m, loss_db = self.points.distance_m, self.points.loss_db
        least_db = -_STRONGEST_RELATIVE_LEVEL_DB if self.points.relative else 0.0
        common = {
            NO_READING: np.isnan(loss_db),
            "no distance": np.isnan(distance_m),
            "impossible distance": (distance_m <= 0) | np.isinf(distance_m),
            "impossible loss": (loss_db <= least_db) | (loss_db > _GREATEST_LOSS_DB),
        }
        merged = {reason: self.faults.get(reason, False) | mask for reason, mask in common.items()}
        return drop(self.points, {**self.faults, **merged})

    def split(self, by: Sequence[str]) -> Iterator[tuple[str, "Readings"]]:
        """Each combination of the labels `by`, in order of name, with its readings."""
        if not by:
            yield "", self
            return
        labels = pd.DataFrame({key: self.points.labels[key] for key in by})
        groups = labels.groupby(list(by)).indices
        if len(groups) > _MOST_GROUPS:
            raise InputError(
                f"{self.points.name}: --by makes {len(groups)} groups, over the limit of {_MOST_GROUPS}; "
                "choose a column of labels"
            )
        for key, rows in sorted(groups.items()):
            name = ", ".join(value or "(blank)" for value in (key if isinstance(key, tuple) else [key]))
            faults = {reason: mask[rows] for reason, mask in self.faults.items()}
            yield name, Readings(select(self.points, rows), faults)


def slant_distance_m(ground_m: Floats, link: Link) -> Floats:
    """The distance between the antennas over level ground, if both heights are known."""
    if link.tx_height_m is None or link.rx_height_m is None:
        return ground_m
    return np.hypot(ground_m, link.tx_height_m - link.rx_height_m)


def distance_from_tx_m(lat: ArrayLike, lon: ArrayLike, link: Link) -> Floats:
    if link.tx_lat is None or link.tx_lon is None:
        raise InputError("the transmitter's position is not known; give it with --tx LAT,LON")
    return slant_distance_m(geo.distance_m(link.tx_lat, link.tx_lon, lat, lon), link)


def floor_loss_db(link: Link) -> float:
    return np.nan if link.floor_dbm is None else link.budget_dbm - link.floor_dbm


def measure_levels(
    level_dbm: ArrayLike, lat: ArrayLike, lon: ArrayLike, link: Link, *, time_s: ArrayLike = np.nan
) -> Measurements:
    """Levels at WGS84 positions as loss against distance. Those with NaN are dropped and counted."""
    levels = np.asarray(level_dbm, dtype=np.float64)
    points = Measurements.of(
        np.nan,
        link.budget_dbm - levels,
        floor_loss_db=floor_loss_db(link),
        level_dbm=levels,
        lat=lat,
        lon=lon,
        time_s=time_s,
        link=link,
        relative=link.tx_power_dbm is None,
    )
    points = replace(points, distance_m=distance_from_tx_m(points.lat, points.lon, link))
    return Readings(points, {NO_POSITION: np.isnan(points.distance_m)}).sifted()
