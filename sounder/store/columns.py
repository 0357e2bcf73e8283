"""Writing HDF5 columns a piece at a time, in bounded memory.

It calls h5py's low level: a close makes some 190 datasets, and the high level doubles the cost of each.
"""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np
from h5py import h5d, h5p, h5s, h5t
from numpy.typing import ArrayLike, NDArray

from sounder.store.hdf import storage_dtype, text_checksum
from sounder.store.schema import TEXT, units_of

_CHUNK_VALUES = 16384
_PENDING_PIECES = 512


class ColumnWriter:
    """One growing dataset. It is made late, so that a short column gets a short chunk."""

    def __init__(self, group: h5py.Group, name: str, dtype: str) -> None:
        self._group, self._name, self._dtype = group, name, dtype
        self._dataset: h5py.Dataset | None = None
        self._pending: list[NDArray[Any]] = []
        self._written = self._length = self._checksum = 0

    def extend(self, values: ArrayLike) -> None:
        piece = np.asarray(values, storage_dtype(self._dtype))
        self._pending.append(piece)
        self._length += piece.size
        if self._dtype == TEXT:
            self._checksum = text_checksum(piece, self._checksum)
        if len(self._pending) >= _PENDING_PIECES:
            self._pending = [np.concatenate(self._pending)]
        if self._length - self._written >= _CHUNK_VALUES or self._dtype == TEXT:
            self.flush()

    def flush(self) -> None:
        if self._dataset is None:
            self._dataset = self._create()
        if self._length > self._written:
            pieces = self._pending
            _append(self._dataset, self._written, pieces[0] if len(pieces) == 1 else np.concatenate(pieces))
            if self._dtype == TEXT:
                self._dataset.attrs.modify("crc32", np.uint32(self._checksum))
        self._pending, self._written = [], self._length

    def _create(self) -> h5py.Dataset:
        creation = h5p.create(h5p.DATASET_CREATE)
        creation.set_chunk((min(max(self._length, 1), _CHUNK_VALUES),))
        creation.set_obj_track_times(False)
        if self._dtype != TEXT:
            creation.set_fletcher32()  # a flipped bit must not pass for a measurement
        kind = h5t.py_create(storage_dtype(self._dtype), logical=True)
        space = h5s.create_simple((0,), (h5s.UNLIMITED,))
        dataset = h5py.Dataset(h5d.create(self._group.id, self._name.encode(), kind, space, creation))
        if units := units_of(self._name):
            dataset.attrs["units"] = units
        return dataset


def _append(dataset: h5py.Dataset, length: int, values: NDArray[Any]) -> None:
    dataset.id.set_extent((length + values.size,))
    space = dataset.id.get_space()
    space.select_hyperslab((length,), values.shape)
    dataset.id.write(h5s.create_simple(values.shape), space, np.ascontiguousarray(values))


class GroupWriter:
    """Several columns of one group, which grow together."""

    def __init__(self, file: h5py.File, group: str, dtypes: Mapping[str, str]) -> None:
        node = file.require_group(group)
        self._columns = {name: ColumnWriter(node, name, kind) for name, kind in dtypes.items()}

    def extend(self, values: Mapping[str, ArrayLike]) -> None:
        for name, column in self._columns.items():
            column.extend(values[name])

    def flush(self) -> None:
        for column in self._columns.values():
            column.flush()
