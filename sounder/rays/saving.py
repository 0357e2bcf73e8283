"""A trace as a file: CSV for any receivers, GeoTIFF or HDF5 for a grid."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from sounder.errors import InputError
from sounder.files import OwnKind, check_replaceable, replacing
from sounder.formats.csv_output import write_csv
from sounder.formats.grids import check_grid_path

_OWN = OwnKind("a trace", re.compile(rb"\A[^\n]*,loss_db,mean_loss_db,path_count,"))


def is_csv(path: Path) -> bool:
    return path.suffix.lower() == ".csv"


def check_output(path: Path, on_grid: bool, inputs: Sequence[Path] = ()) -> None:
    """Raise before the trace what saving it would raise."""
    if is_csv(path):
        check_replaceable(path, inputs, own=_OWN)
    elif on_grid:
        check_grid_path(path)
    else:
        raise InputError(
            f"{path}: receivers that are not on a grid are written as CSV; end the name with .csv"
        )


def write_columns(path: Path, columns: Mapping[str, Sequence[object]]) -> None:
    with replacing(path, own=_OWN) as scratch:
        write_csv(scratch, columns, zip(*columns.values(), strict=True))
