"""CSV, and how to know an earlier export."""

import csv
import re
from pathlib import Path

from sounder.formats.csv_output import write_csv as write_cells
from sounder.formats.exports.rows import Rows, plain_rows

# Excel writes the byte-order mark too, so a second column of ours must vouch for the first.
SIGNATURE = re.compile(rb"\A\xef\xbb\xbf(time_utc,(.*,)?run|line,(.*,)?dropped|group,(.*,)?at_floor)[,\r\n]")

_SEPARATOR = re.compile(rb"[,;\t]")


def write_csv(path: Path, rows: Rows) -> None:
    write_cells(path, rows.columns, (row for frame in rows.pieces() for row in plain_rows(frame)))


def says_simulated(start: bytes) -> bool:
    """Whether a file that begins so has our flag `simulated`, and not a user's column of simulated losses."""
    header, first, *_ = *start.splitlines()[:2], b"", b""
    if not (separator := _SEPARATOR.search(header)):
        return False
    text = [line.decode("utf-8-sig", "replace") for line in (header, first)]
    names, cells = (next(csv.reader([line], delimiter=separator[0].decode()), []) for line in text)
    return ("simulated", "1") in zip(names, cells, strict=False)
