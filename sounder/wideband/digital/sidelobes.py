"""Codes other than m-sequences have sidelobes of their own, which would pass for paths.

Flattening the code's spectrum removes them but raises the noise, so the capture itself decides how far to go.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from sounder.wideband.digital.correlator import Correlator, prominence
from sounder.wideband.digital.periods import Period
from sounder.wideband.response import Complex, power_of

_SOFTENINGS = (1.0, 0.3, 0.1, 0.03, 1e-2, 1e-3, 1e-4, 1e-6)
_SMOOTHING_SHARE = 1 / 8  # of the chips: the pulse's own spectrum is smoother than this
_LEAST_PROMINENCE = 100.0  # so that each period is still found
_WORTHWHILE = 1.25
_MAIN_LOBE_CHIPS = 16


def quietest_correlator(correlator: Correlator, periods: Sequence[Period]) -> Correlator:
    """The filter, from matched to inverse, that puts the peak of these periods furthest above the rest."""
    if correlator.m_sequence is not None:
        return correlator
    first = periods[0].response
    total = sum(p.response * np.exp(1j * np.angle(np.vdot(p.response, first))) for p in periods)
    spectra = fft.fft(np.array([total, first]))
    lines = (correlator.spectrum * correlator.filter).real
    smooth = uniform_filter1d(lines, max(int(_SMOOTHING_SHARE * correlator.chips), 8) | 1, mode="wrap")
    smooth = np.maximum(smooth, 1e-9 * smooth.max())
    best, least = correlator, _noise_share(fft.ifft(spectra[0])) / _WORTHWHILE
    for softening in _SOFTENINGS:
        weights = smooth / (lines + softening * smooth)
        together, single = fft.ifft(spectra * weights)
        share = _noise_share(together)
        if share < least and prominence(power_of(single)) >= _LEAST_PROMINENCE:
            best, least = replace(correlator, mismatched=correlator.filter * weights), share
    return best


def sidelobe_db(correlator: Correlator) -> float | None:
    """How far below the peak the highest sidelobe lies. An m-sequence has none."""
    reach = min(math.ceil(_MAIN_LOBE_CHIPS * correlator.samples_per_chip), correlator.size // 8)
    highest = float(power_of(correlator.pulse.shape[reach:-reach]).max())
    return None if correlator.m_sequence is not None or highest == 0 else -10 * math.log10(highest)


def _noise_share(response: Complex) -> float:
    power = power_of(response - complex(np.median(response.real), np.median(response.imag)))
    return float(np.quantile(power, 0.9) / power.max())
