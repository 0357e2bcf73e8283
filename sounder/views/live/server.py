"""HTTP on 127.0.0.1. A browser pulls each update after drawing the last, so nothing queues for it."""

import asyncio
import json
import socket
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bokeh.settings import settings
from tornado import httpserver, netutil, web

from sounder.errors import InputError

ADDRESS = "127.0.0.1"

_STATIC = Path(__file__).with_name("static")
_LARGEST_BODY_BYTES = 16_384
_IDLE_S = 60.0
_HEADERS = {
    # Bokeh styles its elements inline, and draws its icons from data URLs.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_HTML, _SCRIPT, _JSON = "text/html; charset=utf-8", "text/javascript; charset=utf-8", "application/json"
_TYPES = {".html": _HTML, ".js": _SCRIPT, ".css": "text/css; charset=utf-8"}


@dataclass(frozen=True)
class Content:
    documents: dict[str, bytes]  # JSON that never changes, by path
    update: Callable[[str, int], dict[str, Any]]
    obey: Callable[[bytes], str]
    tile_png: Callable[[int, int, int], bytes]


class _Guarded(web.RequestHandler):
    def initialize(self, content: Content, port: int, files: dict[str, tuple[str, bytes]]) -> None:
        self.content, self.files = content, files
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in (ADDRESS, "localhost")}

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def compute_etag(self) -> None:
        return None

    def prepare(self) -> None:
        """Another site's name may resolve to this machine, and any site may send a request here."""
        headers, reading = self.request.headers, self.request.method == "GET"
        host = headers.get("Host", "").lower()
        origin = headers.get("Origin", f"http://{host}" if reading else "")
        followed_link = reading and self.request.path == "/"
        foreign = headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin") and not followed_link
        if host not in self._hosts or origin != f"http://{host}" or foreign:
            self.send_error(403)

    def reply(self, kind: str, body: bytes) -> None:
        self.set_header("Content-Type", kind)
        self.write(body)

    def reply_json(self, value: object) -> None:
        self.reply(_JSON, json.dumps(value, separators=(",", ":"), allow_nan=False).encode())


class _File(_Guarded):
    def get(self) -> None:
        if self.request.path in self.files:
            self.reply(*self.files[self.request.path])
        else:
            self.send_error(404)


class _Update(_Guarded):
    def get(self, epoch: str, serial: str) -> None:
        self.reply_json(self.content.update(epoch, int(serial)))


class _Tile(_Guarded):
    def get(self, zoom: str, column: str, row: str) -> None:
        self.reply("image/png", self.content.tile_png(int(zoom), int(column), int(row)))


class _Order(_Guarded):
    def post(self) -> None:
        try:
            self.reply_json({"done": True, "message": self.content.obey(self.request.body)})
        except (InputError, OSError) as error:
            self.reply_json({"done": False, "message": str(error)})


class Server:
    """Serves from a thread of its own until `close`. Raises `OSError` if the port cannot be had."""

    def __init__(self, content: Content, port: int) -> None:
        files = _files(content)
        self._sockets = netutil.bind_sockets(port, ADDRESS, socket.AF_INET)
        self.port: int = self._sockets[0].getsockname()[1]
        routes = {
            r"/update/(\w{1,16})/([0-9]{1,15})": _Update,
            r"/tiles/([0-9]{1,2})/(-?[0-9]{1,10})/(-?[0-9]{1,10})\.png": _Tile,
            r"/order": _Order,
            r".*": _File,
        }
        given = {"content": content, "port": self.port, "files": files}
        # A log line for each request would tear the terminal's panel.
        self._application = web.Application(
            [(path, handler, given) for path, handler in routes.items()], log_function=lambda _: None
        )
        self._loop, self._closing = asyncio.new_event_loop(), asyncio.Event()
        self._thread = threading.Thread(target=self._work, name="live page", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join()

    def _work(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve())

    async def _serve(self) -> None:
        server = httpserver.HTTPServer(
            self._application,
            max_body_size=_LARGEST_BODY_BYTES,
            idle_connection_timeout=_IDLE_S,
            body_timeout=_IDLE_S,
        )
        server.add_sockets(self._sockets)
        await self._closing.wait()
        server.stop()
        await server.close_all_connections()


def _files(content: Content) -> dict[str, tuple[str, bytes]]:
    """Every path is listed here, so no request ever names a file on disk."""
    own = (path for path in _STATIC.iterdir() if path.suffix in _TYPES)
    files = {f"/{path.name}": (_TYPES[path.suffix], path.read_bytes()) for path in own}
    files["/"] = files.pop("/page.html")
    files["/bokeh.js"] = _SCRIPT, (settings.bokehjs_path() / "js" / "bokeh.min.js").read_bytes()
    return files | {path: (_JSON, body) for path, body in content.documents.items()}
