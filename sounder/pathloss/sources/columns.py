"""Takes columns from a user's table, and keeps what was wrong with them."""

import re

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.formats.tables.headers import fold
from sounder.formats.tables.table import Column, Table, TableOptions
from sounder.geo import Floats
from sounder.pathloss.measurements import Mask, name_lines

# Roles that mean nothing without a unit, and a unit to suggest.
_NEEDS_UNIT = {"speed": "km/h", "frequency": "MHz", "tx_power": "dBm"}
_WALLS = re.compile(
    r"(?!.*(loss|db|thick|dist|type|clock|time)).*walls?(count)?|(num|n|numberof)(column|pillar|door|window)s?"
    r"|(num|n|numberof)?(elevator|lift)s?"
)
_YES = frozenset({"1", "1.0", "true", "yes", "y", "x", "ovl", "ovld", "overload"})
_NO = frozenset({"", "-", "0", "0.0", "false", "no", "n", "ok"})


class Columns:
    """`faults` gathers the rows to drop, by reason, as columns are taken."""

    def __init__(self, table: Table, options: TableOptions) -> None:
        self.table, self.named = table, options.columns
        self.warnings = list(table.warnings)
        self.faults: dict[str, Mask] = {"cells do not match the headings": table.ragged}

    @property
    def unknown(self) -> Floats:
        return np.broadcast_to(np.nan, len(self.table))

    def measured_role(self) -> str:
        if "loss" in self.named and "level" in self.named:
            raise InputError("--column names both a loss and a level; name only the one to fit")
        if "level" in self.named or (self.table.has("level") and not self.table.has("loss")):
            return "level"
        if not self.table.has("loss"):
            raise InputError(
                f"{self.table.name} has no loss or level column among {self.table.listed_headings}; "
                "name it with --column loss=NAME or --column level=NAME"
            )
        return "loss"

    def needed(self, role: str) -> Column:
        column = self.table.column(role)
        self.faults[f"unreadable {role}"] = column.unreadable
        if column.unreadable.any() and np.isnan(column.values).all():
            first = int(column.unreadable.argmax())
            raise InputError(
                f"{self.table.name}, line {self.table.lines[first]}: {self.table.cells(role)[first][:40]!r} "
                f"is not a readable {role}, nor is any other cell under {column.heading!r}; "
                f"correct them, or name another column with --column {role}=NAME"
            )
        if role == "distance" and not column.has_unit:
            self.warnings.append(
                f"{column.heading!r} has no unit and is taken as metres; "
                f"to say so or change it, give --column 'distance={column.heading}:m' or :km"
            )
        if role == "level" and not column.has_unit and (column.values > 0).sum() > len(self.table) / 2:
            self.warnings.append(
                f"{column.heading!r} has no unit and is taken as dBm, though mostly positive; "
                f"to say so or change it, give --column 'level={column.heading}:dBm' or :mW"
            )
        return column

    def optional(self, role: str) -> Floats:
        """A column that a fit can do without. Trouble with it stops nothing, unless the user named it."""
        if not self.table.has(role):
            return self.unknown
        try:
            column = self.table.column(role)
        except InputError as error:
            if role in self.named:
                raise
            self.warnings.append(f"{role} is left out: {error}")
            return self.unknown
        if role in _NEEDS_UNIT and not column.has_unit:
            self.warnings.append(
                f"{role} is left out: it has no unit; "
                f"give --column '{role}={column.heading}:{_NEEDS_UNIT[role]}'"
            )
            return self.unknown
        if column.unreadable.any():
            self.warnings.append(f"unreadable {role}{name_lines(self.table.lines[column.unreadable])}")
        return column.values

    def position(self, prefix: str, *, needed: bool) -> tuple[Floats, Floats]:
        lat, lon = (
            self.needed(prefix + role).values if needed else self.optional(prefix + role)
            for role in ("lat", "lon")
        )
        # Loggers write 0, 0 until they have a fix.
        unplaced = np.isnan(lat + lon) | ((lat == 0) & (lon == 0))
        return np.where(unplaced, np.nan, lat), np.where(unplaced, np.nan, lon)

    def label(self, name: str) -> NDArray[np.object_]:
        return np.array(self.table.text(name), dtype=object)

    def flagged(self, role: str) -> Mask:
        """The rows that a column of yes and no marks, if the table has one."""
        if not self.table.has(role):
            return np.zeros(len(self.table), dtype=bool)
        cells = [cell.casefold() for cell in self.table.cells(role)]
        self.faults[f"unreadable {role}"] = np.array([cell not in _YES and cell not in _NO for cell in cells])
        return np.array([cell in _YES for cell in cells])

    def attenuation_db(self, names: tuple[str, ...]) -> Floats:
        total_db = np.zeros(len(self.table))
        for name in names:
            values_db = self.table.numbers(name, kind="loss").values
            if (values_db < 0).sum() > (values_db > 0).sum():
                raise InputError(
                    f"{self.table.name}: {name!r} is mostly negative, like a gain; "
                    "--attenuation takes dB below the antenna's peak, so change its sign"
                )
            total_db += values_db
        return total_db

    def walls(self, names: tuple[str, ...]) -> dict[str, Floats]:
        """The named counts or, with none named, those whose headings and cells look like counts of walls."""
        found = {}
        headings = self.table.headings
        for name in names or [h for h in headings if _WALLS.fullmatch(fold(h)) and headings.count(h) == 1]:
            column = self.table.numbers(name)
            counts = np.where(column.values >= 0, column.values, np.nan)
            if np.isfinite(counts).any():
                found[column.heading] = counts
            elif names:
                raise InputError(
                    f"{self.table.name}: {name!r} holds no counts; give --wall-column a column of numbers"
                )
        return found
