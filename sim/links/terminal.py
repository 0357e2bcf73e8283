"""A pseudo-terminal in front of a twin's socket, for programs that can open only a serial port."""

import os
import select
import socket
import threading
from contextlib import suppress

from sim.links.outlets import open_terminal
from sim.links.server import LOOPBACK

_CHUNK_BYTES = 1 << 16


class TerminalBridge:
    def __init__(self, port: int) -> None:
        self._port = port
        self._ours, self._theirs, self.path = open_terminal()
        self._alarm, self._bell = socket.socketpair()
        self._thread = threading.Thread(target=self._run, name="sim-terminal", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._bell.close()
        self._thread.join()
        self._alarm.close()
        os.close(self._ours)
        os.close(self._theirs)

    def _run(self) -> None:
        # A serial line outlives the instrument's faults, so connect again whenever someone speaks.
        while self._alarm.fileno() not in select.select([self._alarm.fileno(), self._ours], [], [])[0]:
            with suppress(ConnectionError), socket.create_connection((LOOPBACK, self._port)) as twin:
                self._relay(twin)

    def _relay(self, twin: socket.socket) -> None:
        unsent = b""
        while True:
            sources: list[socket.socket | int] = [self._alarm, self._ours, *([] if unsent else [twin])]
            readable, writable, _ = select.select(sources, [self._ours] if unsent else [], [])
            if self._alarm in readable:
                return
            if self._ours in readable:
                twin.sendall(os.read(self._ours, _CHUNK_BYTES))
            if writable:
                with suppress(BlockingIOError):
                    unsent = unsent[os.write(self._ours, unsent) :]
            elif twin in readable and not (unsent := twin.recv(_CHUNK_BYTES)):
                return
