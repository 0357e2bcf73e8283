"""Reasons to distrust an exponent. None of them changes a number: real exponents run from 0.8 to 11."""

from collections.abc import Iterator

import numpy as np

from sounder.pathloss.fits import FloatingFit, free_space_loss_db
from sounder.pathloss.measurements import Measurements, name_lines
from sounder.pathloss.readings import NO_READING

_FEWEST_POINTS = 20
_NARROWEST_SPAN = 10**0.5
_WIDEST_INTERVAL = 2.0
_LOWEST_USUAL_EXPONENT = 1.5
_HIGHEST_USUAL_EXPONENT = 7.0
_FARTHEST_START_M = 100_000.0
_CROWD_DB = 2.0
_CROWD_SHARE = 0.2
_UNREAD_SHARE = 0.1
_STRAY_SIGMAS = 6.0
_STRAY_DB = 20.0
# Ground and walls can add some 10 dB to free space, but not everywhere.
_BELOW_FREE_SPACE_DB = 10.0
_MAD_TO_SIGMA = 1.4826


def doubts(points: Measurements, fit: FloatingFit) -> Iterator[str]:
    yield from _coverage(points, fit)
    yield from _floor(points)
    yield from _plausibility(points, fit)
    yield from _strays(points, fit)


def _coverage(points: Measurements, fit: FloatingFit) -> Iterator[str]:
    measured_m = points.distance_m[~points.at_floor]
    if len(measured_m) < _FEWEST_POINTS:
        yield f"the exponent rests on only {len(measured_m)} measured points"
    nearest_m, farthest_m = measured_m.min(), measured_m.max()
    if farthest_m / nearest_m < _NARROWEST_SPAN:
        yield (
            f"distances span only {nearest_m:.4g} to {farthest_m:.4g} m, under half a decade, "
            "so the exponent is doubtful and holds only there"
        )
    if nearest_m > _FARTHEST_START_M:
        yield f"the nearest point is {nearest_m / 1000:.0f} km away; check --tx and the unit"
    if fit.exponent_ci95 is None:
        yield "the exponent has no interval: it hangs on the points of one small area"
    elif fit.exponent_ci95[1] - fit.exponent_ci95[0] > _WIDEST_INTERVAL:
        yield "the exponent is poorly determined: its 95 % interval is {:.2f} to {:.2f}".format(
            *fit.exponent_ci95
        )


def _floor(points: Measurements) -> Iterator[str]:
    unread = points.dropped.get(NO_READING, 0)
    if unread > _UNREAD_SHARE * len(points) and not points.averaged:
        yield (
            f"if the {unread} rows with no reading were too weak to measure, leaving them out makes the "
            "exponent too low; write the receiver's floor in them, and give it as --floor"
        )
    censored = int(points.at_floor.sum())
    if censored > len(points) / 2:
        yield f"{censored} of {len(points)} points are at the floor, so the exponent is mostly extrapolated"
    if censored or len(points) < _FEWEST_POINTS:
        return
    # Shadowing thins out towards the greatest loss; noise piles up there.
    crowded = np.mean(points.loss_db > np.quantile(points.loss_db, 0.99) - _CROWD_DB)
    if crowded > _CROWD_SHARE:
        yield (
            f"{crowded:.0%} of the points lie within {_CROWD_DB:g} dB of the weakest: the receiver "
            "may be stuck at its noise floor, which makes the exponent too low; "
            "if so, give --floor a few dB above the noise"
        )


def _plausibility(points: Measurements, fit: FloatingFit) -> Iterator[str]:
    if fit.exponent < _LOWEST_USUAL_EXPONENT:
        yield (
            f"the exponent {fit.exponent:.2f} is well below free space's 2: unless a corridor or tunnel "
            "guides the wave, suspect an uncorrected antenna pattern, the noise floor or a wrong position"
        )
    if fit.exponent > _HIGHEST_USUAL_EXPONENT:
        yield f"the exponent {fit.exponent:.2f} is unusually high: the route may pass a corner or an obstacle"
    if points.relative:
        yield "the transmitted power is not known, so the intercept is only relative; give --tx-power"
    elif points.link.wavelength_m is not None:
        excess_db = np.median(
            points.loss_db - free_space_loss_db(points.distance_m, points.link.wavelength_m)
        )
        if excess_db < -_BELOW_FREE_SPACE_DB:
            yield f"losses lie {-excess_db:.0f} dB below free space; check the link budget and the units"


def _strays(points: Measurements, fit: FloatingFit) -> Iterator[str]:
    measured = ~points.at_floor
    residual_db = (points.loss_db - fit.loss_db(points.distance_m))[measured]
    off_db = abs(residual_db - np.median(residual_db))
    limit_db = max(_STRAY_SIGMAS * _MAD_TO_SIGMA * float(np.median(off_db)), _STRAY_DB)
    if (stray := off_db > limit_db).any():
        lines = name_lines(points.line[measured][stray])
        yield f"{stray.sum()} kept, though over {limit_db:.0f} dB from the fit{lines}; check for slips"
