"""The table of transmitters that `fit` takes, on a map. A bad row fails alone."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sounder.errors import InputError
from sounder.formats.footprints.reading import read_map
from sounder.formats.tables.headers import bare_name
from sounder.formats.tables.table import Table, TableOptions, read_table
from sounder.geo import Floats
from sounder.pathloss.mounting import Mounting
from sounder.pathloss.sources.sites import site_cells, site_headings
from sounder.rays.scene import Scene
from sounder.rays.transmitters import Transmitter
from sounder.studies.places import is_plan_heading, plan_m

_MOST = 100_000
_NEEDED = {"tx_height_m": "--tx-height", "frequency_hz": "--frequency"}
_ANY_FREQUENCY_HZ = 1e9
# A GIS puts these first. They name the sites only if nothing else does.
_ROW_NUMBERS = ("fid", "objectid")


@dataclass(frozen=True)
class Sites:
    """`names` has every row in order: each is one of `transmitters`, or has its reason in `unusable`."""

    scene: Scene
    rx_m: Floats
    names: list[str]
    transmitters: list[Transmitter]
    unusable: dict[str, str]
    warnings: tuple[str, ...]


def place_sites(
    map_path: Path, path: Path, options: TableOptions, mounting: Mounting, given: Mapping[str, Any]
) -> Sites:
    """Metres count from the middle of the map, so that no result depends on the other rows.

    `given` overrules the map's file, as in `read_scene`. It and `mounting` fill in what a row leaves empty.
    """
    settings = dict(given)
    footprints, file = read_map(map_path, None, settings.pop("crs", None))
    settings = file.settings() | settings
    defaults = {
        "tx_height_m": settings.pop("tx_height_m", settings.pop("tx_m", (None, None, None))[2]),
        "frequency_hz": settings.pop("frequency_hz", None),
    }
    scene = Scene(footprints, (0.0, 0.0, 1.0), _ANY_FREQUENCY_HZ, **settings)

    # Columns that are named belong to the route.
    table = read_table(path, replace(options, columns={}))
    if not 0 < len(table) <= _MOST:
        raise InputError(f"{path} has {len(table):,} rows; give 1 to {_MOST:,} transmitters")
    end = "tx_" if table.has("tx_lat") else ""
    if not (table.has(f"{end}lat") and table.has(f"{end}lon")) and not any(
        map(is_plan_heading, table.headings)
    ):
        wanted = "lat and lon" if footprints.frame else "x and y"
        raise InputError(f"{path} has no positions among {table.listed_headings}; head them {wanted}")
    east_m, north_m = plan_m(table, footprints.frame, end)
    names, columns, warnings = _columns(table, path, {*defaults, *vars(mounting)})
    transmitters, unusable = [], {}
    for row, name in enumerate(names):
        try:
            if table.ragged[row] or not math.isfinite(east_m[row] + north_m[row]):
                raise InputError("it has no position that can be read; mend it")
            own = _row({key: cells[row] for key, cells in columns.items()}, defaults)
            tx_m = float(east_m[row]), float(north_m[row]), own.pop("tx_height_m")
            frequency_hz = own.pop("frequency_hz")
            mounted = mounting.corrected(Mounting(**own))
            antenna = mounted.antenna("tx")
        except InputError as error:
            unusable[name] = f"{path}, line {table.lines[row]}: {error}"
            continue
        if antenna is None and mounted != Mounting():
            warnings.append(f"{name}: it has no pattern or beamwidth, so its azimuth and tilt are not used")
        if mounted.pattern and mounted.electrical_tilt_deg:
            warnings.append(f"{name}: its electrical tilt is not used, since its pattern holds its own")
        transmitters.append(Transmitter(name, tx_m, frequency_hz=frequency_hz, antenna=antenna))
    if not transmitters:
        raise InputError(unusable[names[0]])
    return Sites(scene, file.receivers_m(), names, transmitters, unusable, tuple(warnings))


def _columns(table: Table, path: Path, wanted: set[str]) -> tuple[list[str], dict[str, list[Any]], list[str]]:
    """The rows' names, the cells of each field that is `wanted`, and warnings."""
    headings, warnings = site_headings(table), [f"{path.name}: {text}" for text in table.warnings]
    others = [h for h in table.headings if h and h not in headings.values() and not is_plan_heading(h)]
    others.sort(key=lambda heading: bare_name(heading) in _ROW_NUMBERS)
    unused = others[1:] + [h for key, h in headings.items() if key not in {*wanted, "tx_lat", "tx_lon"}]
    if unused:
        warnings.append(f"{path.name}: columns not used: {', '.join(map(repr, unused))}")
    labels = table.text(others[0]) if others else [""] * len(table)
    lines: dict[str, int] = {}
    for number, (label, line) in enumerate(zip(labels, table.lines.tolist(), strict=True), 1):
        if (first := lines.setdefault(label or str(number), line)) != line:
            raise InputError(f"{path}: lines {first} and {line} are both named {label!r}; rename one")
    columns = {key: site_cells(table, path, key, h, warnings) for key, h in headings.items() if key in wanted}
    return list(lines), columns, warnings


def _row(cells: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    for cell in cells.values():
        if isinstance(cell, InputError):
            raise cell
    own = defaults | {key: cell for key, cell in cells.items() if cell is not None}
    if missing := [flag for key, flag in _NEEDED.items() if own[key] is None]:
        raise InputError(
            f"the transmitter is not described in full; give {' and '.join(missing)}, or a column"
        )
    return own
