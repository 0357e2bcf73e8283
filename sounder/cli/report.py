"""`sounder report`: one offline page."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sounder.cli._captures import DEFAULT_THRESHOLD, Threshold
from sounder.cli._options import Json
from sounder.cli._output import say, show_json, show_warnings
from sounder.cli._tables import with_table_options

if TYPE_CHECKING:
    from sounder.pathloss import LoadOptions


@with_table_options
def command(
    context: typer.Context,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Recordings or tables.")],
    out: Annotated[Path, typer.Option("--out", metavar="X.html", help="The page to write.")],
    options: "LoadOptions",
    threshold_db: Threshold = DEFAULT_THRESHOLD,
    json: Json = False,
) -> None:
    """Write one self-contained HTML page of results and figures.

    Example: sounder report drive.h5 sounding.h5 --out report.html
    """
    from sounder.views import write_report

    typed = shlex.join(["sounder", *context.obj])
    warnings = write_report(files, out, options=options, threshold_db=threshold_db, command=typed)
    if json:
        show_json({"report": out}, warnings)
        return
    show_warnings(warnings)
    say(f"wrote {out}")
