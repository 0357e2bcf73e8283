"""The append-only, checksummed file that holds a run until it is packed into HDF5."""

import json
import os
import struct
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Self

import numpy as np
from numpy.typing import NDArray
from zlib_ng.zlib_ng import crc32  # the same sum as zlib's, which is as slow as a fast disk

from sounder.errors import InputError
from sounder.store import disk
from sounder.store.schema import TABLES, VERSION, Row, Table

SUFFIX = ".journal"
_SIGNATURE = b"sounder journal\n"
_HEADER = struct.Struct("<16sI16s")  # signature, version, the recording's identity
_FRAME = struct.Struct("<8sIIIQ")  # marker, run, table, bytes of JSON, bytes of array
_CRC = struct.Struct("<I")
_BLOCK_BYTES = 1 << 20
_LARGEST_COPIED_BYTES = 1 << 18
_LOCK_PATIENCE_S = 0.3  # a reader holds the lock for an instant, to see whether a writer does


@dataclass(frozen=True)
class Entry:
    """One record as plain values."""

    table: Table
    run: int
    row: Row
    array: NDArray[Any]
    array_offset: int | None = None  # where the array lies in the journal
    first: int = 0  # or in its dataset


def journal_path(recording: Path) -> Path:
    # Resolved, so that two names for one recording share one journal and one lock.
    real = recording.resolve()
    return real.with_name(real.name + SUFFIX)


class JournalWriter:
    """Holds the lock that makes its owner the recording's only writer."""

    def __init__(self, recording: Path, *, exclusive: bool) -> None:
        self.path = journal_path(recording)
        self._file = self.path.open("x+b" if exclusive else "a+b", buffering=0)
        self._marker = b""
        try:
            # The last holder may have removed the file between our opening and our locking it.
            ours = self._lock() and self._is_at_path()
        except OSError as error:
            self._file.close()
            if exclusive:
                self.path.unlink()
            raise InputError(f"{self.path} cannot be locked ({error.strerror}); use a local disk") from error
        if not ours:
            self._file.close()
            raise being_written(recording)

    def _lock(self) -> bool:
        deadline_s = time.monotonic() + _LOCK_PATIENCE_S
        while not (locked := disk.try_lock(self._file.fileno())) and time.monotonic() < deadline_s:
            time.sleep(0.01)
        return locked

    def _is_at_path(self) -> bool:
        return self.path.exists() and os.path.samestat(os.fstat(self._file.fileno()), self.path.stat())

    @property
    def size_bytes(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    def begin(self, identity: bytes) -> None:
        self._marker = identity[:8]
        if self.size_bytes < _HEADER.size:
            self._file.truncate(0)
            self._file.seek(0)
            self._write(_HEADER.pack(_SIGNATURE, VERSION, identity))
            self.sync()
            disk.sync_folder(self.path.parent)

    def append(self, table: Table, run: int, row: Row, array: NDArray[Any]) -> int:
        """Write one frame, and return its size. A frame that fails part-way is taken back."""
        text = json.dumps(row, separators=(",", ":")).encode()
        head = _FRAME.pack(self._marker, run, TABLES.index(table), len(text), array.nbytes)
        head += _CRC.pack(crc32(head)) + text
        body = array.view(np.uint8).data
        start = self._file.seek(0, os.SEEK_END)
        try:
            if len(body) < _LARGEST_COPIED_BYTES:
                self._write(head + body + _checksum(text, body))
            else:
                for part in (head, body, _checksum(text, body)):
                    self._write(part)
        except BaseException:
            with suppress(OSError):
                self._file.truncate(start)
            raise
        return len(head) + len(body) + _CRC.size

    def _write(self, data: bytes | memoryview) -> None:
        view = memoryview(data)
        while view:
            view = view[self._file.write(view) :]

    def sync(self) -> None:
        disk.sync(self._file.fileno())

    @property
    def deleted(self) -> bool:
        """POSIX lets an open file be deleted, and goes on taking writes that end with the process."""
        return os.fstat(self._file.fileno()).st_nlink == 0 and not self.path.exists()

    def put_back(self) -> None:
        """Copy a deleted journal to its name, and go on in the copy."""
        with self._file as deleted:
            self._file = self.path.open("x+b", buffering=0)
            self._lock()
            deleted.seek(0)
            while block := deleted.read(_BLOCK_BYTES):
                self._write(block)
        disk.sync_folder(self.path.parent)

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def remove(self, *, keep_as: Path | None = None) -> None:
        if sys.platform == "win32":
            self.close()  # an open file cannot be removed there, which also shuts out a late writer
        if keep_as:
            self.path.rename(keep_as)
        else:
            self.path.unlink()
        self.close()
        disk.sync_folder(self.path.parent)


def _checksum(text: bytes, body: bytes | memoryview) -> bytes:
    return _CRC.pack(crc32(body, crc32(text)))


def being_written(recording: Path) -> InputError:
    return InputError(f"{recording} is being written by another run; stop that run, or choose another name")


class JournalReader:
    """The whole frames that a journal held when it was opened."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.damaged_bytes = 0  # in the midst of a run; a power cut may tear its end, at no cost
        self._file: BinaryIO = path.open("rb")
        self._size = os.fstat(self._file.fileno()).st_size
        self._marker = b""

    def identify(self, expected: bytes | None) -> bytes | None:
        """The recording's identity, which must be the one expected. Call this before reading entries."""
        header = self.read(0, min(_HEADER.size, self._size))
        if len(header) < _HEADER.size:
            return expected
        signature, version, identity = _HEADER.unpack(header)
        if signature != _SIGNATURE:
            if expected is None:
                raise InputError(f"{self.path} is not the journal of a recording; move it away")
            identity = expected  # the frames vouch for themselves
        elif version > VERSION:
            raise InputError(f"{self.path} has format version {version}; upgrade sounder to read it")
        elif expected not in (None, identity):
            raise InputError(f"{self.path} belongs to another recording; give it that recording's name")
        self._marker = identity[:8]
        return bytes(identity)

    def entries(self) -> Iterator[Entry]:
        """Frames in order. Bytes that fail their checksum are counted and stepped over."""
        self.damaged_bytes = 0
        offset = good_end = _HEADER.size
        while offset < self._size:
            found = self._frame_at(offset)
            if found is None:
                offset = self._next_marker(offset + 1)
                continue
            entry, end = found
            if entry.table.name != "runs" or good_end == _HEADER.size:
                self.damaged_bytes += offset - good_end
            offset = good_end = end
            yield entry

    def _frame_at(self, offset: int) -> tuple[Entry, int] | None:
        head = self.read(offset, _FRAME.size + _CRC.size)
        if len(head) < _FRAME.size + _CRC.size or _CRC.pack(crc32(head[:-4])) != head[-4:]:
            return None
        marker, run, code, text_bytes, array_bytes = _FRAME.unpack_from(head)
        array_offset = offset + len(head) + text_bytes
        end = array_offset + array_bytes + _CRC.size
        if marker != self._marker or end > self._size:
            return None
        text, body = self._file.read(text_bytes), self._file.read(array_bytes)
        if _checksum(text, body) != self._file.read(_CRC.size):
            return None
        try:
            table = TABLES[code]
            row = json.loads(text)
            array = np.frombuffer(body, table.array_dtype)
            if row.keys() != table.columns.keys():
                return None
        except (ValueError, IndexError, AttributeError, RecursionError):
            return None
        return Entry(table, run, row, array, array_offset), end

    def _next_marker(self, offset: int) -> int:
        while offset < self._size:
            found = self.read(offset, _BLOCK_BYTES + len(self._marker)).find(self._marker)
            if found >= 0:
                return offset + found
            offset += _BLOCK_BYTES
        return self._size

    def read(self, offset: int, size_bytes: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(size_bytes)

    def close(self) -> None:
        self._file.close()
