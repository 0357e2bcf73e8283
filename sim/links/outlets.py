"""Where a simulated GPS's sentences go: a loopback socket or a pseudo-terminal."""

import os
import socket
import sys
from contextlib import suppress
from typing import Protocol

from sim.links.server import LOOPBACK
from sounder.errors import InputError


class Outlet(Protocol):
    address: str

    def send(self, data: bytes) -> int:
        """Never blocks: as on a serial line, what nobody reads is lost. Returns the bytes sent."""

    def close(self) -> None: ...


class SocketOutlet:
    def __init__(self) -> None:
        self._listener = socket.create_server((LOOPBACK, 0))
        self._listener.setblocking(False)
        self._readers: list[socket.socket] = []
        self.address = f"socket://{LOOPBACK}:{self._listener.getsockname()[1]}"

    def send(self, data: bytes) -> int:
        with suppress(BlockingIOError, ConnectionError):
            while True:
                reader, _ = self._listener.accept()
                self._readers.append(reader)
                reader.setblocking(False)
                reader.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return sum(self._send_to(reader, data) for reader in list(self._readers))

    def close(self) -> None:
        for opened in (self._listener, *self._readers):
            opened.close()

    def _send_to(self, reader: socket.socket, data: bytes) -> int:
        try:
            if not _has_hung_up(reader):
                return reader.send(data)
        except BlockingIOError:
            return 0
        except OSError:
            pass
        self._readers.remove(reader)
        reader.close()
        return 0


def open_terminal() -> tuple[int, int, str]:
    """Our end, which never blocks; the other end; and its path."""
    if sys.platform == "win32":
        raise InputError("--pty: Windows has no pseudo-terminals; leave it out to get a socket")
    import tty

    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    return ours, theirs, os.ttyname(theirs)


class TerminalOutlet:
    def __init__(self) -> None:
        self._ours, self._theirs, self.address = open_terminal()

    def send(self, data: bytes) -> int:
        try:
            return os.write(self._ours, data)
        except BlockingIOError:
            return 0

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)


def _has_hung_up(reader: socket.socket) -> bool:
    with suppress(BlockingIOError):
        while reader.recv(4096):
            pass  # commands to the receiver are ignored
        return True
    return False
