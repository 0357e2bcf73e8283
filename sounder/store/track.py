"""Positions between fixes, and none where the fixes stop."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sounder.geo import Floats, distance_m
from sounder.store.records import Fix, LinkEnd
from sounder.store.setup import Setup

FIX_DTYPE = np.dtype(
    [
        (name, np.float64)
        for name in ("monotonic_s", "utc_s", "lat", "lon", "altitude_m", "speed_mps", "quality", "accuracy_m")
    ]
)
# GGA qualities from worst to best: none, simulated, manual, dead reckoning, GPS, PPS, DGPS, SBAS, RTK.
_WORST_FIRST = (0, 8, 7, 6, 1, 3, 2, 9, 5, 4)
_RANK = np.argsort(_WORST_FIRST)
_GAP_INTERVALS = 1.5
_GAP_LIMITS_S = (1.5, 7.5)
_SAME_TIME_S = 1e-5  # Unix time in a double is rounded to a quarter of a microsecond


@dataclass(frozen=True)
class Positions:
    """NaN, and quality 0, where there is none. Quality and accuracy are the worse of the two fixes."""

    lat: Floats
    lon: Floats
    altitude_m: Floats
    speed_mps: Floats
    fix_quality: NDArray[np.int8]
    accuracy_m: Floats


def fix_arrays(fixes: Iterable[Fix]) -> dict[LinkEnd, NDArray[np.void]]:
    """Each end's fixes, packed tightly: a long day has hundreds of thousands."""
    names = FIX_DTYPE.names or ()
    rows = ((tuple(getattr(fix, name) for name in names), fix.end == "transmitter") for fix in fixes)
    both = np.fromiter(rows, np.dtype([("fix", FIX_DTYPE), ("far", bool)]))
    return {"receiver": both["fix"][~both["far"]], "transmitter": both["fix"][both["far"]]}


def has_position(fixes: NDArray[np.void]) -> NDArray[np.bool_]:
    on_earth = (np.abs(fixes["lat"]) <= 90) & (np.abs(fixes["lon"]) <= 180)
    return np.asarray(on_earth & (fixes["quality"] > 0))


def usable_gap_s(fixes: NDArray[np.void], max_gap_s: float | None) -> float | None:
    """None, for the default, in place of a limit so short that no sample would have a position."""
    intervals_s = np.diff(np.unique(fixes["utc_s"][np.isfinite(fixes["utc_s"])]))
    if max_gap_s is not None and intervals_s.size and intervals_s.min() > max_gap_s + _SAME_TIME_S:
        return None
    return max_gap_s


class Track:
    """One end's fixes in order of UTC. Get one from `Recording.track`."""

    def __init__(self, fixes: NDArray[np.void], max_gap_s: float | None) -> None:
        dated = fixes[np.isfinite(fixes["utc_s"])]
        dated = dated[np.unique(dated["utc_s"], return_index=True)[1]]
        good = has_position(dated)
        self._fixes = {name: dated[name][good] for name in FIX_DTYPE.names or ()}
        intervals_s = np.diff(self._fixes["utc_s"])
        if max_gap_s is None:
            usual_s = np.median(intervals_s) if intervals_s.size else 0.0
            max_gap_s = float(np.clip(_GAP_INTERVALS * usual_s, *_GAP_LIMITS_S))
        never_lost = np.diff(np.flatnonzero(good)) == 1
        self._joined = np.append(never_lost & (intervals_s <= max_gap_s + _SAME_TIME_S), False)
        lat, lon = self._fixes["lat"], self._fixes["lon"]
        steps_m = distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:]) if intervals_s.size else intervals_s
        self._chord_speed_mps = np.append(steps_m / intervals_s, np.nan)

    def at(self, utc_s: ArrayLike) -> Positions:
        """Straight-line interpolation to each time. Never across a gap, and never past either end."""
        times_s = np.atleast_1d(np.asarray(utc_s, np.float64))
        fixes, epochs_s = self._fixes, self._fixes["utc_s"]
        if not epochs_s.size:
            lat, lon, altitude_m, speed_mps, accuracy_m = np.full((5, *times_s.shape), np.nan)
            return Positions(lat, lon, altitude_m, speed_mps, np.zeros(times_s.shape, np.int8), accuracy_m)
        before = np.maximum(np.searchsorted(epochs_s, times_s + _SAME_TIME_S, "right") - 1, 0)
        since_s = times_s - epochs_s[before]
        between = self._joined[before] & (since_s > _SAME_TIME_S)
        # By the same sum as the search, or rounding leaves a time just before a fix on neither side of it.
        known = between | ((since_s <= _SAME_TIME_S) & (times_s + _SAME_TIME_S >= epochs_s[before]))
        after = before + between
        share = np.where(known, 0.0, np.nan)
        np.divide(since_s, epochs_s[after] - epochs_s[before], out=share, where=between)

        def blend(name: str) -> Floats:
            first = fixes[name][before]
            return np.asarray(first + share * (fixes[name][after] - first))

        lon = fixes["lon"][before]
        lon = _wrapped(lon + share * _wrapped(fixes["lon"][after] - lon))
        speed_mps = blend("speed_mps")
        derived = np.isnan(speed_mps) & known & self._joined[before]
        speed_mps[derived] = self._chord_speed_mps[before[derived]]
        first, second = (np.clip(fixes["quality"][i], 0, 9).astype(np.int8) for i in (before, after))
        quality = np.where(_RANK[first] <= _RANK[second], first, second) * known
        accuracy_m = np.maximum(fixes["accuracy_m"][before], fixes["accuracy_m"][after])
        accuracy_m[~known] = np.nan
        return Positions(blend("lat"), lon, blend("altitude_m"), speed_mps, quality, accuracy_m)


def recorded_track(fixes: Iterable[Fix], setups: Sequence[Setup], end: LinkEnd) -> Track:
    """One end's track over all runs. The longest gap in the transmitter's is that of its own log."""
    own = [setup for setup in setups if bool(setup.attached) == (end == "transmitter")] or setups
    found = fix_arrays(fixes)[end]
    return Track(found, usable_gap_s(found, own[-1].max_fix_gap_s if own else None))


def _wrapped(degrees: Floats) -> Floats:
    return np.asarray(degrees - 360 * np.round(degrees / 360))
