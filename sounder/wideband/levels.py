"""The received level of each capture in a wideband recording, from which `fit` takes path loss."""

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sounder.errors import InputError
from sounder.store import open_recording
from sounder.store.reader import StoredCapture
from sounder.wideband.measuring.measure import LEAST_DYNAMIC_RANGE_DB
from sounder.wideband.reading.sources import Budget, stated_budget
from sounder.wideband.recorded import recorded_profile

_PURPOSES = ("measurement", "reference", "calibration")
_POINT_COLUMNS = ("x_m", "y_m", "floor", "height_m", "distance_m", "line_of_sight")
_THRESHOLD_DB = 6.0  # the level does not depend on it, and few paths are fitted quickly
_SAME_FREQUENCY = 1e-4
_NOTABLE_DB = 3.0


def wideband_levels(path: str | Path) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """A row for each capture, with the columns of a recording's levels; and warnings.

    `level_dbm` is all the power above the profile's noise. With `at_floor`, no signal was found and it is an
    upper bound. Without `absolute`, it is in decibels of the scope's own unit.
    """
    with open_recording(path) as recording:
        captures = [each for each in recording.captures(purpose=None) if each.header.purpose in _PURPOSES]
        frame = recording.table("captures").iloc[[each.index for each in captures]].reset_index(drop=True)
        budgets = [stated_budget(recording, each) for each in captures]
        levels = [_level(path, each) for each in captures]
    frame["tx_power_dbm"] = np.array([budget.tx_power_dbm for budget in budgets], dtype=np.float64)
    frame["level_dbm"] = [level_db for level_db, _, _ in levels] + frame["power_offset_db"].fillna(0)
    frame["at_floor"] = np.array([at_floor for _, at_floor, _ in levels], dtype=bool)
    frame["absolute"] = frame["power_offset_db"].notna()
    _add_points(frame, captures)
    faults = Counter(fault for _, _, fault in levels if fault)
    warnings = [
        f"{count} of {len(levels)} captures give no level: {fault}" for fault, count in faults.items()
    ]
    warnings += _calibrate(frame, budgets)
    return frame[frame["purpose"] != "calibration"].reset_index(drop=True), tuple(warnings)


def _level(path: str | Path, capture: StoredCapture) -> tuple[float, bool, str | None]:
    """In decibels of the samples' unit; whether that is only a bound; and why there is none."""
    waveform, rate_hz = capture.waveform, capture.header.sample_rate_hz
    if waveform is None or waveform.code != "m-sequence" or not waveform.pn_taps:
        raise InputError(f"{path}: capture {capture.index} does not name its m-sequence, so it gives no loss")
    samples = capture.read()
    profile = recorded_profile(samples, rate_hz, waveform, _THRESHOLD_DB)
    peak_db = profile.peak_level_db
    if not waveform.slip_rate_hz > 0:
        period = (2 ** max(waveform.pn_taps) - 1) * rate_hz / waveform.chip_rate_hz
        if peak_db is None and samples.size >= period and (noise := float(np.var(samples))) > 0:
            peak_db = 10 * math.log10(noise / period) + LEAST_DYNAMIC_RANGE_DB
    if profile.level_db is not None:
        return profile.level_db, False, None
    if peak_db is not None and (profile.dynamic_range_db or 0) < LEAST_DYNAMIC_RANGE_DB:
        return peak_db, True, None
    return math.nan, False, profile.reason


def _add_points(frame: pd.DataFrame, captures: Sequence[StoredCapture]) -> None:
    def of_point(name: str) -> Any:
        return np.array([getattr(each.point, name, None) for each in captures], dtype=np.float64)

    for name in _POINT_COLUMNS:
        frame[name] = of_point(name)
    for name in ("lat", "lon"):
        frame[name] = np.where(frame[name].isna(), of_point(name), frame[name])
    labels = pd.DataFrame([each.point.labels if each.point else {} for each in captures])
    for name, values in labels.items():
        frame[f"label_{name}" if name in frame else name] = values


def _calibrate(frame: pd.DataFrame, budgets: Sequence[Budget]) -> list[str]:
    """Shifts the levels so that the back-to-back captures read what the link budget says they should."""
    taken = (frame["purpose"] == "calibration").to_numpy()
    attenuation_db = np.array([budget.attenuation_db for budget in budgets], dtype=np.float64)
    expected_dbm = frame["tx_power_dbm"] + [budget.chain_db for budget in budgets] - attenuation_db
    error_db = expected_dbm - frame["level_dbm"]
    sound = taken & error_db.notna() & ~frame["at_floor"] & ~frame["overload"]
    if not sound.any():
        unused = "the calibration captures are too weak, overloaded or undescribed, and not used"
        return [unused] if taken.any() else []
    warnings = []
    frequency_hz, done = frame["frequency_hz"].to_numpy(), np.zeros(len(frame), dtype=bool)
    for tone_hz in np.unique(frequency_hz[sound]):
        same = np.isclose(frequency_hz, tone_hz, rtol=_SAME_FREQUENCY) & ~done
        if not same.any():
            continue
        shift_db = float(error_db[same & sound].mean())
        if abs(shift_db) > _NOTABLE_DB and frame["absolute"][same].all():
            warnings.append(
                f"the calibration reads {-shift_db:+.1f} dB from the link budget, and the losses follow it; "
                "check its attenuation and the cable losses"
            )
        frame.loc[same, "level_dbm"] += shift_db
        frame.loc[same, "absolute"] = True
        done |= same
    return warnings
