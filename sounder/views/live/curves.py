"""The newest spectrum or delay profile, cut down to what a screen can show."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sounder.store.records import Trace
from sounder.units import format_si
from sounder.views.peaks import peaks
from sounder.wideband import DelayProfile

MOST_POINTS = 300

_LEAST_SAMPLES = 60
_DEPTH_DB = 60.0


def spectrum_curve(trace: Trace, age_s: float) -> dict[str, Any]:
    scale, unit = (1e6, "MHz") if trace.span_hz >= 2e6 else (1e3, "kHz")
    offsets = np.linspace(-0.5, 0.5, trace.level_dbm.size) * trace.span_hz / scale
    return _line(offsets, trace.level_dbm) | {
        "title": "Spectrum",
        "caption": f"taken {max(age_s, 0):.0f} s ago" + ", overloaded" * trace.overload,
        "x_label": f"Offset from {format_si(trace.frequency_hz, 'Hz', 7)} ({unit})",
        "y_label": "Level (dBm)",
    }


def profile_curve(profile: DelayProfile) -> dict[str, Any]:
    delay_s, power_db = profile.delay_s, profile.power_db
    counted = np.flatnonzero(profile.counted)
    if profile.valid and counted.size:
        reach = max(counted[-1] - counted[0], _LEAST_SAMPLES)
        shown = slice(max(counted[0] - reach // 4, 0), counted[-1] + reach)
        delay_s, power_db = delay_s[shown], power_db[shown]
    scale, unit = (1e-6, "µs") if delay_s.size and np.ptp(delay_s) >= 2e-6 else (1e-9, "ns")
    if profile.rms_delay_spread_s is None:
        caption = f"not valid: {profile.reason}"
    else:
        spread = format_si(profile.rms_delay_spread_s, "s", 3)
        caption = f"RMS spread {spread} down to {profile.threshold_db:.0f} dB, own pulse included"
    return _line(delay_s / scale, np.maximum(power_db, -_DEPTH_DB)) | {
        "title": "Delay profile",
        "caption": caption,
        "doubts": profile.warnings,
        "x_label": f"Excess delay ({unit})",
        "y_label": "Relative power (dB)",
        "threshold_db": -profile.threshold_db if profile.valid else None,
    }


def _line(across: ArrayLike, level_db: ArrayLike) -> dict[str, Any]:
    known = np.isfinite(level_db)
    x, y = peaks(np.asarray(across)[known], np.asarray(level_db)[known], MOST_POINTS)
    return {"x": x.round(3).tolist(), "y": y.round(1).tolist()}
