"""CSV, and how to know an earlier export."""

import re
from pathlib import Path

from sounder.formats.csv_output import write_csv as write_cells
from sounder.formats.exports.rows import Rows, plain_rows

# Excel writes the byte-order mark too, so a second column of ours must vouch for the first.
SIGNATURE = re.compile(rb"\A\xef\xbb\xbf(time_utc,(.*,)?run|line,(.*,)?dropped|group,(.*,)?at_floor)[,\r\n]")


def write_csv(path: Path, rows: Rows) -> None:
    write_cells(path, rows.columns, (row for frame in rows.pieces() for row in plain_rows(frame)))
