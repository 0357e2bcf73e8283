"""Real footprints cross themselves, repeat vertices, overlap, and leave cracks between neighbours."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import shapely

from sounder.formats.footprints.shapes import Building

# Six decimals of a degree round a shared wall's vertices by up to 7 cm.
CRACK_M = 0.1
_NAMED = 3


class Remarks:
    """What was done to which shapes, as one warning for each kind."""

    def __init__(self) -> None:
        self._names: dict[str, dict[str, None]] = defaultdict(dict)

    def add(self, remark: str, name: str) -> None:
        self._names[remark][name] = None

    def warnings(self) -> list[str]:
        return [
            f"{remark}: {len(names):,} ({', '.join(list(names)[:_NAMED])}{', ...' * (len(names) > _NAMED)})"
            for remark, names in self._names.items()
        ]


def parts(geometry: shapely.Geometry | None, kind: type) -> list[shapely.Geometry]:
    """The polygons or lines in a geometry, however deeply it nests them."""
    if geometry is None or geometry.is_empty:
        return []
    if hasattr(geometry, "geoms"):
        return [part for member in geometry.geoms for part in parts(member, kind)]
    return [geometry] if isinstance(geometry, kind) else []


def valid_polygons(polygon: shapely.Polygon) -> list[shapely.Polygon]:
    if polygon.is_valid:
        return [polygon]
    return parts(shapely.make_valid(polygon, method="structure", keep_collapsed=False), shapely.Polygon)


def mend_outline(outline: shapely.Polygon, name: str, remarks: Remarks) -> list[shapely.Polygon]:
    mended = valid_polygons(outline)
    if not mended:
        remarks.add("outlines with no area, left out", name)
    elif not outline.is_valid:
        remarks.add("outlines that cross themselves, mended", name)
    tidy = [shapely.remove_repeated_points(polygon) for polygon in mended]
    if shapely.get_num_coordinates(tidy).sum() < shapely.get_num_coordinates(mended).sum():
        remarks.add("outlines with repeated vertices, mended", name)
    return tidy


def close_cracks(buildings: list[Building], remarks: Remarks) -> list[Building]:
    """Draw walls onto neighbours' vertices that all but touch them, so that no ray slips between."""
    outlines = np.array([building.outline for building in buildings], dtype=object)
    neighbours = defaultdict(list)
    for one, other in shapely.STRtree(outlines).query(outlines, "dwithin", CRACK_M).T.tolist():
        if one != other:
            neighbours[one].append(other)
    for one, others in sorted(neighbours.items()):
        vertices = shapely.multipoints(shapely.get_coordinates(outlines[sorted(others)]))
        snapped = shapely.snap(outlines[one], vertices, CRACK_M)
        if not snapped.equals_exact(outlines[one], 0) and valid_polygons(snapped):
            outlines[one] = snapped
            remarks.add(f"outlines moved by under {CRACK_M:g} m to meet a neighbour", buildings[one].name)
    pairs = zip(buildings, outlines, strict=True)
    return [
        replace(building, outline=part) for building, outline in pairs for part in valid_polygons(outline)
    ]


def note_contacts(buildings: list[Building], remarks: Remarks) -> None:
    outlines = np.array([building.outline for building in buildings], dtype=object)
    for one, other in shapely.STRtree(outlines).query(outlines, "intersects").T.tolist():
        if buildings[one].name != buildings[other].name:
            remarks.add("buildings that touch or overlap, and act as one block", buildings[one].name)
