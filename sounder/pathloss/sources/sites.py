"""A table of transmitters, one to a row, each with as much of its link as is known."""

import math
import re
from pathlib import Path
from typing import Any

from sounder.errors import InputError
from sounder.formats.antennas import Pattern, read_pattern
from sounder.formats.tables.headers import bare_name
from sounder.formats.tables.numbers import is_missing
from sounder.formats.tables.table import Table, TableOptions, beyond_options, parse_table
from sounder.formats.text import decodes, read_bytes
from sounder.pathloss.link import Link
from sounder.pathloss.mounting import Mounting

# A field of Link or Mounting: its headings, with no `tx` or `site` in front, and the kind of its cells.
_COLUMNS = {
    "tx_lat": ("latitude|lat|위도", "lat"),
    "tx_lon": ("longitude|long?|lng|경도", "lon"),
    "tx_height_m": ("(antenna|ant|mast)?height|높이", "tx_height"),
    "tx_ground_m": ("ground(height|altitude|elevation)?|elev(ation)?|altitude|alt", "ground"),
    "rx_height_m": ("rxheight", "rx_height"),
    "frequency_hz": ("frequency|freq|주파수", "frequency"),
    "tx_power_dbm": ("power", "tx_power"),
    "eirp": ("eirp", "tx_power"),
    "tx_gain_dbi": ("(antenna|ant)?gain", "gain"),
    "tx_cable_loss_db": ("(cable|feeder)loss", "loss"),
    "floor_dbm": ("(noise|rx)floor", "level"),
    "azimuth_deg": ("azimuth|az|bearing|방위각", "angle"),
    "tilt_deg": ("(m|mec|mech|mechanical)?(down)?tilt|tilt(m|mec|mech)", "angle"),
    "electrical_tilt_deg": ("(e|ele|elec|electrical)(down)?tilt|tilt(e|ele|elec)", "angle"),
    # A plain BW is a cell's bandwidth as often as not.
    "horizontal_beamwidth_deg": ("(h|horizontal)?beamwidth|(h|horizontal)bw", "angle"),
    "vertical_beamwidth_deg": ("(v|vertical)(beamwidth|bw)", "angle"),
    "pattern": ("(antenna)?pattern(file)?", ""),
}
_UNIT = "(?P<unit>deg|m|ft|[kmg]?hz|db[mwid]?|w)?"
_NEEDS_UNIT = {"frequency": "MHz"}
_ASSUMED_UNITS = {"tx_power": "dBm", "gain": "dBi", "level": "dBm"}


@beyond_options()
def read_sites(path: Path, encoding: str | None) -> tuple[str, dict[str, Link], tuple[str, ...]]:
    """The heading of the sites' names, each name's link, and warnings.

    `encoding` is that of the measurements, whose names these must match. It holds unless this file is UTF-8.
    """
    data = read_bytes(path)
    table = parse_table(data, str(path), TableOptions(encoding=None if decodes(data, "utf-8") else encoding))
    if table.ragged.any():
        raise InputError(f"{path}, line {table.lines[table.ragged][0]}: cells do not match the headings")
    headings = site_headings(table)
    others = [heading for heading in table.headings if heading and heading not in headings.values()]
    if not others or not headings:
        raise InputError(
            f"{path} is not a table of sites; its columns are {table.listed_headings}; "
            "start with a column of names, then such as lat, lon, height, frequency (MHz)"
        )
    warnings = [f"{path.name}: {text}" for text in table.warnings]
    if others[1:]:
        warnings.append(f"{path.name}: columns not used: {', '.join(map(repr, others[1:]))}")
    cells = {name: site_cells(table, path, name, heading, warnings) for name, heading in headings.items()}
    links: dict[str, Link] = {}
    for row, name in enumerate(table.text(others[0])):
        try:
            if name in links:
                raise InputError(f"the site {name!r} is listed twice; give each row its own name")
            links[name] = _link({key: values[row] for key, values in cells.items()})
        except InputError as error:
            raise InputError(f"{path}, line {table.lines[row]}: {error}") from None
    return others[0], links, tuple(warnings)


def site_headings(table: Table) -> dict[str, str]:
    found: dict[str, str] = {}
    for heading in table.headings:
        for name in _COLUMNS:
            if _match(name, heading):
                if name in found:
                    raise InputError(f"{table.name}: {found[name]!r} and {heading!r} clash; keep one")
                found[name] = heading
    return found


def _match(name: str, heading: str) -> re.Match[str] | None:
    return re.fullmatch(f"(tx|site|bs)?({_COLUMNS[name][0]}){_UNIT}", bare_name(heading))


def site_cells(
    table: Table, path: Path, name: str, heading: str, warnings: list[str]
) -> list[float | Pattern | InputError | None]:
    """A cell that cannot be read gives its error, for whoever takes up that row."""
    kind = _COLUMNS[name][1]
    if not kind:
        files = table.text(heading)
        read = {f: _pattern(path.parent / f.replace("\\", "/")) for f in set(files) if not is_missing(f)}
        return list(map(read.get, files))
    match = _match(name, heading)
    column = table.numbers(heading, kind=kind, unit=(match and match["unit"]) or "")
    values = [None if math.isnan(value) else value for value in column.values.tolist()]
    if not column.has_unit and any(value is not None for value in values):
        if kind in _NEEDS_UNIT:
            raise InputError(f"{path}: {heading!r} has no unit; head it '{heading} ({_NEEDS_UNIT[kind]})'")
        if kind in _ASSUMED_UNITS:
            warnings.append(f"{path.name}: {heading!r} has no unit and is taken as {_ASSUMED_UNITS[kind]}")
    fault = InputError(f"{heading!r} is unreadable; correct it")
    return [fault if bad else value for value, bad in zip(values, column.unreadable, strict=True)]


def _pattern(path: Path) -> Pattern | InputError:
    try:
        return read_pattern(path)
    except InputError as error:
        return error


def _link(row: dict[str, Any]) -> Link:
    if faults := [cell for cell in row.values() if isinstance(cell, InputError)]:
        raise faults[0]
    mounting = Mounting(**{name: row.pop(name) for name in row.keys() & vars(Mounting()).keys()})
    if (eirp_dbm := row.pop("eirp", None)) is not None:
        # The EIRP already holds all of the transmitter's chain.
        row |= {
            "tx_power_dbm": eirp_dbm,
            "amplifier_gain_db": 0.0,
            "tx_cable_loss_db": 0.0,
            "tx_gain_dbi": 0.0,
        }
        if mounting.pattern is not None and mounting.pattern.gain_dbi is not None:
            gain_dbi = mounting.pattern.gain_dbi
            row |= {"tx_power_dbm": eirp_dbm - gain_dbi, "tx_gain_dbi": gain_dbi}
    return Link(tx_antenna=mounting, **row)
