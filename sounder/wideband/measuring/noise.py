"""The noise floor of a profile, wherever the signal sits in it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d
from scipy.special import gammainccinv

from sounder.wideband.response import Real

_FALSE_ALARMS_PER_PROFILE = 1e-4
MARGIN = 2.0  # 3 dB, ITU-R P.1407
_SURELY_SIGNAL = 40.0  # times the median
_GUARD_CHIPS = 3
_LOWEST_FLOOR = 1e-12  # of the peak: below this a noise-free profile shows only rounding


@dataclass(frozen=True)
class Noise:
    floor: float
    """Mean power away from the paths, the code's self-noise included."""
    ceiling: float
    """The power that noise alone hardly ever reaches anywhere in the profile."""


def measure_noise(
    power: Real, samples_per_chip: float, periods: int, *, real: bool, margin: float = MARGIN
) -> Noise:
    signal = power > _SURELY_SIGNAL * np.median(power)
    quiet = ~widen(signal, round(_GUARD_CHIPS * samples_per_chip))
    noise = power[quiet if quiet.mean() > 0.25 else ~signal]
    floor = max(float(noise.mean()), _LOWEST_FLOOR * float(power.max()))
    # Averaged noise power is gamma distributed. Self-noise does not average, so the shape is also measured.
    measured = 1 / max(float(np.var(noise / floor)), 1e-9)
    shape = max(min(measured, periods * (0.5 if real else 1.0)), 0.5)
    reach = float(gammainccinv(shape, _FALSE_ALARMS_PER_PROFILE / power.size)) / shape
    return Noise(floor, floor * max(reach, margin))


def widen(marked: NDArray[np.bool_], samples: int) -> NDArray[np.bool_]:
    """Also marks what lies within `samples` of a mark, round the circle."""
    return np.asarray(maximum_filter1d(marked, 2 * samples + 1, mode="wrap"), dtype=bool)
