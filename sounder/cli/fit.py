"""`sounder fit`: path-loss exponents."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sounder.cli._options import Json
from sounder.cli._output import show, show_json, show_table, show_warnings
from sounder.cli._tables import with_table_options

if TYPE_CHECKING:
    from sounder.pathloss import Fits, GroupFit, LoadOptions


@with_table_options
def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Recordings, or tables (text, xlsx).")
    ],
    options: "LoadOptions",
    json: Json = False,
) -> None:
    """Fit path-loss exponents to recordings or tables.

    A recording needs no option; those given correct its link budget.

    Example: sounder fit drive.csv --tx 35.135,129.06 --frequency 900MHz --tx-power 10W --by area
    """
    from sounder.pathloss import fit_path_loss

    result = fit_path_loss(files, options)
    if json:
        show_json({"groups": result.groups}, result.warnings)
        return
    for group in result.groups:
        _show_group(group)
    show_warnings(result.warnings)


def _show_group(group: "GroupFit") -> None:
    facts = [f"{group.points} {'local means' if group.averaged else 'points'}"]
    if group.distance_range_m:
        facts.append("{:.1f} to {:.1f} m".format(*group.distance_range_m))
    if group.censored:
        facts.append(f"{group.censored} at the floor")
    facts += [f"{count} dropped ({reason})" for reason, count in group.dropped.items()]
    show(f"{group.name}: {', '.join(facts)}")
    if rows := list(_rows(group.fits)):
        show_table(("fit", "exponent", "95 % interval", "loss at 1 m", "sigma"), rows)
    for name, reason in group.fits.reasons.items():
        show(f"no {name.replace('_', '-')} fit: {reason}")
    show("")


def _rows(fits: "Fits") -> Iterator[tuple[str | None, ...]]:
    if line := fits.floating:
        yield _row("floating", line.exponent, line.exponent_ci95, line.intercept_db, line.sigma_db)
    if close := fits.close_in:
        yield _row("close-in", close.exponent, close.exponent_ci95, close.reference_loss_db, close.sigma_db)
    if dual := fits.dual_slope:
        near = f"dual-slope to {dual.breakpoint_m:.1f} m"
        yield _row(near, dual.near_exponent, dual.near_exponent_ci95, dual.intercept_db, dual.sigma_db)
        yield _row("dual-slope beyond", dual.far_exponent, dual.far_exponent_ci95, None, dual.sigma_db)


def _row(
    name: str, exponent: float, interval: tuple[float, float] | None, loss_db: float | None, sigma_db: float
) -> tuple[str | None, ...]:
    return (
        name,
        f"{exponent:.3f}",
        None if interval is None else "{:.2f} to {:.2f}".format(*interval),
        None if loss_db is None else f"{loss_db:.2f} dB",
        f"{sigma_db:.2f} dB",
    )
