"""Finds a weakest or strongest reading that repeats far too often to be a measurement."""

from dataclasses import replace

import numpy as np

from sounder.geo import Floats
from sounder.pathloss.measurements import NO_READING, Mask, Measurements, drop, warn

_DECIMALS = 8
_FEWEST_REPEATS = 10
_FEWEST_PLACES = 5
_COMPARED_VALUES = 5
_TIMES_AS_OFTEN = 4
# Clipping at the floor leaves several per cent as many readings in the next decibel; a code leaves a gap.
_GAP_SHARE = 0.01
_STRAY_SHARE = 0.1
_APART_DB = 15.0
# A Rayleigh-fading mean this far above the level at which its samples are clipped reads under 0.5 dB high.
_CLIPPING_MARGIN_DB = 3.0


def settle_repeats(points: Measurements) -> Measurements:
    """Drops a logger's code for no reading, such as -101, and censors readings clipped at the floor."""
    points = _without_strong_code(points)
    read_db, varying_db = _as_read(points)
    values, counts = np.unique(read_db, return_counts=True)
    # A logger may have rarer codes beyond its usual one.
    strays = int(np.argmax(counts[::-1] >= _FEWEST_REPEATS)) if len(counts) else 0
    if strays and counts[-strays:].sum() < _STRAY_SHARE * counts[-strays - 1]:
        values, counts = values[:-strays], counts[:-strays]
    if len(values) <= _COMPARED_VALUES:
        return points
    piled = read_db == values[-1]
    usual = counts[-1 - _COMPARED_VALUES : -1].max()
    if counts[-1] < max(_FEWEST_REPEATS, _TIMES_AS_OFTEN * usual):
        return points
    if len(np.unique(points.distance_m[piled])) < _FEWEST_PLACES:
        return points
    reading = _shown(points, piled, values[-1])
    stated_floor = bool(np.isclose(points.floor_loss_db[piled], points.loss_db[piled]).all())
    step_db = max(1.0, float(np.median(np.diff(values)))) * 1.001
    beside = counts[:-1][values[:-1] >= values[-1] - step_db].sum()
    if beside < _GAP_SHARE * counts[-1] and not stated_floor:
        return warn(
            drop(points, {NO_READING: read_db >= values[-1]}),
            f"{reading} stands apart from the stronger readings {counts[-1]} times, and is taken to mean "
            "no reading; if it means a signal too weak to measure, give that level as --floor",
        )
    if points.at_floor[piled].all():
        return points
    return warn(
        replace(points, floor_loss_db=values[-1] + varying_db),
        f"{counts[-1]} readings are stuck at {reading}, which is taken as the receiver's floor; "
        f"if it means no reading, give --missing {reading}",
    )


def clear_of_clipping(points: Measurements) -> Measurements:
    """With the floor that local means need, if samples are clipped at theirs.

    One sample above the clip lifts a mean off it, so a signal far below would count as measured there.
    """
    read_db, varying_db = _as_read(points)
    weakest_db = read_db.max(initial=-np.inf)
    if (points.at_floor & (read_db == weakest_db)).sum() < _FEWEST_REPEATS:
        return points
    floor_loss_db = np.fmin(points.floor_loss_db, weakest_db + varying_db - _CLIPPING_MARGIN_DB)
    return replace(points, floor_loss_db=floor_loss_db)


def _without_strong_code(points: Measurements) -> Measurements:
    """Phones log the top of their scale, such as -24 dBm, when they have no value.

    A saturated receiver leaves no gap below its ceiling, and a stop by the mast stays near it.
    """
    read_db, _ = _as_read(points)
    values, counts = np.unique(read_db, return_counts=True)
    if len(values) <= _COMPARED_VALUES or values[1] - values[0] < _APART_DB:
        return points
    piled = read_db == values[0]
    if counts[0] < max(_FEWEST_REPEATS, _TIMES_AS_OFTEN * counts[1 : 1 + _COMPARED_VALUES].max()):
        return points
    far = points.distance_m[piled] > np.median(points.distance_m[~piled])
    if len(np.unique(points.distance_m[piled][far])) < _FEWEST_PLACES:
        return points
    return warn(
        drop(points, {NO_READING: piled}),
        f"{counts[0]} of {len(points)} readings are exactly {_shown(points, piled, values[0])}, "
        f"{values[1] - values[0]:.0f} dB stronger than any other even far away, "
        "and are taken to mean no reading",
    )


def _as_read(points: Measurements) -> tuple[Floats, Floats]:
    """The losses without the corrections that differ from point to point, and those corrections."""
    varying_db = np.nan_to_num(points.tx_power_dbm) - np.nan_to_num(points.antenna_db)
    return (points.loss_db - varying_db).round(_DECIMALS), varying_db


def _shown(points: Measurements, piled: Mask, read_db: float) -> str:
    level_dbm = points.level_dbm[piled][0]
    return f"{read_db if np.isnan(level_dbm) else level_dbm:g}"
