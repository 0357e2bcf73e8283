"""What one NMEA sentence says, with every field checked."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pynmea2

_MPS_PER_KNOT = 1852 / 3600
_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d(?:\.\d*)?)")
_ANGLE = re.compile(r"(\d{2,4})([0-5]\d(?:\.\d*)?)")
_FIRST_GPS_YEAR = 1980
# Dead reckoning, manual input and simulation are not measurements. NovAtel's 9 is SBAS.
_GGA_QUALITY = {"1": 1, "2": 2, "3": 3, "4": 4, "5": 5, "9": 2}
_GGA_UNMEASURED = ("6", "7", "8")
_RMC_QUALITY = {"": 1, "A": 1, "D": 2, "P": 3, "R": 4, "F": 5}


class BadSentence(ValueError):
    """Its message completes "sentences were skipped for ..."."""


@dataclass(frozen=True)
class Report:
    kind: str
    time_of_day_s: float | None = None
    day: date | None = None
    values: dict[str, Any] = field(default_factory=dict)  # by the field names of Fix
    unmeasured: bool = False
    warning: str = ""


def parse(text: str) -> Report | None:
    """None for a sentence of no use here."""
    reader = _READERS.get(text[3:6])
    if reader is None or text[1] == "P" or text[6:7] != ",":  # P marks a maker's own sentence
        return None
    if "*" not in text:
        raise BadSentence("having no checksum")
    try:
        message = pynmea2.parse(text, check=True)
    except pynmea2.ParseError:
        raise BadSentence("a wrong checksum") from None
    # The fields are taken as text: pynmea2 turns an empty latitude into 0 and lets bad numbers through.
    return reader([value.strip() for value in message.data] + [""] * 20)


def _gga(fields: list[str]) -> Report:
    values = {}
    if quality := _GGA_QUALITY.get(fields[5].lstrip("0")):
        satellites = _number(fields[6])
        values = {
            **_position(fields[1:5]),
            "quality": quality,
            "satellites": None if satellites is None else int(satellites),
            "hdop": _number(fields[7]),
            "altitude_m": _number(fields[8]) if fields[9] in ("M", "") else None,
            "correction_age_s": _number(fields[12]) if quality != 1 else None,
        }
    time_s = _time(fields[0], needed=bool(values))
    return Report("GGA", time_s, values=values, unmeasured=fields[5] in _GGA_UNMEASURED)


def _rmc(fields: list[str]) -> Report:
    quality = _RMC_QUALITY.get(fields[11])
    if fields[1] != "A" or quality is None:
        return Report("RMC", _time(fields[0]), unmeasured=fields[1] == "A" and fields[11] != "N")
    values = {**_position(fields[2:6]), "quality": quality, **_motion(fields[6], fields[7])}
    day = _day(fields[8][:2], fields[8][2:4], fields[8][4:])
    return Report("RMC", _time(fields[0], needed=True), day, values)


def _gst(fields: list[str]) -> Report:
    north_m, east_m = _number(fields[5]), _number(fields[6])
    accuracy_m = math.hypot(north_m, east_m) if north_m and east_m else None  # 0 stands for unknown
    return Report("GST", _time(fields[0]), values={"accuracy_m": accuracy_m})


def _gsa(fields: list[str]) -> Report:
    # Receivers list other than twelve satellites, so look for the three numbers with a decimal point.
    dops = [_number(text) for text in fields[2:] if "." in text]
    usable = fields[1] in ("2", "3") and len(dops) == 3
    return Report("GSA", values=dict(zip(("pdop", "hdop", "vdop"), dops, strict=True)) if usable else {})


def _vtg(fields: list[str]) -> Report:
    if fields[8] == "N":
        return Report("VTG")
    knots = fields[4] if fields[5] == "N" or fields[1] == "T" else fields[2]  # the old form has no letters
    return Report("VTG", values=_motion(knots, fields[0]))


def _zda(fields: list[str]) -> Report:
    return Report("ZDA", _time(fields[0]), _day(*fields[1:4]))


def _dtm(fields: list[str]) -> Report:
    if fields[0] in ("W84", ""):
        return Report("DTM")
    warning = (
        f"the receiver gives positions in the datum {fields[0][:8]!r}, which may lie hundreds of metres from "
        "WGS84; they are not converted, so set the receiver to WGS84"
    )
    return Report("DTM", warning=warning)


# In rising order of trust, where two sentences of an epoch give the same field.
_READERS: dict[str, Callable[[list[str]], Report]] = {
    "DTM": _dtm,
    "GSA": _gsa,
    "VTG": _vtg,
    "GST": _gst,
    "ZDA": _zda,
    "RMC": _rmc,
    "GGA": _gga,
}
KINDS = tuple(_READERS)


def _number(text: str) -> float | None:
    with suppress(ValueError):
        if math.isfinite(value := float(text)):
            return value
    return None


def _motion(knots: str, course: str) -> dict[str, Any]:
    speed = _number(knots)
    return {"speed_mps": None if speed is None else speed * _MPS_PER_KNOT, "course_deg": _number(course)}


def _time(text: str, *, needed: bool = False) -> float | None:
    if match := _TIME.fullmatch(text):
        return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3])
    if needed:
        raise BadSentence("a leap second" if text.startswith("235960") else "an impossible time")
    return None


def _day(day: str, month: str, year: str) -> date | None:
    if not ((day + month + year).isdigit() and len(year) in (2, 4)):
        return None
    with suppress(ValueError, OverflowError):
        full_year = int(year) if len(year) == 4 else _FIRST_GPS_YEAR + (int(year) - _FIRST_GPS_YEAR) % 100
        if _FIRST_GPS_YEAR <= full_year < _FIRST_GPS_YEAR + 200:
            return date(full_year, int(month), int(day))
    return None


def _position(fields: list[str]) -> dict[str, Any]:
    lat = _angle(fields[0], fields[1], ("N", "S"), 90)
    lon = _angle(fields[2], fields[3], ("E", "W"), 180)
    if lat == lon == 0:
        raise BadSentence("an impossible position")
    return {"lat": lat, "lon": lon}


def _angle(text: str, side: str, sides: tuple[str, str], limit_deg: float) -> float:
    match = _ANGLE.fullmatch(text)
    if not match or side not in sides or (degrees := int(match[1]) + float(match[2]) / 60) > limit_deg:
        raise BadSentence("an impossible position")
    return degrees if side == sides[0] else -degrees
