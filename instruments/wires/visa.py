"""GPIB, USB, VXI-11 and HiSLIP, through a vendor's VISA or pyvisa-py."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import pyvisa
from pyvisa.constants import StatusCode
from pyvisa.resources import MessageBasedResource

from instruments.wires.base import Wire

_CHUNK_BYTES = 1 << 18


class VisaWire(Wire):
    def __init__(self, address: str) -> None:
        self._address = address
        self._resource: MessageBasedResource | None = None

    def open(self, timeout_s: float) -> None:
        resource = pyvisa.ResourceManager().open_resource(self._address, open_timeout=round(timeout_s * 1e3))
        if not isinstance(resource, MessageBasedResource):
            resource.close()
            raise ValueError("it takes no commands")
        self._resource = resource

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource:
            resource.close()

    def write(self, message: bytes, timeout_s: float) -> None:
        with self._waiting(timeout_s) as resource:
            resource.write_raw(message)

    def read(self, timeout_s: float, count: int | None = None) -> bytes:
        with self._waiting(timeout_s) as resource:
            if count:
                resource.read_termination = None  # data bytes may be line feeds
                return resource.read_bytes(count, chunk_size=_CHUNK_BYTES)
            resource.read_termination = "\n"
            line = resource.read_bytes(_CHUNK_BYTES, break_on_termchar=True)
        # Some instruments end a message with the bus's own signal alone.
        return line if line.endswith(b"\n") or len(line) == _CHUNK_BYTES else line + b"\n"

    def clear(self, timeout_s: float) -> None:
        with self._waiting(timeout_s) as resource, suppress(pyvisa.VisaIOError, NotImplementedError):
            resource.clear()  # a serial port has none

    @contextmanager
    def _waiting(self, timeout_s: float) -> Iterator[MessageBasedResource]:
        if not self._resource:
            raise ConnectionError("not connected")
        self._resource.timeout = timeout_s * 1e3
        try:
            yield self._resource
        except pyvisa.VisaIOError as error:
            if error.error_code == StatusCode.error_timeout:
                raise TimeoutError from error
            raise
