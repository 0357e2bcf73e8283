"""`sounder replay`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from sounder.cli.options.common import Json
from sounder.cli.options.live import Buildings, Live, Port, Tiles, live_page


def command(
    file: Annotated[Path, typer.Argument(help="A recording.")],
    speed: Annotated[
        float | None,
        typer.Option(
            "--speed", help="Times faster than it was recorded. Default: flat out, or 1 with --live."
        ),
    ] = None,
    live: Live = False,
    port: Port = None,
    buildings: Buildings = None,
    tiles: Tiles = None,
    json: Json = False,
) -> None:
    """Play a recording through the live pipeline, to the results that the run gave.

    On a terminal, the panel's keys pause, seek and change the speed. With --live it waits at the end,
    until Ctrl-C.

    Example: sounder replay day1.h5 --speed 10
    """
    from sounder.campaign import Control, replay
    from sounder.campaign.signals import stop_on_signals
    from sounder.cli.terminal.running import console, show_result

    control, speed = Control(), (1.0 if live else math.inf) if speed is None else speed
    with (
        live_page(control, live, port, buildings, tiles) as page,
        stop_on_signals(control),
        console(control, json=json) as observers,
    ):
        result = replay(file, speed=speed, control=control, hold=live, observers=[*observers, *page])
    show_result(result, json=json)
