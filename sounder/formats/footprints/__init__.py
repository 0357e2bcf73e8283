"""Building footprints and thin walls from scenes, GeoJSON, COST 231 and GIS files, in metres."""

from sounder.formats.footprints.reading import read_footprints
from sounder.formats.footprints.shapes import Building, Footprints, Material, Wall

__all__ = ["Building", "Footprints", "Material", "Wall", "read_footprints"]
