"""The live page: an observer of records, and the server that shows them."""

import json
import math
import secrets
import threading
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Self

from sounder.campaign import Control
from sounder.campaign.watching.control import desk_of
from sounder.errors import InputError
from sounder.store.records import Record
from sounder.views.live.backdrop import Backdrop
from sounder.views.live.board import Board
from sounder.views.live.estimates import Estimates
from sounder.views.live.figures import figures
from sounder.views.live.orders import obey
from sounder.views.live.readouts import ending, readouts
from sounder.views.live.server import ADDRESS, Content, Server

DEFAULT_PORT = 5006

_WATCHED_S = 5.0
_FAREWELL_S = 2.0


class LivePage:
    """A context manager that serves the page at `url`. Give it to `run_campaign` or `replay` as an observer.

    `buildings` is a file of footprints and `tiles` a raster MBTiles file. If `port` is taken another is used,
    and with none `url` is None: either way `warnings` says so, and nothing is raised. Port 0 is any free one.
    `resumed` is the recording that the run will add to: the map shows where it has readings already.
    """

    def __init__(
        self,
        control: Control,
        *,
        port: int = DEFAULT_PORT,
        buildings: str | Path | None = None,
        tiles: str | Path | None = None,
        resumed: str | Path | None = None,
    ) -> None:
        if not 0 <= port <= 65535:
            raise InputError(f"there is no port {port}; give one from 1024 to 65535, or 0 for any")
        self._desk, self._port = desk_of(control), port
        self._backdrop = Backdrop(buildings, tiles, resumed)
        self._board = Board(self._desk)
        self._estimates = Estimates(self._desk, self._board)
        self._server: Server | None = None
        self._identity = secrets.token_hex(4)  # tells a tab that another run has the port now
        self._troubles: dict[str, str] = {}
        self._asked_s = -math.inf
        self._ending: dict[str, str] | None = None
        self._told = threading.Event()
        self.url: str | None = None
        self.warnings: tuple[str, ...] = self._backdrop.warnings

    def __enter__(self) -> Self:
        layout = {"identity": self._identity, "figures": figures(tiled=self._backdrop.tiles is not None)}
        documents = {"/layout.json": json.dumps(layout).encode(), "/backdrop.json": self._backdrop.json}
        content = Content(documents, self._update, partial(obey, self._desk), self._tile_png)
        try:
            self._server = Server(content, self._port)
        except OSError as error:
            with suppress(OSError):
                self._server = Server(content, 0)
            instead = f"is on port {self._server.port}" if self._server else "cannot be shown"
            self.warnings += (
                f"port {self._port} cannot be used ({error.strerror}), so the live page {instead}",
            )
        self.url = f"http://{ADDRESS}:{self._server.port}/" if self._server else None
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if (server := self._server) is None:
            return
        self._server = None
        try:
            # The recording is closed by now. A browser that is watching gets the last figures.
            if time.monotonic() - self._asked_s < _WATCHED_S:
                self._estimates.wait()
                self._estimates.refresh()
                self._ending = ending(self._board.end, error)
                self._told.wait(_FAREWELL_S)
        finally:
            server.close()

    def __call__(self, record: Record) -> None:
        try:
            self._board.take(record)
        except Exception as error:
            # The pipeline now drops this observer, and a frozen map must not look like a live one.
            self._troubles["map stopped"] = f"the plots failed ({error}); the recording goes on"
            raise

    def reset(self) -> None:
        """Forget every record: a replay is about to send them again."""
        self._troubles.clear()
        self._board.reset()

    def _update(self, epoch: str, serial: int) -> dict[str, Any]:
        self._asked_s, last, status = time.monotonic(), self._ending, self._desk.status()
        news = self._board.news(status, epoch, serial)
        shown = readouts(status, self._board.silent_s(status), dict(self._troubles))
        if last := None if news["spots"]["more"] else last:
            self._told.set()
        return news | shown | {"fits": self._estimates.newest(), "identity": self._identity, "ending": last}

    def _tile_png(self, zoom: int, column: int, row: int) -> bytes:
        try:
            return self._backdrop.tile_png(zoom, column, row)
        except InputError as error:
            self._troubles["no map"] = str(error)
            return self._backdrop.tile_png(-1, 0, 0)
