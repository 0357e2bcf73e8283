"""Reasons to distrust an exponent. None of them changes a number: real exponents run from 0.8 to 11."""

from collections.abc import Iterator

import numpy as np

from sounder import geo
from sounder.models.formulas.free_space import free_space
from sounder.pathloss.fitting.fits import Fits, fit_line
from sounder.pathloss.fitting.frequencies import spans_bands
from sounder.pathloss.fitting.lines import FloatingFit
from sounder.pathloss.geometry import first_known, rise_m
from sounder.pathloss.measurements import NO_READING, Measurements, name_lines, select
from sounder.units import SPEED_OF_LIGHT_M_S

_FEWEST_POINTS = 20
_NARROWEST_SPAN = 10**0.5
_WIDEST_INTERVAL = 2.0
_LOWEST_USUAL_EXPONENT = 1.5
_HIGHEST_USUAL_EXPONENT = 7.0
_FARTHEST_START_M = 100_000.0
_CROWD_DB = 2.0
_CROWD_SHARE = 0.2
_TIMES_AS_OFTEN = 4
_UNREAD_SHARE = 0.1
_STRAY_SIGMAS = 6.0
_STRAY_DB = 20.0
# Ground and walls can add some 10 dB to free space, but not everywhere.
_BELOW_FREE_SPACE_DB = 10.0
_MAD_TO_SIGMA = 1.4826
_DEEP_DB = 20.0
_DEEP_SHARE = 0.25
_GAINFUL_DBI = 6.0
_NOTABLE_EXPONENT = 0.05
_SECTORS = 8
_FEWEST_IN_SECTOR = 30
_LOPSIDED_DB = 20.0
_BETTER_SIGMA = 0.85


def doubts(points: Measurements, fits: Fits) -> Iterator[str]:
    fit = fits.floating
    if fit is None:
        yield f"no exponent: {fits.reasons['floating']}"
        return
    yield from _coverage(points, fit)
    yield from stuck_at_floor(points)
    yield from _plausibility(points, fit)
    yield from _strays(points, fit)
    yield from repeated_readings(points)
    yield from uncorrected_antenna(points, fit)
    yield from _mixtures(points, fits, fit)
    yield from _walls(points, fits)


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
    yield from too_far(measured_m)
    if fit.exponent_ci95[1] - fit.exponent_ci95[0] > _WIDEST_INTERVAL:
        yield "the exponent is poorly determined: its 95 % interval is {:.2f} to {:.2f}".format(
            *fit.exponent_ci95
        )


def too_far(distance_m: geo.Floats) -> Iterator[str]:
    if (nearest_m := distance_m.min()) > _FARTHEST_START_M:
        yield f"the nearest point is {nearest_m / 1000:.0f} km away; check --tx and the unit"


def stuck_at_floor(points: Measurements) -> Iterator[str]:
    # Meters write such as <-110 or LOW below their range.
    unread = sum(points.dropped.get(why, 0) for why in (NO_READING, "unreadable level", "unreadable loss"))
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
    if np.mean(points.distance_m * points.frequency_hz < SPEED_OF_LIGHT_M_S) > 0.5:
        yield "most points are under a wavelength away; check the units of frequency and distance"
    if points.relative:
        if points.link.tx_power_dbm is None:
            yield "the transmitted power is not known, so the intercept is only relative; give --tx-power"
        else:
            yield "the levels are not calibrated in dBm, so the intercept is only relative"
    elif (points.frequency_hz > 0).all():
        excess_db = np.median(points.loss_db - free_space(points.distance_m, points.frequency_hz))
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


def repeated_readings(points: Measurements) -> Iterator[str]:
    read = first_known(points.level_dbm, points.loss_db)[~points.at_floor]
    values, counts = np.unique(read, return_counts=True)
    *_, second, most = 0, *np.sort(counts)
    if most > max(_FEWEST_POINTS, _CROWD_SHARE * len(read), _TIMES_AS_OFTEN * second):
        value = values[counts.argmax()]
        yield f"{most} of {len(read)} readings are exactly {value:g}; if a code, give --missing {value:g}"


def uncorrected_antenna(points: Measurements, fit: FloatingFit) -> Iterator[str]:
    if (share := np.mean(points.antenna_db > _DEEP_DB)) > _DEEP_SHARE:
        yield (
            f"{share:.0%} of the points are corrected by over {_DEEP_DB:g} dB of antenna pattern; scattering "
            "fills such nulls, so their losses may read low; check the azimuth, or give --max-attenuation"
        )
    if np.isfinite(points.antenna_db).any():
        return
    yield from _under_the_beam(points, fit)
    bearing_deg = geo.bearing_and_distance(points.tx_lat, points.tx_lon, points.lat, points.lon)[0]
    sector = bearing_deg // (360 / _SECTORS)
    residual_db = points.loss_db - fit.loss_db(points.distance_m)
    sectors = (residual_db[sector == each] for each in range(_SECTORS))
    medians_db = [np.median(each) for each in sectors if len(each) >= _FEWEST_IN_SECTOR]
    if medians_db and np.ptp(medians_db) > _LOPSIDED_DB:
        yield (
            f"the loss differs by {np.ptp(medians_db):.0f} dB between directions: if the antenna is "
            "directional, its pattern is in the exponent; give --tx-pattern or --tx-beamwidth"
        )


def _under_the_beam(points: Measurements, fit: FloatingFit) -> Iterator[str]:
    gain_dbi = points.link.tx_gain_dbi or 0.0
    if gain_dbi < _GAINFUL_DBI:
        return
    # An antenna that is even all round has a directivity of about 101° over its vertical beamwidth.
    half_beam_deg = 101 / 10 ** (gain_dbi / 10) / 2
    steep = np.degrees(np.arctan2(abs(rise_m(points)), points.ground_distance_m)) > half_beam_deg
    if not steep.any():
        return
    rest = fit_line(select(points, ~steep))
    if isinstance(rest, str) or rest.exponent_ci95[0] > fit.exponent + _NOTABLE_EXPONENT:
        without = "" if isinstance(rest, str) else f" (without them it is {rest.exponent:.2f})"
        yield (
            f"{steep.sum()} points lie over {half_beam_deg:.0f}° off the horizon of a {gain_dbi:.3g} dBi "
            f"antenna, perhaps outside its beam, which lowers the exponent{without}; "
            "give --tx-pattern or --tx-beamwidth, or --min-distance"
        )


def _mixtures(points: Measurements, fits: Fits, fit: FloatingFit) -> Iterator[str]:
    if spans_bands(points.frequency_hz):
        yield "the points differ in frequency, which one line cannot follow; see the multi-frequency fit"
    if fits.floors or "floors" in fits.reasons:
        yield "the points lie on several floors, which one line cannot follow; see the floors fit"
    elif (dual := fits.dual_slope) and dual.supported and dual.sigma_db < _BETTER_SIGMA * fit.sigma_db:
        yield (
            f"one exponent fits poorly: it is {dual.near_exponent:.2f} up to {dual.breakpoint_m:.4g} m "
            f"and {dual.far_exponent:.2f} beyond"
        )


def _walls(points: Measurements, fits: Fits) -> Iterator[str]:
    if (fit := fits.walls) is None:
        return
    if fit.points < len(points):
        yield f"{len(points) - fit.points} points lack a count of walls, and are left out of the walls fit"
    for wall in fit.losses:
        if wall.loss_ci95_db and wall.loss_ci95_db[1] < 0:
            yield f"{wall.name!r} has a loss of {wall.loss_db:.1f} dB, so it stands in for something else"
    if fit.cv_rmse_db and fit.cv_rmse_without_walls_db and fit.cv_rmse_db >= fit.cv_rmse_without_walls_db:
        yield "the wall losses predict unseen ground no better than the plain line"
