"""UTC from the monotonic clock, as the GPS tells it.

Each fix gives an offset, UTC minus arrival time. A fix can arrive late but never early, so the true
offset is the upper envelope of these, and it changes no faster than a crystal drifts.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sounder.geo import Floats

_MAX_DRIFT = 200e-6
_STEP_S = 0.5  # a lasting change of offset beyond this is a step: a sleeping laptop, a leap second
_LASTING_S = 10.0
_WITNESSES = 30  # fixes on each side, of which one must bear out a fix that seems early


@dataclass(frozen=True)
class TimeBase:
    knots_s: Floats
    offsets_s: Floats
    trusted: NDArray[np.bool_] = field(default_factory=lambda: np.empty(0, bool))  # one for each fix
    steps: tuple[tuple[float, float, float], ...] = ()  # monotonic from, to, and the size
    typical_lateness_s: float = 0.0

    def utc_s(self, monotonic_s: ArrayLike) -> Floats:
        stamps_s = np.asarray(monotonic_s, np.float64)
        return stamps_s + np.interp(stamps_s, self.knots_s, self.offsets_s)

    def is_doubtful(self, monotonic_s: Floats) -> NDArray[np.bool_]:
        """True around a step, where a stamp may belong to either side of it."""
        doubtful = np.zeros(monotonic_s.shape, bool)
        for from_s, to_s, step_s in self.steps:
            repeated_s = max(-step_s, 0.0)
            doubtful |= (monotonic_s > from_s - repeated_s) & (monotonic_s < to_s + repeated_s)
        return doubtful


def fit_time_base(epoch_monotonic_s: Floats, utc_s: Floats) -> TimeBase:
    """From one or more fixes in order of arrival, their stamps already less the latency."""
    offsets_s = utc_s - epoch_monotonic_s
    trusted = _borne_out(offsets_s) & ~_in_a_burst(epoch_monotonic_s, offsets_s)
    times_s, offsets_s = epoch_monotonic_s[trusted], offsets_s[trusted]
    stretches = _stretches(times_s, offsets_s)
    knots = [times_s[part] for part in stretches]
    fitted = [np.maximum(*_envelopes(times_s[part], offsets_s[part])) for part in stretches]
    steps = tuple(
        (float(knots[i][-1]), float(knots[i + 1][0]), step_s)
        for i in range(len(stretches) - 1)
        if abs(step_s := float(fitted[i + 1][0] - fitted[i][-1]))
        > _tolerance_s(knots[i + 1][0] - knots[i][-1])
    )
    knots_s, fitted_s = np.concatenate(knots), np.concatenate(fitted)
    lateness_s = np.interp(times_s, knots_s, fitted_s) - offsets_s
    trusted[trusted] = lateness_s > -_STEP_S
    return TimeBase(knots_s, fitted_s, trusted, steps, float(np.median(lateness_s)))


def _tolerance_s(elapsed_s: ArrayLike) -> Floats:
    return _STEP_S + _MAX_DRIFT * np.asarray(elapsed_s, np.float64)


def _borne_out(offsets_s: Floats) -> NDArray[np.bool_]:
    """False for a lone fix dated in the future, which would otherwise set the whole envelope."""
    if offsets_s.size < 3:
        return np.ones(offsets_s.size, bool)
    best_other_s = np.full(offsets_s.size, -np.inf)
    for shift in range(1, min(_WITNESSES + 1, offsets_s.size)):
        np.maximum(best_other_s[shift:], offsets_s[:-shift], out=best_other_s[shift:])
        np.maximum(best_other_s[:-shift], offsets_s[shift:], out=best_other_s[:-shift])
    return np.asarray(offsets_s <= best_other_s + _STEP_S)


def _in_a_burst(times_s: Floats, offsets_s: Floats) -> NDArray[np.bool_]:
    """True for a short row of fixes dated ahead of the steady rows on both sides of it.

    Two such rows would otherwise make all between them look late.
    """
    firsts = np.append(0, np.flatnonzero(np.abs(np.diff(offsets_s)) > _tolerance_s(np.diff(times_s))) + 1)
    lengths = np.diff(firsts, append=times_s.size)
    lasts = firsts + lengths - 1
    steady = times_s[lasts] - times_s[firsts] >= _LASTING_S
    in_steady = np.repeat(steady, lengths)
    if not steady.any():
        return np.zeros(times_s.size, bool)
    steady_s, index = times_s[in_steady], np.cumsum(in_steady)
    level_s = np.repeat(np.maximum.reduceat(offsets_s, firsts), lengths)[in_steady]
    ahead = ~in_steady
    for side in (np.maximum(index - 1, 0), np.minimum(index, steady_s.size - 1)):
        ahead &= offsets_s > level_s[side] + _tolerance_s(np.abs(times_s - steady_s[side]))
    return ahead


def _envelopes(times_s: Floats, offsets_s: Floats) -> tuple[Floats, Floats]:
    """The least offset that the earlier fixes allow, and the least that the later ones allow."""
    drift_s = _MAX_DRIFT * (times_s - times_s[0])
    earlier_s = np.maximum.accumulate(offsets_s + drift_s) - drift_s
    later_s = np.maximum.accumulate((offsets_s - drift_s)[::-1])[::-1] + drift_s
    return earlier_s, later_s


def _stretches(times_s: Floats, offsets_s: Floats) -> list[slice]:
    """The parts between steps. A dip that the offset comes back from is lateness, however long."""
    filled_s = np.minimum(*_envelopes(times_s, offsets_s))
    breaks = np.flatnonzero(np.abs(np.diff(filled_s)) > _tolerance_s(np.diff(times_s))) + 1
    edges = zip([0, *breaks], [*breaks, times_s.size], strict=True)
    lasting = [slice(a, b) for a, b in edges if times_s[b - 1] - times_s[a] >= _LASTING_S]
    return lasting or [slice(None)]
