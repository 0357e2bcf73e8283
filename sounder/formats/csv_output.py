"""CSV that a spreadsheet opens with its labels intact, and runs none of."""

import csv
import math
import re
from collections.abc import Iterable
from pathlib import Path

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d*[.,]?\d*([eE][+-]?\d+)?")


def write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """None, NaN and infinity are empty cells, and flags are 0 or 1. `rows` is read a row at a time."""
    # Excel takes a file with no byte-order mark for the local code page.
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return f"'{value}"
    return int(value) if isinstance(value, bool) else value
