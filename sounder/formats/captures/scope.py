"""What an oscilloscope's CSV export says above, or beside, its columns."""

import math
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from sounder.errors import InputError


@dataclass(frozen=True)
class ScopeExport:
    unit_s: float | None = None
    """Seconds in one unit of the first column, which may count samples."""
    headings: tuple[str, ...] = ()
    """In lower case, where the rows of headings are wider than those of samples."""
    record_length: float | None = None

    def doubts(self, rows: int) -> tuple[str, ...]:
        if self.record_length is None or rows >= self.record_length:
            return ()
        return (f"the scope recorded {self.record_length:.0f} samples, but the file holds only {rows}",)


def recognise_scope(path: Path, first_rows: list[list[str]]) -> ScopeExport | None:
    """Keysight, Rigol and Tektronix layouts. None for any other table."""
    rows = [[cell.strip().lower() for cell in row] for row in first_rows if row]
    for names, units in pairwise(rows):
        if names[0] == "x" and "increment" in names:
            return _counted(path, names, units)
        if names[0] in ("x", "x-axis") and units[0] == "second":
            return ScopeExport(unit_s=1.0)
    settings = {row[0]: row[1] for row in reversed(rows) if len(row) > 1}
    if not settings.keys() & {"sample interval", "horizontal units"}:
        return None
    if settings.get("horizontal units", "s") != "s":
        raise InputError(f"{path} is not a trace against time; save the scope's channels, not its FFT")
    if settings.get("pt fmt", settings.get("point format")) == "env":
        raise InputError(f"{path} holds pairs of peaks, not samples; turn the scope's peak detection off")
    return ScopeExport(unit_s=1.0, record_length=_positive(settings.get("record length", "")))


def _counted(path: Path, names: list[str], units: list[str]) -> ScopeExport:
    """Rigol numbers its samples, and gives the step once, under `Increment`."""
    step_s = _positive(dict(zip(names, units, strict=False)).get("increment", ""))
    if step_s is None:
        raise InputError(f"{path}: the time step under 'Increment' is missing or wrong; export it again")
    return ScopeExport(step_s, tuple(name for name in names if name not in ("start", "increment")))


def _positive(cell: str) -> float | None:
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        return None
    return value if 0 < value < math.inf else None
