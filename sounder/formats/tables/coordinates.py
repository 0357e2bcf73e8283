"""Latitudes and longitudes: decimal degrees, degrees and minutes with or without seconds, or NMEA's."""

import math
import re
from collections.abc import Sequence

import numpy as np

from sounder.errors import InputError
from sounder.formats.tables.headers import fold
from sounder.formats.tables.numbers import is_missing, plain, plain_numbers
from sounder.geo import Floats

_HEMISPHERES = {"lat": {"N": 1, "S": -1}, "lon": {"E": 1, "W": -1}}
_LIMITS_DEG = {"lat": 90, "lon": 360}
_WORDS = {
    "NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W", "북위": "N", "남위": "S", "동경": "E", "서경": "W",
}  # fmt: skip
_WORD = re.compile("|".join(_WORDS))
_DEGREES = re.compile(r"DEC(IMAL)?|DEG(REES?)?|GRAD|WGS(19)?84|EPSG4326|GPS|IANS|^[O도]$")
_DDMM = re.compile(r"-?\d{2,3}[0-5]\d[.,]\d{3,}")
_NEGATIVE = re.compile(r"- ?[\d.,]")
_LETTERED = re.compile(r"(\d)D ?(\d\d?)M ?([\d.]+)S")
_PART = r"(\d{1,5}(?:\.\d*)?)"
_ANGLE = re.compile(
    rf"([NSEW]?) ?([+-]?){_PART}(?:(?: ?[°º˚D:] ?| ){_PART}(?:(?: ?['′:] ?| ){_PART})?)?"
    r""" ?(?:[°º˚'′"″”]|''|DEG)? ?([NSEW]?)"""
)


def read_coordinates(cells: Sequence[str], role: str, unit: str) -> Floats:
    unit = _known_unit(unit, role)
    first = next(filter(None, cells), "")
    if unit != "NMEA" and _DDMM.fullmatch(first):
        raise InputError(f"{first!r} is not in degrees; if it is ddmm.mmmm, its unit is nmea")
    if unit in ("S", "W") and (signed := next(filter(_NEGATIVE.match, map(plain, cells)), None)):
        raise InputError(f"{signed!r} is both negative and {unit}; if the sign alone holds, its unit is deg")
    degrees = None if unit else plain_numbers(cells, "," if "," in first else ".")
    if degrees is not None:
        return np.where(abs(degrees) <= _LIMITS_DEG[role], degrees, np.nan)
    lookup = {cell: parse_coordinate(cell, role, unit) for cell in set(cells)}
    return np.array([lookup[cell] for cell in cells])


def hemispheres(cells: Sequence[str], role: str) -> list[str] | None:
    """Each cell's letter, if the column holds nothing but this coordinate's hemispheres."""
    letters: dict[str, str] = {}
    for cell in cells:
        if cell not in letters:
            letters[cell] = "" if is_missing(cell) else _WORDS.get(cell.upper(), cell.upper())
            if letters[cell] not in ("", *_HEMISPHERES[role]):
                return None
    return [letters[cell] for cell in cells] if any(letters.values()) else None


def _known_unit(unit: str, role: str) -> str:
    """`RAD`, `NMEA`, a hemisphere's letter, or nothing for degrees in any spelling."""
    rest = _DEGREES.sub("", fold(unit).upper())
    if re.fullmatch(r"NMEA|D{2,3}M{2,}", rest):
        return "NMEA"
    rest = _WORDS.get(rest, rest)
    if re.fullmatch(r"D*|DMS|DDM", rest):
        return ""
    if rest not in ("RAD", *_HEMISPHERES[role]):
        raise InputError(f"{unit[:40]!r} is not a unit of this coordinate; use deg, rad or nmea")
    return rest


def parse_coordinate(cell: str, role: str, unit: str = "") -> float:
    """Signed degrees, or NaN. `unit` may be `RAD`, `NMEA` (ddmm.mmmm) or a hemisphere."""
    text = _WORD.sub(lambda word: _WORDS[word[0]], plain(cell).upper().replace(",", "."))
    text = _LETTERED.sub(r"\1°\2'\3", text)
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
