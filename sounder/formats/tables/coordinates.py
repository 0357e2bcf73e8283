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
_FOUR_DIGITS = re.compile(r"\d{4}").match
_NEGATIVE = re.compile(r"- ?[\d.,]")
_LETTERED = re.compile(r"(\d)[D도] ?(\d\d?)[M분] ?([\d.]+)[S초]")
_SAMPLED_CELLS = 200
_PART = r"(\d{1,5}(?:\.\d*)?)"
_ANGLE = re.compile(
    rf"([NSEW]?) ?([+-]?){_PART}(?:(?: ?[°º˚D:] ?| ){_PART}(?:(?: ?['′:] ?| ){_PART})?)?"
    r""" ?(?:[°º˚'′"″”]|''|DEG)? ?([NSEW]?)"""
)


def read_coordinates(cells: Sequence[str], role: str, unit: str, *, nmea: bool) -> Floats:
    """With `nmea`, plain numbers are ddmm.mmmm unless `unit` says degrees or radians."""
    unstated = _WORDS.get(unit.upper(), unit.upper()) in ("", *_HEMISPHERES[role])
    unit = _known_unit(unit, role)
    nmea = unit == "NMEA" or (nmea and unstated)
    first = next(filter(None, cells), "")
    if not nmea and _DDMM.fullmatch(first):
        raise InputError(f"{first!r} is not in degrees; if it is ddmm.mmmm, its unit is nmea")
    if unit in ("S", "W") and (signed := next(filter(_NEGATIVE.match, map(plain, cells)), None)):
        raise InputError(f"{signed!r} is both negative and {unit}; if the sign alone holds, its unit is deg")
    degrees = None if unit or nmea else plain_numbers(cells, "," if "," in first else ".")
    if degrees is not None:
        return np.where(abs(degrees) <= _LIMITS_DEG[role], degrees, np.nan)
    lookup = {cell: parse_coordinate(cell, role, unit, nmea=nmea) for cell in set(cells)}
    return np.array([lookup[cell] for cell in cells])


def is_nmea(cells: Sequence[str], role: str, unit: str) -> bool:
    """Whether a column is ddmm.mmmm by its unit, or by most cells' four digits and hemisphere."""
    sample = {cell for cell in cells[:: len(cells) // _SAMPLED_CELLS + 1] if re.search("[1-9]", cell)}
    texts = [text for text in map(_respelt, sample) if re.search("[NSEW]", text)]
    lettered = sum(bool(_FOUR_DIGITS(_sexagesimal(text)[2])) for text in texts)
    return _known_unit(unit, role) == "NMEA" or 2 * lettered > len(sample)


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


def parse_coordinate(cell: str, role: str, unit: str = "", *, nmea: bool = False) -> float:
    """Signed degrees, or NaN. `unit` may be `RAD` or a hemisphere. With `nmea`, a number is ddmm.mmmm."""
    text = _respelt(cell)
    try:
        degrees, letter = float(text), ""
    except ValueError:
        degrees, letter, lone = _sexagesimal(text)
        nmea = bool(lone) and (nmea or bool(_FOUR_DIGITS(lone)))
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


def _respelt(cell: str) -> str:
    text = _WORD.sub(lambda word: _WORDS[word[0]], plain(cell).upper().replace(",", "."))
    return _LETTERED.sub(r"\1°\2'\3", text)


def _sexagesimal(text: str) -> tuple[float, str, str]:
    """Degrees, the hemisphere's letter, and the digits if there is one number, which may be ddmm.mmmm."""
    match = _ANGLE.fullmatch(text)
    if match is None:
        return math.nan, "", ""
    before, sign, *parts, after = match.groups()
    given = [part for part in parts if part is not None]
    contradictory = (before and after) or (sign == "-" and (before or after))
    if contradictory or any("." in part for part in given[:-1]) or any(float(p) >= 60 for p in given[1:]):
        return math.nan, "", ""
    degrees = sum(float(part) / 60**place for place, part in enumerate(given))
    return -degrees if sign == "-" else degrees, before or after, given[0] if len(given) == 1 else ""
