"""Options that `run`, `transmit` and `check` share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from sounder.cli.options.common import quantity

CampaignFile = Annotated[Path, typer.Argument(help="The campaign file; `sounder init` writes one.")]
Sim = Annotated[bool, typer.Option("--sim", help="Use simulated instruments.")]


@dataclass(frozen=True)
class RunOptions:
    """A builder for `takes`."""

    sim: Sim = False
    duration_s: Annotated[
        float | None, quantity("--duration", "time", "How long. Default: until Ctrl-C.")
    ] = None
    speed: Annotated[
        float | None,
        typer.Option("--speed", help="With --sim: times faster than real time; inf is flat out."),
    ] = None
    resume: Annotated[bool, typer.Option("--resume", help="Carry on in an existing file, closed or not.")] = (
        False
    )
