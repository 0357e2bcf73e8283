"""Heights of the ground: maps in SRTM, GeoTIFF or DTED, and profiles in tables."""

from sounder.formats.elevation.mosaic import Elevation, read_elevation
from sounder.formats.elevation.profiles import Profile, read_profile

__all__ = ["Elevation", "Profile", "read_elevation", "read_profile"]
