"""Every model that a group of points allows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from sounder.pathloss.fitting.dual_slope import DualSlopeFit, fit_dual_slope
from sounder.pathloss.fitting.floors import FloorFit, fit_floors
from sounder.pathloss.fitting.lines import CloseInFit, FloatingFit, fit_close_in, fit_floating
from sounder.pathloss.fitting.problem import Problem
from sounder.pathloss.fitting.regression import Undetermined
from sounder.pathloss.fitting.walls import WallFit, fit_walls
from sounder.pathloss.geometry import first_known
from sounder.pathloss.measurements import Measurements

_Fit = TypeVar("_Fit")
_FEWEST_STUCK = 10


@dataclass(frozen=True)
class Fits:
    """A fit that cannot be made is None, and `reasons` says why under its name.

    `floors` and `walls` are tried only where the points lie on several floors, or have counts of walls.
    """

    floating: FloatingFit | None
    close_in: CloseInFit | None
    dual_slope: DualSlopeFit | None
    floors: FloorFit | None
    walls: WallFit | None
    reasons: Mapping[str, str]


def fit_all(points: Measurements) -> Fits:
    problem, reasons = Problem(points), {}

    def attempt(name: str, fit: Callable[[Problem], _Fit]) -> _Fit | None:
        result = _or_reason(fit, problem)
        if isinstance(result, str):
            reasons[name] = result
            return None
        return result

    storeys = len(np.unique(abs(points.floors[np.isfinite(points.floors)])))
    return Fits(
        attempt("floating", fit_floating),
        attempt("close_in", fit_close_in),
        attempt("dual_slope", fit_dual_slope),
        attempt("floors", fit_floors) if storeys > 1 else None,
        attempt("walls", fit_walls) if points.walls else None,
        reasons,
    )


def fit_line(points: Measurements) -> FloatingFit | str:
    """The floating-intercept fit alone, or why there is none."""
    return _or_reason(fit_floating, Problem(points))


def stuck_reading(points: Measurements) -> str | None:
    """Says so if every point has the same reading."""
    read = first_known(points.level_dbm, points.loss_db)
    if len(read) < _FEWEST_STUCK or np.ptp(read) != 0 or points.at_floor.any():
        return None
    return f"all {len(read)} readings are exactly {read[0]:g}: a code for no reading, or a stuck receiver"


def _or_reason(fit: Callable[[Problem], _Fit], problem: Problem) -> _Fit | str:
    if len(problem.points) == 0:
        return "no usable points"
    if stuck := stuck_reading(problem.points):
        return stuck
    try:
        return fit(problem)
    except Undetermined as error:
        return str(error) or "too few points above the floor at different distances"
