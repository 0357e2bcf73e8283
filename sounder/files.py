"""Writing an output file so that a failure, or a slip in its name, destroys nothing."""

import os
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from sounder.errors import InputError

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SNIFFED_BYTES = 4096


class OwnKind(NamedTuple):
    """An earlier output: its name, such as `an export`, and what its first bytes hold."""

    name: str
    signature: re.Pattern[bytes]


@contextmanager
def replacing(path: Path, inputs: Iterable[Path] = (), *, own: OwnKind | None = None) -> Iterator[Path]:
    """A scratch path with the same suffix, which becomes `path` only if the block ends without error.

    Refuses to replace one of `inputs`; any HDF5 file, since that may be a recording; or, given `own`, a file
    of any other kind.
    """
    check_replaceable(path, inputs, own=own)
    scratch = path.with_name(f".{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def check_replaceable(path: Path, inputs: Iterable[Path] = (), *, own: OwnKind | None = None) -> None:
    """Raise what `replacing` would, before the long work that leads up to it."""
    check_folder(path)
    if not path.exists():
        return
    if not path.is_file():
        raise InputError(f"{path} is not an ordinary file; give a file name for the output")
    if any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path} is also an input; choose another name for the output")
    with path.open("rb") as existing:
        start = existing.read(_SNIFFED_BYTES)
    if start.startswith(HDF5_SIGNATURE):
        raise InputError(f"{path} is an HDF5 file, which is never overwritten; choose another name")
    if start and own and not own.signature.search(start):
        raise InputError(f"{path} exists and is not {own.name}; choose another name")


def check_folder(path: Path) -> None:
    """Refuse a new file's name if its folder is missing."""
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist; create it first")
