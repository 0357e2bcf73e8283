"""Any footprint file, to mended buildings and walls in metres."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from sounder.errors import InputError
from sounder.formats.documents import parse_json
from sounder.formats.footprints import tags
from sounder.formats.footprints.cost231 import read_cost231
from sounder.formats.footprints.geojson import read_geojson
from sounder.formats.footprints.gis import SIGNATURES, read_gis
from sounder.formats.footprints.mending import Remarks, close_cracks, mend_outline, note_contacts, parts
from sounder.formats.footprints.osm import read_osm
from sounder.formats.footprints.placing import to_metres
from sounder.formats.footprints.scenes import SceneFile, parse_scene
from sounder.formats.footprints.shapes import LARGEST_FILE_BYTES, Building, Feature, Footprints, Layer, Wall
from sounder.formats.text import read_text
from sounder.geo import LocalFrame

_KINDS = "a scene (.json), GeoJSON, COST 231 (.res), OSM (.osm, .pbf), a Shapefile (.shp) or a GeoPackage"
_NOT_MAPS = {
    **dict.fromkeys((".zip", ".gz", ".bz2"), "unpack it first"),
    **dict.fromkeys((".dbf", ".shx", ".prj"), "give the .shp file beside it"),
    **dict.fromkeys((".kmz", ".qgz", ".dwg"), "export its buildings as GeoJSON"),
}


def read_footprints(
    path: str | os.PathLike[str], *, frame: LocalFrame | None = None, crs: str | None = None
) -> Footprints:
    """Buildings and thin walls, in metres about the origin of `frame` (default: the middle of the map).

    `crs` overrules the file's coordinate system: `EPSG:32633`, or `local` for plain metres.
    """
    return read_map(Path(path), frame, crs)[0]


def read_map(path: Path, frame: LocalFrame | None, crs: str | None) -> tuple[Footprints, SceneFile]:
    """The footprints, and the rest of the file, which is empty unless it is a scene."""
    content = _content(path)
    scene, layer = (content, content.layer()) if isinstance(content, SceneFile) else (None, content)
    if scene and crs and crs.lower() != "local":
        raise InputError(f"{path} is a scene, which is always in local metres; leave out --crs")
    shapes = np.array([feature.geometry for feature in layer.features], dtype=object)
    shapes, frame = to_metres(shapes, crs or layer.crs, frame, str(path))
    remarks = Remarks()
    features = [replace(f, geometry=shape) for f, shape in zip(layer.features, shapes, strict=True)]
    buildings, walls = _sorted_out(features, remarks, str(path))
    if scene is None:
        if not buildings and not walls:
            raise InputError(f"{path} holds no building; it needs polygons, or lines with a thickness")
        buildings = close_cracks(buildings, remarks)
    note_contacts(buildings, remarks)
    warnings = tuple(f"{path}: {warning}" for warning in (*layer.warnings, *remarks.warnings()))
    footprints = Footprints(tuple(buildings), tuple(walls), frame=frame, source=str(path), warnings=warnings)
    return footprints, scene or SceneFile()


def _content(path: Path) -> Layer | SceneFile:
    if path.suffix.lower() == ".osm":
        return read_osm(path)
    if path.suffix.lower() in SIGNATURES:
        return read_gis(path)
    if cure := _NOT_MAPS.get(path.suffix.lower()):
        raise InputError(f"{path} cannot be read as it is; {cure}")
    text = read_text(path, max_bytes=LARGEST_FILE_BYTES)
    if path.suffix.lower() == ".res":
        return read_cost231(text, str(path))
    document = parse_json(text, str(path)) if text.lstrip().startswith(("{", "/")) else {}
    if not isinstance(document, dict):
        document = {}
    if "buildings" in document or "walls" in document:
        return parse_scene(document, str(path))
    if "type" in document:
        return read_geojson(document, str(path))
    if "elements" in document:
        raise InputError(
            f"{path} is Overpass's own JSON; export GeoJSON, or ask for [out:xml] as a .osm file"
        )
    raise InputError(f"{path} has no buildings that can be read; give {_KINDS}")


def _sorted_out(features: list[Feature], remarks: Remarks, name: str) -> tuple[list[Building], list[Wall]]:
    buildings: list[Building] = []
    walls: list[Wall] = []
    for feature in features:
        try:
            outlines = parts(feature.geometry, shapely.Polygon)
            if (thickness_m := tags.thickness_m(feature.tags)) is not None:
                lines = [*parts(feature.geometry, shapely.LineString), *_rings(outlines)]
                walls += [Wall(line, thickness_m, material=tags.material(feature.tags)) for line in lines]
            elif not outlines:
                remarks.add("shapes with neither area nor thickness, left out", feature.name)
            elif tags.has_no_walls(feature.tags):
                remarks.add("areas marked as open ground, canopies or underground, left out", feature.name)
            else:
                buildings += _buildings(feature, outlines, remarks)
        except InputError as error:
            raise InputError(f"{name}, {feature.name}: {error}") from None
    return buildings, walls


def _rings(outlines: list[shapely.Polygon]) -> list[shapely.LineString]:
    return [shapely.LineString(ring) for outline in outlines for ring in shapely.get_rings(outline)]


def _buildings(feature: Feature, outlines: list[shapely.Polygon], remarks: Remarks) -> list[Building]:
    height_m, remark = tags.height_m(feature.tags)
    if remark:
        remarks.add(remark, feature.name)
    if tags.is_raised(feature.tags):
        remarks.add("buildings raised off the ground, which block the rays under them too", feature.name)
    mended = [part for outline in outlines for part in mend_outline(outline, feature.name, remarks)]
    material = tags.material(feature.tags)
    return [Building(part, height_m=height_m, material=material, name=feature.name) for part in mended]
