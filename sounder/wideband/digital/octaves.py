"""Rates that are wrong by a power of two.

Every second chip of an m-sequence is the same m-sequence, so the code is still found, at false delays.
"""

import math

import numpy as np
from scipy import fft

from sounder.formats.captures.capture import Samples
from sounder.wideband.digital.acquisition import Acquired
from sounder.wideband.digital.carrier import derotate
from sounder.wideband.digital.correlator import Correlator
from sounder.wideband.digital.periods import read_block
from sounder.wideband.response import power_of

_BEATS = 8
_COPY = 0.5  # of the peak
_BETTER = 1.5  # a code at half the rate peaks 4 times as high as it seems to at the whole


def true_period(samples: Samples, correlator: Correlator, acquired: Acquired) -> str | None:
    """In words, how the code's period compares with that given; None if nothing speaks against it."""
    power, size = power_of(acquired.first[0].response), correlator.size
    opposite = power.argmax() + np.array([size // 2, (size + 1) // 2])
    own_copy = power_of(correlator.pulse.shape[[size // 2]]).max()  # a reference may nearly repeat
    if power[opposite % size].max() > _COPY * power.max() and own_copy < _COPY / 2:
        return "half, or less than half, of"
    if _peak_at_half_rate(samples, correlator, acquired) > _BETTER * power.max():
        return "twice, or more than twice,"
    return None


def _peak_at_half_rate(samples: Samples, correlator: Correlator, acquired: Acquired) -> float:
    lock, size = acquired.lock, correlator.size
    count = round(2 * lock.period_samples)
    if count > len(samples):
        return 0.0
    block = read_block(samples, min(acquired.first[0].start, len(samples) - count), count) - lock.dc
    # The lock may be on the beat between the true chips and those given.
    beat = correlator.chips / lock.period_samples / _BEATS
    carriers = {lock.cycles_per_sample, math.remainder(lock.cycles_per_sample, beat)}
    spectra = fft.fft([derotate(block, carrier) for carrier in carriers])
    # What repeats after one period has no odd harmonics of two.
    harmonics = fft.ifftshift(np.arange(size) - size // 2)
    return float(power_of(correlator.correlate(spectra[:, harmonics] * (harmonics % 2))).max())
