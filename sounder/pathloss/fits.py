"""The log-distance models: floating intercept, close-in and dual slope."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from sounder.geo import Floats
from sounder.pathloss.blocks import spatial_blocks
from sounder.pathloss.measurements import Measurements
from sounder.pathloss.regression import Solution, Undetermined, half_widths_95, solve

Interval = tuple[float, float] | None
_Fit = TypeVar("_Fit")

_BLOCK_HALVINGS = 3
_FEWEST_FOR_TWO_SLOPES = 20
_BREAKPOINT_TRIALS = 17


@dataclass(frozen=True)
class FloatingFit:
    """loss = intercept_db + 10 · exponent · log10(d / 1 m)"""

    exponent: float
    exponent_ci95: Interval
    intercept_db: float
    sigma_db: float

    def loss_db(self, distance_m: ArrayLike) -> Floats:
        return self.intercept_db + self.exponent * _decibels(distance_m)


@dataclass(frozen=True)
class CloseInFit:
    """loss = reference_loss_db + 10 · exponent · log10(d / reference_m), with free space at the reference."""

    exponent: float
    exponent_ci95: Interval
    reference_m: float
    reference_loss_db: float
    sigma_db: float

    def loss_db(self, distance_m: ArrayLike) -> Floats:
        return self.reference_loss_db + self.exponent * (_decibels(distance_m) - _decibels(self.reference_m))


@dataclass(frozen=True)
class DualSlopeFit:
    """Two lines that meet at `breakpoint_m`. The intervals take that breakpoint as given.

    `intercept_db` is the near line's loss at 1 m, and `fresnel_breakpoint_m` is 4 · ht · hr / λ.
    """

    near_exponent: float
    near_exponent_ci95: Interval
    far_exponent: float
    far_exponent_ci95: Interval
    breakpoint_m: float
    fresnel_breakpoint_m: float | None
    intercept_db: float
    sigma_db: float

    def loss_db(self, distance_m: ArrayLike) -> Floats:
        terms = _two_slopes(_decibels(distance_m), float(_decibels(self.breakpoint_m)))
        return np.asarray(terms @ [self.intercept_db, self.near_exponent, self.far_exponent])


@dataclass(frozen=True)
class Fits:
    """A fit that cannot be made is None, and `reasons` says why under its name."""

    floating: FloatingFit | None
    close_in: CloseInFit | None
    dual_slope: DualSlopeFit | None
    reasons: Mapping[str, str]


def free_space_loss_db(distance_m: ArrayLike, wavelength_m: float) -> Floats:
    return 2 * _decibels(4 * np.pi * np.asarray(distance_m) / wavelength_m)


def fit_all(points: Measurements) -> Fits:
    if len(points) == 0:
        return Fits(
            None, None, None, dict.fromkeys(("floating", "close_in", "dual_slope"), "no usable points")
        )
    problem, reasons = _Problem(points), {}

    def attempt(name: str, fit: Callable[[], _Fit]) -> _Fit | None:
        try:
            return fit()
        except Undetermined as error:
            reasons[name] = str(error) or "too few points above the floor at different distances"
            return None

    return Fits(
        attempt("floating", problem.floating),
        attempt("close_in", problem.close_in),
        attempt("dual_slope", problem.dual_slope),
        reasons,
    )


class _Problem:
    def __init__(self, points: Measurements) -> None:
        self.points = points
        self.x = _decibels(points.distance_m)
        self.censored = points.at_floor
        self.loss_db = np.where(self.censored, points.floor_loss_db, points.loss_db)
        self.blocks = spatial_blocks(points, _BLOCK_HALVINGS)

    def floating(self) -> FloatingFit:
        fit, intervals = self._solve(np.column_stack([np.ones_like(self.x), self.x]), self.loss_db)
        intercept_db, exponent = fit.coefficients.tolist()
        return FloatingFit(exponent, intervals[1], intercept_db, fit.sigma_db)

    def close_in(self) -> CloseInFit:
        wavelength_m = self.points.link.wavelength_m
        if wavelength_m is None:
            raise Undetermined("the frequency is not known; give --frequency")
        if self.points.relative:
            raise Undetermined("the transmitted power is not known; give --tx-power")
        reference_db = float(free_space_loss_db(1.0, wavelength_m))
        fit, intervals = self._solve(self.x[:, np.newaxis], self.loss_db - reference_db)
        return CloseInFit(float(fit.coefficients[0]), intervals[0], 1.0, reference_db, fit.sigma_db)

    def dual_slope(self) -> DualSlopeFit:
        places = np.unique(self.x[~self.censored])
        if len(places) < _FEWEST_FOR_TWO_SLOPES:
            raise Undetermined(f"fewer than {_FEWEST_FOR_TWO_SLOPES} different distances above the floor")
        # Each slope keeps a tenth of the places, or it would chase a few stray points.
        low, high = np.quantile(places, [0.1, 0.9])
        for _ in range(3):
            trials = np.linspace(low, high, _BREAKPOINT_TRIALS)
            fits = [solve(_two_slopes(self.x, trial), self.loss_db, self.censored) for trial in trials]
            best = int(np.argmax([fit.log_likelihood for fit in fits]))
            low, high = trials[max(best - 1, 0)], trials[min(best + 1, len(trials) - 1)]
        fit, intervals = self._solve(_two_slopes(self.x, trials[best]), self.loss_db)
        intercept_db, near, far = fit.coefficients.tolist()
        breakpoint_m = float(10 ** (trials[best] / 10))
        return DualSlopeFit(
            near, intervals[1], far, intervals[2], breakpoint_m, self._fresnel_m(), intercept_db, fit.sigma_db
        )

    def _fresnel_m(self) -> float | None:
        link = self.points.link
        if link.tx_height_m is None or link.rx_height_m is None or link.wavelength_m is None:
            return None
        return 4 * link.tx_height_m * link.rx_height_m / link.wavelength_m

    def _solve(self, terms: Floats, loss_db: Floats) -> tuple[Solution, list[Interval]]:
        fit = solve(terms, loss_db, self.censored)
        halves = half_widths_95(terms, loss_db, self.censored, self.blocks, fit)
        pairs = zip(fit.coefficients.tolist(), halves.tolist(), strict=True)
        return fit, [(value - half, value + half) if math.isfinite(half) else None for value, half in pairs]


def _decibels(ratio: ArrayLike) -> Floats:
    return 10 * np.log10(np.asarray(ratio, dtype=np.float64))


def _two_slopes(x: Floats, breakpoint: float) -> Floats:
    return np.stack([np.ones_like(x), np.minimum(x, breakpoint), np.maximum(x - breakpoint, 0)], axis=-1)
