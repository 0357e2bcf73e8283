"""From a journal, and any runs packed before it, to one plain HDF5 file."""

import io
import os
import shutil
from array import array
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import BinaryIO

import h5py

from sounder.store import disk, hdf
from sounder.store.columns import ColumnWriter, GroupWriter
from sounder.store.derive import Deriver
from sounder.store.failure_trap import FailureTrap
from sounder.store.journal import Entry, JournalWriter
from sounder.store.schema import FORMAT, TABLES, VERSION, Row, Table
from sounder.store.source import UNPACKED, Source

_HDF5_FORMAT = ("v108", "v108")  # the first with checksummed headers, and old MATLAB releases read it
_METADATA_BYTES = 1 << 19
_SYNC_EVERY_S = 0.1


@cache
def software() -> str:
    return f"sounder {version('channel-sounder')}"


def placeholder(identity: bytes) -> bytes:
    """The file that holds a recording's name while its first run is in the journal."""
    image = io.BytesIO()
    with h5py.File(image, "w", libver=_HDF5_FORMAT) as file:
        _label(file, identity, UNPACKED)
        file.attrs["note"] = "The records are in the .journal file. `sounder recover` moves them here."
    return image.getvalue()


def _label(file: h5py.File, identity: bytes, status: str) -> None:
    file.attrs.update(format=FORMAT, version=VERSION, identity=identity.hex(), status=status)
    file.attrs["software"] = software()


class _TableWriter:
    def __init__(self, file: h5py.File, table: Table, arrays: bool) -> None:
        file.require_group(table.name).attrs["description"] = table.about
        self._dtypes = {"record": "<i8", "run": "<i4"} | {n: c.dtype for n, c in table.columns.items()}
        self._dtypes |= {"first": "<i8", "count": "<i8"} if table.array_field else {}
        self._group = GroupWriter(file, table.name, self._dtypes)
        group, _, name = table.array_path.partition("/")
        self._array = ColumnWriter(file.require_group(group), name, table.array_dtype) if name else None
        self._arrays = arrays
        self._rows: list[Row] = []
        self._first = 0

    def add(self, record: int, entry: Entry) -> None:
        count = entry.array.size
        self._rows.append(
            entry.row | {"record": record, "run": entry.run, "first": self._first, "count": count}
        )
        self._first += count
        if self._array and self._arrays:
            self._array.extend(entry.array)
        if len(self._rows) >= hdf.BLOCK_ROWS:
            self._hand_over()

    def _hand_over(self) -> None:
        self._group.extend({name: [row[name] for row in self._rows] for name in self._dtypes})
        self._rows.clear()

    def finish(self) -> None:
        self._hand_over()
        self._group.flush()
        if self._array:
            self._array.flush()


class Packing:
    """Fills `file` with the source's rows. Without `arrays`, it notes where the journal has them."""

    def __init__(self, source: Source, file: h5py.File, *, arrays: bool, committed: int = 0) -> None:
        self.tables = hdf.Tables(file, source.path)
        self.array_offsets: dict[str, array[int]] = defaultdict(lambda: array("q"))
        writers = {table.name: _TableWriter(file, table, arrays) for table in TABLES}
        records, runs, ended = 0, source.packed_runs, False
        for entry in source.entries(packed_arrays=arrays):
            writers[entry.table.name].add(records, entry)
            if not arrays and entry.table.array_field:
                self.array_offsets[entry.table.name].append(entry.array_offset or -1)
            records, runs, ended = records + 1, max(runs, entry.run + 1), entry.table.name == "ends"
        while writers:
            writers.popitem()[1].finish()
        _label(file, source.identity or os.urandom(16), "complete" if ended else "recovered")
        self.new_damage = _journal_damage(source, committed - records)
        file.attrs.update(records=records, runs=runs, damage="\n".join([*source.damage, *self.new_damage]))
        file["levels"].attrs["description"] = "a row for each level sample, with its own time and place"
        self.deriver = Deriver(self.tables)
        self.deriver.add_to_rows()
        warnings = [
            f"run {run + 1}: {warning}" if runs > 1 else warning
            for run, locator in sorted(self.deriver.locators.items())
            if run not in self.deriver.attached_runs
            for warning in locator.warnings
        ]
        if count := self.deriver.off_air:
            warnings.append(f"{count:,} readings do not count: no attached log has the transmitter on then")
        file.attrs["warnings"] = "\n".join(warnings)


def _journal_damage(source: Source, missing: int) -> list[str]:
    if source.journal and (size_bytes := source.journal.damaged_bytes):
        return [f"{size_bytes:,} bytes of the journal are damaged; their records are missing"]
    if missing > 0:
        return [f"the end of the journal is damaged, and {missing:,} committed record(s) are missing"]
    return []


def pack(
    path: Path, *, journal: JournalWriter | None = None, out: Path | None = None, committed: int = 0
) -> None:
    """Replace `path` in one step and remove its locked `journal`, or write `out` and leave both alone.

    A journal that is damaged, or gives fewer records than were `committed`, is kept under another name.
    So is a file that someone has added to, since only the records are carried over.
    """
    target = (out or path).resolve()
    scratch = target.with_name(f"{target.name}.packing")
    earlier = target.with_name(f"{target.name}.before-{os.urandom(3).hex()}")
    try:
        with Source(path) as source, scratch.open("w+b", buffering=0) as stream:
            damaged, added_to = _write(source, stream, committed, path if out else earlier)
        if out:
            out.touch(exist_ok=False)  # the name is ours, or this fails
        elif path.exists():
            shutil.copymode(path, scratch)
            if added_to:
                _copy_durably(path, earlier)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
    disk.sync_folder(target.parent)
    if journal:
        kept = journal.path.with_name(f"{journal.path.name}.damaged-{os.urandom(3).hex()}")
        journal.remove(keep_as=kept if damaged else None)


def _write(source: Source, stream: BinaryIO, committed: int, earlier: Path) -> tuple[bool, bool]:
    """Whether the journal was found damaged, and whether the old file must stay, as `earlier`."""
    guard = FailureTrap(stream)

    def fill() -> tuple[bool, bool]:
        with h5py.File(guard, "w", libver=_HDF5_FORMAT, rdcc_nbytes=hdf.CACHE_BYTES // 2) as file:
            _limit_metadata_cache(file)
            packed = Packing(source, file, arrays=True, committed=committed)
            packed.deriver.add_to_levels()
            return bool(packed.new_damage), _note_additions(source, file, earlier)

    # Ctrl-C never lands on another thread. Within one of HDF5's writes it could be swallowed, leaving a hole.
    with ThreadPoolExecutor(1, "packing") as thread:
        try:
            filling = thread.submit(fill)
            while not wait([filling], _SYNC_EVERY_S).done:
                guard.sync()  # the disk works while the next columns are made
            findings = filling.result()
        except Exception:
            if guard.failure is None:
                raise
        except BaseException:
            guard.failure = InterruptedError()
            raise
    guard.sync()
    if guard.failure:
        raise guard.failure
    return findings


def _note_additions(source: Source, file: h5py.File, earlier: Path) -> bool:
    added = hdf.member_names(source.packed.file) - hdf.member_names(file) if source.packed else set()
    if added:
        note = f"what another program had added ({', '.join(sorted(added))}) is only in {earlier.name}"
        file.attrs["warnings"] = "\n".join([*hdf.text_attribute(file, "warnings").splitlines(), note])
    return bool(added)


def _copy_durably(path: Path, copy: Path) -> None:
    with path.open("rb") as old, copy.open("xb") as new:
        try:
            shutil.copyfileobj(old, new)
            new.flush()
            disk.sync(new.fileno())
        except BaseException:
            with suppress(OSError):
                new.close()
            copy.unlink()
            raise


def _limit_metadata_cache(file: h5py.File) -> None:
    """It would grow with the file, and takes many times its nominal size in memory."""
    config = file.id.get_mdc_config()
    config.set_initial_size = True
    config.initial_size = config.min_size = config.max_size = _METADATA_BYTES
    file.id.set_mdc_config(config)
