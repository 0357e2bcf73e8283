"""OpenStreetMap XML, with its elements in any order.

GDAL needs nodes, ways and relations in that order, and loses buildings in Overpass's usual one.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from xml.parsers import expat

import numpy as np
import shapely

from sounder.errors import InputError
from sounder.formats.footprints.geojson import polygon
from sounder.formats.footprints.mending import Remarks
from sounder.formats.footprints.shapes import LARGEST_FILE_BYTES, Feature, Layer
from sounder.formats.footprints.tags import Tags, unpacked
from sounder.formats.text import read_bytes

_Place = tuple[float, float]
# The ids of a way's nodes, or their places where Overpass's `out geom` gives them.
_Line = list[str | _Place]


@dataclass
class _Element:
    """A way has one line. A relation has one for each way, with that way's id."""

    lines: list[tuple[str, _Line]] = field(default_factory=list)
    tags: Tags = field(default_factory=dict)


class _Contents:
    def __init__(self) -> None:
        self.nodes: dict[str, _Place] = {}
        self.elements: dict[tuple[str, str], _Element] = {}
        self.has_remark = False
        self._open = _Element()

    def start(self, kind: str, attributes: dict[str, str]) -> None:
        if kind in ("node", "way", "relation"):
            self._open = _Element([(attributes["id"], [])] if kind == "way" else [])
            if attributes.get("action") == "delete" or attributes.get("visible") == "false":
                return
            if kind == "node" and "lat" in attributes:
                self.nodes[attributes["id"]] = _place(attributes)
            elif kind != "node":
                # A way that is listed again as a relation's member comes without its tags.
                earlier = self.elements.get((kind, attributes["id"]), self._open)
                self._open.tags, self.elements[kind, attributes["id"]] = earlier.tags, self._open
        elif kind == "member" and attributes["type"] == "way":
            self._open.lines.append((attributes["ref"], []))
        elif kind == "nd" and self._open.lines:
            self._open.lines[-1][1].append(
                _place(attributes) if "lat" in attributes else attributes.get("ref", "")
            )
        elif kind == "tag":
            self._open.tags[attributes["k"]] = attributes["v"]
        elif kind == "remark":
            self.has_remark = True

    def places(self, element: _Element) -> list[list[_Place]]:
        """KeyError if the file lacks a way or a node."""
        lines = (line or self.elements["way", way].lines[0][1] for way, line in element.lines)
        return [[self.nodes[node] if isinstance(node, str) else node for node in line] for line in lines]


def _place(attributes: dict[str, str]) -> _Place:
    lon, lat = float(attributes["lon"]), float(attributes["lat"])
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise ValueError(f"{lat:g},{lon:g} is not on the globe")
    return lon, lat


def read_osm(path: Path) -> Layer:
    contents, features, remarks = _parsed(path), [], Remarks()
    for (kind, number), element in contents.elements.items():
        if "building" not in element.tags or (
            kind == "relation" and element.tags.get("type") != "multipolygon"
        ):
            continue
        try:
            features.append(Feature(f"OSM {number}", _area(contents.places(element)), unpacked(element.tags)))
        except KeyError:
            remarks.add("buildings with nodes or ways missing from the file, left out", f"OSM {number}")
    if remarks.warnings() and not features:
        raise InputError(f"{path} lacks the nodes of its buildings; end the Overpass query with `out geom;`")
    stopped = ["it has a <remark>, which Overpass adds when it stops early, so buildings may be missing"]
    return Layer(features, None, (*remarks.warnings(), *stopped * contents.has_remark))


def _parsed(path: Path) -> _Contents:
    data, contents, parser = read_bytes(path, max_bytes=LARGEST_FILE_BYTES), _Contents(), expat.ParserCreate()
    parser.StartElementHandler, parser.StartDoctypeDeclHandler = contents.start, _refuse_doctype
    try:
        parser.Parse(data, True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        why = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:100]
        raise InputError(
            f"{path}, line {parser.CurrentLineNumber} is not OSM XML ({why}); export it again"
        ) from None
    return contents


def _refuse_doctype(*_: object) -> None:
    """Its entities could swell without bound."""
    raise ValueError("it has a DOCTYPE")


def _area(lines: list[list[_Place]]) -> shapely.Geometry | None:
    """What lies within an odd number of the rings that the lines make. None unless they all close."""
    sides = np.array([side for line in lines for side in pairwise(line)]).reshape(-1, 2, 2)
    if not len(sides) or (np.unique(sides.reshape(-1, 2), axis=0, return_counts=True)[1] % 2).any():
        return None
    if len(lines) == 1:
        return polygon(lines)
    faces = shapely.polygonize([shapely.union_all(shapely.linestrings(sides))]).geoms
    (x1, y1), (x2, y2) = sides.transpose(1, 2, 0)

    def is_inside(face: shapely.Polygon) -> bool:
        x, y = face.representative_point().coords[0]
        to_the_east = ((x1 - x) * (y2 - y) > (x2 - x) * (y1 - y)) == (y2 > y1)
        return bool((((y1 > y) != (y2 > y)) & to_the_east).sum() % 2)

    return shapely.union_all([face for face in faces if is_inside(face)])
