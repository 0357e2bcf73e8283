"""Receivers from a table: latitudes and longitudes, or x and y in the scene's own metres."""

from pathlib import Path

import numpy as np

from sounder.errors import InputError
from sounder.formats.tables.headers import bare_name
from sounder.formats.tables.table import Table, TableOptions, read_table
from sounder.geo import Floats, LocalFrame

_EAST = ("x", "xm", "east", "eastm", "easting")
_NORTH = ("y", "ym", "north", "northm", "northing")
_HEIGHT = ("z", "zm", "height", "heightm")
_NEAR_DEG = 0.5


def read_places(
    path: Path, frame: LocalFrame | None, height_m: float | None, options: TableOptions
) -> tuple[Floats, tuple[str, ...]]:
    """Rows of east, north and height, and warnings. `height_m` overrules a column of heights."""
    table = read_table(path, options)
    east_m, north_m = plan_m(table, frame)
    if height_m is not None:
        up_m: Floats | None = np.full(len(table), height_m)
    elif table.has("rx_height"):
        up_m = table.column("rx_height").values
    else:
        # Beside a latitude, a bare height is as likely to be above the sea.
        up_m = None if frame else _metres(table, _HEIGHT)
    if up_m is None:
        raise InputError(f"{path} has no rx_height column; give --rx-height, like 1.5m")
    rows = np.column_stack([east_m, north_m, up_m])
    if (bad := ~np.isfinite(rows).all(axis=1) | table.ragged).any():
        raise InputError(f"{path}, line {table.lines[bad.argmax()]} is not a position; mend or remove it")
    return rows, tuple(table.warnings)


def plan_m(table: Table, frame: LocalFrame | None, end: str = "") -> tuple[Floats, Floats]:
    """East and north. `end` is put before the roles `lat` and `lon`."""
    if frame and not table.has(f"{end}lat") and (degrees := _xy_degrees(table, frame)):
        return frame.to_metres(*degrees)
    if frame:
        return frame.to_metres(table.column(f"{end}lat").values, table.column(f"{end}lon").values)
    east_m, north_m = _metres(table, _EAST), _metres(table, _NORTH)
    if east_m is None or north_m is None:
        raise InputError(
            f"{table.name} needs columns x and y, as the scene is in metres; it has {table.listed_headings}"
        )
    return east_m, north_m


def _xy_degrees(table: Table, frame: LocalFrame) -> tuple[Floats, Floats] | None:
    """Latitudes and longitudes from QGIS's Y and X, which are degrees if as such they lie by the map."""
    headings = {bare_name(heading): heading for heading in table.headings}
    if not headings.keys() >= {"x", "y"}:
        return None
    lat, lon = (
        table.numbers(headings["y"], kind="lat").values,
        table.numbers(headings["x"], kind="lon").values,
    )
    off_deg = np.hypot(lat - frame.lat, lon - frame.lon)
    if np.isnan(off_deg).all() or np.nanmedian(off_deg) > _NEAR_DEG:
        raise InputError(
            f"{table.name}: x and y are not degrees near the map, which is on the globe; "
            "give columns lat and lon, in EPSG:4326"
        )
    return lat, lon


def is_plan_heading(heading: str) -> bool:
    return bare_name(heading) in (*_EAST, *_NORTH)


def _metres(table: Table, names: tuple[str, ...]) -> Floats | None:
    found = [heading for heading in table.headings if bare_name(heading) in names]
    if len(found) > 1:
        raise InputError(f"{table.name}: {found[0]!r} and {found[1]!r} mean the same; rename one")
    return table.numbers(found[0], kind="distance").values if found else None
