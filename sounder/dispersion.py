"""Delay parameters of ITU-R P.1407, from delays and linear powers: measured, or traced."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sounder.errors import InputError

__all__ = ["Dispersion", "dispersion"]

_Real = NDArray[np.floating[Any]]

WINDOW_PERCENTS = (50, 75, 90)
INTERVAL_LEVELS_DB = (9, 12, 15)
CORRELATION_PERCENTS = (50, 90)
_SPREADS_PER_SYMBOL = 10
_ROUNDING = 1 - 1e-9
# The search for the coherence bandwidth: steps in 1/spread, taken a block at a time.
_STEP = 0.002
_STEPS_PER_BLOCK = 128
_BLOCKS = 200
_FINER_STEPS = 16


@dataclass(frozen=True, kw_only=True, eq=False)
class Dispersion:
    """How a channel spreads a signal in delay. What does not exist or could not be measured is None."""

    mean_excess_delay_s: float | None = None
    """After the first path."""
    rms_delay_spread_s: float | None = None
    """Of all that is above the threshold; in a measured profile, with the sounder's own pulse."""
    max_excess_delay_s: float | None = None
    """From the first path to the last crossing of the threshold."""
    delay_windows_s: dict[str, float | None] = field(default_factory=dict)
    """The middle part that holds 50, 75 and 90 % of the power."""
    delay_intervals_s: dict[str, float | None] = field(default_factory=dict)
    """From the first to the last crossing of 9, 12 and 15 dB below the peak."""
    coherence_bandwidths_hz: dict[str, float | None] = field(default_factory=dict)
    """Where the frequency correlation first falls to 50 and 90 %; None if it never does."""
    k_factor_db: float | None = None
    """The strongest path over all the others; None if it is alone."""
    symbol_rate_limit_hz: float | None = None
    """A tenth of the inverse of the spread: above it, a link needs an equaliser."""


def dispersion(delays_s: ArrayLike, powers: ArrayLike, *, threshold_db: float | None = None) -> Dispersion:
    """The statistics of discrete paths, in any order.

    `powers` are linear, at any scale: neither amplitudes nor decibels. Paths more than `threshold_db` below
    the strongest are left out.
    """
    if np.iscomplexobj(powers):
        raise InputError("the powers are complex, as gains are; give abs(gains) ** 2")
    delays, weights = (np.asarray(values, dtype=np.float64) for values in (delays_s, powers))
    if delays.ndim != 1 or delays.shape != weights.shape:
        raise InputError(f"delays of shape {delays.shape} and powers of {weights.shape}; give two equal rows")
    if not (np.isfinite(delays + weights).all() and (weights >= 0).all()):
        raise InputError("delays and powers must be finite, and the powers linear, not in dB")
    if threshold_db is not None and not threshold_db > 0:
        raise InputError(f"the threshold is {threshold_db:g} dB; give how far below the peak it lies")
    if not weights.any():
        return Dispersion()
    kept = np.flatnonzero((weights > 0) & within(weights, threshold_db or math.inf))
    kept = kept[np.argsort(delays[kept])]
    delays, weights = delays[kept] - delays[kept[0]], weights[kept]
    spread_s = rms_spread(delays, weights)
    return Dispersion(
        mean_excess_delay_s=mean_delay(delays, weights),
        rms_delay_spread_s=spread_s,
        max_excess_delay_s=float(delays[-1]),
        delay_windows_s={str(q): delay_window(delays, weights, q) for q in WINDOW_PERCENTS},
        delay_intervals_s={
            str(db): float(np.ptp(delays[within(weights, db)])) if db <= (threshold_db or db) else None
            for db in INTERVAL_LEVELS_DB
        },
        coherence_bandwidths_hz={
            str(q): coherence_bandwidth(delays, weights, q / 100) for q in CORRELATION_PERCENTS
        },
        k_factor_db=k_factor_db(weights),
        symbol_rate_limit_hz=symbol_rate_limit_hz(spread_s),
    )


def within(powers: _Real, level_db: float) -> NDArray[np.bool_]:
    """Which are no more than `level_db` below the strongest."""
    return np.asarray(powers >= _ROUNDING * powers.max() * 10 ** (-level_db / 10))


def mean_delay(delays: _Real, powers: _Real) -> float:
    return float(np.average(delays, weights=powers))


def rms_spread(delays: _Real, powers: _Real) -> float:
    delays = delays - delays[0]  # so that one path gives exactly 0
    return math.sqrt(np.average((delays - mean_delay(delays, powers)) ** 2, weights=powers))


def delay_window(delays: _Real, powers: _Real, percent: float, width: float = 0.0) -> float:
    """Between equal tails of power. `delays` rise, and each one's power is spread evenly over `width`."""
    tail = (1 - percent / 100) / 2 * powers.sum()

    def edge(places: _Real, shares: _Real) -> float:
        total = np.cumsum(shares)
        at = int(np.searchsorted(total, tail * _ROUNDING))
        return float(places[at] + width * (0.5 - (total[at] - tail) / shares[at]))

    return -edge(-delays[::-1], powers[::-1]) - edge(delays, powers) + 0.0


def coherence_bandwidth(
    delays: _Real,
    powers: _Real,
    level: float,
    reach: float = math.inf,
    pulse: tuple[_Real, _Real] | None = None,
) -> float | None:
    """The least frequency lag, up to `reach`, at which the correlation is down to `level`.

    `pulse` holds the delays and powers of one path as measured, whose own correlation is divided out.
    """
    spread = rms_spread(delays, powers)
    if spread == 0 or 2 * powers.max() / powers.sum() - 1 > level:
        return None

    def correlation(lags: _Real) -> _Real:
        return _correlation(lags, delays, powers) / (_correlation(lags, *pulse) if pulse else 1.0)

    # Fleury's bound: the correlation cannot fall sooner.
    start, step = math.acos(level) / (2 * math.pi * spread), _STEP / spread
    for block in range(_BLOCKS):
        lags = start + step * (block * _STEPS_PER_BLOCK + np.arange(_STEPS_PER_BLOCK, dtype=np.float64))
        if lags[0] > reach:
            break
        if (fallen := correlation(lags) <= level).any():
            finer = lags[fallen.argmax()] + step * np.linspace(-1, 0, _FINER_STEPS)
            found = float(np.interp(-level, -correlation(finer), finer))
            return found if found <= reach else None
    return None


def _correlation(lags: _Real, delays: _Real, powers: _Real) -> _Real:
    turns = np.exp(-2j * np.pi * np.outer(lags, delays - delays[0]))
    return np.asarray(np.abs(turns @ powers) / powers.sum())


def k_factor_db(powers: _Real) -> float | None:
    others = float(np.delete(powers, powers.argmax()).sum())
    return 10 * math.log10(powers.max() / others) if others > 0 else None


def symbol_rate_limit_hz(spread_s: float) -> float | None:
    return 1 / (_SPREADS_PER_SYMBOL * spread_s) if spread_s > 0 else None
