"""`sounder report`: one offline page."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sounder.cli.options.captures import Threshold
from sounder.cli.options.common import Json
from sounder.cli.options.flags import takes
from sounder.cli.options.ranking import compare_options
from sounder.cli.options.tables import load_options
from sounder.cli.output import say, show_json, show_warnings
from sounder.units import DEFAULT_THRESHOLD_DB

if TYPE_CHECKING:
    from sounder.pathloss import LoadOptions
    from sounder.pathloss.tuning import CompareOptions


@takes(ranking=compare_options, options=load_options)
def command(
    context: typer.Context,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Recordings or tables.")],
    out: Annotated[Path, typer.Option("--out", metavar="X.html", help="The page to write.")],
    options: "LoadOptions",
    ranking: "CompareOptions",
    title: Annotated[str, typer.Option(metavar="TEXT", help="The page's heading.")] = "Propagation report",
    threshold_db: Threshold = DEFAULT_THRESHOLD_DB,
    json: Json = False,
) -> None:
    """Write one self-contained HTML page of results and figures.

    It takes the options of fit and compare. A file that cannot be analysed is named, with the reason.

    Example: sounder report drive.h5 sounding.h5 --out report.html
    """
    from sounder.views import write_report

    typed = shlex.join(["sounder", *context.obj])
    report = write_report(
        files, out, options=options, compare=ranking, threshold_db=threshold_db, title=title, command=typed
    )
    if json:
        show_json({"report": report.path, "failures": report.failures}, report.warnings)
        return
    show_warnings(report.warnings)
    say(f"wrote {out}")
