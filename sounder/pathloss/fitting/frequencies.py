"""One model over several frequencies: the alpha-beta-gamma form, and close-in with a weighted exponent."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sounder.geo import Floats
from sounder.models.formulas.free_space import free_space
from sounder.pathloss.fitting.problem import Interval, Problem, decibels
from sounder.pathloss.fitting.regression import Undetermined
from sounder.pathloss.measurements import Measurements, pool

# Channels of one band differ by less, which no measurement turns into a frequency exponent.
LEAST_RATIO = 1.1
_GHZ = 1e9


@dataclass(frozen=True)
class WeightedCloseInFit:
    """loss = free space at 1 m + 10 · exponent · (1 + slope · (f − f0) / f0) · log10(d / 1 m)

    f0, the `mean_frequency_hz`, is the mean over the points.
    """

    exponent: float
    exponent_ci95: Interval
    slope: float
    mean_frequency_hz: float
    sigma_db: float


@dataclass(frozen=True)
class MultiFrequencyFit:
    """loss = intercept_db + 10 · exponent · log10(d / 1 m) + 10 · frequency_exponent · log10(f / 1 GHz)"""

    name: str
    points: int
    frequency_range_hz: tuple[float, float]
    exponent: float
    exponent_ci95: Interval
    frequency_exponent: float
    frequency_exponent_ci95: Interval
    intercept_db: float
    sigma_db: float
    close_in: WeightedCloseInFit

    def loss_db(self, distance_m: ArrayLike, frequency_hz: ArrayLike) -> Floats:
        over_db = self.frequency_exponent * decibels(np.asarray(frequency_hz) / _GHZ)
        return self.intercept_db + self.exponent * decibels(distance_m) + over_db


def spans_bands(frequency_hz: Floats) -> bool:
    known_hz = frequency_hz[frequency_hz > 0]
    return bool(known_hz.size and known_hz.max() >= LEAST_RATIO * known_hz.min())


def fit_frequencies(groups: Sequence[Measurements], by: Sequence[str]) -> Iterator[MultiFrequencyFit | str]:
    """A fit, or why there is none, for each set of groups that differ in frequency and in no other label."""
    groups = [group for group in groups if len(group) and (group.frequency_hz > 0).all()]
    others = [label for label in by if not _names_frequency(groups, label)]
    families: dict[str, list[Measurements]] = {}
    for group in groups:
        name = ", ".join(group.labels[label][0] or "(blank)" for label in others)
        families.setdefault(name or "all", []).append(group)
    for name, family in families.items():
        if not spans_bands(np.concatenate([group.frequency_hz for group in family])):
            continue
        if any(group.relative for group in family):
            yield f"no multi-frequency fit of {name}: it needs true losses; give --tx-power"
            continue
        try:
            yield _fit(Problem(pool(family, name)))
        except Undetermined:
            yield f"no multi-frequency fit of {name}: too few points above the floor"


def _names_frequency(groups: Sequence[Measurements], label: str) -> bool:
    """Whether each of the label's values keeps to one band, as a column of channels does."""
    bands: dict[str, list[Floats]] = {}
    for group in groups:
        bands.setdefault(group.labels[label][0], []).append(group.frequency_hz)
    return not any(spans_bands(np.concatenate(each)) for each in bands.values())


def _fit(problem: Problem) -> MultiFrequencyFit:
    frequency_hz = problem.points.frequency_hz
    terms = np.column_stack([problem.ones, problem.x, decibels(frequency_hz / _GHZ)])
    fit = problem.solve(terms)
    intercept_db, alpha, gamma = fit.coefficients.tolist()
    _, alphas, gammas = problem.intervals(terms, fit)
    span_hz = float(frequency_hz.min()), float(frequency_hz.max())
    return MultiFrequencyFit(
        problem.points.name, len(terms), span_hz, alpha, alphas, gamma, gammas, intercept_db, fit.sigma_db,
        _close_in(problem),
    )  # fmt: skip


def _close_in(problem: Problem) -> WeightedCloseInFit:
    frequency_hz = problem.points.frequency_hz
    mean_hz = float(frequency_hz.mean())
    terms = np.column_stack([problem.x, problem.x * (frequency_hz / mean_hz - 1)])
    fit = problem.solve(terms, free_space(1.0, frequency_hz))
    exponent, change = fit.coefficients.tolist()
    interval = problem.intervals(terms, fit)[0]
    return WeightedCloseInFit(
        exponent, interval, change / exponent if exponent else 0.0, mean_hz, fit.sigma_db
    )
