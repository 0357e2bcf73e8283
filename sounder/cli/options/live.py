"""`--live` and its options, which `run` and `replay` share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from sounder.errors import InputError


@dataclass(frozen=True)
class PageOptions:
    """A builder for `takes`."""

    live: Annotated[bool, typer.Option("--live", help="Serve a page with the map, plots and warnings.")] = (
        False
    )
    port: Annotated[
        int | None, typer.Option("--port", help="With --live: the page's port on 127.0.0.1. Default: 5006.")
    ] = None
    buildings: Annotated[
        Path | None, typer.Option("--buildings", help="With --live: footprints to draw under the track.")
    ] = None
    tiles: Annotated[
        Path | None,
        typer.Option("--tiles", help="With --live: a raster MBTiles map to draw under the track."),
    ] = None

    def __post_init__(self) -> None:
        for name in ("port", "buildings", "tiles"):
            if getattr(self, name) is not None and not self.live:
                raise InputError(f"--{name} is for the live page; add --live, or leave it out")
