"""The one table reader: columns by role, in our units, with every unreadable cell accounted for."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.formats.tables.coordinates import hemispheres, is_nmea, read_coordinates
from sounder.formats.tables.grid import Grid, read_grid
from sounder.formats.tables.headers import ROLES, fold, read_heading
from sounder.formats.tables.numbers import decimal_marks, is_missing, parse_number, plain
from sounder.formats.tables.quantities import (
    AmbiguousCell,
    marks_of_decibels,
    reaches_thousands,
    read_quantities,
)
from sounder.formats.tables.times import (
    DATE_ORDERS,
    UNITS_OF_COUNTS,
    names_zone,
    read_times,
    time_unit,
    with_colons,
)
from sounder.formats.text import read_bytes
from sounder.geo import Floats

_MARKS = {"point": ".", "comma": ","}
_HEMISPHERE = re.compile(
    r"(ns|ew|northsouth|eastwest)(ind(icator)?)?|.*hemi(sphere)?.*|(gps)?(lat|lon)[a-z]*(dir(ection)?|ref|hem|ns|ew)"
).fullmatch
_SAMPLED_ROWS = 2000
_LISTED_HEADINGS = 30


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """What settles a file that cannot speak for itself.

    `columns` maps a role to `NAME[:UNIT]`, where NAME is a heading or a column's number from 1. `decimal` is
    `point` or `comma`, and `date_order` is `dmy`, `mdy` or `ymd`. `encoding` is a code page such as `cp1251`,
    and `sheet` one of a workbook's. `missing` lists the cells, such as `-101`, that stand for no reading.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    missing: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        signs = [self.missing] if isinstance(self.missing, str | int | float) else self.missing
        object.__setattr__(self, "missing", tuple(map(str, signs)))
        for role in self.columns:
            if role not in ROLES:
                raise InputError(f"--column: {role!r} is not a role; use one of {', '.join(ROLES)}")
        if self.decimal not in (None, *_MARKS):
            raise InputError(f"--decimal: {self.decimal!r} is not known; use point or comma")
        if self.date_order not in (None, *DATE_ORDERS):
            raise InputError(f"--date-order: {self.date_order!r} is not known; use dmy, mdy or ymd")


@dataclass(frozen=True)
class Column:
    """`values` are in m, dB, dBm, degrees, m/s or seconds since 1970 UTC, and NaN where there is none.

    `unreadable` marks those NaNs whose cell held something other than a sign for no reading.
    The unit of a time is its zone.
    """

    heading: str
    values: Floats
    unreadable: NDArray[np.bool_]
    has_unit: bool


class Table:
    """A file's rows. Columns are parsed when asked for, so one that is not needed cannot get in the way."""

    def __init__(self, name: str, grid: Grid, options: TableOptions) -> None:
        self.name = name
        self.headings = tuple(grid.headings)
        self.lines = np.array(grid.lines, dtype=np.int64)
        self.ragged = np.isin(np.arange(len(grid.lines)), grid.ragged)
        self.warnings = grid.warnings
        self._grid, self._options = grid, options
        self._named = {role: self._resolve(spec, role) for role, spec in options.columns.items()}

    def __len__(self) -> int:
        return len(self.lines)

    def has(self, role: str) -> bool:
        return bool(self._candidates(role))

    def column(self, role: str) -> Column:
        """The column with this role. Raises InputError if there is none, several, or an ambiguous cell."""
        return self._read(role, *self._locate(role))

    def numbers(self, name: str, *, kind: str = "number", unit: str = "") -> Column:
        """The column under a heading, read as a role, a `gain` or an `angle`, or as plain small numbers.

        `unit` holds if the heading is not seen to give one.
        """
        index = self._existing(name)
        return self._read(kind, index, read_heading(self.headings[index], kind).unit or unit)

    def heading(self, role: str) -> str:
        return self.headings[self._locate(role)[0]]

    def cells(self, role: str) -> list[str]:
        """The text of the column with this role."""
        return list(self._cells(self._locate(role)[0]))

    def _read(self, role: str, index: int, unit: str) -> Column:
        heading, cells = self.headings[index] or f"column {index + 1}", self._cells(index)
        if role in ("loss", "level", "distance"):
            cells = self._without_missing(cells)
        try:
            values, has_unit = self._parse(cells, role, unit, index)
        except AmbiguousCell as error:
            line = self.lines[cells.index(error.cell)]
            raise InputError(f"{self.name}, line {line}, {heading}: {error}") from None
        except InputError as error:
            nameable = role != "time" and (index, unit) in self._candidates(role)
            nameable = nameable and "--column" not in str(error)
            cure = f" (a unit can be given as --column '{role}={heading}:UNIT')" if nameable else ""
            raise InputError(f"{self.name}, {heading}: {error}{cure}") from None
        unreadable = np.isnan(values)
        unreadable[unreadable] = [not is_missing(cells[i]) for i in np.flatnonzero(unreadable)]
        return Column(heading, values, unreadable, has_unit)

    def text(self, name: str) -> list[str]:
        """The cells under a heading, with accents composed and plain spaces: one label, one group."""
        return self.text_at(self._existing(name))

    def text_at(self, index: int) -> list[str]:
        """The same by place, from 0, since headings may be blank or repeated."""
        cells = self._cells(index)
        labels = {cell: unicodedata.normalize("NFC", cell).replace("\xa0", " ") for cell in set(cells)}
        return [labels[cell] for cell in cells]

    def _existing(self, name: str) -> int:
        index = self._index(name)
        if index is None:
            raise InputError(f"{self.name} has no column {name!r}; its columns are {self.listed_headings}")
        return index

    def _cells(self, index: int) -> list[str]:
        return self._grid.columns[index]

    def _without_missing(self, cells: list[str]) -> list[str]:
        if not self._options.missing:
            return cells
        signs = set(map(_sign, self._options.missing))
        missing = {cell for cell in set(cells) if _sign(cell) in signs}
        return ["" if cell in missing else cell for cell in cells]

    def _parse(self, cells: list[str], role: str, unit: str, index: int) -> tuple[Floats, bool]:
        if role.endswith(("lat", "lon")):
            return self._coordinates(role, unit, index), True
        if role == "time":
            unit = time_unit(unit, self.headings[index])
            cells = cells if unit in UNITS_OF_COUNTS else with_colons(cells, dated=self.has("date"))
            zoned = names_zone(cells, unit) or "utc" in fold(self.headings[index])
            return read_times(self._with_dates(cells, index), unit, self._options.date_order), zoned
        return read_quantities(cells, role, unit, _MARKS.get(self._options.decimal or ""), self._file_mark)

    def _coordinates(self, role: str, unit: str, index: int) -> Floats:
        cells = self._lettered(role, index)
        # A spreadsheet saves 00130.5 as 130.5, which only the other coordinate shows to be 1° 30.5'.
        nmea = is_nmea(cells, role[-3:], unit)
        for other, at, its_unit in self._partners(role):
            with suppress(InputError):  # raised when that column itself is read
                nmea = nmea or is_nmea(self._lettered(other, at), other[-3:], its_unit)
        return read_coordinates(cells, role[-3:], unit, nmea=nmea)

    def _partners(self, role: str) -> list[tuple[str, int, str]]:
        """The role, place and unit of the other coordinate. In a table of sites, it may be a `site lon`."""
        across = "lon" if role.endswith("lat") else "lat"
        other = role[:-3] + across if self.has(role[:-3] + across) else f"tx_{across}"
        return [(other, *found) for found in self._candidates(other)]

    def _lettered(self, role: str, index: int) -> list[str]:
        cells, letters = self._cells(index), self._hemispheres(role, index)
        if not letters:
            return cells
        return [cell if is_missing(cell) else cell + end for cell, end in zip(cells, letters, strict=True)]

    def _hemispheres(self, role: str, index: int) -> list[str] | None:
        """From a column whose heading says so, or from the next one, where NMEA loggers put them."""
        axis = role[-3:]
        named = [i for i, heading in enumerate(self.headings) if _HEMISPHERE(fold(heading))]
        beside = self._letters_after(index, axis)
        if beside and index + 1 in named:
            return beside
        for other in named if role == axis else ():
            if letters := hemispheres(self._cells(other), axis):
                return letters
        # Alone, E and W may as well be the way that the van drove.
        partners = self._partners(role)
        alone = partners and not any(self._letters_after(at, other[-3:]) for other, at, _ in partners)
        if beside and alone and {"S", "W"} & set(beside):
            raise InputError(
                f"the letters in column {index + 2} may be its hemispheres; "
                "if so, head that column N/S or E/W, and if not, move it"
            )
        return beside

    def _letters_after(self, index: int, axis: str) -> list[str] | None:
        return hemispheres(self._cells(index + 1), axis) if index + 1 < len(self.headings) else None

    def _with_dates(self, cells: list[str], index: int) -> list[str]:
        """Times of day, joined to the date where that has a column of its own."""
        dates = [other for other, _ in self._candidates("date") if other != index]
        if len(dates) != 1 or not re.match(r"(오[전후] )?\d{1,2}[:시]", next(filter(None, cells), "")):
            return cells
        days = (day.removesuffix("T00:00:00") for day in self._cells(dates[0]))
        return [cell and f"{day} {cell}" for day, cell in zip(days, cells, strict=True)]

    def _file_mark(self) -> str | None:
        """The decimal mark that the file uses elsewhere."""
        marks: set[str] = set()
        found = ((role, *each) for role in ("loss", "level") for each in self._candidates(role))
        decibels = {index for role, index, unit in found if not reaches_thousands(role, unit)}
        for index in range(len(self.headings)):
            cells = self._cells(index)[:_SAMPLED_ROWS]
            marks |= decimal_marks(cells) | (marks_of_decibels(cells) if index in decibels else set())
        if (
            not marks
            and self._grid.delimiter == ","
            and not any("," in "".join(c) for c in self._grid.columns)
        ):
            return "."
        return marks.pop() if len(marks) == 1 else None

    def _candidates(self, role: str) -> list[tuple[int, str]]:
        if role in self._named:
            return [self._named[role]]
        taken = {index for index, _ in self._named.values()}
        read = {i: read_heading(heading) for i, heading in enumerate(self.headings) if i not in taken}
        found = [(index, heading.unit) for index, heading in read.items() if heading.role == role]
        return found or (self._candidates("date") if role == "time" else [])

    def _locate(self, role: str) -> tuple[int, str]:
        found = self._candidates(role)
        if not found:
            raise InputError(
                f"{self.name} has no {role} column among {self.listed_headings}; "
                f"name it with --column {role}=NAME"
            )
        if len(found) > 1:
            rivals = " and ".join(repr(self.headings[index]) for index, _ in found)
            raise InputError(f"{self.name}: {rivals} are both a {role}; choose with --column {role}=NAME")
        return found[0]

    def _resolve(self, spec: str, role: str) -> tuple[int, str]:
        name, _, unit = spec.rpartition(":")
        index = self._index(name) if name and spec not in self.headings else None
        if index is None:
            index, unit = self._index(spec), ""
        if index is None:
            raise InputError(
                f"{self.name} has no column {spec!r}; give --column one of {self.listed_headings}"
            )
        return index, unit.strip() or read_heading(self.headings[index], role).unit

    def _index(self, name: str) -> int | None:
        """A column by its exact heading, by the heading loosely or without its unit, or by its number."""
        bare = [re.sub(r"[(\[].*", "", heading) for heading in self.headings]
        loose = ((fold(name), [fold(h) for h in headings]) for headings in (self.headings, bare))
        for wanted, headings in ((name, list(self.headings)), *loose):
            if wanted and headings.count(wanted) > 1:
                raise InputError(f"{self.name} has several columns {name!r}; give its number, counted from 1")
            if wanted and wanted in headings:
                return headings.index(wanted)
        return int(name) - 1 if name in map(str, range(1, len(self.headings) + 1)) else None

    @property
    def listed_headings(self) -> str:
        names = [repr(heading[:40]) if heading else str(i) for i, heading in enumerate(self.headings, 1)]
        return ", ".join(names[:_LISTED_HEADINGS]) + (", ..." if len(names) > _LISTED_HEADINGS else "")


def _sign(cell: str) -> str | float:
    """A cell in a form in which -101, −101, -101,00 and -101 dBm are the same."""
    number = parse_number(cell, "." if "." in cell else ",")
    return number[0] if number else plain(cell).strip().casefold()


@contextmanager
def beyond_options() -> Iterator[None]:
    """Round the reading of a second table, for which an error must not name an option as the cure."""
    try:
        yield
    except InputError as error:
        if not re.search(r"--(column|decimal|encoding|sheet)\b", str(error)):
            raise
        raise InputError(f"{error}; but that option does not reach this file, so correct the file") from None


def read_table(path: Path, options: TableOptions | None = None) -> Table:
    """Read delimited text or an xlsx workbook, told apart by content."""
    return parse_table(read_bytes(path), str(path), options or TableOptions())


def parse_table(data: bytes, name: str, options: TableOptions) -> Table:
    return Table(name, read_grid(data, name, encoding=options.encoding, sheet=options.sheet), options)
