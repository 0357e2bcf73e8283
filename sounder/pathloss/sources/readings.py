"""Readings before they are sifted: loss from the link, and the faults any source can have."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sounder.errors import InputError
from sounder.pathloss.geometry import from_coordinates, without_patterns
from sounder.pathloss.link import Link
from sounder.pathloss.measurements import (
    NO_POSITION,
    NO_READING,
    Mask,
    Measurements,
    drop,
    select,
    warn,
    with_common_faults,
)
from sounder.pathloss.sources.filters import Filters, filtered

_MOST_GROUPS = 1000


@dataclass(frozen=True)
class Readings:
    """Every row of one link, and which rows have which fault, so that each group counts its own."""

    points: Measurements
    faults: Mapping[str, Mask]

    def all_faults(self) -> dict[str, Mask]:
        """In the order in which they are counted."""
        return with_common_faults(self.points, self.faults)

    def sifted(self) -> Measurements:
        return drop(self.points, self.all_faults())

    def split(self, by: Sequence[str]) -> Iterator[tuple[str, "Readings"]]:
        """Each combination of the labels `by`, in order of name, with its readings."""
        if not by:
            yield "", self
            return
        labels = pd.DataFrame({key: self.points.labels[key] for key in by})
        groups = labels.groupby(list(by)).indices
        if len(groups) > _MOST_GROUPS:
            raise InputError(
                f"--by makes {len(groups)} groups, over the limit of {_MOST_GROUPS}; "
                "choose a column of labels"
            )
        for key, rows in sorted(groups.items()):
            name = ", ".join(value or "(blank)" for value in (key if isinstance(key, tuple) else [key]))
            faults = {reason: mask[rows] for reason, mask in self.faults.items()}
            yield name, Readings(select(self.points, rows), faults)

    def with_filters(self, filters: Filters, name: str) -> "Readings":
        """The filters' faults come last, so a reading that is unusable anyway is counted as that."""
        if not self._usable().any():
            return self
        return Readings(self.points, {**self.faults, **filtered(replace(self.points, name=name), filters)})

    def _usable(self) -> Mask:
        return np.asarray(~np.any(list(self.faults.values()), axis=0))


@dataclass(frozen=True)
class Source:
    """A table, or one frequency of a recording (then named by `tone`, if it has several), link by link.

    With `in_pieces`, a link may have many parts, which are read as they are asked for, and only once.
    """

    tone: str
    parts: Iterable[Readings]
    warnings: tuple[str, ...]
    in_pieces: bool = False


def budgeted(points: Measurements) -> Measurements:
    """With the loss and its floor from the levels, each point's power, and the link's gains."""
    link = points.link
    relative = bool(np.isnan(points.tx_power_dbm).all()) and link.tx_power_dbm is None
    budget_dbm = link.gains_db + (np.zeros(len(points)) if relative else points.tx_power_dbm)
    floor_dbm = np.nan if link.floor_dbm is None else link.floor_dbm
    points = replace(
        points, loss_db=budget_dbm - points.level_dbm, floor_loss_db=budget_dbm - floor_dbm, relative=relative
    )
    return points if relative else warn(points, *_unknown_gains(link))


def _unknown_gains(link: Link) -> Iterator[str]:
    """An antenna with a beam has gain, and a budget without it makes every loss too low."""
    ends = (("tx", link.tx_antenna, link.tx_gain_dbi), ("rx", link.rx_antenna, link.rx_gain_dbi))
    for end, antenna, gain_dbi in ends:
        shaped = antenna.pattern is not None or antenna.has_beamwidth
        if shaped and gain_dbi is None and antenna.stated_gain_dbi is None:
            yield (
                f"the {end} antenna has a pattern but no gain, so its peak is taken as 0 dBi; "
                f"to say so or change it, give --{end}-gain"
            )


def corrected(points: Measurements, faults: Mapping[str, Mask]) -> Readings:
    """With the antennas' patterns taken out, and a reason for each reading that was lost on the way."""
    unpowered = np.isnan(points.loss_db) & np.isfinite(points.level_dbm) & np.isnan(points.tx_power_dbm)
    read = np.isfinite(points.level_dbm) | np.isfinite(points.loss_db)
    powered = np.isfinite(points.tx_power_dbm).any()
    points = without_patterns(points)
    found = {
        NO_READING: faults.get(NO_READING, ~read),
        "transmitted power not known": unpowered & powered,
        "no distance": np.isnan(points.distance_m),
        "antenna attenuation not known": np.isnan(points.loss_db),
    }
    return Readings(points, {**faults, **found})


def measure_levels(
    level_dbm: ArrayLike, lat: ArrayLike, lon: ArrayLike, link: Link, *, time_s: ArrayLike = np.nan
) -> Measurements:
    """Received levels at WGS84 positions as loss against distance, by the budget and antennas of `link`.

    `time_s` puts them in order for `local_means`. Readings with NaN are dropped and counted.
    """
    if link.tx_lat is None:
        raise InputError("the transmitter's position is not known; give the link its tx_lat and tx_lon")
    unknown = np.full(np.size(level_dbm), np.nan)
    points = Measurements.of(
        unknown, unknown, level_dbm=level_dbm, lat=lat, lon=lon, time_s=time_s, link=link
    )
    points = budgeted(from_coordinates(points))
    return corrected(points, {NO_POSITION: np.isnan(points.distance_m)}).sifted()
