"""The tables and notes of a path-loss fit, as plain text for the terminal and the report alike."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from sounder.units import format_si

if TYPE_CHECKING:
    from sounder.pathloss.fitting.fits import Fits
    from sounder.pathloss.fitting.frequencies import MultiFrequencyFit

Row = tuple[str | None, ...]
FIT_HEADER = ("fit", "exponent", "95 % interval", "loss at 1 m", "sigma")
OBSTACLE_HEADER = ("through", "loss", "95 % interval", "points", "remark")


def fit_rows(fits: "Fits") -> Iterator[Row]:
    if line := fits.floating:
        yield _row("floating", line.exponent, line.exponent_ci95, line.intercept_db, line.sigma_db)
    if close := fits.close_in:
        name = f"close-in, {close.reference} at {close.reference_m:g} m"
        yield _row(name, close.exponent, close.exponent_ci95, float(close.loss_db(1.0)), close.sigma_db)
    if (dual := fits.dual_slope) and dual.supported:
        near = f"dual-slope to {dual.breakpoint_m:.1f} m"
        yield _row(near, dual.near_exponent, dual.near_exponent_ci95, dual.intercept_db, dual.sigma_db)
        yield _row("dual-slope beyond", dual.far_exponent, dual.far_exponent_ci95, None, dual.sigma_db)
    for name, indoor in (("same floor", fits.floors), ("with walls", fits.walls)):
        if indoor:
            yield _row(name, indoor.exponent, indoor.exponent_ci95, indoor.intercept_db, indoor.sigma_db)


def frequency_rows(fit: "MultiFrequencyFit") -> Iterator[Row]:
    close = fit.close_in
    weighted = f"close-in at {format_si(close.mean_frequency_hz, 'Hz')}, slope {close.slope:z.3f}"
    yield _row("distance, at 1 GHz", fit.exponent, fit.exponent_ci95, fit.intercept_db, fit.sigma_db)
    yield _row("frequency", fit.frequency_exponent, fit.frequency_exponent_ci95, None, fit.sigma_db)
    yield _row(weighted, close.exponent, close.exponent_ci95, None, close.sigma_db)


def frequency_span(fit: "MultiFrequencyFit") -> str:
    return " to ".join(format_si(end_hz, "Hz") for end_hz in fit.frequency_range_hz)


def obstacle_rows(fits: "Fits") -> Iterator[Row]:
    for each in fits.floors.factors if fits.floors else ():
        name = f"{each.floors:g} floor{'s' * (each.floors != 1)}"
        remark = "too few points" * (each.attenuation_db is None)
        yield name, _db(each.attenuation_db), _interval(each.attenuation_ci95_db), str(each.points), remark
    for wall in fits.walls.losses if fits.walls else ():
        yield wall.name, _db(wall.loss_db), _interval(wall.loss_ci95_db), str(wall.points), wall.reason or ""


def fit_notes(fits: "Fits") -> Iterator[str]:
    if (line := fits.floating) and line.intercept_over_reference_db is not None:
        formula = f"{10 * line.exponent:.2f} log d {line.intercept_over_reference_db:+.2f} dB"
        yield f"loss over the measured reference: {formula}"
    if dual := fits.dual_slope:
        best = f"{dual.breakpoint_m:.1f} m"
        if dual.supported:
            yield f"breakpoint {best} (95 % interval {_interval(dual.breakpoint_ci95_m, 1)} m)"
        else:
            yield f"no breakpoint is supported (the best is {best}): {dual.reason}"
        if dual.fresnel_breakpoint_m:
            yield f"Fresnel breakpoint {dual.fresnel_breakpoint_m:.1f} m"
    if (walls := fits.walls) and walls.cv_rmse_db is not None:
        errors = _db(walls.cv_rmse_db), _db(walls.cv_rmse_without_walls_db)
        yield "error on ground left out: {} with walls, {} without".format(*errors)
    for name, reason in fits.reasons.items():
        yield f"no {name.replace('_', '-')} fit: {reason}"


def _row(
    name: str, exponent: float, interval: tuple[float, float] | None, loss_db: float | None, sigma_db: float
) -> Row:
    return name, f"{exponent:z.3f}", _interval(interval), _db(loss_db), _db(sigma_db)


def _db(value_db: float | None) -> str | None:
    return None if value_db is None else f"{value_db:z.2f} dB"


def _interval(ends: tuple[float, float] | None, decimals: int = 2) -> str | None:
    return None if ends is None else f"{ends[0]:z.{decimals}f} to {ends[1]:z.{decimals}f}"
