"""A path's profile from a table of distances and heights."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sounder.errors import InputError
from sounder.formats.elevation.tiles import HIGHEST_M, LOWEST_M
from sounder.geo import Floats

if TYPE_CHECKING:
    from sounder.formats.tables.table import Column, Table, TableOptions

_UNIT = r"[\W_]+(km|m|ft|mi)\W*(?:\1\W*)?"
_DISTANCE = re.compile(rf"(?:d|x|dist|distance|range){_UNIT}", re.IGNORECASE)
_GROUND = re.compile(rf"(?:h|z|ground|height|elev|elevation|altitude|terrain){_UNIT}", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Profile:
    """Bare ground above sea level from the transmitter to the receiver. NaN marks a void."""

    distance_m: Floats = field(repr=False)
    ground_m: Floats = field(repr=False)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if np.ndim(self.distance_m) != 1 or np.shape(self.distance_m) != np.shape(self.ground_m):
            raise InputError("a profile needs one height for each distance")
        if len(self.distance_m) < 2 or not np.all(np.diff(self.distance_m) > 0):
            raise InputError("a profile needs two or more points, at rising distances")


def read_profile(
    path: str | os.PathLike[str], *, name: str | None = None, table: "TableOptions | None" = None
) -> Profile:
    """Columns such as `d_km` and `ground_m`. Where a column `profile` parts several, `name` picks one.

    `table` settles the decimal mark, the encoding or the sheet.
    """
    from sounder.formats.tables.table import TableOptions, read_table

    path, options = Path(path), table or TableOptions()
    if options.columns:
        raise InputError(f"{path}: a profile takes no --column; head its columns like d_km and ground_m")
    whole = read_table(path, options)
    columns = [_lengths(path, whole, pattern) for pattern in (_DISTANCE, _GROUND)]
    names = whole.text("profile") if "profile" in map(str.lower, whole.headings) else [""] * len(whole)
    known = list(dict.fromkeys(names))
    if name not in known and (name or len(known) > 1):
        offer = f"use --set profile=NAME with {', '.join(known[:10])}" if any(known) else "it has no names"
        raise InputError(
            f"{path}: {f'no profile is called {name!r}' if name else 'several profiles'}; {offer}"
        )
    rows = np.array([name in (None, each) for each in names], dtype=bool)
    distance_m, ground_m = (column.values[rows] for column in columns)
    ground_m[(ground_m < LOWEST_M) | (ground_m > HIGHEST_M)] = np.nan
    for faulty, words in (
        (whole.ragged[rows] | columns[1].unreadable[rows], "the height cannot be read"),
        (~(np.diff(distance_m, prepend=-np.inf) > 0), "the distance must be a number above the one before"),
    ):
        if faulty.any():
            raise InputError(f"{path}, line {whole.lines[rows][faulty][0]}: {words}")
    if len(distance_m) < 3:
        raise InputError(f"{path} has {len(distance_m)} points; a profile needs both ends and some between")
    if np.isnan(ground_m[[0, -1]]).any():
        raise InputError(f"{path}: the first and last heights are the antennas' ground; fill them in")
    voids = int(np.isnan(ground_m).sum())
    bridged = [f"{path.name}: {voids} points have no height, and are bridged"] if voids else []
    return Profile(distance_m, ground_m, (*whole.warnings, *bridged))


def _lengths(path: Path, table: "Table", heading: re.Pattern[str]) -> "Column":
    """Heights too are read as distances are, thousands marks included."""
    found = list(filter(None, map(heading.fullmatch, table.headings)))
    if len(found) != 1:
        raise InputError(
            f"{path}: a profile needs one distance and one height, with units, headed like d_km and "
            f"ground_m; its columns are {table.listed_headings}"
        )
    return table.numbers(found[0][0], kind="distance", unit=found[0][1].lower())
