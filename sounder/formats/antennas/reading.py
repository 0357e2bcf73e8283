"""Tells the kinds of pattern file apart by content."""

import os
from pathlib import Path

from sounder.formats.antennas.columns import read_columns
from sounder.formats.antennas.msi import SECTION, read_msi
from sounder.formats.antennas.pattern import Pattern
from sounder.formats.text import decode, read_bytes

_LARGEST_BYTES = 20_000_000


def read_pattern(path: str | os.PathLike[str]) -> Pattern:
    """Read an MSI/Planet file (.msi, .pln, .txt), or a table with columns angle, horizontal and vertical."""
    path = Path(path)
    data = read_bytes(path, max_bytes=_LARGEST_BYTES)
    if not data.startswith(b"PK") and SECTION.search(text := decode(data, str(path)).text):
        return read_msi(text, path)
    return read_columns(path)
