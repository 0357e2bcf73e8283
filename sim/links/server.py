"""An instrument's raw socket, on loopback only."""

import select
import socket
import struct
import sys
import threading
from contextlib import suppress

from sim.clock import BenchClock
from sim.twin import LinkDown, Twin
from sounder.errors import InputError

LOOPBACK = "127.0.0.1"
# Not zero, so that a loop that polls an instrument sees time pass.
_ONE_WAY_S = 0.00025
_READ_BYTES = 1 << 20
_RESET_ON_CLOSE = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)


class SocketServer:
    """Serves one twin on a free port, a message at a time. Its state outlives each connection."""

    def __init__(self, twin: Twin, clock: BenchClock) -> None:
        self._twin, self._clock = twin, clock
        self._listener = socket.create_server((LOOPBACK, 0))
        self.port: int = self._listener.getsockname()[1]
        self._pending: dict[socket.socket, bytearray] = {}
        self._alarm, self._bell = socket.socketpair()
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._run, name=f"sim-{self.port}", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._bell.close()
        for client in list(self._pending):
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)  # frees a reply that nobody is reading
        self._thread.join()
        self._alarm.close()
        if isinstance(self._failure, InputError):
            raise self._failure
        if self._failure is not None:
            raise RuntimeError(f"a simulated instrument failed: {self._failure!r}") from self._failure

    def _run(self) -> None:
        try:
            while self._alarm not in (ready := self._ready()):
                for source in ready:
                    if source is self._listener:
                        self._accept()
                    elif not self._serve(source):
                        del self._pending[source]
                        source.close()
        except Exception as failure:
            self._failure = failure
        finally:
            for opened in (self._listener, *self._pending):
                opened.close()

    def _ready(self) -> list[socket.socket]:
        return select.select([self._alarm, self._listener, *self._pending], [], [])[0]

    def _accept(self) -> None:
        with suppress(ConnectionError):
            client, _ = self._listener.accept()
            self._pending[client] = bytearray()
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            client.sendall(self._twin.greeting())

    def _serve(self, client: socket.socket) -> bool:
        """False once the client has gone."""
        pending = self._pending[client]
        try:
            received = client.recv(_READ_BYTES)
            if sys.platform == "linux":
                # Otherwise a query that follows a command waits 40 ms for this acknowledgement.
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
            pending += received
            while (message := self._twin.take_message(pending)) is not None:
                arrived_s = self._clock.monotonic_s() + _ONE_WAY_S
                # Time passes only before a reply, while the client is known to be waiting.
                if reply := self._twin.respond(message, arrived_s):
                    self._clock.wait_until(max(arrived_s, self._twin.busy_until_s) + _ONE_WAY_S)
                    client.sendall(reply)
        except LinkDown:
            client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
            return False
        except OSError:
            return False
        return bool(received)
