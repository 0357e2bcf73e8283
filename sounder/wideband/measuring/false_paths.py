"""The peaks of a profile that stand where an amplifier's distortion would put them."""

import numpy as np
from numpy.typing import NDArray

from sounder.wideband.response import Real

MEMORY_CHIPS = 3  # how far apart the chips that distortion multiplies may be
# Their product is no sharper than half of that.
_TOLERANCE_CHIPS = MEMORY_CHIPS / 2
_SKIRT_CHIPS = 3
_STRONG = 0.1  # of the peak: paths whose false echoes are looked for
_WEAKER = 10**-1.5  # a false path is at least 15 dB below the path that it echoes


def peaks_above(power: Real, cut: float) -> NDArray[np.intp]:
    return np.flatnonzero((power >= cut) & (power >= np.roll(power, 1)) & (power > np.roll(power, -1)))


def find_false_paths(
    power: Real, cut: float, lags_chips: tuple[float, ...], per_chip: float
) -> tuple[list[int], NDArray[np.bool_]]:
    """The indices of the false peaks above `cut`, and which lags they spoil."""
    found, spoilt, skirt = [], np.zeros(power.size, dtype=bool), round(_SKIRT_CHIPS * per_chip)
    for peak in sorted(_suspects(power, cut, lags_chips, per_chip), key=lambda peak: -power[peak]):
        near = np.arange(peak - skirt, peak + skirt + 1) % power.size
        # A peak beside a stronger, real path is that path's sidelobe, and must not take it along.
        if spoilt[near[power[near] > power[peak]]].all():
            found.append(peak)
            spoilt[near] = True
    return found, spoilt


def _suspects(power: Real, cut: float, lags_chips: tuple[float, ...], per_chip: float) -> list[int]:
    peaks = peaks_above(power, cut)
    false = np.zeros(peaks.size, dtype=bool)
    for parent in peaks[power[peaks] >= _STRONG * power.max()]:
        for lag in lags_chips:
            apart = (peaks - parent - lag * per_chip + power.size / 2) % power.size - power.size / 2
            false |= (np.abs(apart) <= _TOLERANCE_CHIPS * per_chip) & (
                power[peaks] <= _WEAKER * power[parent]
            )
    return [int(peak) for peak in peaks[false]]
