"""A table of transmitters, one to a row, each with as much of its link as is known."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from sounder.errors import InputError
from sounder.formats.antennas import Pattern, read_pattern
from sounder.formats.tables.headers import bare_name, fold
from sounder.formats.tables.numbers import is_missing
from sounder.formats.tables.table import Table, TableOptions, beyond_options, parse_table
from sounder.formats.text import decodes, read_bytes
from sounder.pathloss.link import Link
from sounder.pathloss.mounting import Mounting
from sounder.pathloss.sources.options import LoadOptions
from sounder.units import DIPOLE_GAIN_DBI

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
    "erp": ("erp", "tx_power"),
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
def read_sites(path: Path, options: LoadOptions) -> tuple[str, dict[str, Link | InputError], tuple[str, ...]]:
    """The heading of the sites' names, each name's link, and warnings.

    A faulty row gives its error, which matters only if that site was measured.
    """
    data = read_bytes(path)
    # The names must match those of the measurements, so their code page holds here too.
    encoding = None if decodes(data, "utf-8") else options.table.encoding
    table = parse_table(data, str(path), TableOptions(encoding=encoding))
    if table.ragged.any():
        raise InputError(f"{path}, line {table.lines[table.ragged][0]}: cells do not match the headings")
    headings = site_headings(table)
    others = [heading for heading in table.headings if heading and heading not in headings.values()]
    if not others or not headings:
        raise InputError(
            f"{path} is not a table of sites; its columns are {table.listed_headings}; "
            "start with a column of names, then such as lat, lon, height, frequency (MHz)"
        )
    wanted = fold(options.site_column or others[0])
    others.sort(key=lambda heading: fold(heading) != wanted)
    warnings = [f"{path.name}: {text}" for text in table.warnings]
    if others[1:]:
        warnings.append(f"{path.name}: columns not used: {', '.join(map(repr, others[1:]))}")
    cells = {name: site_cells(table, path, name, heading, warnings) for name, heading in headings.items()}
    warnings += (f"{path.name}: {text}" for text in _doubts(cells, headings, options.link))
    links: dict[str, Link | InputError] = {}
    for row, name in enumerate(table.text(others[0])):
        try:
            if name in links:
                raise InputError(
                    f"the site {name!r} is listed twice; give each row its own name, "
                    "or name a column that has them with --site-column"
                )
            links[name] = _link({key: values[row] for key, values in cells.items()}, options.link)
        except InputError as error:
            links[name] = InputError(f"{path}, line {table.lines[row]}: {error}")
    return others[0], links, tuple(warnings)


def _doubts(cells: dict[str, list[Any]], headings: dict[str, str], given: Link) -> Iterator[str]:
    for name in ("tilt_deg", "electrical_tilt_deg"):
        tilts_deg = [tilt for tilt in cells.get(name, ()) if isinstance(tilt, float) and tilt]
        if sum(tilt < 0 for tilt in tilts_deg) > len(tilts_deg) / 2:
            yield f"{headings[name]!r} is mostly negative, which points upwards; if not, change its sign"
    for name in cells.keys() & {"eirp", "erp"}:
        if given.tx_power_dbm is not None:
            yield f"{headings[name]!r} is not used: --tx-power and the transmitter's gains replace it"
        elif any((given.amplifier_gain_db, given.tx_cable_loss_db, given.tx_gain_dbi)):
            yield f"{headings[name]!r} already holds the transmitter's gains, so those given do not change it"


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


def _link(row: dict[str, Any], given: Link) -> Link:
    if faults := [cell for cell in row.values() if isinstance(cell, InputError)]:
        raise faults[0]
    mounting = Mounting(**{name: row.pop(name) for name in row.keys() & vars(Mounting()).keys()})
    eirp_dbm, erp_dbm = row.pop("eirp", None), row.pop("erp", None)
    if eirp_dbm is None and erp_dbm is not None:
        eirp_dbm = erp_dbm + DIPOLE_GAIN_DBI
    link = Link(tx_antenna=mounting, **row)
    if eirp_dbm is None or given.tx_power_dbm is not None:
        return link
    # The EIRP holds all of the transmitter's chain, so the power is what gives it through that chain.
    chain = link.corrected(given)
    gain_dbi = (chain.tx_antenna.stated_gain_dbi or 0.0) if chain.tx_gain_dbi is None else chain.tx_gain_dbi
    gains_db = gain_dbi + (chain.amplifier_gain_db or 0.0) - (chain.tx_cable_loss_db or 0.0)
    return replace(link, tx_power_dbm=eirp_dbm - gains_db, tx_gain_dbi=gain_dbi)
