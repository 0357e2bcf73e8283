"""Timed track points from a GPX file."""

import math
import re
from pathlib import Path
from xml.parsers import expat

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.formats.tables.times import read_times

_QUALITIES = {"none": 0, "2d": 1, "3d": 1, "dgps": 2, "pps": 3}
_NUMBERS = {"lat": "lat", "lon": "lon", "altitude_m": "ele", "speed_mps": "speed", "hdop": "hdop"}
_AFTER_SEGMENT_S = 1e-3
_DEEPEST_POINT = 100


def is_gpx(head: bytes) -> bool:
    return re.search(rb"<(\w+:)?gpx\b", head.replace(b"\0", b"")) is not None


def read_gpx(text: str, path: Path) -> dict[str, NDArray[np.float64]]:
    """utc_s, lat, lon, altitude_m, speed_mps, hdop and quality. A fix of quality 0 ends each segment."""
    points = _track_points(text, path)
    if not points:
        raise InputError(f"{path} holds no track points; export the track, not a route or waypoints")
    fixes = {name: np.array([_number(p.get(tag)) for p in points]) for name, tag in _NUMBERS.items()}
    fixes["utc_s"] = read_times([point.get("time", "").strip() for point in points], "", None)
    fixes["quality"] = np.array(
        [_QUALITIES.get(point.get("fix", "").strip(), 1.0) for point in points], float
    )
    last = np.array(["ends segment" in point for point in points])
    breaks = {name: values[last] for name, values in fixes.items()}
    breaks |= {"utc_s": breaks["utc_s"] + _AFTER_SEGMENT_S, "quality": np.zeros(last.sum())}
    return {name: np.append(values, breaks[name]) for name, values in fixes.items()}


def _track_points(text: str, path: Path) -> list[dict[str, str]]:
    points: list[dict[str, str]] = []
    inside: list[str] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if tag == "trkpt":
            points.append(attributes)
        if tag == "trkpt" or inside:
            inside.append(tag)
        if len(inside) > _DEEPEST_POINT:
            raise InputError(f"{path} nests too deeply for a GPX track; export it again")

    def end(name: str) -> None:
        if inside:
            inside.pop()
        elif name.endswith("trkseg") and points:
            points[-1]["ends segment"] = ""

    def content(piece: str) -> None:
        if inside:
            points[-1][inside[-1]] = points[-1].get(inside[-1], "") + piece

    def entity(*_: object) -> None:
        raise InputError(f"{path} declares XML entities, which no GPX track needs; export it again")

    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = content, entity
    try:
        parser.Parse(text.lstrip().encode(), True)
    except expat.ExpatError as error:
        raise InputError(f"{path} is not whole GPX ({error}); export it again") from None
    return points


def _number(text: str | None) -> float:
    try:
        return float((text or "").replace(",", "."))
    except ValueError:
        return math.nan
