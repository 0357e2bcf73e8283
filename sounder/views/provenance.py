"""Whether a file's numbers came from the simulator, which every page and figure must then say."""

import re
from pathlib import Path

from sounder.errors import InputError
from sounder.formats.exports import sigmf
from sounder.formats.tables.grid import XLSX_SIGNATURE
from sounder.formats.tables.table import read_table
from sounder.store import is_recording, open_recording

SIMULATED = "Simulated data, not a measurement."
_SNIFFED_BYTES = 1 << 16
_SET_FLAG = re.compile(r"1([.,]0*)?|true", re.IGNORECASE)


def is_simulated(path: Path) -> bool:
    """True of a simulated recording, and of its exports that sounder can read again."""
    try:
        if is_recording(path):
            with open_recording(path) as recording:
                return any(run.setup.simulated for run in recording.runs)
        if path.suffix.lower() in sigmf.SUFFIXES:
            return sigmf.says_simulated(_start(sigmf.sigmf_paths(path)[0]))
        return _is_flagged(path)
    except (InputError, OSError):
        return False  # nothing of such a file is shown


def _is_flagged(path: Path) -> bool:
    """Whether a table has our flag `simulated`, and not a user's column of simulated losses."""
    # The first bytes spare nearly every file a second reading. UTF-16 has a zero beside each letter.
    start = _start(path)
    if b"simulated" not in start.replace(b"\0", b"").lower() and not start.startswith(XLSX_SIGNATURE):
        return False
    table = read_table(path)
    flags = (n for n, heading in enumerate(table.headings) if heading.lower().split()[:1] == ["simulated"])
    return any(
        (cells := set(table.text_at(n)) - {"", "0"}) and all(map(_SET_FLAG.fullmatch, cells)) for n in flags
    )


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_SNIFFED_BYTES)
