"""Places to predict for, from a table, and predictions written as one."""

import csv
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from sounder.errors import InputError
from sounder.files import replacing
from sounder.geo import Floats
from sounder.models.prediction import Prediction


def read_places(path: Path) -> tuple[tuple[Floats, Floats], tuple[str, ...]]:
    """Latitudes and longitudes, and the reader's warnings. Results match rows, so none may be skipped."""
    from sounder.formats.tables import read_table

    table = read_table(path)
    if not (table.has("lat") and table.has("lon")):
        raise InputError(f"{path} needs columns headed lat and lon; it has {table.listed_headings}")
    lat, lon = table.column("lat").values, table.column("lon").values
    if (lost := np.isnan(lat + lon) | table.ragged | ((lat == 0) & (lon == 0))).any():
        raise InputError(f"{path}, line {table.lines[lost][0]}: no position; mend or remove that row")
    return (lat, lon), tuple(table.warnings)


def _check_path(path: Path) -> None:
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path}: points are written as .csv; a map (.tif or .h5) needs --tx and --radius")
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            if not file.readline(100).startswith(b"loss_db,in_range"):
                raise InputError(f"{path} exists and is not a prediction; choose another name")


def write_points(path: Path, result: Prediction, inputs: Iterable[Path] = ()) -> None:
    """One row for each point, with an empty cell where there is no value."""
    _check_path(path)
    columns = result.columns()
    with replacing(path, inputs) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        for row in zip(*(values.ravel().astype(float) for values in columns.values()), strict=True):
            writer.writerow(f"{value:.10g}" if np.isfinite(value) else "" for value in row)
