"""`sounder info`."""

from pathlib import Path
from typing import Annotated

import typer

from sounder.cli.options.common import Json


def command(file: Annotated[Path, typer.Argument(help="A recording.")], json: Json = False) -> None:
    """Describe a recording: what it holds, who measured it, and how each run ended.

    Example: sounder info drive.h5
    """
    from sounder.cli.terminal.summary import show_summary
    from sounder.store import describe

    show_summary(describe(file), json=json)
