"""Places to predict for, from a table."""

from pathlib import Path

import numpy as np

from sounder.errors import InputError
from sounder.formats.tables.table import TableOptions, read_table
from sounder.geo import Floats


def read_places(path: Path, options: TableOptions) -> tuple[tuple[Floats, Floats], tuple[str, ...]]:
    """Latitudes and longitudes, and the reader's warnings. Results match rows, so none may be skipped."""
    table = read_table(path, options)
    lat, lon = table.column("lat").values, table.column("lon").values
    if (lost := np.isnan(lat + lon) | table.ragged | ((lat == 0) & (lon == 0))).any():
        raise InputError(f"{path}, line {table.lines[lost][0]}: no position; mend or remove that row")
    return (lat, lon), tuple(table.warnings)
