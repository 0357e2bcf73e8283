"""Linear models of loss, by least squares or, with points at the floor, by maximum likelihood."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from sounder.geo import Floats
from sounder.pathloss.measurements import Mask

_SMALLEST_SIGMA_DB = 1e-6
_WORST_CONDITION = 1e13


class Undetermined(Exception):
    """The points do not fix the model."""


@dataclass(frozen=True)
class Solution:
    """`sigma_db` is the RMS residual, divided by N. `covariance` takes the points as independent.

    At the floor, a point's residual is the one to be expected, and its weight is under 1.
    """

    coefficients: Floats
    sigma_db: float
    covariance: Floats
    log_likelihood: float
    freedom: int
    residuals_db: Floats
    weights: Floats


def solve(terms: Floats, loss_db: Floats, censored: Mask) -> Solution:
    """Fit loss = terms @ coefficients + normal scatter. A censored point's loss is at least the one given."""
    measured = _least_squares(terms[~censored], loss_db[~censored])
    if not censored.any():
        return measured
    if measured.sigma_db < _SMALLEST_SIGMA_DB:
        return replace(measured, residuals_db=np.zeros(len(terms)), weights=np.where(censored, 0.0, 1.0))
    return _tobit(terms, loss_db, censored, _least_squares(terms, loss_db))


def _least_squares(terms: Floats, loss_db: Floats) -> Solution:
    count, width = terms.shape
    gram = terms.T @ terms
    if count <= width or not np.linalg.cond(gram) < _WORST_CONDITION:
        raise Undetermined
    coefficients = np.linalg.solve(gram, terms.T @ loss_db).astype(np.float64)
    residuals_db = loss_db - terms @ coefficients
    sigma_db = float(np.sqrt(np.mean(residuals_db**2)))
    covariance = np.linalg.inv(gram) * sigma_db**2 * count / (count - width)
    log_likelihood = -count * (np.log(max(sigma_db, _SMALLEST_SIGMA_DB)) + 0.5)
    return Solution(
        coefficients, sigma_db, covariance, float(log_likelihood), count - width, residuals_db, np.ones(count)
    )


def _tobit(terms: Floats, loss_db: Floats, censored: Mask, start: Solution) -> Solution:
    """In the parameters (coefficients, 1) / sigma, where the likelihood is concave (Olsen, 1978)."""
    from scipy import optimize  # slow to import, and most fits have no floor

    rows = np.column_stack([-terms, loss_db])
    hidden, seen = rows[censored], rows[~censored]
    gram, last = seen.T @ seen, np.eye(rows.shape[1])[-1]

    def hazard(z: Floats) -> Floats:
        return np.asarray(np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2)))

    def cost(theta: Floats) -> tuple[float, Floats]:
        if theta[-1] <= 0:
            return np.inf, np.zeros_like(theta)
        z = hidden @ theta
        value = np.sum((seen @ theta) ** 2) / 2 - len(seen) * np.log(theta[-1]) - special.log_ndtr(-z).sum()
        return value, gram @ theta - len(seen) / theta[-1] * last + hazard(z) @ hidden

    def curvature(theta: Floats) -> Floats:
        z = hidden @ theta
        h = hazard(z)
        return np.asarray(
            gram + len(seen) / theta[-1] ** 2 * np.diag(last) + (hidden.T * h * (h - z)) @ hidden
        )

    guess = np.append(start.coefficients, 1) / start.sigma_db
    best = optimize.minimize(cost, guess, jac=True, hess=curvature, method="trust-exact")
    inverse = np.linalg.inv(curvature(best.x))
    # The optimiser's own flag also fails on rounding; this asks how far the maximum still is, in variances.
    if not best.jac @ inverse @ best.jac < 1e-4:
        raise Undetermined
    sigma_db = 1 / float(best.x[-1])
    coefficients = best.x[:-1] * sigma_db
    jacobian = np.column_stack([np.eye(len(coefficients)), -coefficients]) * sigma_db
    z, weights = rows @ best.x, np.ones(len(rows))
    expected = hazard(z[censored])
    weights[censored] = expected * (expected - z[censored])
    z[censored] = expected
    covariance, freedom = jacobian @ inverse @ jacobian.T, len(seen) - len(coefficients)
    return Solution(coefficients, sigma_db, covariance, -float(best.fun), freedom, z * sigma_db, weights)
