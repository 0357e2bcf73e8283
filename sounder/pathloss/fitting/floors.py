"""Floor attenuation factors: what each number of floors adds to the line fitted on the transmitter's own."""

import math
from dataclasses import dataclass

import numpy as np

from sounder.geo import Floats
from sounder.pathloss.fitting.lines import measured_reference_db
from sounder.pathloss.fitting.problem import Interval, Problem, around, decibels
from sounder.pathloss.fitting.regression import Undetermined
from sounder.pathloss.measurements import select

_MOST_FLOORS = 200


@dataclass(frozen=True)
class FloorFactor:
    """With under two points above the receiver's floor, the figures are None."""

    floors: float
    points: int
    attenuation_db: float | None = None
    attenuation_ci95_db: Interval | None = None
    sigma_db: float | None = None


@dataclass(frozen=True)
class FloorFit:
    """loss = intercept_db + 10 · exponent · log10(d / 1 m) + the factor for the floors in between

    The line is that of the transmitter's floor, through the measured reference if there is one.
    """

    exponent: float
    exponent_ci95: Interval
    intercept_db: float
    sigma_db: float
    factors: tuple[FloorFactor, ...]


def fit_floors(problem: Problem) -> FloorFit:
    points = problem.points
    floors = abs(points.floors)
    counts = np.unique(floors[floors > 0])
    if len(counts) > _MOST_FLOORS:
        raise Undetermined("the floors column does not hold counts; name the right one with --column")
    if not (floors == 0).any():
        raise Undetermined("no point is on the transmitter's floor, which gives the exponent")
    same = Problem(select(points, floors == 0))
    anchor_db, origin = measured_reference_db(points), float(decibels(points.link.reference_m or 1.0))

    def terms_of(part: Problem) -> Floats:
        return np.column_stack([part.ones, part.x] if anchor_db is None else [part.x - origin])

    terms = terms_of(same)
    line = same.solve(terms, anchor_db or 0.0)

    def factor(count: float) -> FloorFactor:
        part = Problem(select(points, floors == count))
        level = part.ones[:, np.newaxis]
        try:
            fit = part.solve(level, (anchor_db or 0.0) + terms_of(part) @ line.coefficients)
        except Undetermined:
            return FloorFactor(count, len(part.points))
        [own_db] = part.neighbours.half_widths(level, fit, np.eye(1))
        [line_db] = same.neighbours.half_widths(terms, line, terms_of(part).mean(axis=0, keepdims=True))
        value_db = float(fit.coefficients[0])
        return FloorFactor(
            count, len(part.points), value_db, around(value_db, math.hypot(own_db, line_db)), fit.sigma_db
        )

    exponent = float(line.coefficients[-1])
    intercept_db = float(line.coefficients[0]) if anchor_db is None else anchor_db - exponent * origin
    factors = tuple(map(factor, counts.tolist()))
    return FloorFit(exponent, same.intervals(terms, line)[-1], intercept_db, line.sigma_db, factors)
