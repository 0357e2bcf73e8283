"""The COST 231 building database: one wall a line, in metres."""

import math

import shapely

from sounder.errors import InputError
from sounder.formats.footprints.shapes import Feature, Layer
from sounder.formats.tables.numbers import plain
from sounder.formats.text import split_lines

_LAYOUT = "x1 y1 x2 y2 height building class ground"
_LEVEL_GROUND_M = 10.0


def read_cost231(text: str, name: str) -> Layer:
    walls: dict[float, list[list[float]]] = {}
    for number, line in enumerate(split_lines(text, name), 1):
        if line.strip() and not line.lstrip().startswith("#"):
            values = _numbers(line, f"{name}, line {number}")
            walls.setdefault(values[5], []).append(values)
    features = [_building(number, rows, name) for number, rows in walls.items()]
    grounds_m = [row[7] for rows in walls.values() for row in rows]
    warnings = []
    if grounds_m and max(grounds_m) - min(grounds_m) > _LEVEL_GROUND_M:
        warnings.append(
            f"the ground lies at {min(grounds_m):g} to {max(grounds_m):g} m, and is taken as flat"
        )
    return Layer(features, "local", tuple(warnings))


def _numbers(line: str, place: str) -> list[float]:
    try:
        values = [float(word) for word in plain(line).split(maxsplit=8)]
    except ValueError:
        values = []
    if len(values) != 8 or not all(map(math.isfinite, values)):
        raise InputError(f"{place}: {line.strip()[:60]!r} is not a wall; write eight numbers: {_LAYOUT}")
    return values


def _building(number: float, rows: list[list[float]], name: str) -> Feature:
    lines = shapely.union_all(shapely.linestrings([[row[0:2], row[2:4]] for row in rows]))
    outline = shapely.build_area(lines)
    if outline.is_empty:
        raise InputError(f"{name}: the walls of building {number:g} do not close; add the missing one")
    return Feature(f"building {number:g}", outline, {"height": max(row[4] for row in rows)})
