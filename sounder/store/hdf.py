"""Reading a recording's HDF5 without trusting it: nothing outside the file, and no size it cannot hold."""

import heapq
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.files import HDF5_SIGNATURE
from sounder.store.journal import Entry
from sounder.store.schema import FORMAT, TEXT, VERSION, Table

BLOCK_ROWS = 2048
CACHE_BYTES = 1 << 18  # for each dataset
_BUILT_IN_FILTERS = {h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_FLETCHER32}
_SUPERBLOCK = struct.Struct("8sB2xB")  # signature, version and, from version 2 on, the consistency flags
_MAX_COMPRESSION = 1100  # deflate reaches 1032


class ForeignFileError(InputError):
    """The file is not one of our recordings."""


@contextmanager
def open_file(path: Path) -> Iterator[h5py.File]:
    """The file, once it is known to be a recording that this release can read."""
    if not path.is_file():
        raise ForeignFileError(f"{path}: no such file; check the name")
    with ExitStack() as stack:
        stream = stack.enter_context(path.open("rb"))  # the system's refusal is clearer than HDF5's
        if not h5py.is_hdf5(path):
            raise ForeignFileError(
                f"{path} is not a sounder recording (it is not HDF5); give a file from `run`"
            )
        with damage_reported(path):
            # HDF5 refuses a marked file by its name, but reads it, more slowly, from a stream.
            where = stream if is_marked_open(path) else path
            file = stack.enter_context(h5py.File(where, "r", locking=False, rdcc_nbytes=CACHE_BYTES))
            _check_format(file, path)
        yield file


def is_marked_open(path: Path) -> bool:
    """Whether the superblock says "open for write", as it does until the program that writes closes it."""
    with suppress(OSError, struct.error), path.open("rb") as file:
        signature, version, flags = _SUPERBLOCK.unpack(file.read(_SUPERBLOCK.size))
        return bool(signature == HDF5_SIGNATURE and version >= 2 and flags)
    return False


def member_names(file: h5py.File) -> set[str]:
    """The groups, their members and the root's attributes. No link is followed."""
    names = {f"attribute {name}" for name in file.attrs}
    for name in file:
        names.add(f"/{name}")
        if isinstance(file.get(name, getlink=True), h5py.HardLink) and isinstance(file[name], h5py.Group):
            names |= {f"/{name}/{member}" for member in file[name]}
    return names


def _check_format(file: h5py.File, path: Path) -> None:
    if text_attribute(file, "format") != FORMAT:
        raise ForeignFileError(f"{path} is HDF5 but not a sounder recording; give a file from `run`")
    if (version := int(file.attrs["version"])) > VERSION:
        raise InputError(f"{path} has format version {version}, newer than {VERSION}; upgrade sounder")


def text_attribute(file: h5py.File, name: str) -> str:
    value = file.attrs.get(name, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


@contextmanager
def damage_reported(path: Path) -> Iterator[None]:
    """Whatever a broken file makes HDF5 or the decoding raise becomes one message."""
    try:
        yield
    except InputError:
        raise
    except (OSError, RuntimeError, KeyError, IndexError, ValueError, TypeError, OverflowError) as error:
        cause = " ".join(str(error).split())[:200]
        raise InputError(
            f"{path} is damaged or cut short ({cause}); copy it again from its source"
        ) from error


class Tables:
    """The one-dimensional datasets of a recording, each checked before it is read."""

    def __init__(self, file: h5py.File, path: Path) -> None:
        self.file, self.path = file, path
        self._checked: set[str] = set()

    def dataset(self, name: str) -> h5py.Dataset:
        # Opened afresh each time, since an open dataset holds on to its cache.
        if name in self._checked:
            return self.file[name]
        node = self.file
        for part in name.split("/"):
            link = node.get(part, getlink=True)
            if link is None:
                raise KeyError(f"no /{name}")
            if not isinstance(link, h5py.HardLink):
                raise self._refusal(name, "is a link, and links are never followed")
            node = node[part]
        if not isinstance(node, h5py.Dataset) or node.ndim != 1:
            raise self._refusal(name, "is not a column")
        if node.is_virtual or node.external:
            raise self._refusal(name, "is stored in another file, which is never read")
        creation = node.id.get_create_plist()
        filters = {creation.get_filter(i)[0] for i in range(creation.get_nfilters())}
        if not filters <= _BUILT_IN_FILTERS:
            raise self._refusal(name, "needs an HDF5 plugin")
        stored_bytes = min(node.id.get_storage_size(), self.file.id.get_filesize())
        room_bytes = stored_bytes * (_MAX_COMPRESSION if h5py.h5z.FILTER_DEFLATE in filters else 1)
        claimed = max(node.size, *(node.chunks or (0,))) if node.size else 0
        if claimed * node.dtype.itemsize > room_bytes:
            raise self._refusal(name, f"claims {claimed:,} values, more than the file holds")
        self._checked.add(name)
        return node

    def _refusal(self, name: str, problem: str) -> InputError:
        return InputError(f"{self.path}: /{name} {problem}; use the file as sounder wrote it")

    def rows(self, table: str) -> int:
        return len(self.dataset(f"{table}/record"))

    def column(self, name: str) -> NDArray[Any]:
        with damage_reported(self.path):
            dataset = self.dataset(name)
            return next(_pieces(dataset, len(dataset) or 1), _values(dataset, slice(0)))

    def blocks(self, table: str, names: Iterable[str]) -> Iterator[dict[str, NDArray[Any]]]:
        """Some of a table's columns, a block of rows at a time."""
        with damage_reported(self.path):
            if not (count := self.rows(table)):
                return
            datasets = {name: self.dataset(f"{table}/{name}") for name in names}
            if any(len(dataset) != count for dataset in datasets.values()):
                raise ValueError(f"the columns of /{table} differ in length")
            for pieces in zip(*(_pieces(dataset, BLOCK_ROWS) for dataset in datasets.values()), strict=True):
                yield dict(zip(datasets, pieces, strict=True))

    def row_dicts(self, table: Table) -> Iterator[dict[str, Any]]:
        """Each row's own fields, with `record` and `run`, and `first` and `count` if it has an array."""
        names = ["record", "run", *table.columns, *(("first", "count") if table.array_field else ())]
        for block in self.blocks(table.name, names):
            for values in zip(*(block[name].tolist() for name in names), strict=True):
                yield dict(zip(names, values, strict=True))

    def array(self, dataset: h5py.Dataset, first: int, count: int) -> NDArray[Any]:
        with damage_reported(self.path):
            if not 0 <= first <= first + count <= len(dataset):
                raise ValueError(f"a record lies outside {dataset.name}")
            return _values(dataset, slice(first, first + count))

    def entries(self, tables: Iterable[Table], *, arrays: bool = True) -> Iterator[Entry]:
        """Records in the order in which they were appended."""
        streams = [self._numbered(table, arrays) for table in tables]
        return (entry for _, entry in heapq.merge(*streams, key=lambda pair: pair[0]))

    def _numbered(self, table: Table, arrays: bool) -> Iterator[tuple[int, Entry]]:
        with damage_reported(self.path):
            dataset = self.dataset(table.array_path) if table.array_field else None
            for row in self.row_dicts(table):
                first, count = row.pop("first", 0), row.pop("count", 0)
                if dataset is not None and arrays:
                    array = self.array(dataset, first, count).astype(table.array_dtype, copy=False)
                else:
                    array = np.broadcast_to(np.zeros(1, table.array_dtype), count)  # a length, no more
                yield row.pop("record"), Entry(table, row.pop("run"), row, array, first=first)


def text_checksum(texts: Iterable[str], so_far: int) -> int:
    """HDF5 checksums only numbers, yet the link budget is text."""
    return zlib.crc32("".join(f"{text}\0" for text in texts).encode(), so_far)


def _pieces(dataset: h5py.Dataset, rows: int) -> Iterator[NDArray[Any]]:
    """A whole column. Text is checked before its last piece is handed over."""
    checksum = 0
    for start in range(0, len(dataset), rows):
        piece = _values(dataset, slice(start, start + rows))
        if piece.dtype == object:
            checksum = text_checksum(piece, checksum)
            if start + rows >= len(dataset) and dataset.attrs.get("crc32", checksum) != checksum:
                raise ValueError(f"{dataset.name} does not match its crc32 attribute")
        yield piece


def _values(dataset: h5py.Dataset, rows: slice) -> NDArray[Any]:
    if h5py.check_string_dtype(dataset.dtype):
        return np.asarray(dataset.asstr("utf-8", "replace")[rows], object)
    if dataset.dtype.kind not in "iufc":
        raise TypeError(f"{dataset.name} holds neither numbers nor text")
    return np.asarray(dataset[rows])


def storage_dtype(dtype: str) -> Any:
    return h5py.string_dtype() if dtype == TEXT else np.dtype(dtype)
