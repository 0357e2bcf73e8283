"""A loss for each kind of wall on the path, checked on ground that was left out of the fit."""

from dataclasses import dataclass

import numpy as np

from sounder.geo import Floats
from sounder.pathloss.fitting.blocks import spatial_blocks
from sounder.pathloss.fitting.problem import Interval, Problem
from sounder.pathloss.fitting.regression import Undetermined, solve
from sounder.pathloss.measurements import select

_FOLD_HALVINGS = 3
_LINE_TERMS = 2


@dataclass(frozen=True)
class WallLoss:
    """`points` have such a wall on their path. With no loss, `reason` says why."""

    name: str
    points: int
    loss_db: float | None = None
    loss_ci95_db: Interval | None = None
    reason: str | None = None


@dataclass(frozen=True)
class WallFit:
    """loss = intercept_db + 10 · exponent · log10(d / 1 m) + each kind's loss times its count

    The two errors are of this model and of the plain line, at points above the floor, each predicted by a
    fit that left its block of ground out. `points` are those whose counts are all known.
    """

    exponent: float
    exponent_ci95: Interval
    intercept_db: float
    sigma_db: float
    points: int
    losses: tuple[WallLoss, ...]
    cv_rmse_db: float | None
    cv_rmse_without_walls_db: float | None


def fit_walls(problem: Problem) -> WallFit:
    counted = np.asarray(np.isfinite(list(problem.points.walls.values())).all(axis=0))
    if not counted.all():
        problem = Problem(select(problem.points, counted))
    walls = problem.points.walls
    terms = np.column_stack([problem.ones, problem.x, *walls.values()])
    kept = _independent(terms[~problem.censored])
    if len(kept) == _LINE_TERMS:
        raise Undetermined("no count of walls varies among the points")
    fit = problem.solve(terms[:, kept])
    values = dict(zip(kept, fit.coefficients.tolist(), strict=True))
    intervals = dict(zip(kept, problem.intervals(terms[:, kept], fit), strict=True))
    losses = []
    for term, (name, counts) in enumerate(walls.items(), _LINE_TERMS):
        met = int((counts > 0).sum())
        why = "its count cannot be told from the other terms" if met else "no path crosses one"
        losses.append(
            WallLoss(name, met, values.get(term), intervals.get(term), None if term in kept else why)
        )
    errors_db = (_cross_validated_db(problem, each) for each in (terms, terms[:, :_LINE_TERMS]))
    return WallFit(values[1], intervals[1], values[0], fit.sigma_db, len(terms), tuple(losses), *errors_db)


def _independent(terms: Floats) -> list[int]:
    """The line's terms, and each kind of wall that adds something to those before it."""
    kept = list(range(_LINE_TERMS))
    gram = terms.T @ terms
    for term in range(_LINE_TERMS, terms.shape[1]):
        trial = [*kept, term]
        if np.linalg.matrix_rank(gram[np.ix_(trial, trial)], rtol=1e-11) == len(trial):
            kept = trial
    return kept


def _cross_validated_db(problem: Problem, terms: Floats) -> float | None:
    blocks, errors_db = spatial_blocks(problem.points, _FOLD_HALVINGS), np.empty(len(terms))
    for block in np.unique(blocks):
        out = blocks == block
        kept = terms[:, _independent(terms[~out & ~problem.censored])]
        try:
            fit = solve(kept[~out], problem.loss_db[~out], problem.censored[~out])
        except Undetermined:
            return None
        errors_db[out] = problem.loss_db[out] - kept[out] @ fit.coefficients
    return float(np.sqrt(np.mean(errors_db[~problem.censored] ** 2)))
