"""Making an interrupted recording plain HDF5."""

import os
from pathlib import Path

from sounder.errors import InputError
from sounder.store.journal import JournalWriter, journal_path
from sounder.store.packing import pack
from sounder.store.source import Source, recording_path
from sounder.store.summary import Summary, describe


def recover(path: str | Path, *, out: str | Path | None = None) -> Summary:
    """Pack the journal into the recording, or into the new file `out`. A closed one is left as it is."""
    path, copy = recording_path(path), None if out is None else Path(out)
    Source(path).close()
    if copy and (os.path.lexists(copy) or journal_path(copy).exists()):
        raise InputError(f"{copy} exists and is never overwritten; choose another name")
    try:
        if copy:
            pack(path, out=copy)
        elif journal_path(path).exists():
            with JournalWriter(path, exclusive=False) as journal:
                pack(path, journal=journal)
    except OSError as error:
        raise InputError(
            f"{copy or path} cannot be written ({error.strerror or error}). Nothing is lost: "
            "make room, or give --out with a file on another disk"
        ) from error
    return describe(copy or path)
