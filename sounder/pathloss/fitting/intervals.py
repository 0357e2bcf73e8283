"""Intervals that allow for correlated neighbours.

A block bootstrap assumes little, but is too narrow once shadowing reaches across its blocks. So the same
error is also worked out from the correlation that the residuals show, and the wider interval is taken.
"""

from functools import cached_property

import numpy as np
from scipy import special

from sounder.geo import Floats
from sounder.pathloss.fitting.blocks import halved, places_m
from sounder.pathloss.fitting.regression import Solution
from sounder.pathloss.measurements import Indices, Measurements

_BLOCK_HALVINGS = 4
_CELL_HALVINGS = 6
_RESAMPLES = 1000
# Keeps a resample solvable when it lacks the only block with some kind of wall.
_RIDGE = 1e-3
_LEAST_WEIGHT = 0.5
_FEWEST_FREE_CELLS = 4
# The correlations tried: distances as shares of the whole area's width, and shares of uncorrelated scatter.
_RANGES = np.geomspace(1 / 200, 1 / 3, 10)
_NUGGETS = (0.02, 0.25, 0.5, 0.8)
_RANK_TOLERANCE = 1e-7


class Neighbours:
    """How one set of points lies on the ground."""

    def __init__(self, points: Measurements) -> None:
        places = places_m(points)
        self._places = points.distance_m[np.newaxis] if places is None else places
        self._blocks = halved(self._places, _BLOCK_HALVINGS)
        self._cells = halved(self._places, _CELL_HALVINGS)

    def half_widths(self, terms: Floats, fit: Solution, sums: Floats, confidence: float = 0.95) -> Floats:
        """Of the interval of each row of `sums` times the coefficients. Never below the textbook one."""
        weighted = terms * fit.weights[:, np.newaxis]
        inverse = np.asarray(np.linalg.inv(weighted.T @ terms), np.float64)
        textbook = np.sqrt(_variances(sums, fit.covariance))
        if not textbook.all():
            return textbook
        # With points at the floor, doubt about sigma widens every interval.
        for_sigma = np.maximum(textbook / (fit.sigma_db * np.sqrt(_variances(sums, inverse))), 1.0)
        resampled = np.quantile(abs(self._resampled(terms, weighted, fit) @ sums.T), confidence, axis=0)
        modelled = self._modelled(terms, weighted @ inverse @ sums.T, fit, confidence)
        independent = special.stdtrit(fit.freedom, (1 + confidence) / 2) * textbook
        return np.asarray(np.maximum(for_sigma * np.maximum(resampled, modelled), independent))

    def _resampled(self, terms: Floats, weighted: Floats, fit: Solution) -> Floats:
        """Each resample's change in the coefficients: exact for least squares, a Newton step if censored."""
        count = int(self._blocks.max()) + 1
        grams = np.stack(
            [_totals(self._blocks, terms * column[:, np.newaxis]) for column in weighted.T], axis=1
        )
        scores = _totals(self._blocks, terms * fit.residuals_db[:, np.newaxis])
        draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
        resampled = np.tensordot(draws + _RIDGE, grams, 1)
        return np.asarray(np.linalg.solve(resampled, (draws @ scores)[..., np.newaxis])[..., 0])

    def _modelled(self, terms: Floats, influence: Floats, fit: Solution, confidence: float) -> Floats:
        """Under Gudmundson's exponential correlation, fitted to the cells' means by restricted likelihood.

        Residuals always look less correlated than the shadowing is; restricted likelihood allows for that.
        """
        weights = np.bincount(self._cells, fit.weights)
        heard = weights >= _LEAST_WEIGHT * np.bincount(self._cells)
        means = _totals(self._cells, np.column_stack([terms * fit.weights[:, np.newaxis], fit.residuals_db]))
        means = means[heard] / weights[heard, np.newaxis]
        basis, sizes, _ = np.linalg.svd(means[:, :-1])
        # The patterns of cell means that no choice of coefficients can change.
        free = basis[:, (sizes > _RANK_TOLERANCE * sizes.max(initial=0)).sum() :]
        count, seen = free.shape[1], free.T @ means[:, -1]
        if count < _FEWEST_FREE_CELLS or not seen.any():
            return np.zeros(influence.shape[1])
        expected = free.T @ self._correlations[:, heard][:, :, heard] @ free
        variance = np.linalg.solve(expected, seen) @ seen / count
        log_likelihood = -(np.linalg.slogdet(expected)[1] + count * np.log(variance)) / 2
        totals = _totals(self._cells, influence)
        variances = variance[:, np.newaxis] * ((self._correlations @ totals) * totals).sum(axis=1)
        error = np.exp(special.softmax(log_likelihood) @ np.log(np.maximum(variances, 1e-300)) / 2)
        return np.asarray(special.stdtrit(count, (1 + confidence) / 2) * error)

    @cached_property
    def _correlations(self) -> Floats:
        centres = _totals(self._cells, self._places.T) / np.bincount(self._cells)[:, np.newaxis]
        apart = np.linalg.norm(centres[:, np.newaxis] - centres, axis=-1)
        apart /= apart.max()
        alone = np.eye(len(centres))
        return np.array([(1 - n) * np.exp(-apart / reach) + n * alone for reach in _RANGES for n in _NUGGETS])


def _totals(groups: Indices, values: Floats) -> Floats:
    return np.column_stack([np.bincount(groups, column) for column in values.T])


def _variances(sums: Floats, covariance: Floats) -> Floats:
    return np.asarray(np.maximum(((sums @ covariance) * sums).sum(axis=1), 0))
