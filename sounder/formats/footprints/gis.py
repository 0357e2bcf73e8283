"""OSM PBF, Shapefile and GeoPackage, through GDAL."""

import re
import warnings
from pathlib import Path
from typing import Any

import shapely

from sounder.errors import InputError
from sounder.extras import require
from sounder.formats.footprints.shapes import LARGEST_FILE_BYTES, Feature, Layer
from sounder.formats.footprints.tags import unpacked
from sounder.formats.text import read_bytes

# What each starts with. GDAL goes by content, and some of its other formats point at other files or hosts.
SIGNATURES = {
    ".pbf": rb"(?s).{6}OSMHeader",
    ".shp": rb"\x00\x00\x27\x0a",
    ".gpkg": rb"SQLite format 3\x00",
}


def read_gis(path: Path) -> Layer:
    pyogrio = require("pyogrio", "gis", f"reading {path.name}")
    _check_file(path)
    try:
        with warnings.catch_warnings(record=True) as complaints:
            warnings.simplefilter("always", RuntimeWarning)
            layer, osm = _layer(pyogrio.list_layers(path.resolve()).tolist(), path)
            where = "building IS NOT NULL" if osm else None
            meta, _, shapes, columns = pyogrio.raw.read(path.resolve(), layer, where=where, force_2d=True)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError) as error:
        raise InputError(f"{path} cannot be read as a map ({error}); export it again") from None
    keys = meta["fields"].tolist()
    rows = zip(shapely.from_wkb(shapes, on_invalid="fix"), *(c.tolist() for c in columns), strict=True)
    features = [_feature(n, row[0], dict(zip(keys, row[1:], strict=True))) for n, row in enumerate(rows, 1)]
    said = dict.fromkeys(str(c.message) for c in complaints if c.category is RuntimeWarning)
    return Layer(features, meta["crs"], tuple(said)[:5])


def _check_file(path: Path) -> None:
    if not path.is_file() or path.stat().st_size > LARGEST_FILE_BYTES:
        read_bytes(path, max_bytes=LARGEST_FILE_BYTES)  # raises the usual message
    with path.open("rb") as file:
        if not re.match(SIGNATURES[path.suffix.lower()], file.read(1024)):
            raise InputError(f"{path} does not start as a {path.suffix} file does; export it again")


def _layer(layers: list[list[str]], path: Path) -> tuple[str, bool]:
    """The layer with the buildings, and whether it is OpenStreetMap's."""
    if path.suffix.lower() == ".pbf":
        return "multipolygons", True
    names = [name for name, kind in layers if kind]
    areas = [name for name, kind in layers if kind and "Polygon" in kind]
    for found in (names, areas, [name for name in names if "building" in name.lower()]):
        if len(found) == 1:
            return found[0], False
    raise InputError(f"{path} has the layers {', '.join(names) or '(none)'}; name one of them 'buildings'")


def _feature(number: int, geometry: shapely.Geometry | None, attributes: dict[str, Any]) -> Feature:
    tags = unpacked(attributes)
    osm_id = tags.get("osm_way_id") or tags.get("osm_id")
    return Feature(f"OSM {osm_id}" if osm_id else f"feature {number}", geometry, tags)
