"""A set of points, ready for any model of loss that is linear in its coefficients."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sounder.geo import Floats
from sounder.pathloss.fitting.intervals import Neighbours
from sounder.pathloss.fitting.regression import Solution, solve
from sounder.pathloss.measurements import Measurements

Interval = tuple[float, float]


def decibels(ratio: ArrayLike) -> Floats:
    return 10 * np.log10(np.asarray(ratio, dtype=np.float64))


class Problem:
    """`x` is 10·log10 of the distance. A point at the floor has the floor as its `loss_db`."""

    def __init__(self, points: Measurements) -> None:
        self.points = points
        self.x = decibels(points.distance_m)
        self.ones = np.ones(len(points))
        self.censored = points.at_floor
        self.loss_db = np.where(self.censored, points.floor_loss_db, points.loss_db)

    @cached_property
    def neighbours(self) -> Neighbours:
        return Neighbours(self.points)

    def solve(self, terms: Floats, known_db: Floats | float = 0.0) -> Solution:
        """Fits loss = known_db + terms @ coefficients."""
        return solve(terms, self.loss_db - known_db, self.censored)

    def intervals(self, terms: Floats, fit: Solution) -> list[Interval]:
        """Each coefficient's 95 % interval."""
        halves = self.neighbours.half_widths(terms, fit, np.eye(terms.shape[1]))
        return [around(value, half) for value, half in zip(fit.coefficients, halves, strict=True)]


def around(value: float, half_width: float) -> Interval:
    return float(value - half_width), float(value + half_width)
