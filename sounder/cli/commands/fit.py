"""`sounder fit`: path-loss exponents."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sounder.cli.options.common import Json
from sounder.cli.options.flags import takes
from sounder.cli.options.plot import Plot, draw
from sounder.cli.options.tables import load_options
from sounder.cli.output import figure_cell, show, show_json, show_table, show_warnings
from sounder.units import format_si

if TYPE_CHECKING:
    from sounder.pathloss import LoadOptions
    from sounder.pathloss.analysis import GroupFit
    from sounder.pathloss.fitting.fits import Fits
    from sounder.pathloss.fitting.frequencies import MultiFrequencyFit

_HEADER = ("fit", "exponent", "95 % interval", "loss at 1 m", "sigma")


@takes(options=load_options)
def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Recordings, or tables (text, xlsx).")
    ],
    options: "LoadOptions",
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Fit path-loss exponents to recordings or tables.

    A recording needs no option; those given correct its link budget.

    Example: sounder fit drive.csv --tx 35.135,129.06 --frequency 900MHz --tx-power 10W --by area
    """
    from sounder.pathloss import fit_path_loss

    result = fit_path_loss(files, options=options)
    warnings = (*result.warnings, *draw(result, plot, files))
    if json:
        show_json({"groups": result.groups, "multi_frequency": result.multi_frequency}, warnings)
        return
    for group in result.groups:
        _show_group(group)
    for fit in result.multi_frequency:
        _show_frequencies(fit)
    show_warnings(warnings)


def _show_group(group: "GroupFit") -> None:
    facts = [f"{group.points} {'local means' if group.averaged else 'points'}"]
    if group.distance_range_m:
        facts.append("{:.1f} to {:.1f} m".format(*group.distance_range_m))
    if group.censored:
        facts.append(f"{group.censored} at the floor")
    if group.noise_dbm is not None:
        facts.append(f"noise {group.noise_dbm:.1f} dBm")
    facts += [f"{count} dropped ({reason})" for reason, count in group.dropped.items()]
    show(f"{group.name}: {', '.join(facts)}")
    if rows := list(_rows(group.fits)):
        show_table(_HEADER, rows)
    if obstacles := list(_obstacles(group.fits)):
        show("")
        show_table(("through", "loss (dB)", "95 % interval", "points"), obstacles)
    for note in (*_fit_notes(group.fits), *_scatter_notes(group)):
        show(note)
    show("")


def _show_frequencies(fit: "MultiFrequencyFit") -> None:
    low, high = (format_si(end_hz, "Hz") for end_hz in fit.frequency_range_hz)
    close = fit.close_in
    show(f"{fit.name}, {low} to {high}: {fit.points} points")
    rows = [
        _row("distance, at 1 GHz", fit.exponent, fit.exponent_ci95, fit.intercept_db, fit.sigma_db),
        _row("frequency", fit.frequency_exponent, fit.frequency_exponent_ci95, None, fit.sigma_db),
        _row(
            f"close-in at {format_si(close.mean_frequency_hz, 'Hz')}, slope {close.slope:.3f}",
            close.exponent, close.exponent_ci95, None, close.sigma_db,
        ),
    ]  # fmt: skip
    show_table(_HEADER, rows)
    show("")


def _fit_notes(fits: "Fits") -> Iterator[str]:
    if (line := fits.floating) and line.intercept_over_reference_db is not None:
        formula = f"{10 * line.exponent:.2f} log d {line.intercept_over_reference_db:+.2f} dB"
        yield f"loss over the measured reference: {formula}"
    if dual := fits.dual_slope:
        best = f"{dual.breakpoint_m:.1f} m"
        if dual.breakpoint_ci95_m:
            yield f"breakpoint {best} ({_interval(dual.breakpoint_ci95_m)})"
        else:
            yield f"no breakpoint is supported (the best is {best}): {dual.reason}"
        if dual.fresnel_breakpoint_m:
            yield f"Fresnel breakpoint {dual.fresnel_breakpoint_m:.1f} m"
    if (walls := fits.walls) and walls.cv_rmse_db is not None and walls.cv_rmse_without_walls_db is not None:
        yield (
            f"error on ground left out: {walls.cv_rmse_db:.2f} dB with walls, "
            f"{walls.cv_rmse_without_walls_db:.2f} dB without"
        )
    for name, reason in fits.reasons.items():
        yield f"no {name.replace('_', '-')} fit: {reason}"


def _scatter_notes(group: "GroupFit") -> Iterator[str]:
    if fading := group.fading:
        rice = "" if fading.rice_k is None else f", Rice K {fading.rice_k:.2f}"
        in_db = "" if fading.rice_k_db is None else f" ({fading.rice_k_db:.1f} dB)"
        yield f"fade depth {fading.depth_db:.1f} dB (median to 1 %){rice}{in_db}"
    if shadowing := group.shadowing:
        yield f"shadowing decorrelates over {shadowing.decorrelation_m:.1f} m"


def _obstacles(fits: "Fits") -> Iterator[tuple[object, ...]]:
    for each in fits.floors.factors if fits.floors else ():
        name = f"{each.floors:g} floor{'s' * (each.floors != 1)}"
        yield name, figure_cell(each.attenuation_db), _interval(each.attenuation_ci95_db), each.points
    for wall in fits.walls.losses if fits.walls else ():
        yield wall.name, figure_cell(wall.loss_db), wall.reason or _interval(wall.loss_ci95_db), wall.points


def _interval(ends: tuple[float, float] | None) -> str | None:
    return None if ends is None else "{:.2f} to {:.2f}".format(*ends)


def _rows(fits: "Fits") -> Iterator[tuple[str | None, ...]]:
    if line := fits.floating:
        yield _row("floating", line.exponent, line.exponent_ci95, line.intercept_db, line.sigma_db)
    if close := fits.close_in:
        name = f"close-in, {close.reference} at {close.reference_m:g} m"
        yield _row(name, close.exponent, close.exponent_ci95, float(close.loss_db(1.0)), close.sigma_db)
    for name, indoor in (("same floor", fits.floors), ("with walls", fits.walls)):
        if indoor:
            yield _row(name, indoor.exponent, indoor.exponent_ci95, indoor.intercept_db, indoor.sigma_db)
    if (dual := fits.dual_slope) and dual.supported:
        near = f"dual-slope to {dual.breakpoint_m:.1f} m"
        yield _row(near, dual.near_exponent, dual.near_exponent_ci95, dual.intercept_db, dual.sigma_db)
        yield _row("dual-slope beyond", dual.far_exponent, dual.far_exponent_ci95, None, dual.sigma_db)


def _row(
    name: str, exponent: float, interval: tuple[float, float] | None, loss_db: float | None, sigma_db: float
) -> tuple[str | None, ...]:
    return (
        name,
        f"{exponent:.3f}",
        _interval(interval),
        None if loss_db is None else f"{loss_db:.2f} dB",
        f"{sigma_db:.2f} dB",
    )
