"""The ray-tube tracer: every path among vertical walls over flat ground, for any number of receivers."""

from sounder.formats.antennas import Antenna
from sounder.formats.footprints import Building, Footprints, Material, Wall, read_footprints
from sounder.rays.results import Rays, Status, Trace
from sounder.rays.routes import RouteAverage, RouteAverages, route_averages
from sounder.rays.scene import Scene, read_scene
from sounder.rays.tracing import mean_loss, trace, trace_grid
from sounder.rays.transmitters import Transmitter, TransmitterTrace, trace_transmitters

__all__ = [
    "Antenna",
    "Building",
    "Footprints",
    "Material",
    "Rays",
    "RouteAverage",
    "RouteAverages",
    "Scene",
    "Status",
    "Trace",
    "Transmitter",
    "TransmitterTrace",
    "Wall",
    "mean_loss",
    "read_footprints",
    "read_scene",
    "route_averages",
    "trace",
    "trace_grid",
    "trace_transmitters",
]
