"""`sounder replay`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from sounder.cli._options import Json


def command(
    file: Annotated[Path, typer.Argument(help="A recording.")],
    speed: Annotated[
        float | None, typer.Option("--speed", help="Times faster than it was recorded. Default: flat out.")
    ] = None,
    json: Json = False,
) -> None:
    """Play a recording through the live pipeline, to the results that the run gave.

    Example: sounder replay day1.h5 --speed 10
    """
    from sounder.campaign import replay
    from sounder.cli._running import Progress, show_result

    result = replay(file, speed=math.inf if speed is None else speed, observers=[Progress()])
    show_result(result, json=json)
