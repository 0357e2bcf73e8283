"""Tells the kinds of pattern file apart by content."""

import os
from pathlib import Path

from sounder.formats.antennas.columns import read_columns
from sounder.formats.antennas.msi import SECTION, read_msi
from sounder.formats.antennas.pattern import Pattern
from sounder.formats.tables.grid import XLSX_SIGNATURE
from sounder.formats.text import decode, read_bytes

_LARGEST_BYTES = 20_000_000


def read_pattern(path: str | os.PathLike[str]) -> Pattern:
    """Read an MSI/Planet file (.msi, .pln, .txt), or a table with columns angle, horizontal and vertical."""
    return parse_pattern(read_bytes(Path(path), max_bytes=_LARGEST_BYTES), os.fspath(path))


def parse_pattern(data: bytes, name: str) -> Pattern:
    """The same from a file's content. `name` is what messages call it."""
    if not data.startswith(XLSX_SIGNATURE) and SECTION.search(text := decode(data, name).text):
        return read_msi(text, Path(name))
    return read_columns(data, Path(name))
