"""The readings that a user chooses to leave out. Each filter has its own count."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from sounder import geo
from sounder.errors import InputError
from sounder.geo import Floats
from sounder.pathloss.measurements import Mask, Measurements

# The GGA qualities that are at least as good as each name.
_FIXES = {"gps": (1, 3, 2, 9, 5, 4), "dgps": (2, 9, 5, 4), "rtk-float": (5, 4), "rtk": (4,)}
_SAME_SPEED = 1e-6  # a recording keeps speeds in single precision
_LONGEST_STEP_S = 30.0
FILTERED = {"too fast", "standing still", "poor fix", "high HDOP", "too near", "too far", "outside the beam"}


@dataclass(frozen=True, kw_only=True)
class Filters:
    """Limits on the readings that are kept. None sets no limit.

    A speed at `max_speed_mps` is already too fast, and one below `min_speed_mps` is standing still. `min_fix`
    is gps, dgps, rtk-float or rtk. `max_attenuation_db` is of the antennas' patterns. `only` maps a label to
    the values to keep, such as `{"area": ("town",)}`.
    """

    max_speed_mps: float | None = None
    min_speed_mps: float | None = None
    min_distance_m: float | None = None
    max_distance_m: float | None = None
    min_fix: str | None = None
    max_hdop: float | None = None
    max_attenuation_db: float | None = None
    only: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        listed = {name: [v] if isinstance(v, str | int) else v for name, v in self.only.items()}
        object.__setattr__(self, "only", {name: tuple(map(str, values)) for name, values in listed.items()})
        if self.min_fix not in (None, *_FIXES):
            raise InputError(f"--min-fix: {self.min_fix!r} is not known; use one of {', '.join(_FIXES)}")
        for name, value in vars(self).items():
            if isinstance(value, int | float) and not value >= 0:
                raise InputError(f"{name} is {value:g}; give a limit of zero or more")
        pairs = {
            "speed": (self.min_speed_mps, self.max_speed_mps),
            "distance": (self.min_distance_m, self.max_distance_m),
        }
        for name, (least, most) in pairs.items():
            if least is not None and most is not None and least >= most:
                raise InputError(f"--min-{name} is not below --max-{name}, so nothing is left; swap them")


def chosen(points: Measurements, only: Mapping[str, tuple[str, ...]]) -> Mask:
    kept = np.ones(len(points), dtype=bool)
    for name, values in only.items():
        kept &= np.isin(points.labels[name], np.array(values, dtype=object))
    return kept


def filtered(points: Measurements, filters: Filters) -> dict[str, Mask]:
    """The readings that each filter leaves out. One that a filter cannot judge is left out too."""
    faults: dict[str, Mask] = {}

    def judged(values: Floats, what: str, cure: str) -> Floats:
        if len(points) and np.isnan(values).all():
            raise InputError(f"{points.name} has no {what} to filter on; {cure}")
        faults[f"{what} not known"] = np.isnan(values)
        return values

    if filters.max_speed_mps is not None or filters.min_speed_mps is not None:
        speed_mps = judged(_speed_mps(points), "speed", "name it with --column speed=NAME:km/h")
        if filters.max_speed_mps is not None:
            faults["too fast"] = speed_mps >= filters.max_speed_mps * (1 - _SAME_SPEED)
        if filters.min_speed_mps is not None:
            faults["standing still"] = speed_mps < filters.min_speed_mps
    if filters.min_fix is not None:
        quality = judged(points.fix_quality, "fix quality", "name it with --column fix=NAME")
        faults["poor fix"] = ~np.isin(quality, _FIXES[filters.min_fix])
    if filters.max_hdop is not None:
        faults["high HDOP"] = (
            judged(points.hdop, "HDOP", "name it with --column hdop=NAME") > filters.max_hdop
        )
    if filters.min_distance_m is not None:
        faults["too near"] = points.distance_m < filters.min_distance_m
    if filters.max_distance_m is not None:
        faults["too far"] = points.distance_m > filters.max_distance_m
    if filters.max_attenuation_db is not None:
        antenna_db = judged(points.antenna_db, "antenna attenuation", "give --tx-pattern or --attenuation")
        faults["outside the beam"] = antenna_db > filters.max_attenuation_db
    return faults


def _speed_mps(points: Measurements) -> Floats:
    """As logged or, with none logged, of the faster end between positions a second or more apart."""
    if np.isfinite(points.speed_mps).any():
        return points.speed_mps
    known = np.flatnonzero(np.isfinite(points.time_s + points.lat))
    known = known[np.argsort(points.time_s[known], kind="stable")]
    # Loggers repeat a position until the next fix, so only the first reading of each second counts.
    _, first, second_of = np.unique(np.floor(points.time_s[known]), return_index=True, return_inverse=True)
    speed_mps = np.full(len(points), np.nan)
    if len(first) > 1:
        a, b = known[first[:-1]], known[first[1:]]
        ends = ((points.lat, points.lon), (points.tx_lat, points.tx_lon))
        steps_m = [geo.distance_m(lat[a], lon[a], lat[b], lon[b]) for lat, lon in ends]
        took_s = points.time_s[b] - points.time_s[a]
        steps_mps = np.where(took_s <= _LONGEST_STEP_S, np.fmax(*steps_m) / took_s, np.nan)
        after, before = np.append(steps_mps, np.nan), np.append(np.nan, steps_mps)
        speed_mps[known] = np.where(np.isnan(after), before, after)[second_of]
    return speed_mps
