"""False paths made by a non-linear amplifier.

The product of shifted copies of an m-sequence is the same sequence at another shift. Distortion multiplies
neighbouring chips, so it echoes each strong path at lags that follow from the code alone.
"""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from sounder.wideband.correlator import Correlator
from sounder.wideband.response import Real, power_of

_MEMORY_CHIPS = 3
# The product of chips spread over that memory is no sharper than half of it.
_TOLERANCE_CHIPS = _MEMORY_CHIPS / 2
_STRONG = 0.1  # of the peak: paths whose false echoes are looked for
_WEAKER = 10**-1.5  # a false path is at least 15 dB below the path that it echoes
# Nearer than this, a real path is the likelier cause, and a false one would do little harm.
_NEAREST_CHIPS = 16
_OUTSTANDING = 30.0  # times the median
_MOST_LAGS = 8


def distortion_lags_chips(chips: NDArray[np.int8]) -> tuple[float, ...]:
    """Where second- and third-order products of neighbouring chips correlate, after the true path."""
    order = chips.size.bit_length()
    looped = np.concatenate([chips, chips[:order]]).tobytes()
    lags = []
    for shifts in [(1,), *combinations(range(1, _MEMORY_CHIPS + 1), 2)]:
        product = np.prod([np.roll(chips, shift)[:order] for shift in (0, *shifts)], axis=0, dtype=np.int8)
        # The product arises midway between the chips that make it.
        lag = (-looped.find(product.tobytes()) - sum(shifts) / (len(shifts) + 1)) % chips.size
        if _NEAREST_CHIPS < lag < chips.size - _NEAREST_CHIPS:
            lags.append(lag)
    return tuple(lags)


def measured_distortion_lags_chips(correlator: Correlator) -> tuple[float, ...]:
    """The same for any waveform: where what a cubic term adds to it correlates with it."""
    waveform, per_chip = correlator.waveform, correlator.samples_per_chip
    cubic = waveform * power_of(waveform)
    added = cubic - waveform * np.vdot(waveform, cubic) / waveform.size
    if power_of(added).mean() < 1e-6:
        return ()  # a constant envelope is not distorted
    power = power_of(correlator.impulse_response(fft.fft(added)))
    near = min(round(_NEAREST_CHIPS * per_chip), power.size // 2)
    power[:near] = power[-near:] = 0
    peaks = _peaks(power, max(_OUTSTANDING * float(np.median(power)), power.max() / _OUTSTANDING))
    return tuple(float(peak / per_chip) for peak in peaks[np.argsort(power[peaks])[-_MOST_LAGS:]])


def _peaks(power: Real, cut: float) -> NDArray[np.intp]:
    return np.flatnonzero((power >= cut) & (power >= np.roll(power, 1)) & (power > np.roll(power, -1)))


def find_false_paths(power: Real, cut: float, lags_chips: tuple[float, ...], per_chip: float) -> list[int]:
    """The indices of the peaks above `cut` that stand where distortion would put them."""
    peaks = _peaks(power, cut)
    false = np.zeros(peaks.size, dtype=bool)
    for parent in peaks[power[peaks] >= _STRONG * power.max()]:
        for lag in lags_chips:
            apart = (peaks - parent - lag * per_chip + power.size / 2) % power.size - power.size / 2
            false |= (np.abs(apart) <= _TOLERANCE_CHIPS * per_chip) & (
                power[peaks] <= _WEAKER * power[parent]
            )
    return [int(peak) for peak in peaks[false]]
