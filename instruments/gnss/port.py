"""A live receiver on a serial port or a socket."""

import socket
import threading
from collections import deque
from contextlib import suppress
from typing import Any

import serial
from serial.urlhandler import protocol_socket

from instruments.clock import Clock, SystemClock
from instruments.errors import InstrumentError
from instruments.gnss.epochs import QUIET_S, Decoder
from instruments.gnss.framing import Framer
from instruments.roles import Positions, PositionSource, Sentence

_READ_TIMEOUT_S = 0.1
_REOPEN_INTERVAL_S = 0.5
_CHUNK_BYTES = 4096
_UNFRAMED_BYTES = 8192  # far more than the binary frames between two sentences
# Probe after 5 s of silence, then every 2 s, and give up after three.
_KEEPALIVE = {
    "TCP_KEEPIDLE": 5,
    "TCP_KEEPALIVE": 5,
    "TCP_KEEPINTVL": 2,
    "TCP_KEEPCNT": 3,
}


def open_gps(address: str, *, baud: int = 9600, clock: Clock | None = None) -> PositionSource:
    """Listen to a receiver at a serial port (`COM3`, `/dev/ttyUSB0`) or at `socket://host:port`.

    Arrivals are timed on `clock`. Poll the result for fixes, and close it when done.
    """
    return _Receiver(address, baud, clock or SystemClock())


class _Receiver:
    """A thread stamps bytes as they arrive, since the caller spends its time waiting for sweeps."""

    def __init__(self, address: str, baud: int, clock: Clock) -> None:
        self._address, self._baud, self._clock = address, baud, clock
        self._port = self._open()
        self._framer = Framer()
        # Read once, so that a later step of the laptop's clock changes nothing.
        self._decoder = Decoder(clock.utc_s() - clock.monotonic_s())
        self._arrivals: deque[tuple[bytes, float] | str] = deque()  # data, or a warning
        self._unframed_bytes = 0
        self._last_byte_s = clock.monotonic_s()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._listen, name=f"gps {address}", daemon=True)
        self._thread.start()

    def poll(self, *, final: bool = False) -> Positions:
        now_s = self._clock.monotonic_s()
        sentences: list[Sentence] = []
        warnings = []
        for _ in range(len(self._arrivals)):
            arrival = self._arrivals.popleft()
            if isinstance(arrival, str):
                warnings.append(arrival)
                continue
            data, self._last_byte_s = arrival
            framed = self._framer.feed(data.decode("latin-1"), self._last_byte_s)
            sentences += framed
            warnings += self._check_framing(len(data), bool(framed))
        for sentence in sentences:
            self._decoder.feed(sentence)
        if now_s - self._last_byte_s > QUIET_S:
            self._decoder.wait_until(now_s)
        decoded = self._decoder.take(final=final)
        return Positions(decoded.fixes, tuple(sentences), (*warnings, *decoded.warnings))

    def close(self) -> None:
        self._stop.set()
        self._thread.join()

    def _check_framing(self, size: int, framed: bool) -> list[str]:
        before = self._unframed_bytes
        self._unframed_bytes = 0 if framed else before + size
        if before < _UNFRAMED_BYTES <= self._unframed_bytes:
            return [f"{self._address} sends data that is not NMEA; check the baud rate (now {self._baud})"]
        return []

    def _open(self) -> Any:
        try:
            port = serial.serial_for_url(
                self._address, baudrate=self._baud, timeout=_READ_TIMEOUT_S, exclusive=True
            )
        except (OSError, ValueError) as error:
            raise InstrumentError(
                f"{self._address}: cannot open the GPS ({error}); check the cable, that no other program "
                "holds it, and the address, such as COM3, /dev/ttyUSB0 or socket://host:port"
            ) from error
        if isinstance(port, protocol_socket.Serial):
            _keep_alive(port.fileno())
        return port

    def _listen(self) -> None:
        while not self._stop.is_set():
            try:
                self._read_until_stopped()
            except Exception as error:  # whatever ends the reading must be told, not die with the thread
                self._arrivals.append(f"{self._address}: lost the GPS ({error}); trying to open it again")
                self._arrivals.append((b"\n", self._clock.monotonic_s()))  # ends a cut sentence
            with suppress(OSError):
                self._port.close()
            self._reopen()
        self._port.close()

    def _reopen(self) -> None:
        while not self._stop.wait(_REOPEN_INTERVAL_S):
            with suppress(InstrumentError):
                self._port = self._open()
                self._arrivals.append(f"{self._address}: the GPS is back")
                return

    def _read_until_stopped(self) -> None:
        data = b""
        while not self._stop.is_set():
            if isinstance(self._port, protocol_socket.Serial):
                # A socket cannot say how much is waiting, so take the rest of a burst without blocking.
                self._port.timeout = 0 if data else _READ_TIMEOUT_S
                data = self._port.read(_CHUNK_BYTES if data else 1)
            else:
                data = self._port.read(self._port.in_waiting or 1)
            if data:  # queued before the next read, which is what a virtual clock waits for
                self._arrivals.append((data, self._clock.monotonic_s()))


def _keep_alive(descriptor: int) -> None:
    """Nothing is ever sent to a receiver, so one that restarts would otherwise be waited on for ever."""
    with suppress(OSError), socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM) as same:
        same.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _KEEPALIVE.items():
            if hasattr(socket, name):  # each system has its own few
                same.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
