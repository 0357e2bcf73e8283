import numpy as np
import pytest

from sounder.pathloss import Measurements
from sounder.pathloss.analysis import fit_measurements


def test_a_breakpoint_among_very_many_points_is_the_least_squares_one():
    rng = np.random.default_rng(0)
    x = rng.uniform(17, 33, 200_000)
    loss_db = 40 + 2 * x + 0.8 * np.maximum(x - 26.3, 0) + rng.normal(0, 6, x.size)

    def squares(knee):
        terms = np.column_stack([np.ones_like(x), x, np.maximum(x - knee, 0)])
        return np.linalg.lstsq(terms, loss_db)[1][0]

    best = min(np.arange(25.9, 26.7, 0.02), key=squares)
    fit = fit_measurements(Measurements.of(10 ** (x / 10), loss_db)).fits.dual_slope
    assert fit.supported
    assert 10 * np.log10(fit.breakpoint_m) == pytest.approx(best, abs=0.03)
