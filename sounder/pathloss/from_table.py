"""Readings from a user's table."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sounder.errors import InputError
from sounder.formats.tables import Table, TableOptions, read_table
from sounder.geo import Floats
from sounder.pathloss.link import Link
from sounder.pathloss.measurements import Mask, Measurements, name_lines
from sounder.pathloss.readings import NO_POSITION, NO_READING, Readings, distance_from_tx_m, floor_loss_db

_DISTANCE_TOLERANCE = 0.2
_BUDGET_SCATTER_DB = 1.0
_SHORTEST_M = 1e-3


def table_readings(path: Path, options: TableOptions, link: Link, by: Sequence[str]) -> Readings:
    table = read_table(path, options)
    source = _Source(table, options)
    role = source.measured_role()
    measured = source.needed(role)
    if role == "loss":
        loss_db, level_dbm = measured, source.optional("level")
        limit_db = source.loss_at_floor(loss_db, level_dbm, link)
    else:
        loss_db, level_dbm, limit_db = link.budget_dbm - measured, measured, floor_loss_db(link)
    source.faults[NO_READING] = np.isnan(measured)
    lat, lon, distance_m = source.places(link)
    points = Measurements.of(
        distance_m,
        loss_db,
        name=path.name,
        floor_loss_db=limit_db,
        level_dbm=level_dbm,
        lat=lat,
        lon=lon,
        time_s=source.optional("time"),
        speed_mps=source.optional("speed"),
        floors=source.optional("floors"),
        line=table.lines,
        labels={name: np.array(table.text(name), dtype=object) for name in by},
        link=link,
        relative=role == "level" and link.tx_power_dbm is None,
        warnings=tuple(source.warnings),
    )
    return Readings(points, source.faults)


class _Source:
    """Takes columns from a table, and keeps what was wrong with them."""

    def __init__(self, table: Table, options: TableOptions) -> None:
        self.table, self.named = table, options.columns
        self.warnings = list(table.warnings)
        self.faults: dict[str, Mask] = {"cells do not match the headings": table.ragged}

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

    def needed(self, role: str) -> Floats:
        column = self.table.column(role)
        self.faults[f"unreadable {role}"] = column.unreadable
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
        return column.values

    def optional(self, role: str) -> Floats:
        """A column that a fit can do without. Trouble with it stops nothing, unless the user named it."""
        unknown = np.full(len(self.table), np.nan)
        if not self.table.has(role):
            return unknown
        try:
            column = self.table.column(role)
        except InputError as error:
            if role in self.named:
                raise
            self.warnings.append(f"{role} is left out: {error}")
            return unknown
        if role == "speed" and not column.has_unit:
            self.warnings.append(
                f"speed is left out: it has no unit; give --column 'speed={column.heading}:km/h'"
            )
            return unknown
        if column.unreadable.any():
            self.warnings.append(f"unreadable {role}{name_lines(self.table.lines[column.unreadable])}")
        return column.values

    def loss_at_floor(self, loss_db: Floats, level_dbm: Floats, link: Link) -> Floats | float:
        """For a table of losses, once they are seen to be losses. Its own levels can stand for a budget."""
        if (loss_db < 0).sum() > (loss_db > 0).sum():
            raise InputError(
                f"{self.table.name}: most losses are negative, like levels or gains; read them with "
                f"--column 'level={self.table.column('loss').heading}' (and --tx-power 0dBm for gains)"
            )
        budget_dbm = loss_db + level_dbm
        known = np.isfinite(budget_dbm)
        if "loss" not in self.named and known.any() and np.std(budget_dbm[known]) > _BUDGET_SCATTER_DB:
            self.warnings.append(
                "the loss column is fitted, but the level column does not mirror it; "
                "to fit the levels, name them with --column level=NAME"
            )
        if link.floor_dbm is not None and known.any() and link.tx_power_dbm is None:
            return budget_dbm - link.floor_dbm
        if link.floor_dbm is not None and link.tx_power_dbm is None:
            raise InputError(
                f"{self.table.name} holds losses, so --floor needs a link budget; give --tx-power and gains"
            )
        if link.floor_dbm is None and (link.tx_power_dbm is not None or link.budget_dbm):
            self.warnings.append("the table holds losses, so the power and gains given are not applied")
        return floor_loss_db(link)

    def places(self, link: Link) -> tuple[Floats, Floats, Floats]:
        """Latitude, longitude and distance."""
        from_tx = link.tx_lat is not None
        if not from_tx and not self.table.has("distance") and self.table.has("lat"):
            raise InputError(
                f"{self.table.name} has positions but no distances; give the transmitter with --tx LAT,LON"
            )
        read = self.needed if from_tx else self.optional
        lat, lon = read("lat"), read("lon")
        # Loggers write 0, 0 until they have a fix.
        unplaced = np.isnan(lat + lon) | ((lat == 0) & (lon == 0))
        lat, lon = np.where(unplaced, np.nan, lat), np.where(unplaced, np.nan, lon)
        if not from_tx:
            return lat, lon, self.needed("distance")
        self.faults[NO_POSITION] = unplaced
        distance_m = distance_from_tx_m(lat, lon, link)
        self._compare_distances(distance_m)
        return lat, lon, distance_m

    def _compare_distances(self, distance_m: Floats) -> None:
        """The table's own distances, where it has them, are a check on --tx."""
        try:
            own = self.table.column("distance")
        except InputError:
            return
        both = (own.values > _SHORTEST_M) & (distance_m > _SHORTEST_M)
        ratio = distance_m[both] / own.values[both]
        scales = (1,) if own.has_unit else (1, 1000)
        differing = min(int((abs(ratio / scale - 1) > _DISTANCE_TOLERANCE).sum()) for scale in scales)
        if differing > len(ratio) / 5:
            self.warnings.append(
                f"in {differing} of the table's {len(ratio)} rows, {own.heading!r} is over "
                f"{_DISTANCE_TOLERANCE:.0%} off the distance to --tx; check that it is their transmitter"
            )
