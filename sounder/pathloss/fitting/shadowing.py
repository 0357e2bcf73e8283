"""How far the shadowing stays correlated."""

from dataclasses import dataclass, field

import numpy as np

from sounder.geo import Floats
from sounder.pathloss.fitting.blocks import places_m
from sounder.pathloss.fitting.lines import FloatingFit
from sounder.pathloss.measurements import Measurements

_FEWEST_POINTS = 50
_MOST_POINTS = 1500
_FEWEST_PAIRS = 30
_FEWEST_BINS = 3
_BINS = 40
_WIDEST_RATIO = 2000
_LAST_CORRELATION = 0.1
_FIRST_CORRELATION = 0.3
_MOST_CENSORED = 0.5
_SMALLEST_SIGMA_DB = 0.01
# Over fewer decorrelation distances than this, the fitted line absorbs the shadowing.
_FEWEST_SPANS = 5


@dataclass(frozen=True)
class Shadowing:
    """correlation = correlated_share · exp(−separation / decorrelation_m), after Gudmundson.

    The rest of the variance is fading and noise that neighbours do not share. The arrays are as measured.
    """

    decorrelation_m: float
    correlated_share: float
    separation_m: Floats = field(repr=False, compare=False)
    correlation: Floats = field(repr=False, compare=False)


def shadowing_of(points: Measurements, line: FloatingFit) -> Shadowing | str:
    """From the residuals of `line` above the floor, or why it cannot be told."""
    places, heard = places_m(points), np.flatnonzero(~points.at_floor)
    if places is None:
        return "it needs a position for every point"
    if len(heard) < max(_FEWEST_POINTS, (1 - _MOST_CENSORED) * len(points)):
        return f"it needs {_FEWEST_POINTS} points, most of them above the floor"
    residual_db = points.loss_db - line.loss_db(points.distance_m)
    if residual_db[heard].std() < _SMALLEST_SIGMA_DB:
        return "the points do not scatter"
    if len(heard) > _MOST_POINTS:
        heard = np.random.default_rng(0).choice(heard, _MOST_POINTS, replace=False)
    separation_m, correlation, pairs, width_m = _correlogram(places[:, heard], residual_db[heard])
    used = slice(int(np.argmax(np.append(correlation, 0) < _LAST_CORRELATION)) + 1)
    if len(correlation[used]) < _FEWEST_BINS or correlation[used].max() < _FIRST_CORRELATION:
        return "even the nearest points are hardly correlated"
    trials_m = np.geomspace(separation_m[0] / 2, width_m, 400)
    shapes, weights = np.exp(-separation_m[used] / trials_m[:, np.newaxis]), np.sqrt(pairs[used])
    shares = np.minimum(shapes * correlation[used] @ weights / (shapes**2 @ weights), 1)
    best = int(np.argmin((shares[:, np.newaxis] * shapes - correlation[used]) ** 2 @ weights))
    if trials_m[best] > width_m / _FEWEST_SPANS:
        return "the residuals stay correlated over much of the area"
    return Shadowing(float(trials_m[best]), float(shares[best]), separation_m, correlation)


def _correlogram(places: Floats, residual_db: Floats) -> tuple[Floats, Floats, Floats, float]:
    """Each bin's mean separation, correlation and number of pairs, and the width of the area."""
    first, second = np.triu_indices(len(residual_db), 1)
    apart_m = np.sqrt(sum((axis[first] - axis[second]) ** 2 for axis in places))
    width_m = float(apart_m.max())
    bins = np.searchsorted(np.geomspace(width_m / _WIDEST_RATIO, width_m / 2, _BINS), apart_m)
    # Readings at the very same place share their fading too.
    bins[apart_m == 0] = _BINS
    unlike = (residual_db[first] - residual_db[second]) ** 2 / (2 * residual_db.var())
    pairs, total_m, total = (np.bincount(bins, each, _BINS)[:_BINS] for each in (None, apart_m, unlike))
    full = pairs >= _FEWEST_PAIRS
    return total_m[full] / pairs[full], 1 - total[full] / pairs[full], pairs[full].astype(np.float64), width_m
