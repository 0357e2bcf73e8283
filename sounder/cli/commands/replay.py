"""`sounder replay`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from sounder.cli.options.common import Json
from sounder.cli.options.flags import takes
from sounder.cli.options.live import PageOptions


@takes(page=PageOptions)
def command(
    file: Annotated[Path, typer.Argument(help="A recording.")],
    page: PageOptions,
    speed: Annotated[
        float | None,
        typer.Option(
            "--speed", help="Times faster than it was recorded. Default: flat out, or 1 with --live."
        ),
    ] = None,
    json: Json = False,
) -> None:
    """Play a recording through the live pipeline, to the results that the run gave.

    On a terminal, the panel's keys pause, seek and change the speed. With --live it waits at the end,
    until Ctrl-C.

    Example: sounder replay day1.h5 --speed 10
    """
    from sounder.campaign import replay
    from sounder.cli.terminal.operating import operator
    from sounder.cli.terminal.results import show_result

    if speed is None:
        speed = 1.0 if page.live else math.inf
    with operator(page, json=json) as (control, observers):
        result = replay(file, speed=speed, control=control, hold=page.live, observers=observers)
    show_result(result, json=json)
