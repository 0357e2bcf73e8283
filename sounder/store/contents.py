"""A recording's tables and arrays, alike whether they lie in HDF5 or still in the journal."""

import io
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from sounder.store import disk, hdf
from sounder.store.packing import Packing
from sounder.store.schema import BY_NAME, Table
from sounder.store.source import Source


class Contents:
    """With a journal, the rows are packed in memory, so that reading needs no room on a full disk."""

    def __init__(self, path: Path) -> None:
        self._packing: Packing | None = None
        self._datasets: dict[str, h5py.Dataset] = {}
        with ExitStack() as stack:
            self._source = source = stack.enter_context(Source(path))
            with hdf.damage_reported(path):
                if source.packed and not any(True for _ in source.unpacked_entries()):
                    self.tables, self.status = source.packed, source.status
                else:
                    index = stack.enter_context(h5py.File(io.BytesIO(), "w", rdcc_nbytes=hdf.CACHE_BYTES))
                    self._packing = Packing(source, index, arrays=False)
                    self.tables, self.status = self._packing.tables, self._unpacked_status()
            self._stack = stack.pop_all()

    def _unpacked_status(self) -> str:
        journal = self._source.journal
        return "recording" if journal and disk.is_locked(journal.path) else "interrupted"

    def array(self, table: Table, row: int, first: int, start: int, stop: int) -> NDArray[Any]:
        """Values start to stop of one row's array, which begins at `first` in the table's dataset."""
        offset = self._packing.array_offsets[table.name][row] if self._packing else -1
        if offset >= 0 and self._source.journal:
            size = np.dtype(table.array_dtype).itemsize
            data = self._source.journal.read(offset + start * size, (stop - start) * size)
            return np.frombuffer(data, table.array_dtype).copy()
        packed = self._source.packed or self.tables
        if table.name not in self._datasets:
            with hdf.damage_reported(packed.path):
                self._datasets[table.name] = packed.dataset(table.array_path)
        return packed.array(self._datasets[table.name], first + start, stop - start)

    def level_columns(self, rows: range, start: int, stop: int) -> dict[str, NDArray[Any]]:
        """Every column of /levels[start:stop], which are the samples of those rows of /sweeps."""
        file = self.tables.file
        if self._packing and "levels/utc_s" not in file:
            self._packing.deriver.add_to_levels()
        self.tables.dataset("levels/utc_s")  # vouches for the group before it is listed
        first, count = self.tables.column("sweeps/first"), self.tables.column("sweeps/count")
        datasets = {name: self.tables.dataset(f"levels/{name}") for name in file["levels"]}
        if self._packing:
            datasets.pop("level_dbm", None)
        if any(len(dataset) != count.sum() for dataset in datasets.values()):
            raise ValueError("/levels and /sweeps disagree on the number of samples")
        columns = {name: self.tables.array(each, start, stop - start) for name, each in datasets.items()}
        if self._packing:
            parts = [self.array(BY_NAME["sweeps"], row, first[row], 0, count[row]) for row in rows]
            columns["level_dbm"] = np.concatenate([np.empty(0), *parts])
        return columns

    def close(self) -> None:
        self._stack.close()
