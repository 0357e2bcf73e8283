"""A map and a table of its transmitters."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sounder.errors import InputError
from sounder.formats.footprints.reading import read_map
from sounder.formats.tables import Table, TableOptions, read_table
from sounder.formats.tables.headers import bare_name
from sounder.formats.tables.table import Column
from sounder.geo import Floats
from sounder.rays.places import HEIGHT, named_column, plan_m
from sounder.rays.scene import Scene, listed_receivers
from sounder.rays.transmitters import Transmitter

_MOST = 100_000
_NAME = ("name", "site", "sitename", "cell", "cellname", "id", "siteid", "cellid", "transmitter", "tx")
_AZIMUTH = ("azimuth", "azimuthdeg", "txazimuth", "bearing", "bearingdeg")
_TILT = ("tilt", "tiltdeg", "txtilt", "downtilt", "mechanicaltilt")
_FLAGS = {"height_m": "--tx-height", "frequency_hz": "--frequency", "azimuth_deg": "--tx-azimuth"}
_ANY_FREQUENCY_HZ = 1e9


@dataclass(frozen=True)
class Sites:
    """`names` has every row in order: each is one of `transmitters`, or has its reason in `unusable`."""

    scene: Scene
    rx_m: Floats
    names: list[str]
    transmitters: list[Transmitter]
    unusable: dict[str, str]
    warnings: tuple[str, ...]


def read_sites(
    map_path: Path,
    path: Path,
    options: TableOptions,
    *,
    tx_height_m: float | None,
    crs: str | None,
    aimed: bool,
    **settings: Any,
) -> Sites:
    """Metres count from the middle of the map, so that no result depends on the other rows.

    The arguments fill in what a row leaves empty. The antenna's own azimuth does so only if it is `aimed`.
    """
    footprints, file = read_map(map_path, None, crs)
    settings = (file.settings() if file else {}) | settings
    in_file_m = settings.pop("tx_m", (None, None, None))[2]
    antenna = settings.get("tx_antenna")
    defaults = {
        "height_m": in_file_m if tx_height_m is None else tx_height_m,
        "frequency_hz": settings.get("frequency_hz"),
    }
    if antenna and (antenna.pattern.directional or antenna.tilt_deg):
        defaults["azimuth_deg"] = antenna.azimuth_deg if aimed else None
    scene = Scene(footprints, (0.0, 0.0, 1.0), **{"frequency_hz": _ANY_FREQUENCY_HZ} | settings)

    table = read_table(path, options)
    if not 0 < len(table) <= _MOST:
        raise InputError(f"{path} has {len(table):,} rows; give 1 to {_MOST:,} transmitters")
    east_m, north_m = plan_m(table, footprints.frame, "tx_" if table.has("tx_lat") else "")
    columns = _columns(table, on_globe=footprints.frame is not None)
    names, transmitters, unusable = _names(table), [], {}
    for row, name in enumerate(names):
        try:
            if table.ragged[row] or not np.isfinite(east_m[row] + north_m[row]):
                raise InputError("it has no position that can be read; mend it")
            own = _row(columns, row, defaults)
        except InputError as error:
            unusable[name] = f"{path}, line {table.lines[row]}: {error}"
            continue
        tx_m = float(east_m[row]), float(north_m[row]), own.pop("height_m")
        transmitters.append(Transmitter(name, tx_m, **own))
    if not transmitters:
        raise InputError(unusable[names[0]])
    return Sites(scene, listed_receivers(file), names, transmitters, unusable, tuple(table.warnings))


def _columns(table: Table, *, on_globe: bool) -> dict[str, Column]:
    height = table.column("tx_height") if table.has("tx_height") else named_column(table, HEIGHT, "distance")
    if height and on_globe and not table.has("tx_height"):
        raise InputError(
            f"{table.name}: {height.heading!r} may be above the sea or the ground; "
            f"if the ground, give --column 'tx_height={height.heading}', and if not, rename it"
        )
    frequency = table.column("frequency") if table.has("frequency") else None
    if frequency and not frequency.has_unit:
        raise InputError(f"{table.name}: {frequency.heading!r} has no unit; head it like 'frequency (MHz)'")
    found = {
        "height_m": height,
        "frequency_hz": frequency,
        "azimuth_deg": named_column(table, _AZIMUTH, "angle"),
        "tilt_deg": named_column(table, _TILT, "angle"),
    }
    return {name: column for name, column in found.items() if column}


def _row(columns: dict[str, Column], row: int, defaults: dict[str, Any]) -> dict[str, Any]:
    own = dict(defaults)
    for name, column in columns.items():
        if column.unreadable[row]:
            raise InputError(f"its {column.heading!r} is not a number; mend it")
        if not math.isnan(column.values[row]):
            own[name] = float(column.values[row])
    if missing := [_FLAGS[name] for name, value in own.items() if value is None]:
        cure = "or a column " + " and ".join(flag[2:].replace("-", "_") for flag in missing)
        raise InputError(f"the transmitter is not described in full; give {' and '.join(missing)}, {cure}")
    return own


def _names(table: Table) -> list[str]:
    """Every naming column is used, as in `site` with `cell`. A row with no name has its number."""
    columns = [table.text(heading) for heading in table.headings if bare_name(heading) in _NAME]
    names = [
        "-".join(filter(None, (column[row].strip() for column in columns))) or str(row + 1)
        for row in range(len(table))
    ]
    lines: dict[str, int] = {}
    for name, line in zip(names, table.lines.tolist(), strict=True):
        if (first := lines.setdefault(name, line)) != line:
            raise InputError(f"{table.name}: lines {first} and {line} are both named {name!r}; rename one")
    return names
