"""Where a non-linear amplifier puts false paths.

The product of shifted copies of an m-sequence is the same sequence at another shift. Distortion multiplies
neighbouring chips, so it echoes each strong path at lags that follow from the code alone.
"""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from sounder.wideband.digital.correlator import Correlator
from sounder.wideband.measuring.false_paths import MEMORY_CHIPS, peaks_above
from sounder.wideband.response import power_of

# Nearer than this, a real path is the likelier cause, and a false one would do little harm.
_NEAREST_CHIPS = 16
_OUTSTANDING = 30.0  # times the median
_MOST_LAGS = 8


def distortion_lags_chips(chips: NDArray[np.int8]) -> tuple[float, ...]:
    """Where second- and third-order products of neighbouring chips correlate, after the true path."""
    order = chips.size.bit_length()
    looped = np.concatenate([chips, chips[:order]]).tobytes()
    lags = []
    for shifts in [(1,), *combinations(range(1, MEMORY_CHIPS + 1), 2)]:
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
    peaks = peaks_above(power, max(_OUTSTANDING * float(np.median(power)), power.max() / _OUTSTANDING))
    return tuple(float(peak / per_chip) for peak in peaks[np.argsort(power[peaks])[-_MOST_LAGS:]])
