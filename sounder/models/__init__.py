"""Propagation models: closed forms, terrain, foliage, and models tuned to measurements."""

from sounder.formats.elevation.mosaic import Elevation, read_elevation
from sounder.formats.elevation.profiles import Profile, read_profile
from sounder.models.coverage import Coverage, coverage_map
from sounder.models.listing import list_models
from sounder.models.obstacles import Obstacles
from sounder.models.prediction import Prediction, predict
from sounder.models.service import Service
from sounder.models.terrain.paths import terrain_profile
from sounder.models.tuned import TunedModel

__all__ = [
    "Coverage",
    "Elevation",
    "Obstacles",
    "Prediction",
    "Profile",
    "Service",
    "TunedModel",
    "coverage_map",
    "list_models",
    "predict",
    "read_elevation",
    "read_profile",
    "terrain_profile",
]
