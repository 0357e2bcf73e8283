"""What is on disk for one recording: its HDF5 file, its journal, or both."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from sounder.errors import InputError
from sounder.store import hdf
from sounder.store.journal import SUFFIX, Entry, JournalReader, journal_path
from sounder.store.schema import TABLES

UNPACKED = "recording"  # the status of the small file that holds the name until the first close


def recording_path(path: str | Path) -> Path:
    """The recording's own name, given that or its journal's."""
    path = Path(path)
    return path.with_suffix("") if path.suffix == SUFFIX else path


class Source:
    """The file holds the runs that were packed, and the journal those that came after."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.packed: hdf.Tables | None = None
        self.journal: JournalReader | None = None
        self.identity: bytes | None = None
        self.packed_runs = 0
        self.status = UNPACKED
        self.damage: list[str] = []  # found when earlier journals were packed
        with ExitStack() as stack:
            self._open(stack)
            self._stack = stack.pop_all()

    def _open(self, stack: ExitStack) -> None:
        # The journal comes first: a writer that closes meanwhile removes it only after the file is whole.
        try:
            self.journal = JournalReader(journal_path(self.path))
            stack.callback(self.journal.close)
        except FileNotFoundError:
            pass
        if self.journal is None or (self.path.exists() and self.path.stat().st_size):
            file = stack.enter_context(hdf.open_file(self.path))
            with hdf.damage_reported(self.path):
                self.identity = bytes.fromhex(hdf.text_attribute(file, "identity"))
                self.status = hdf.text_attribute(file, "status")
                if self.status != UNPACKED:
                    self.packed = hdf.Tables(file, self.path)
                    self.packed_runs = int(file.attrs["runs"])
                    self.damage = hdf.text_attribute(file, "damage").splitlines()
        if self.journal:
            self.identity = self.journal.identify(self.identity)
        elif self.packed is None:
            raise InputError(
                f"{self.path} was not closed, and its records are in {journal_path(self.path).name}, "
                "which is missing; put that file beside it"
            )

    def entries(self, *, packed_arrays: bool = True) -> Iterator[Entry]:
        if self.packed:
            yield from self.packed.entries(TABLES, arrays=packed_arrays)
        yield from self.unpacked_entries()

    def unpacked_entries(self) -> Iterator[Entry]:
        # A journal outlives its packing if the power fails between the two.
        if self.journal:
            yield from (entry for entry in self.journal.entries() if entry.run >= self.packed_runs)

    def close(self) -> None:
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
