"""`sounder fit`: path-loss exponents."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sounder.cli.options.common import Json
from sounder.cli.options.flags import takes
from sounder.cli.options.plot import Plot, draw
from sounder.cli.options.tables import load_options
from sounder.cli.output import show_json, show_warnings
from sounder.cli.printing.fits import show_frequencies, show_group

if TYPE_CHECKING:
    from sounder.pathloss import LoadOptions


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
        show_group(group)
    for fit in result.multi_frequency:
        show_frequencies(fit)
    show_warnings(warnings)
