"""`sounder recover`."""

from pathlib import Path
from typing import Annotated

import typer

from sounder.cli.options.common import Json


def command(
    file: Annotated[Path, typer.Argument(help="An interrupted recording, with its journal beside it.")],
    out: Annotated[Path | None, typer.Option(help="Write this new file, and leave FILE as it is.")] = None,
    json: Json = False,
) -> None:
    """Close an interrupted recording, so that it is one plain HDF5 file.

    Example: sounder recover drive.h5
    """
    from sounder.cli.terminal.summary import show_summary
    from sounder.store import recover

    show_summary(recover(file, out=out), json=json)
