"""The ray-tube tracer: every path among vertical walls over flat ground, for any number of receivers."""

from sounder.formats.footprints.shapes import Building, Footprints, Material, Wall
from sounder.rays.results import Trace
from sounder.rays.routes import RouteAverages, route_averages
from sounder.rays.scene import Scene
from sounder.rays.scene_files import read_scene
from sounder.rays.tracing import trace, trace_grid
from sounder.rays.transmitters import Transmitter, TransmitterTrace, trace_transmitters

__all__ = [
    "Building",
    "Footprints",
    "Material",
    "RouteAverages",
    "Scene",
    "Trace",
    "Transmitter",
    "TransmitterTrace",
    "Wall",
    "read_scene",
    "route_averages",
    "trace",
    "trace_grid",
    "trace_transmitters",
]
