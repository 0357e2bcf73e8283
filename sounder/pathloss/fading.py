"""Small-scale fading: how the samples scatter about their local means."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sounder.geo import Floats
from sounder.pathloss.averaging import SHARP_SPAN_WAVELENGTHS, WIDEST_SPAN_WAVELENGTHS
from sounder.pathloss.measurements import Measurements

_FEWEST_SAMPLES = 500  # so that five lie below the 1 % level
_SMALLEST_VARIANCE = 1e-9
_SMOOTHED_SHARE = 0.1
_CURE = "drive slower, or take more points in a sweep time"


@dataclass(frozen=True)
class Fading:
    """`depth_db` runs from the median level down to the 1 % level, and is 18.4 dB in Rayleigh fading.

    `rice_k` is steady over scattered power, as a plain ratio: 0 is Rayleigh, and None is no fading at all.
    `power_ratio` holds each of the independent `samples` over its local mean.
    """

    depth_db: float
    rice_k: float | None
    rice_k_db: float | None
    samples: int
    power_ratio: Floats = field(repr=False, compare=False)


def fading_of(points: Measurements) -> Fading | str:
    """Or why it cannot be told."""
    if not points.averaged:
        return "the samples were not averaged; give --local-mean"
    windows = points._fades.windows
    count = sum(window.size for window in windows)
    if count < _FEWEST_SAMPLES:
        why = f"under {_FEWEST_SAMPLES} independent samples lie in full windows well above the floor"
        close = f", under {WIDEST_SPAN_WAVELENGTHS:g} wavelengths apart, since the detector smooths the fades"
        return f"{why}{close}; {_CURE}" if points._fades.swept else why
    power = np.concatenate(windows)
    deepest, median = np.quantile(power, [0.01, 0.5])
    # Dividing by their own mean shrinks the scatter of N samples; this undoes it for gamma-like power.
    size = count / len(windows)
    seen = float(np.mean((power - 1) ** 2))
    variance = size * seen / max(size - 1 - seen, _SMALLEST_VARIANCE)
    # The method of moments: Rician power has the variance (1 + 2K) / (1 + K)².
    steady = math.sqrt(max(1 - variance, 0.0))
    rice_k = steady / (1 - steady) if variance > _SMALLEST_VARIANCE else None
    rice_k_db = 10 * math.log10(rice_k) if rice_k else None
    return Fading(float(10 * np.log10(median / deepest)), rice_k, rice_k_db, count, power)


def fading_doubts(points: Measurements) -> Iterator[str]:
    if points._fades.smoothed > _SMOOTHED_SHARE * len(points._fades.windows):
        yield (
            f"the detector smooths the fades over more than {SHARP_SPAN_WAVELENGTHS:g} wavelengths, so their "
            f"depth reads up to 6 dB low and Rice K high; the exponent is unharmed. To measure them, {_CURE}"
        )
