"""One slope: with a floating intercept, or anchored close in."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sounder.geo import Floats
from sounder.models.formulas.free_space import free_space
from sounder.pathloss.fitting.problem import Interval, Problem, decibels
from sounder.pathloss.fitting.regression import Undetermined
from sounder.pathloss.measurements import Measurements

POWER_NOT_KNOWN = "the transmitted power is not known; give --tx-power"


@dataclass(frozen=True)
class FloatingFit:
    """loss = intercept_db + 10 · exponent · log10(d / 1 m)

    `intercept_over_reference_db` is the intercept less the loss measured at the reference, if there is one.
    """

    exponent: float
    exponent_ci95: Interval
    intercept_db: float
    sigma_db: float
    intercept_over_reference_db: float | None = None

    def loss_db(self, distance_m: ArrayLike) -> Floats:
        return self.intercept_db + self.exponent * decibels(distance_m)


@dataclass(frozen=True)
class CloseInFit:
    """loss = reference_loss_db + 10 · exponent · log10(d / reference_m)

    Among several frequencies each point has its own free-space anchor, and this holds their mean.
    """

    exponent: float
    exponent_ci95: Interval
    reference: Literal["free space", "measured"]
    reference_m: float
    reference_loss_db: float
    sigma_db: float

    def loss_db(self, distance_m: ArrayLike) -> Floats:
        return self.reference_loss_db + self.exponent * (decibels(distance_m) - decibels(self.reference_m))


def fit_floating(problem: Problem) -> FloatingFit:
    terms = np.column_stack([problem.ones, problem.x])
    fit = problem.solve(terms)
    intercept_db, exponent = fit.coefficients.tolist()
    try:
        reference_db = measured_reference_db(problem.points)
    except Undetermined:
        reference_db = None
    over_db = None if reference_db is None else intercept_db - reference_db
    return FloatingFit(exponent, problem.intervals(terms, fit)[1], intercept_db, fit.sigma_db, over_db)


def fit_close_in(problem: Problem) -> CloseInFit:
    points = problem.points
    reference_m, measured_db = points.link.reference_m or 1.0, measured_reference_db(points)
    if measured_db is None and not (points.frequency_hz > 0).all():
        raise Undetermined("the frequency is not known; give --frequency")
    if measured_db is None and points.relative:
        raise Undetermined(POWER_NOT_KNOWN)
    anchor_db = free_space(reference_m, points.frequency_hz) if measured_db is None else measured_db
    terms = (problem.x - decibels(reference_m))[:, np.newaxis]
    fit = problem.solve(terms, anchor_db)
    return CloseInFit(
        float(fit.coefficients[0]),
        problem.intervals(terms, fit)[0],
        "free space" if measured_db is None else "measured",
        reference_m,
        float(np.mean(anchor_db)),
        fit.sigma_db,
    )


def measured_reference_db(points: Measurements) -> float | None:
    """On the same scale as the points' losses."""
    link = points.link
    if link.reference_level_dbm is None:
        if link.reference_loss_db is not None and points.relative:
            raise Undetermined(f"{POWER_NOT_KNOWN}, or --reference-level in place of the loss")
        return link.reference_loss_db
    if link.tx_power_dbm is None and not points.relative:
        raise Undetermined("a reference level needs the power it was measured with; give --tx-power")
    return link.budget_dbm - link.reference_level_dbm
