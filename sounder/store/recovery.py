"""Making an interrupted recording plain HDF5."""

import os
from pathlib import Path

from sounder.errors import InputError
from sounder.store.hdf import is_marked_open
from sounder.store.journal import JournalWriter, journal_path
from sounder.store.packing import pack
from sounder.store.source import Source, recording_path
from sounder.store.summary import Summary, describe
from sounder.store.writer import check_writable


def recover(path: str | Path, *, out: str | Path | None = None) -> Summary:
    """Make one plain HDF5 file of a recording that was left open, and describe it.

    With `out`, write that new file instead. A recording that was closed is left as it is.
    """
    path, copy = recording_path(path), None if out is None else Path(out)
    Source(path).close()
    if copy and (os.path.lexists(copy) or journal_path(copy).exists()):
        raise InputError(f"{copy} exists and is never overwritten; choose another name")
    try:
        if copy:
            pack(path, out=copy)
        elif journal_path(path).exists() or is_marked_open(path):
            check_writable(path, resume=True)
            with JournalWriter(path, exclusive=False) as journal:
                pack(path, journal=journal)
    except OSError as error:
        raise InputError(
            f"{copy or path} cannot be written ({error.strerror or error}). Nothing is lost: "
            "make room, or give --out with a file on another disk"
        ) from error
    return describe(copy or path)
