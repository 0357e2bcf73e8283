"""The one type that every path-loss analysis starts from, whatever file it came from."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sounder.errors import InputError
from sounder.geo import Floats
from sounder.pathloss.link import Link

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

# Known for each point, and also fields of Link.
LINKED = (
    "frequency_hz", "tx_lat", "tx_lon", "tx_height_m", "rx_height_m", "tx_ground_m", "rx_ground_m",
    "tx_power_dbm",
)  # fmt: skip
_ARRAYS = (
    "distance_m", "ground_distance_m", "loss_db", "floor_loss_db", "level_dbm", "antenna_db", "lat", "lon",
    "east_m", "north_m", "time_s", "speed_mps", "fix_quality", "hdop", "floors", "line", *LINKED,
)  # fmt: skip
NOT_CHOSEN = "not chosen"
_ROUNDING_DB = 1e-6
_NAMED_LINES = 5


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurements:
    """Points of loss against distance. The arrays are equally long, and NaN where a value is not known.

    `floor_loss_db` is the greatest loss that the receiver could have measured at each point, `time_s` counts
    from 1970 UTC, and `line` is the point's line in its table. With `relative`, the transmitted power is not
    known, so all losses are off by one constant. `dropped` counts the readings left out, by reason.

    `distance_m` runs between the antennas and `ground_distance_m` along the ground. `antenna_db` is the
    pattern attenuation already taken out of the loss. `east_m` and `north_m` are on a floor plan, from the
    transmitter. `link` keeps only what all points share. `fades` holds, for each full local mean, its
    independent samples' power over that mean. `swept` samples come from a detector that gathers all from
    one to the next, and `smoothed_fades` counts the windows of `fades` in which that matters.
    """

    name: str
    distance_m: Floats = field(repr=False)
    loss_db: Floats = field(repr=False)
    floor_loss_db: Floats = field(repr=False)
    level_dbm: Floats = field(repr=False)
    lat: Floats = field(repr=False)
    lon: Floats = field(repr=False)
    time_s: Floats = field(repr=False)
    speed_mps: Floats = field(repr=False)
    floors: Floats = field(repr=False)
    line: Floats = field(repr=False)
    ground_distance_m: Floats = field(repr=False)
    antenna_db: Floats = field(repr=False)
    east_m: Floats = field(repr=False)
    north_m: Floats = field(repr=False)
    fix_quality: Floats = field(repr=False)
    hdop: Floats = field(repr=False)
    frequency_hz: Floats = field(repr=False)
    tx_lat: Floats = field(repr=False)
    tx_lon: Floats = field(repr=False)
    tx_height_m: Floats = field(repr=False)
    rx_height_m: Floats = field(repr=False)
    tx_ground_m: Floats = field(repr=False)
    rx_ground_m: Floats = field(repr=False)
    tx_power_dbm: Floats = field(repr=False)
    walls: Mapping[str, Floats] = field(default_factory=dict, repr=False)
    fades: tuple[Floats, ...] = field(default=(), repr=False)
    swept: bool = False
    smoothed_fades: int = 0
    noise_dbm: float | None = None
    labels: Mapping[str, NDArray[np.object_]] = field(default_factory=dict, repr=False)
    link: Link = field(default_factory=Link)
    relative: bool = False
    averaged: bool = False
    dropped: Mapping[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, distance_m: ArrayLike, loss_db: ArrayLike, *, name: str = "", **known: Any) -> "Measurements":
        """Measurements from arrays. `known` takes any other field; arrays default to the link's, or NaN."""
        defaults = {key: getattr(known.get("link"), key, None) for key in LINKED}
        defaults["ground_distance_m"] = distance_m
        known = defaults | known | {"distance_m": distance_m, "loss_db": loss_db}
        size = np.size(loss_db)

        def spread(key: str, given: Any) -> Floats:
            values = np.asarray(given, dtype=np.float64)
            if values.shape not in ((), (size,)):
                raise InputError(f"{key} has shape {values.shape}; give one value for each of {size} points")
            return np.broadcast_to(values, size)

        known |= {key: spread(key, known.get(key)) for key in _ARRAYS}
        known["walls"] = {key: spread(key, counts) for key, counts in known.get("walls", {}).items()}
        return cls(name=name, **known)

    def __len__(self) -> int:
        return len(self.loss_db)

    @property
    def at_floor(self) -> Mask:
        """The points of which it is only known that their loss is `floor_loss_db` or more."""
        return self.loss_db >= self.floor_loss_db - _ROUNDING_DB

    @property
    def located(self) -> bool:
        """Whether every point has a position."""
        return bool(np.isfinite(self.lat + self.lon).all())


def map_arrays(
    points: Measurements, change: Callable[[Floats], Floats], picks: Mask | Indices
) -> Measurements:
    """`points` with `change` applied to each array, and the labels at `picks`."""
    size = len(np.arange(len(points))[picks])

    def changed(values: Floats) -> Floats:
        # One value for all points stays one value in memory.
        return np.broadcast_to(values[0], size) if len(values) and not values.strides[0] else change(values)

    arrays: dict[str, Any] = {key: changed(getattr(points, key)) for key in _ARRAYS}
    arrays["walls"] = {key: changed(counts) for key, counts in points.walls.items()}
    return replace(points, labels={key: values[picks] for key, values in points.labels.items()}, **arrays)


def select(points: Measurements, picks: Mask | Indices) -> Measurements:
    return map_arrays(points, lambda values: values[picks], picks)


def warn(points: Measurements, *warnings: str) -> Measurements:
    return replace(points, warnings=(*points.warnings, *warnings))


def drop(points: Measurements, faults: Mapping[str, Mask]) -> Measurements:
    """Without the points that have a fault. Each is counted and named under its first reason."""
    kept = np.ones(len(points), dtype=bool)
    dropped, warnings = Counter(points.dropped), []
    for reason, faulty in faults.items():
        if count := int((faulty & kept).sum()):
            dropped[reason] += count
            if reason != NOT_CHOSEN:
                warnings.append(f"{count} dropped, {reason}{name_lines(points.line[faulty & kept])}")
            kept &= ~faulty
    return warn(replace(select(points, kept), dropped=dict(dropped)), *warnings)


def name_lines(lines: NDArray[Any]) -> str:
    """Such as ` (lines 3, 8)`, or nothing for points that come from no table."""
    if np.isnan(lines).any():
        return ""
    listed = ", ".join(f"{line:.0f}" for line in lines[:_NAMED_LINES])
    return f" (line{'s' * (len(lines) > 1)} {listed}{', ...' * (len(lines) > _NAMED_LINES)})"


def pool(parts: Sequence[Measurements], name: str) -> Measurements:
    """Several sets as one. The link keeps what they all agree on."""
    filled = [part for part in parts if len(part)] or parts
    first = filled[0]
    if any(part.relative != first.relative for part in filled):
        raise InputError("losses cannot be joined with levels of unknown power; give each its --tx-power")
    links = [vars(part.link) for part in filled]
    agreed = {key: value for key, value in links[0].items() if all(link[key] == value for link in links)}
    if not {"tx_lat", "tx_lon"} <= agreed.keys():
        agreed |= {"tx_lat": None, "tx_lon": None}
    warnings = [f"{part.name}: {text}" if part.name else text for part in parts for text in part.warnings]
    if not {"reference_m", "reference_loss_db", "reference_level_dbm"} <= agreed.keys():
        agreed = {key: value for key, value in agreed.items() if not key.startswith("reference")}
        warnings.append("the parts have different references, so the close-in fit rests on free space")
    arrays: dict[str, Any] = {key: np.concatenate([getattr(part, key) for part in parts]) for key in _ARRAYS}
    shared = [key for key in first.labels if all(key in part.labels for part in parts)]
    kinds = dict.fromkeys(key for part in parts for key in part.walls)
    # A kind of wall that one file does not list is not in that building; a file with no counts is unknown.
    walls = {
        key: np.concatenate([p.walls.get(key, np.full(len(p), 0.0 if p.walls else np.nan)) for p in parts])
        for key in kinds
    }
    return Measurements(
        name=name,
        walls=walls,
        fades=tuple(window for part in parts for window in part.fades),
        swept=any(part.swept for part in parts),
        smoothed_fades=sum(part.smoothed_fades for part in parts),
        noise_dbm=max((part.noise_dbm for part in parts if part.noise_dbm is not None), default=None),
        labels={key: np.concatenate([part.labels[key] for part in parts]) for key in shared},
        link=Link(**agreed),
        relative=first.relative,
        averaged=all(part.averaged for part in parts),
        dropped=dict(sum((Counter(part.dropped) for part in parts), Counter[str]())),
        warnings=tuple(warnings),
        **arrays,
    )
