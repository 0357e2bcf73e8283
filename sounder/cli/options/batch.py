"""Where a command's work is done."""

from typing import Annotated

import typer

Threads = Annotated[
    int | None, typer.Option("--threads", metavar="N", help="Cores of this machine to use. Default: all.")
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Work on a Dask cluster, like tcp://HOST:8786."),
]
