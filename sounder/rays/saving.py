"""A trace as a file: CSV for any receivers, GeoTIFF or HDF5 for a grid."""

import csv
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from sounder.errors import InputError
from sounder.files import check_replaceable, replacing
from sounder.formats.grids import check_grid_path


def is_csv(path: Path) -> bool:
    return path.suffix.lower() == ".csv"


def check_output(path: Path, on_grid: bool, inputs: Sequence[Path]) -> None:
    """Raise before the trace what saving it would raise."""
    if is_csv(path):
        check_replaceable(path, inputs)
    elif on_grid:
        check_grid_path(path, inputs)
    else:
        raise InputError(
            f"{path}: receivers that are not on a grid are written as CSV; end the name with .csv"
        )


def write_csv(path: Path, columns: Mapping[str, Sequence[object]]) -> None:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        for row in zip(*columns.values(), strict=True):
            writer.writerow("" if isinstance(cell, float) and math.isnan(cell) else cell for cell in row)
