"""Writing HDF5 columns a piece at a time, in bounded memory."""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike, NDArray

from sounder.store.hdf import storage_dtype, text_checksum
from sounder.store.schema import TEXT, units_of

_CHUNK_VALUES = 16384
_PENDING_PIECES = 512


class ColumnWriter:
    """One growing dataset. It is made late, so that a short column gets a short chunk."""

    def __init__(self, file: h5py.File, name: str, dtype: str) -> None:
        self._file, self._name, self._dtype = file, name, dtype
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
            self._dataset.resize((self._length,))
            pieces = self._pending
            self._dataset[self._written :] = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
            if self._dtype == TEXT:
                self._dataset.attrs.modify("crc32", np.uint32(self._checksum))
        self._pending, self._written = [], self._length

    def _create(self) -> h5py.Dataset:
        dataset = self._file.create_dataset(
            self._name,
            shape=(0,),
            maxshape=(None,),
            dtype=storage_dtype(self._dtype),
            chunks=(int(np.clip(self._length, 1, _CHUNK_VALUES)),),
            fletcher32=self._dtype != TEXT,  # a flipped bit must not pass for a measurement
        )
        if units := units_of(self._name.rpartition("/")[2]):
            dataset.attrs["units"] = units
        return dataset


class GroupWriter:
    """Several columns of one group, which grow together."""

    def __init__(self, file: h5py.File, group: str, dtypes: Mapping[str, str]) -> None:
        self._columns = {name: ColumnWriter(file, f"{group}/{name}", kind) for name, kind in dtypes.items()}

    def extend(self, values: Mapping[str, ArrayLike]) -> None:
        for name, column in self._columns.items():
            column.extend(values[name])

    def flush(self) -> None:
        for column in self._columns.values():
            column.flush()
