"""`sounder attach`."""

from pathlib import Path
from typing import Annotated

import typer

from sounder.cli.options.common import Json
from sounder.cli.output import jsonable, show, show_json, show_warnings


def command(
    recording: Annotated[Path, typer.Argument(help="The receiver's recording, which is added to.")],
    log: Annotated[Path, typer.Argument(help="The log that `sounder transmit` wrote.")],
    json: Json = False,
) -> None:
    """Add a far transmitter's log to a recording: where it was, and when it was on the air.

    Readings from times that no attached log vouches for are kept, and no longer count.

    Example: sounder attach day1.h5 base.h5
    """
    from sounder.store import attach

    result = attach(recording, log)
    if json:
        show_json(jsonable(result), result.warnings)
    else:
        on_air = "" if result.on_air_s is None else f" and {result.on_air_s:,.0f} s on the air"
        show(f"{recording}: added {result.fixes:,} fixes{on_air} from {log}")
        show_warnings(result.warnings)
