"""Latitudes and longitudes: decimal degrees, degrees and minutes with or without seconds, or NMEA's."""

import math
import re
from collections.abc import Sequence

import numpy as np

from sounder.formats.tables.numbers import plain, plain_numbers
from sounder.geo import Floats

_HEMISPHERES = {"lat": {"N": 1, "S": -1}, "lon": {"E": 1, "W": -1}}
_LIMITS_DEG = {"lat": 90, "lon": 360}
_PART = r"(\d{1,5}(?:\.\d*)?)"
_ANGLE = re.compile(
    rf"([NSEW]?) ?([+-]?){_PART}(?:(?: ?[°º˚D:] ?| ){_PART}(?:(?: ?['′:] ?| ){_PART})?)?"
    r""" ?(?:[°º˚'′"″”]|''|DEG)? ?([NSEW]?)"""
)


def read_coordinates(cells: Sequence[str], role: str, unit: str) -> Floats:
    degrees = None if unit else plain_numbers(cells)
    if degrees is not None:
        return np.where(abs(degrees) <= _LIMITS_DEG[role], degrees, np.nan)
    lookup = {cell: parse_coordinate(cell, role, unit) for cell in set(cells)}
    return np.array([lookup[cell] for cell in cells])


def parse_coordinate(cell: str, role: str, unit: str = "") -> float:
    """Signed degrees, or NaN. `unit` may be `rad`, `nmea` (ddmm.mmmm) or a hemisphere."""
    text, unit = plain(cell).upper().replace(",", "."), unit.upper().strip("° ").removeprefix("DEG").strip()
    try:
        degrees, letter = float(text), ""
        nmea = unit == "NMEA"
    except ValueError:
        degrees, letter, nmea = _sexagesimal(text)
        nmea = nmea or unit == "NMEA"
    if not math.isfinite(degrees):
        return math.nan
    if nmea:
        whole, minutes = divmod(abs(degrees), 100)
        degrees = math.copysign(whole + minutes / 60, degrees) if minutes < 60 else math.nan
    if unit == "RAD":
        degrees = math.degrees(degrees)
    signs = _HEMISPHERES[role]
    degrees *= signs.get(letter, math.nan) if letter else signs.get(unit, 1)
    return degrees if abs(degrees) <= _LIMITS_DEG[role] else math.nan


def _sexagesimal(text: str) -> tuple[float, str, bool]:
    """Degrees, the hemisphere's letter, and whether the number is NMEA's ddmm.mmmm."""
    match = _ANGLE.fullmatch(text)
    if match is None:
        return math.nan, "", False
    before, sign, *parts, after = match.groups()
    given = [part for part in parts if part is not None]
    contradictory = (before and after) or (sign == "-" and (before or after))
    if contradictory or any("." in part for part in given[:-1]) or any(float(p) >= 60 for p in given[1:]):
        return math.nan, "", False
    degrees = sum(float(part) / 60**place for place, part in enumerate(given))
    nmea = len(given) == 1 and len(given[0].partition(".")[0]) > 3
    return -degrees if sign == "-" else degrees, before or after, nmea
