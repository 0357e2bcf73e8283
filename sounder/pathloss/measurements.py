"""The one type that every path-loss analysis starts from, whatever file it came from."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypedDict, Unpack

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
# Reasons for dropping a reading that other modules look for.
NOT_CHOSEN, NO_READING, NO_POSITION = "not chosen", "no reading", "no position"
_GREATEST_LOSS_DB = 300.0
_STRONGEST_RELATIVE_LEVEL_DB = 200.0
_ROUNDING_DB = 1e-6
_NAMED_LINES = 5


@dataclass(frozen=True, eq=False)
class Fades:
    """What averaging keeps for the fading statistics.

    `windows` holds, for each full local mean, its independent samples' power over that mean. `swept` samples
    come from a detector that gathers all from one to the next; `smoothed` counts the windows that it blurs.
    """

    windows: tuple[Floats, ...] = ()
    swept: bool = False
    smoothed: int = 0


class Known(TypedDict, total=False):
    """The other fields of Measurements. An array may be given as one value for all points."""

    floor_loss_db: ArrayLike
    level_dbm: ArrayLike
    lat: ArrayLike
    lon: ArrayLike
    time_s: ArrayLike
    speed_mps: ArrayLike
    floors: ArrayLike
    line: ArrayLike
    ground_distance_m: ArrayLike
    antenna_db: ArrayLike
    east_m: ArrayLike
    north_m: ArrayLike
    fix_quality: ArrayLike
    hdop: ArrayLike
    frequency_hz: ArrayLike
    tx_lat: ArrayLike
    tx_lon: ArrayLike
    tx_height_m: ArrayLike
    rx_height_m: ArrayLike
    tx_ground_m: ArrayLike
    rx_ground_m: ArrayLike
    tx_power_dbm: ArrayLike
    walls: Mapping[str, ArrayLike]
    labels: Mapping[str, ArrayLike]
    name: str
    link: Link
    noise_dbm: float | None
    relative: bool
    averaged: bool
    dropped: Mapping[str, int]
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurements:
    """Points of loss against distance; make them with `of`. Arrays are equally long, and NaN where unknown.

    The path: `distance_m` runs between the antennas, and `ground_distance_m` along the ground. `floors` and
    `walls` (by kind) count what it crosses. The fields that Link also has hold each point's own value, while
    `link` keeps only what all points share.

    The reading: `floor_loss_db` is the greatest loss that the receiver could have measured, and `noise_dbm`
    the noise that a recording found. `antenna_db` is the pattern attenuation already taken out of the loss.
    With `relative`, the transmitted power is not known, so all losses are off by one constant.

    The receiver: `lat` and `lon`, or `east_m` and `north_m` from the transmitter on a floor plan. `time_s`
    counts from 1970 UTC. `fix_quality` and `hdop` are as in NMEA's GGA.

    `line` is the point's line in its table, `labels` are the columns that grouping or filtering asked for,
    `averaged` points are local means, and `dropped` counts the readings left out, by reason.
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
    noise_dbm: float | None = None
    labels: Mapping[str, NDArray[np.object_]] = field(default_factory=dict, repr=False)
    link: Link = field(default_factory=Link)
    relative: bool = False
    averaged: bool = False
    dropped: Mapping[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    _fades: Fades = field(default=Fades(), repr=False)

    @classmethod
    def of(cls, distance_m: ArrayLike, loss_db: ArrayLike, **known: Unpack[Known]) -> "Measurements":
        """From finished losses and any other fields. Arrays default to the link's value, or to NaN.

        The link's gains and patterns are not applied: `measure_levels` does that. Its floor is.
        """
        link, size = known.get("link", Link()), np.size(loss_db)
        given: dict[str, Any] = {key: getattr(link, key) for key in LINKED}
        given |= {"name": "", "distance_m": distance_m, "ground_distance_m": distance_m, "loss_db": loss_db}
        given |= known

        def spread(key: str, values: Any, kind: type = np.float64) -> NDArray[Any]:
            array: NDArray[Any] = np.asarray(values, dtype=kind)
            if array.shape not in ((), (size,)):
                raise InputError(f"{key} has shape {array.shape}; give one value for each of {size} points")
            return np.broadcast_to(array, size)

        given |= {key: spread(key, given.get(key)) for key in _ARRAYS}
        given["walls"] = {key: spread(key, counts) for key, counts in known.get("walls", {}).items()}
        given["labels"] = {key: spread(key, texts, object) for key, texts in known.get("labels", {}).items()}
        if (
            link.floor_dbm is not None
            and "floor_loss_db" not in known
            and np.isfinite(given["loss_db"]).any()
        ):
            given["floor_loss_db"] = given["tx_power_dbm"] + link.gains_db - link.floor_dbm
            if np.isnan(given["floor_loss_db"]).all():
                raise InputError("floor_dbm needs tx_power_dbm to become a loss; give it, or floor_loss_db")
        return cls(**given)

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
        return np.broadcast_to(values[0], size) if _is_one_value(values) else change(values)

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


def with_common_faults(points: Measurements, faults: Mapping[str, Mask]) -> dict[str, Mask]:
    """`faults`, and after them those that points from any source can have."""
    distance_m, loss_db = points.distance_m, points.loss_db
    least_db = -_STRONGEST_RELATIVE_LEVEL_DB if points.relative else 0.0
    found = dict(faults)
    found.setdefault(NO_READING, np.isnan(loss_db))
    common = {
        "no distance": np.isnan(distance_m),
        "impossible distance": (distance_m <= 0) | np.isinf(distance_m),
        "impossible loss": (loss_db <= least_db) | (loss_db > _GREATEST_LOSS_DB),
    }
    return found | {reason: found.get(reason, False) | mask for reason, mask in common.items()}


def sifted(points: Measurements) -> Measurements:
    """Without the points that no analysis can use. A user's own arrays may hold any."""
    faults = with_common_faults(points, {})
    return drop(points, faults) if any(map(np.any, faults.values())) else points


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
    link, doubts = _shared_link([part.link for part in filled])
    warnings = [f"{part.name}: {text}" if part.name else text for part in parts for text in part.warnings]
    arrays: dict[str, Any] = {key: _end_to_end([getattr(part, key) for part in filled]) for key in _ARRAYS}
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
        _fades=Fades(
            tuple(window for part in parts for window in part._fades.windows),
            any(part._fades.swept for part in parts),
            sum(part._fades.smoothed for part in parts),
        ),
        noise_dbm=max((part.noise_dbm for part in parts if part.noise_dbm is not None), default=None),
        labels={key: np.concatenate([part.labels[key] for part in parts]) for key in shared},
        link=link,
        relative=first.relative,
        averaged=all(part.averaged for part in parts),
        dropped=dict(sum((Counter(part.dropped) for part in parts), Counter[str]())),
        warnings=(*warnings, *doubts),
        **arrays,
    )


def _end_to_end(arrays: list[Floats]) -> Floats:
    """One value for all points stays one value in memory."""
    if all(map(_is_one_value, arrays)) and len(np.unique([values[0] for values in arrays])) == 1:
        return np.broadcast_to(arrays[0][0], sum(map(len, arrays)))
    return np.concatenate(arrays)


def _is_one_value(values: Floats) -> bool:
    return len(values) > 0 and not values.strides[0]


def _shared_link(links: list[Link]) -> tuple[Link, list[str]]:
    first = links[0]
    agreed = {key: value for key, value in vars(first).items() if all(vars(it)[key] == value for it in links)}
    for end in ("tx", "rx"):
        if not {f"{end}_lat", f"{end}_lon"} <= agreed.keys():
            agreed |= {f"{end}_lat": None, f"{end}_lon": None}
    shared = Link(**agreed)
    # A reference level becomes a loss through the budget, so that must be the same too.
    same_budget = shared.reference_level_dbm is None or all(
        it.budget_dbm == shared.budget_dbm for it in links
    )
    references = ("reference_m", "reference_loss_db", "reference_level_dbm")
    if same_budget and agreed.keys() >= set(references):
        return shared, []
    doubt = "the parts have different references, so the close-in fit rests on free space"
    return replace(shared, reference_m=None, reference_loss_db=None, reference_level_dbm=None), [doubt]
