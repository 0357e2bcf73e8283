"""pyserial's `socket://` as `lockstep://`, which holds a virtual clock until each burst has been read.

A reader that asks for more has stamped what it got before, so its stamps do not depend on when its
thread happened to run. pyserial finds this module by its name.
"""

import threading
from typing import ClassVar
from urllib.parse import urlsplit

import serial
from serial.urlhandler import protocol_socket

from sim.links.outlets import SocketOutlet
from sim.links.server import LOOPBACK

_PATIENCE_S = 30.0


class LockstepOutlet(SocketOutlet):
    serving: ClassVar[dict[str, "LockstepOutlet"]] = {}

    def __init__(self) -> None:
        super().__init__()
        self.address = self.address.replace("socket", "lockstep")
        self._progress = threading.Condition()
        self._unread = 0
        self._closed = False
        self.serving[self.address] = self
        if __package__ not in serial.protocol_handler_packages:
            serial.protocol_handler_packages.append(__package__)

    def send(self, data: bytes) -> int:
        with self._progress:
            self._unread = sent = 0 if self._closed else super().send(data)
            if not self._progress.wait_for(lambda: self._unread <= 0, _PATIENCE_S):
                raise RuntimeError(f"{self.address} is open, but no other thread reads it")
        return sent

    def acknowledge(self, byte_count: int | None) -> None:
        """None from a reader that is leaving."""
        with self._progress:
            self._unread = 0 if byte_count is None else self._unread - byte_count
            self._progress.notify_all()

    def close(self) -> None:
        with self._progress:
            self._closed = True
            self.acknowledge(None)
            self.serving.pop(self.address, None)
            super().close()


class Serial(protocol_socket.Serial):  # type: ignore[misc]
    is_open: bool

    def from_url(self, url: str) -> tuple[str, int | None]:
        if url not in LockstepOutlet.serving:
            raise serial.SerialException("no simulated bench in this process has that address")
        self._outlet, self._taken = LockstepOutlet.serving[url], 0
        return LOOPBACK, urlsplit(url).port

    def read(self, size: int = 1) -> bytes:
        if self.is_open and self._taken:
            taken, self._taken = self._taken, 0
            self._outlet.acknowledge(taken)
        data: bytes = super().read(size)
        self._taken = len(data)
        return data

    def close(self) -> None:
        if self.is_open:
            # Not the base class's, which then sleeps for 0.3 s.
            self._socket.close()
            self.is_open = False
            self._outlet.acknowledge(None)
