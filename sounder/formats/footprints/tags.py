"""Heights, materials and thicknesses from a feature's attributes, as OpenStreetMap and others name them."""

import math
import re

from sounder.errors import InputError
from sounder.formats.footprints.shapes import Material
from sounder.units import parse_quantity

STOREY_M = 3.0
_OPEN_GROUND = ("amenity", "boundary", "highway", "landuse", "leisure", "natural", "place", "waterway")

_OTHER_TAG = re.compile(r'"([^"]*)"=>"((?:[^"\\]|\\.)*)"')
# A Shapefile cuts names to ten letters, and some writers replace the colon.
_CUT_NAMES = {
    f"building{mark}{name[0]}": f"building:{name}"
    for name in ("height", "levels", "material")
    for mark in ":_"
}

Tags = dict[str, object]


def unpacked(attributes: Tags) -> Tags:
    """By lower-case keys, with those that Overpass nests under `tags` and GDAL packs into `other_tags`."""
    own = {key.strip().lower(): value for key, value in attributes.items()}
    nested = own.get("tags")
    packed = dict(_OTHER_TAG.findall(str(own.get("other_tags", ""))))
    cut = {name: own[short] for short, name in _CUT_NAMES.items() if short in own}
    given = {key: value for key, value in own.items() if _given(own, key)}
    return cut | packed | (nested if isinstance(nested, dict) else {}) | given


def _given(tags: Tags, *keys: str) -> str | None:
    texts = (str(tags.get(key)).strip() for key in keys)
    return next((text for text in texts if text.lower() not in ("", "none", "null", "nan")), None)


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def _metres(text: str) -> float:
    if feet := re.fullmatch(r"(\d{1,4}(?:\.\d+)?)' ?(?:(\d{1,2})\")?", text):
        return (float(feet[1]) + float(feet[2] or 0) / 12) * 0.3048
    try:
        return parse_quantity(text.replace(",", "."), "distance")
    except InputError:
        return _number(text)


def height_m(tags: Tags) -> tuple[float | None, str | None]:
    """The height, and a remark if it is estimated or unreadable."""
    height = _given(tags, "height", "height_m", "building:height")
    if height and 0 < _metres(height) < 1000:
        return _metres(height), None
    levels = _given(tags, "building:levels", "building_levels", "levels")
    if levels and 0 < _number(levels) < 300:
        return _number(levels) * STOREY_M, f"heights taken from storeys of {STOREY_M:g} m"
    return None, "heights that cannot be read, and count as unknown" if height or levels else None


def is_raised(tags: Tags) -> bool:
    """Such as a bridge between two buildings."""
    return _metres(_given(tags, "min_height", "building:min_level") or "0") > 0


def thickness_m(tags: Tags) -> float | None:
    text = _given(tags, "thickness", "thickness_m")
    return None if text is None else _metres(text)


def material(tags: Tags) -> Material | str | None:
    eps_r, sigma = _given(tags, "eps_r"), _given(tags, "sigma", "sigma_s_m")
    if eps_r is None and sigma is None:
        return _given(tags, "material", "building:material", "building_material")
    if eps_r is None or sigma is None:
        raise InputError("eps_r and sigma go together; give both")
    return Material(_number(eps_r), _number(sigma))


def has_no_walls(tags: Tags) -> bool:
    """Canopies, what lies underground, and the parks and squares that come with a map's buildings."""
    kind = (_given(tags, "building", "building:part") or "").lower()
    if not kind and _given(tags, *_OPEN_GROUND):
        return True
    return kind in ("no", "roof", "carport") or _given(tags, "location") == "underground"
