"""Two slopes that meet at a fitted breakpoint, and whether the data bear that breakpoint out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sounder.geo import Floats
from sounder.pathloss.fitting.problem import Interval, Problem, around, decibels
from sounder.pathloss.fitting.regression import Solution, Undetermined, solve
from sounder.pathloss.link import Link
from sounder.pathloss.measurements import Indices

_FEWEST_DISTANCES = 20
# A ratio of distances. Over less, one patch of shadow at the end of a route passes for a steep slope.
_LEAST_SPAN = 1.5
_TRIALS = 17
# Enough to tell which trial is nearest; the breakpoint itself is then fitted to every point.
_MOST_TRIED_POINTS = 50_000
# Stricter than 95 %, because the best of many breakpoints is being judged.
_CONFIDENCE = 0.99
_LEAST_CHANGE = 0.3
_EDGE_DB = 0.01


@dataclass(frozen=True)
class DualSlopeFit:
    """Two lines that meet at `breakpoint_m`. A best one always exists; unless `supported`, `reason` says why
    it should not be believed, and it has no interval.

    `intercept_db` is the near line's loss at 1 m, and `fresnel_breakpoint_m` is 4 · ht · hr / λ.
    """

    near_exponent: float
    near_exponent_ci95: Interval
    far_exponent: float
    far_exponent_ci95: Interval
    breakpoint_m: float
    breakpoint_ci95_m: Interval | None
    fresnel_breakpoint_m: float | None
    intercept_db: float
    sigma_db: float
    supported: bool
    reason: str | None

    def loss_db(self, distance_m: ArrayLike) -> Floats:
        terms = _two_slopes(decibels(distance_m), float(decibels(self.breakpoint_m)))
        return np.asarray(terms @ [self.intercept_db, self.near_exponent, self.far_exponent])


def fit_dual_slope(problem: Problem) -> DualSlopeFit:
    places = np.unique(problem.x[~problem.censored])
    if len(places) < _FEWEST_DISTANCES:
        raise Undetermined(f"fewer than {_FEWEST_DISTANCES} different distances above the floor")
    # Each slope keeps a twentieth of the places, and at least four, or it would chase a few stray points.
    kept = max(len(places) // 20, 4)
    span = float(decibels(_LEAST_SPAN))
    ends = float(max(places[kept - 1], places[0] + span)), float(min(places[-kept], places[-1] - span))
    if ends[0] >= ends[1]:
        raise Undetermined(
            f"the distances are too close together for each slope to span a factor of {_LEAST_SPAN}"
        )
    knee, fit = _search(problem, *ends)
    terms = _two_slopes(problem.x, knee)
    intercept_db, near, far = fit.coefficients.tolist()
    [doubt] = problem.neighbours.half_widths(terms, fit, np.array([[0.0, -1, 1]]), _CONFIDENCE)
    reason = None
    if abs(far - near) <= max(doubt, _LEAST_CHANGE):
        reason = "the slopes differ by no more than shadowing would make them"
    elif min(abs(knee - end) for end in ends) < _EDGE_DB:
        reason = "it lies at the end of the distances that were searched"
    _, near_half, far_half, step_half = _half_widths(problem, terms, knee)
    knees = None if reason else np.clip(around(knee, step_half / abs(far - near)), places[0], places[-1])
    return DualSlopeFit(
        near_exponent=near,
        near_exponent_ci95=around(near, near_half),
        far_exponent=far,
        far_exponent_ci95=around(far, far_half),
        breakpoint_m=10 ** (knee / 10),
        breakpoint_ci95_m=None if knees is None else tuple((10 ** (knees / 10)).tolist()),
        fresnel_breakpoint_m=_fresnel_m(problem.points.link),
        intercept_db=intercept_db,
        sigma_db=fit.sigma_db,
        supported=reason is None,
        reason=reason,
    )


def _search(problem: Problem, low: float, high: float) -> tuple[float, Solution]:
    from scipy import optimize  # slow to import

    def misfit(knee: float, rows: Indices | slice) -> float:
        terms = _two_slopes(problem.x[rows], knee)
        return -solve(terms, problem.loss_db[rows], problem.censored[rows]).log_likelihood

    every, trials, tried = slice(None), np.linspace(low, high, _TRIALS), _spread_over_distance(problem)
    best = int(np.argmin([misfit(at, tried) for at in trials]))
    bounds = trials[max(best - 1, 0)], trials[min(best + 1, _TRIALS - 1)]
    near = optimize.minimize_scalar(misfit, bounds=bounds, args=(every,), options={"xatol": _EDGE_DB})
    knee = float(near.x if near.fun < misfit(trials[best], every) else trials[best])
    return knee, problem.solve(_two_slopes(problem.x, knee))


def _spread_over_distance(problem: Problem) -> Indices:
    """All the points or, of very many, an even share that leaves thousands above the floor."""
    order = np.argsort(problem.x, kind="stable")
    heard = int((~problem.censored).sum())
    step = max(min(len(order) // _MOST_TRIED_POINTS, heard // (_MOST_TRIED_POINTS // 10)), 1)
    return order[::step]


def _half_widths(problem: Problem, terms: Floats, knee: float) -> list[float]:
    """A small move of the breakpoint is a step in the loss there, so the two share an interval."""
    stepped = np.column_stack([terms, problem.x > knee])
    return [
        float(half) for half in problem.neighbours.half_widths(stepped, problem.solve(stepped), np.eye(4))
    ]


def _fresnel_m(link: Link) -> float | None:
    if link.tx_height_m is None or link.rx_height_m is None or link.wavelength_m is None:
        return None
    return 4 * link.tx_height_m * link.rx_height_m / link.wavelength_m


def _two_slopes(x: Floats, knee: float) -> Floats:
    return np.stack([np.ones_like(x), np.minimum(x, knee), np.maximum(x - knee, 0)], axis=-1)
