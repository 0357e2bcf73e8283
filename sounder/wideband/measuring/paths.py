"""Discrete paths at fractional delays, with the sounder's pulse removed.

CLEAN adds a path at the highest point left unexplained; variable projection (Golub and Pereyra, with
Kaufman's Jacobian) then refines the delays together. Periods share delays but not gains.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

from sounder.wideband.measuring.noise import Noise
from sounder.wideband.response import Complex, Pulse, Real, peak_position, power_of

_MOST_COMPONENTS = 192
# Beyond this many, a new one moves only its neighbours, and all gains are solved afresh every so often.
_MOST_REFINED = 12
_NEIGHBOUR_CHIPS = 2.5
_NEIGHBOURHOOD_CHIPS = 5
_CLOSEST_CHIPS = 0.4
_STEPS = 12
_SETTLED_CHIPS = 1e-4
_SETTLED_MISFIT = 1e-3
_RIDGE = 1e-10
_SUMMIT_TRIALS = 65
# Close paths may cancel each other this far; beyond it the fit is imitating a pulse of another shape.
_MOST_CANCELLATION = 4.0
# Filters reshape the pulse, and the fit then spends several components on one path. Those within its core,
# or on its skirt and much weaker, are put together again.
_CORE_CHIPS = 0.75
_SKIRT_CHIPS = 1.5
_SKIRT_POWER = 0.1
_NOTABLE_POWER = 0.01  # a stronger component is not absorbed without a warning
_OWN_PATH_POWER = 10**-1.7
# A filter that reshapes a pulse also makes it ring, this far and this much weaker.
_RINGING_CHIPS = 4.0
_RINGING_POWER = 10**-2.1
_DOUBTFUL_CHIPS = 3.0
_DOUBTFUL_POWER = 10**-1.2
# The search goes at least this far below the peak, so that a path's figures do not move with the threshold.
_DEPTH = 1e-4


@dataclass(frozen=True)
class PathFit:
    lags: Real
    """In samples, earliest first."""
    powers: Real
    unexplained: float
    """The highest power that the paths leave in the profile, their own skirts aside."""
    complete: bool = True
    """False if there are more paths above the cut than can be fitted."""
    ringing: float = 0.0
    """The strongest peak that is put down to ringing, and left out."""
    doubtful: float = 0.0
    """The strongest path that may be ringing."""


@dataclass(frozen=True)
class _Model:
    lags: Real
    pulses: NDArray[Any]
    gains: Complex
    residual: Complex

    @property
    def misfit(self) -> float:
        return float(power_of(self.residual).sum())

    @property
    def left(self) -> Real:
        """The mean power unexplained at each lag."""
        return np.asarray(power_of(self.residual).mean(axis=1))


class _Gathered(NamedTuple):
    lag: float
    power: float
    reshaped: bool = False
    """Whether it took several components."""
    absorbed: float = 0.0
    """The strongest of them that could be a path of its own."""


def fit_paths(lags: Real, snapshots: Complex, pulse: Pulse, cut: float, noise: Noise) -> PathFit:
    """The paths in `snapshots` (`lags` by periods): all those above the power `cut`, and some below."""
    per_chip = pulse.samples_per_chip
    measured = np.asarray(power_of(snapshots).mean(axis=1))
    depth = max(noise.ceiling, min(cut / 2, _DEPTH * float(measured.max())))
    model, used = _clean(lags, snapshots, pulse, depth, cut), pulse
    if model.lags.size <= 2 * _MOST_REFINED and np.any(
        np.diff(np.sort(model.lags)) < _SKIRT_CHIPS * per_chip
    ):
        # Close components may be one path through an anti-alias filter: the simpler account is believed.
        smoother = _clean(lags, snapshots, pulse.band_limited, depth, cut)
        if smoother.lags.size < model.lags.size and smoother.left.max() <= max(depth, model.left.max()):
            model, used = smoother, pulse.band_limited
    path_lags, powers, reshaped, absorbed = np.array(sorted(_gather(model, lags, used, depth))).T
    near = np.abs(lags[:, None] - path_lags) < _SKIRT_CHIPS * per_chip
    unexplained = float(model.left[model.left > _SKIRT_POWER * (near * powers).max(axis=1)].max(initial=0))

    def beside_reshaped(chips: float, share: float) -> NDArray[np.bool_]:
        close = np.abs(path_lags[:, None] - path_lags) < chips * per_chip
        return np.asarray(powers < share * (close * reshaped * powers).max(axis=1))

    ringing = beside_reshaped(_RINGING_CHIPS, _RINGING_POWER)
    doubtful = beside_reshaped(_DOUBTFUL_CHIPS, _DOUBTFUL_POWER) & ~ringing
    return PathFit(
        path_lags[~ringing],
        np.maximum(powers[~ringing] - noise.floor, noise.floor),
        unexplained,
        complete=model.lags.size < _MOST_COMPONENTS or unexplained < cut,
        ringing=float(max(powers[ringing].max(initial=0), absorbed.max())),
        doubtful=float(powers[doubtful].max(initial=0)),
    )


def _clean(lags: Real, snapshots: Complex, pulse: Pulse, depth: float, cut: float) -> _Model:
    per_chip, measured = pulse.samples_per_chip, np.asarray(power_of(snapshots).mean(axis=1))
    model = _refine(lags[[measured.argmax()]], lags, snapshots, pulse)
    allowed = np.ones(lags.size, dtype=bool)
    for _ in range(2 * _MOST_COMPONENTS):
        left = model.left * allowed
        crowded = model.lags.size >= 4 * _MOST_REFINED
        if model.lags.size == _MOST_COMPONENTS or left.max() < (max(depth, cut / 2) if crowded else depth):
            break
        lag = lags[left.argmax()]
        trial = _with_one_more(model, lag, lags, snapshots, pulse)
        if trial.misfit < model.misfit and _is_sound(trial, lag, lags, measured, per_chip):
            model = trial
        else:
            allowed &= np.abs(lags - lag) > _CLOSEST_CHIPS * per_chip
    return model


def _with_one_more(model: _Model, lag: float, lags: Real, snapshots: Complex, pulse: Pulse) -> _Model:
    if model.lags.size < _MOST_REFINED:
        return _refine(np.append(model.lags, lag), lags, snapshots, pulse)
    moving = np.abs(model.lags - lag) < _NEIGHBOUR_CHIPS * pulse.samples_per_chip
    rows = np.abs(lags - lag) < _NEIGHBOURHOOD_CHIPS * pulse.samples_per_chip
    theirs = model.residual + model.pulses[:, moving] @ model.gains[moving]
    local = _refine(np.append(model.lags[moving], lag), lags[rows], theirs[rows], pulse)
    path_lags, own = np.append(model.lags[~moving], local.lags), pulse(lags[:, None] - local.lags)
    pulses = np.hstack([model.pulses[:, ~moving], own])
    if path_lags.size % _MOST_REFINED == 0:
        return _with_gains(path_lags, pulses, snapshots)
    return _Model(
        path_lags, pulses, np.vstack([model.gains[~moving], local.gains]), theirs - own @ local.gains
    )


def _solve(path_lags: Real, lags: Real, snapshots: Complex, pulse: Pulse) -> _Model:
    # The nearest delays that keep the least spacing.
    spacing = _CLOSEST_CHIPS * pulse.samples_per_chip * np.arange(path_lags.size)
    path_lags = isotonic_regression(np.sort(path_lags) - spacing).x + spacing
    return _with_gains(path_lags, pulse(lags[:, None] - path_lags), snapshots)


def _with_gains(path_lags: Real, pulses: NDArray[Any], snapshots: Complex) -> _Model:
    gains = _divide(pulses.conj().T @ snapshots, pulses.conj().T @ pulses)
    return _Model(path_lags, pulses, gains, snapshots - pulses @ gains)


def _divide(values: NDArray[Any], gram: NDArray[Any]) -> NDArray[Any]:
    """Solves normal equations that may be singular."""
    ridge = _RIDGE * np.abs(gram.diagonal()) + np.finfo(float).tiny ** 0.5
    return np.asarray(np.linalg.solve(gram + np.diag(ridge), values))


def _refine(path_lags: Real, lags: Real, snapshots: Complex, pulse: Pulse) -> _Model:
    per_chip = pulse.samples_per_chip
    model = _solve(path_lags, lags, snapshots, pulse)
    for _ in range(_STEPS):
        slopes, adjoint = -pulse(lags[:, None] - model.lags, derivative=1), model.pulses.conj().T
        slopes = slopes - model.pulses @ _divide(adjoint @ slopes, adjoint @ model.pulses)
        curvature = ((slopes.conj().T @ slopes) * (model.gains.conj() @ model.gains.T)).real
        gradient = ((slopes.conj().T @ model.residual) * model.gains.conj()).real.sum(axis=1)
        step = np.clip(_divide(gradient, curvature), -per_chip / 4, per_chip / 4)
        trials, misfit = (
            (_solve(model.lags + step * part, lags, snapshots, pulse) for part in (1, 0.3)),
            model.misfit,
        )
        better = next((trial for trial in trials if trial.misfit < misfit), None)
        if better is None:
            break
        model = better
        if np.abs(step).max() < _SETTLED_CHIPS * per_chip or model.misfit > (1 - _SETTLED_MISFIT) * misfit:
            break
    return model


def _is_sound(model: _Model, lag: float, lags: Real, measured: Real, per_chip: float) -> bool:
    """Whether no component near `lag` is much stronger than what was measured around it."""
    moved = np.abs(model.lags - lag) < (
        _NEIGHBOURHOOD_CHIPS * per_chip if model.lags.size > _MOST_REFINED else np.inf
    )
    near = np.abs(lags - model.lags[moved, None]) <= per_chip
    powers = power_of(model.gains[moved]).mean(axis=1)
    return bool(np.all(powers <= _MOST_CANCELLATION * (near * measured).max(axis=1)))


def _gather(model: _Model, lags: Real, pulse: Pulse, depth: float) -> Iterator[_Gathered]:
    """Lag and power of each path, from the components that make it up."""
    per_chip = pulse.samples_per_chip
    powers = power_of(model.gains).mean(axis=1)
    nearest = np.abs(lags[:, None] - model.lags).argmin(axis=0)
    heights = power_of(model.pulses[nearest] @ model.gains).mean(axis=1)
    free = np.ones(powers.size, dtype=bool)

    def power_together(members: NDArray[np.bool_], seed: int) -> float:
        energy = power_of(model.pulses[:, members] @ model.gains[members]).sum(axis=0).mean()
        return float(energy / power_of(model.pulses[:, seed]).sum())

    # By height, so that a widened pulse is gathered round its middle; a weak component never leads.
    for seed in np.argsort(-np.minimum(heights, powers / _SKIRT_POWER)):
        if not free[seed]:
            continue
        chips_away = np.abs(model.lags - model.lags[seed]) / per_chip
        core = free & (chips_away < _CORE_CHIPS)
        weak = powers < _SKIRT_POWER * max(power_together(core, seed), powers[seed])
        skirt = weak & (chips_away > 0) & (chips_away < _SKIRT_CHIPS)
        explained = not np.any(model.left[np.abs(lags - model.lags[seed]) < 2 * per_chip] >= depth)
        apart = free & skirt & ~core & (powers > _NOTABLE_POWER * powers[seed])
        # A filter changes a pulse's core, or both its sides. One neighbour of a clean pulse is a path.
        if (
            explained
            and core.sum() == 1
            and apart.sum() == 1
            and powers[apart] > _OWN_PATH_POWER * powers[seed]
        ):
            skirt, apart = skirt & ~apart, np.zeros_like(apart)
        members = core | (free & skirt)
        free &= ~members
        # Two ideal pulses that leave nothing unexplained are two paths, unless they are as close as allowed.
        pair = members.sum() == 2 and np.ptp(model.lags[members]) > 1.02 * _CLOSEST_CHIPS * per_chip
        if pair and not (members & skirt).any() and explained:
            yield from map(_Gathered, model.lags[members], powers[members])
        else:
            lag = _summit(model.lags[members], model.gains[members], pulse)
            power = power_together(members, seed)
            absorbed = powers[apart & (powers > _NOTABLE_POWER * power)].max(initial=0)
            yield _Gathered(lag, power, bool(members.sum() > 1), float(absorbed))


def _summit(lags: Real, gains: Complex, pulse: Pulse) -> float:
    """Where components peak together. Their mean lag would be pulled aside by those of opposite sign."""
    if lags.size == 1:
        return float(lags[0])
    beyond = _CORE_CHIPS * pulse.samples_per_chip
    trials, step = np.linspace(lags.min() - beyond, lags.max() + beyond, _SUMMIT_TRIALS, retstep=True)
    power = power_of(pulse(trials[:, None] - lags) @ gains).mean(axis=1)
    return float(trials[0] + step * peak_position(power, int(power.argmax())))
