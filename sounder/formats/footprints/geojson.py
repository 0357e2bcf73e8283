"""GeoJSON (RFC 7946), with the `crs` member that older writers add."""

from typing import Any

import numpy as np
import shapely

from sounder.errors import InputError
from sounder.formats.footprints.shapes import Feature, Layer
from sounder.formats.footprints.tags import unpacked

_DEEPEST_COLLECTION = 20
_FAULTS = (AttributeError, IndexError, KeyError, OverflowError, RecursionError, TypeError, ValueError)


def read_geojson(document: dict[str, Any], name: str) -> Layer:
    if document["type"] == "FeatureCollection":
        members = document.get("features")
    else:
        members = [document if document["type"] == "Feature" else {"geometry": document}]
    if not isinstance(members, list):
        raise InputError(f"{name}: the FeatureCollection has no list of features; export it again")
    features = []
    for number, member in enumerate(members, 1):
        try:
            tags = unpacked(member.get("properties") or {})
            features.append(Feature(f"feature {number}", _geometry(member["geometry"]), tags))
        except _FAULTS as error:
            why = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:100]
            raise InputError(f"{name}, feature {number} is not GeoJSON ({why}); mend or remove it") from None
    return Layer(features, _crs(document, name))


def _crs(document: dict[str, Any], name: str) -> str | None:
    if document.get("crs") is None:
        return None
    try:
        return str(document["crs"]["properties"]["name"])
    except _FAULTS:
        raise InputError(f"{name}: its crs member has no name; remove it, and give --crs") from None


def _geometry(member: dict[str, Any] | None, depth: int = 0) -> shapely.Geometry | None:
    if not member:
        return None
    match member["type"]:
        case "Point" | "MultiPoint":
            return None
        case "Polygon":
            return polygon(member["coordinates"])
        case "LineString":
            return _line(member["coordinates"])
        case "MultiPolygon":
            return shapely.GeometryCollection([polygon(rings) for rings in member["coordinates"]])
        case "MultiLineString":
            return shapely.GeometryCollection([_line(points) for points in member["coordinates"]])
        case "GeometryCollection":
            if depth == _DEEPEST_COLLECTION:
                raise ValueError("collections nest too deeply")
            return shapely.geometrycollections([_geometry(part, depth + 1) for part in member["geometries"]])
    raise ValueError(f"{member['type']!r} is no geometry")


def polygon(rings: list[Any]) -> shapely.Polygon:
    """Rings may be left open. One of fewer than three points has no area, and counts as nothing."""
    kept = [_points(ring) for ring in rings if len(ring) >= 3]
    return shapely.Polygon(kept[0], kept[1:]) if kept and len(rings[0]) >= 3 else shapely.Polygon()


def _line(points: list[Any]) -> shapely.LineString:
    return shapely.LineString(_points(points) if len(points) >= 2 else None)


def _points(points: list[Any]) -> Any:
    plan = np.array([(x, y) for x, y, *_ in points])
    if plan.dtype.kind == "U":  # numbers in quotes
        plan = plan.astype(np.float64)
    if plan.dtype.kind not in "if" or plan.ndim != 2 or not np.isfinite(plan).all():
        raise ValueError("a coordinate is not a number")
    return plan
