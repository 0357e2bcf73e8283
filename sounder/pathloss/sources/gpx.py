"""The points of a GPX file's tracks, or of its planned routes."""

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


def read_gpx(text: str, path: Path, *, planned: bool) -> dict[str, NDArray[np.float64]]:
    """utc_s, lat, lon, altitude_m, speed_mps, hdop and quality. A fix of quality 0 ends each segment.

    With `planned`, a file with no track gives its routes, without their times: nobody was there then.
    """
    points = _points(text, path, "trkpt", "trkseg")
    if planned and not points:
        points = [point | {"time": ""} for point in _points(text, path, "rtept", "rte")]
    if not points:
        wanted = "a track or a route, not waypoints" if planned else "the track, not a route or waypoints"
        raise InputError(f"{path} holds no track points; export {wanted}")
    fixes = {name: np.array([_number(p.get(tag)) for p in points]) for name, tag in _NUMBERS.items()}
    fixes["utc_s"] = read_times([point.get("time", "").strip() for point in points], "", None)
    fixes["quality"] = np.array(
        [_QUALITIES.get(point.get("fix", "").strip(), 1.0) for point in points], float
    )
    last = np.array(["ends segment" in point for point in points])
    breaks = {name: values[last] for name, values in fixes.items()}
    breaks |= {"utc_s": breaks["utc_s"] + _AFTER_SEGMENT_S, "quality": np.zeros(last.sum())}
    return {name: np.append(values, breaks[name]) for name, values in fixes.items()}


def _points(text: str, path: Path, point: str, segment: str) -> list[dict[str, str]]:
    points: list[dict[str, str]] = []
    inside: list[str] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if tag == point:
            points.append(attributes)
        if tag == point or inside:
            inside.append(tag)
        if len(inside) > _DEEPEST_POINT:
            raise InputError(f"{path} nests too deeply for a GPX track; export it again")

    def end(name: str) -> None:
        if inside:
            inside.pop()
        elif name.rpartition(":")[2] == segment and points:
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
