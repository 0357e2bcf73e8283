"""Raw sockets and serial ports."""

import socket

import serial

from instruments.wires.base import Wire

_CHUNK_BYTES = 1 << 18


class TcpWire(Wire):
    """Not pyvisa-py's socket, whose write has no timeout and which takes a closed peer for a slow one."""

    is_stream = True

    def __init__(self, host: str, port: int) -> None:
        self.endpoint = (host.strip("[]").lower(), port)
        self._socket: socket.socket | None = None

    def open(self, timeout_s: float) -> None:
        self._socket = socket.create_connection(self.endpoint, timeout_s)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None

    def write(self, message: bytes, timeout_s: float) -> None:
        self._waiting(timeout_s).sendall(message)

    def read(self, timeout_s: float, count: int | None = None) -> bytes:
        if data := self._waiting(timeout_s).recv(_CHUNK_BYTES):
            return data
        raise ConnectionError("the other end closed the connection")

    def _waiting(self, timeout_s: float) -> socket.socket:
        if not self._socket:
            raise ConnectionError("not connected")
        self._socket.settimeout(timeout_s)
        return self._socket


class SerialWire(Wire):
    is_stream = True

    def __init__(self, port: str, baud: int) -> None:
        self.endpoint = (port, baud)
        self._port = serial.Serial(baudrate=baud, exclusive=True)
        self._port.port = port

    def open(self, timeout_s: float) -> None:
        self._port.open()

    def close(self) -> None:
        self._port.close()

    def write(self, message: bytes, timeout_s: float) -> None:
        if self._port.write_timeout != timeout_s:  # each change sets the whole port up again
            self._port.write_timeout = timeout_s
        try:
            self._port.write(message)
        except serial.SerialTimeoutException as error:
            raise TimeoutError from error

    def read(self, timeout_s: float, count: int | None = None) -> bytes:
        if self._port.timeout != timeout_s:
            self._port.timeout = timeout_s
        if data := self._port.read(max(self._port.in_waiting, 1)):
            return bytes(data)
        raise TimeoutError
