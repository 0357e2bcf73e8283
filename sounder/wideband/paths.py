"""Discrete paths at fractional delays, with the sounder's pulse removed.

CLEAN adds a path at the highest point left unexplained; variable projection (Golub and Pereyra, with
Kaufman's Jacobian) then refines all the delays together. Periods share delays but not gains.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

from sounder.wideband.noise import Noise
from sounder.wideband.response import Complex, Pulse, Real, power_of

_MOST_PATHS = 64
_CLOSEST_CHIPS = 0.4
_STEPS = 12
_SETTLED_CHIPS = 1e-4
# Close paths may cancel each other this far; beyond it the fit is imitating a pulse of another shape.
_MOST_CANCELLATION = 4.0
# Filters reshape the pulse, and the fit then spends several components on one path. Those within its core,
# or on its skirt and much weaker, are put together again.
_CORE_CHIPS = 0.75
_SKIRT_CHIPS = 1.5
_SKIRT_POWER = 0.1
# The search goes at least this far below the peak, so that a path's figures do not move with the threshold.
_DEPTH = 1e-4


@dataclass(frozen=True)
class PathFit:
    lags: Real
    """In samples, earliest first."""
    powers: Real
    unexplained: float
    """The highest power that the paths leave in the profile, their own skirts aside."""


@dataclass(frozen=True)
class _Model:
    lags: Real
    pulses: Real
    gains: Complex
    residual: Complex

    @property
    def misfit(self) -> float:
        return float(power_of(self.residual).sum())

    @property
    def left(self) -> Real:
        """The mean power unexplained at each lag."""
        return np.asarray(power_of(self.residual).mean(axis=1))


def fit_paths(lags: Real, snapshots: Complex, pulse: Pulse, cut: float, noise: Noise) -> PathFit:
    """The paths in `snapshots` (`lags` by periods): all those above the power `cut`, and some below."""
    per_chip = pulse.samples_per_chip
    model = _Model(np.empty(0), np.empty((lags.size, 0)), np.empty((0, 0), complex), snapshots)
    measured = model.left
    depth = max(noise.ceiling, min(cut / 2, _DEPTH * float(measured.max())))
    allowed = np.ones(lags.size, dtype=bool)
    for _ in range(2 * _MOST_PATHS):
        left = model.left * allowed
        if model.lags.size == _MOST_PATHS or (model.lags.size and left.max() < depth):
            break
        lag = lags[left.argmax()]
        trial = _refine(np.append(model.lags, lag), lags, snapshots, pulse)
        if not model.lags.size or (
            trial.misfit < model.misfit and _is_sound(trial, lags, measured, per_chip)
        ):
            model = trial
        else:
            allowed &= np.abs(lags - lag) > _CLOSEST_CHIPS * per_chip
    path_lags, powers = np.array(sorted(_gather(model, lags, per_chip, depth))).T
    near = np.abs(lags[:, None] - path_lags) < _SKIRT_CHIPS * per_chip
    unexplained = model.left[model.left > _SKIRT_POWER * (near * powers).max(axis=1)].max(initial=0)
    return PathFit(path_lags, np.maximum(powers - noise.floor, noise.floor), float(unexplained))


def _solve(path_lags: Real, lags: Real, snapshots: Complex, pulse: Pulse) -> _Model:
    # The nearest delays that keep the least spacing.
    spacing = _CLOSEST_CHIPS * pulse.samples_per_chip * np.arange(path_lags.size)
    path_lags = isotonic_regression(np.sort(path_lags) - spacing).x + spacing
    pulses = pulse(lags[:, None] - path_lags)
    gains = np.linalg.pinv(pulses.conj().T @ pulses, hermitian=True) @ (pulses.conj().T @ snapshots)
    return _Model(path_lags, pulses, gains, snapshots - pulses @ gains)


def _refine(path_lags: Real, lags: Real, snapshots: Complex, pulse: Pulse) -> _Model:
    per_chip = pulse.samples_per_chip
    model = _solve(path_lags, lags, snapshots, pulse)
    for _ in range(_STEPS):
        slopes = -pulse(lags[:, None] - model.lags, derivative=1)
        inverse = np.linalg.pinv(model.pulses.conj().T @ model.pulses, hermitian=True)
        slopes = slopes - model.pulses @ (inverse @ (model.pulses.conj().T @ slopes))
        curvature = ((slopes.conj().T @ slopes) * (model.gains.conj() @ model.gains.T)).real
        gradient = ((slopes.conj().T @ model.residual) * model.gains.conj()).real.sum(axis=1)
        step = np.clip(np.linalg.pinv(curvature, hermitian=True) @ gradient, -per_chip / 4, per_chip / 4)
        trials = (_solve(model.lags + step * part, lags, snapshots, pulse) for part in (1, 0.3))
        better = next((trial for trial in trials if trial.misfit < model.misfit), None)
        if better is None:
            break
        model = better
        if np.abs(step).max() < _SETTLED_CHIPS * per_chip:
            break
    return model


def _is_sound(model: _Model, lags: Real, measured: Real, per_chip: float) -> bool:
    """Whether no component is much stronger than what was measured around it."""
    near = np.abs(lags - model.lags[:, None]) <= per_chip
    return bool(
        np.all(power_of(model.gains).mean(axis=1) <= _MOST_CANCELLATION * (near * measured).max(axis=1))
    )


def _gather(model: _Model, lags: Real, per_chip: float, depth: float) -> Iterator[tuple[float, float]]:
    """Lag and power of each path, from the components that make it up."""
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
        members = core | (free & skirt)
        free &= ~members
        around = np.abs(lags - model.lags[seed]) < 2 * per_chip
        # Two ideal pulses that leave nothing unexplained are two paths, however close.
        if members.sum() == 2 and not (members & skirt).any() and not (model.left[around] >= depth).any():
            yield from zip(model.lags[members], powers[members], strict=True)
        else:
            lag = np.average(model.lags[members], weights=np.sqrt(powers[members]) * ~skirt[members])
            yield float(lag), power_together(members, seed)
