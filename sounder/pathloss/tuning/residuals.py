"""Statistics of a model's errors, and the corrections that lessen them. Points at the floor are censored."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sounder.geo import Floats
from sounder.models.tuned import Band, Correction
from sounder.pathloss.fitting.regression import Undetermined, solve
from sounder.pathloss.measurements import Indices, Mask
from sounder.pathloss.tuning.results import Errors, Tuning

_FEWEST_BLOCKS = 3
# A band's mean cannot be told from a thinner tail above the floor: it comes out tens of dB wrong.
_FEWEST_SEEN, _LEAST_SEEN_SHARE = 10, 0.2


@dataclass(frozen=True)
class Residuals:
    """Measured minus predicted; at a `censored` point the true error is at least this."""

    error_db: Floats
    distance_m: Floats
    censored: Mask

    def __getitem__(self, picks: Mask | Indices) -> "Residuals":
        return Residuals(self.error_db[picks], self.distance_m[picks], self.censored[picks])


def errors(error_db: Floats, censored: Mask) -> Errors:
    try:
        mean_db, std_db = _mean_and_std(error_db, censored)
    except Undetermined:
        return Errors(points=len(error_db), mean_error_db=None, std_db=None, rmse_db=None)
    return Errors(
        points=len(error_db), mean_error_db=mean_db, std_db=std_db, rmse_db=math.hypot(mean_db, std_db)
    )


def _mean_and_std(error_db: Floats, censored: Mask) -> tuple[float, float]:
    if censored.all():
        raise Undetermined
    if not censored.any():
        return float(error_db.mean()), float(error_db.std())
    fit = solve(np.ones((len(error_db), 1)), error_db, censored)
    return float(fit.coefficients[0]), fit.sigma_db


def _constant(data: Residuals, _band_m: float) -> Correction:
    return Correction(method="constant", offset_db=_mean_and_std(data.error_db, data.censored)[0])


def _by_band(data: Residuals, band_m: float) -> Correction:
    """Park and Cho's: the mean error in each band."""
    number = (data.distance_m / band_m).astype(np.intp)
    counts, hidden = np.bincount(number), np.bincount(number, data.censored)
    sums_db, bands = np.bincount(number, data.error_db), []
    for n in np.flatnonzero(counts).tolist():
        mean_db = float(sums_db[n] / counts[n])
        seen = counts[n] - hidden[n]
        if seen < min(_FEWEST_SEEN, counts[n] / 2) or seen < _LEAST_SEEN_SHARE * counts[n]:
            continue
        if hidden[n]:
            inside = data[number == n]
            try:
                mean_db = _mean_and_std(inside.error_db, inside.censored)[0]
            except Undetermined:
                continue
        bands.append(Band(n * band_m, (n + 1) * band_m, mean_db, int(counts[n])))
    if not bands:
        raise Undetermined
    return Correction(method="band", bands=tuple(bands))


def _by_slope(data: Residuals, _band_m: float) -> Correction:
    terms = np.array([np.ones(len(data.error_db)), np.log10(data.distance_m / 1e3)]).T
    offset_db, slope_db = solve(terms, data.error_db, data.censored).coefficients.tolist()
    return Correction(method="slope", offset_db=offset_db, slope_db_per_decade=slope_db)


def _as_published(data: Residuals, _band_m: float) -> Correction:
    """Lee et al. 2015, eq. 10 and 11: the slope about 1 km that zeroes the mean error, plus the RMS left."""
    seen = data[~data.censored]
    decades = np.log10(seen.distance_m / 1e3)
    if abs(decades.sum()) < 1e-9:
        raise Undetermined
    slope_db = float(seen.error_db.sum() / decades.sum())
    left_db = float(np.sqrt(np.mean((seen.error_db - slope_db * decades) ** 2)))
    return Correction(method="published", offset_db=left_db, slope_db_per_decade=slope_db)


_FITS: dict[str, Callable[[Residuals, float], Correction]] = {
    "constant": _constant,
    "band": _by_band,
    "slope": _by_slope,
    "published": _as_published,
}


def tune(data: Residuals, blocks: Indices, band_m: float) -> dict[str, Tuning]:
    """By every method that the points determine. Each block in turn is predicted from all the others."""
    found: dict[str, Correction] = {}
    for method, fit in _FITS.items():
        try:
            found[method] = fit(data, band_m)
        except Undetermined:
            continue
    numbers = np.flatnonzero(np.bincount(blocks))
    unseen_db = {method: data.error_db.copy() for method in found if len(numbers) >= _FEWEST_BLOCKS}
    for number in numbers:
        rest, inside = data[blocks != number], np.flatnonzero(blocks == number)
        for method in list(unseen_db):
            try:
                unseen_db[method][inside] -= _FITS[method](rest, band_m).at(data.distance_m[inside])
            except Undetermined:
                del unseen_db[method]
    return {method: _checked(found[method], data, unseen_db.get(method)) for method in found}


def _checked(correction: Correction, data: Residuals, unseen_db: Floats | None) -> Tuning:
    seen = errors(data.error_db - correction.at(data.distance_m), data.censored)
    unseen = None if unseen_db is None else errors(unseen_db, data.censored)
    checked = unseen is not None and unseen.rmse_db is not None
    return Tuning(
        **vars(correction),
        mean_error_db=seen.mean_error_db,
        std_db=seen.std_db,
        rmse_db=seen.rmse_db,
        cv_mean_error_db=unseen.mean_error_db if unseen else None,
        cv_rmse_db=unseen.rmse_db if unseen else None,
        reason=None if checked else "too few places are left once a block of ground is held out",
    )
