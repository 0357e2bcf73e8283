"""`--live` and its options, which `run` and `replay` share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sounder.cli.output import say, show_warnings
from sounder.errors import InputError

if TYPE_CHECKING:
    from sounder.campaign import Control
    from sounder.campaign.watching.pipeline import Observer

Live = Annotated[bool, typer.Option("--live", help="Serve a page with the map, plots and warnings.")]
Port = Annotated[
    int | None, typer.Option("--port", help="With --live: the page's port on 127.0.0.1. Default: 5006.")
]
Buildings = Annotated[
    Path | None, typer.Option("--buildings", help="With --live: footprints to draw under the track.")
]
Tiles = Annotated[
    Path | None, typer.Option("--tiles", help="With --live: a raster MBTiles map to draw under the track.")
]


@contextmanager
def live_page(
    control: "Control", live: bool, port: int | None, buildings: Path | None, tiles: Path | None
) -> Iterator[list["Observer"]]:
    """The observers that the page needs: none without `live`."""
    if not live:
        for flag, value in {"--port": port, "--buildings": buildings, "--tiles": tiles}.items():
            if value is not None:
                raise InputError(f"{flag} is for the live page; add --live, or leave it out")
        yield []
        return
    from sounder.views.live.page import DEFAULT_PORT, LivePage

    port = DEFAULT_PORT if port is None else port
    with LivePage(control, port=port, buildings=buildings, tiles=tiles) as page:
        show_warnings(page.warnings)
        if page.url:
            say(f"Live page: {page.url}")
        yield [page] if page.url else []
