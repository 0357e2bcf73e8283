"""CSV that a spreadsheet opens with its labels intact, and runs none of."""

import csv
import re
from pathlib import Path

from sounder.formats.exports.rows import Rows, is_text, plain_rows

SIGNATURE = re.compile(rb"\A\xef\xbb\xbf(time_utc|line|group),")

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d*[.,]?\d*([eE][+-]?\d+)?")


def write_csv(path: Path, rows: Rows) -> None:
    frame = rows.frame.copy(deep=False)
    for name, column in rows.frame.items():
        if is_text(column):
            frame[name] = column.map({text: _inert(text) for text in column.dropna().unique()})
        elif column.dtype.kind == "b":
            frame[name] = column.astype("Int8")
    # Excel takes a file with no byte-order mark for the local code page.
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_inert, frame.columns))
        writer.writerows(plain_rows(frame))


def _inert(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def says_simulated(start: bytes) -> bool:
    """Whether a file that begins so has the column which marks a simulated recording's rows."""
    return re.search(rb"[,;\t]simulated\s*([,;\t]|$)", start.partition(b"\n")[0]) is not None
