"""Paths in a profile of powers alone: an envelope, or a mean over places where paths fade independently.

Such a profile is a sum of squared pulses with positive weights, which non-negative least squares finds.
"""

import numpy as np
from scipy.optimize import nnls

from sounder.wideband.measuring.noise import Noise
from sounder.wideband.measuring.paths import PathFit
from sounder.wideband.response import Pulse, Real, power_of

_TRIALS_PER_CHIP = 8
_CLOSEST_CHIPS = 0.4
_DOUBTFUL_CHIPS = 0.8
_PIECE_CHIPS = 48
_OVERLAP_CHIPS = 4
_SKIRT_POWER = 0.1


def fit_powers(lags: Real, power: Real, pulse: Pulse, cut: float, noise: Noise) -> PathFit:
    """The paths in `power` at `lags`. Those far below `cut` are fitted roughly."""
    order, per_chip = np.argsort(lags), pulse.samples_per_chip
    lags, excess = lags[order], power[order].astype(np.float64) - noise.floor
    # Weak paths count too: the error of a power grows with its amplitude.
    weights = 1 / np.sqrt(np.maximum(excess, cut))
    found: list[tuple[float, float]] = []
    left = np.zeros(lags.size)
    piece = np.floor((lags - lags[0]) / (_PIECE_CHIPS * per_chip))
    for number in np.unique(piece):
        own = piece == number
        low, high = lags[own][0] - 0.5, lags[own][-1] + 0.5
        near = (lags > low - _OVERLAP_CHIPS * per_chip) & (lags < high + _OVERLAP_CHIPS * per_chip)
        between = max(round(_TRIALS_PER_CHIP / per_chip), 1)
        trials = np.add.outer(lags[near], (np.arange(between) - between // 2) / between).ravel()
        shapes = power_of(pulse(lags[near, None] - trials))
        scaled = excess[near] * weights[near]
        shares, _ = nnls(shapes * weights[near, None], scaled, maxiter=50 * trials.size)
        left[own] = np.abs(excess[near] - shapes @ shares)[own[near]]
        kept = (shares > 0) & (trials >= low) & (trials < high)
        found += zip(trials[kept], shares[kept], strict=True)
    path_lags, powers = _merge(found or [(lags[excess.argmax()], cut)], per_chip, noise.floor)
    # A misfit in power is twice one in amplitude, times the amplitude.
    left = (left * weights / 2) ** 2
    return PathFit(path_lags, powers, float(left[left > _SKIRT_POWER**2 * excess].max(initial=0)))


def _merge(found: list[tuple[float, float]], per_chip: float, floor: float) -> tuple[Real, Real]:
    """Joins close neighbours at their centre of power, those first whose joining changes the spread least."""
    lags, powers = np.array(found).T
    while lags.size > 1:
        gaps, pairs = np.diff(lags) / per_chip, powers[1:] + powers[:-1]
        cost = gaps**2 * powers[1:] * powers[:-1] / pairs
        # Noise under a strong path bends its top, which the fit takes for a second path.
        close = (gaps < _CLOSEST_CHIPS) | (gaps < _DOUBTFUL_CHIPS) & (cost**2 < floor * pairs)
        if not close.any():
            break
        at = int(np.where(close, cost, np.inf).argmin())
        lags[at] = np.average(lags[at : at + 2], weights=powers[at : at + 2])
        powers[at] = pairs[at]
        lags, powers = np.delete(lags, at + 1), np.delete(powers, at + 1)
    return lags, powers
