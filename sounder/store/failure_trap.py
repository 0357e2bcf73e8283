"""A stream for HDF5 to write to, which keeps the disk's failures for afterwards."""

import io
from typing import BinaryIO

from sounder.store import disk


class FailureTrap(io.RawIOBase):
    """Hides a failed write from HDF5, which can then neither close the file nor let the process end."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self.failure: OSError | None = None

    def sync(self) -> None:
        try:
            disk.sync(self._stream.fileno())
        except OSError as error:
            self.failure = self.failure or error

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._stream.seek(offset, whence)

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        data = b""
        try:
            data = self._stream.read(len(buffer))
        except OSError as error:
            self.failure = self.failure or error
        memoryview(buffer).cast("B")[:] = data.ljust(len(buffer), b"\0")
        return len(buffer)

    def write(self, data: memoryview) -> int:  # type: ignore[override]
        rest = memoryview(data).cast("B")
        try:
            while rest and not self.failure:
                rest = rest[self._stream.write(rest) :]
        except OSError as error:
            self.failure = error
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        try:
            return self._stream.truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0
