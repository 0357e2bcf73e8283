"""The peaks of a profile that stand where an amplifier's distortion would put them."""

import numpy as np
from numpy.typing import NDArray

from sounder.wideband.response import Real

MEMORY_CHIPS = 3  # how far apart the chips that distortion multiplies may be
# Their product is no sharper than half of that.
_TOLERANCE_CHIPS = MEMORY_CHIPS / 2
_STRONG = 0.1  # of the peak: paths whose false echoes are looked for
_WEAKER = 10**-1.5  # a false path is at least 15 dB below the path that it echoes


def peaks_above(power: Real, cut: float) -> NDArray[np.intp]:
    return np.flatnonzero((power >= cut) & (power >= np.roll(power, 1)) & (power > np.roll(power, -1)))


def find_false_paths(power: Real, cut: float, lags_chips: tuple[float, ...], per_chip: float) -> list[int]:
    """The indices of the peaks above `cut` that stand where distortion would put them."""
    peaks = peaks_above(power, cut)
    false = np.zeros(peaks.size, dtype=bool)
    for parent in peaks[power[peaks] >= _STRONG * power.max()]:
        for lag in lags_chips:
            apart = (peaks - parent - lag * per_chip + power.size / 2) % power.size - power.size / 2
            false |= (np.abs(apart) <= _TOLERANCE_CHIPS * per_chip) & (
                power[peaks] <= _WEAKER * power[parent]
            )
    return [int(peak) for peak in peaks[false]]
