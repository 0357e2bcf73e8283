"""From received levels to path-loss exponents: link budget, local means and fits."""

from sounder.formats.tables import TableOptions
from sounder.pathloss.analysis import GroupFit, PathLoss, fit_measurements, fit_path_loss
from sounder.pathloss.averaging import local_means
from sounder.pathloss.fading import Fading
from sounder.pathloss.fitting.dual_slope import DualSlopeFit
from sounder.pathloss.fitting.fits import Fits
from sounder.pathloss.fitting.floors import FloorFit
from sounder.pathloss.fitting.frequencies import MultiFrequencyFit
from sounder.pathloss.fitting.lines import CloseInFit, FloatingFit
from sounder.pathloss.fitting.shadowing import Shadowing
from sounder.pathloss.fitting.walls import WallFit
from sounder.pathloss.link import Link
from sounder.pathloss.measurements import Measurements
from sounder.pathloss.mounting import Mounting
from sounder.pathloss.sources.filters import Filters
from sounder.pathloss.sources.loading import load_measurements
from sounder.pathloss.sources.options import LoadOptions
from sounder.pathloss.sources.readings import measure_levels

__all__ = [
    "CloseInFit",
    "DualSlopeFit",
    "Fading",
    "Filters",
    "Fits",
    "FloatingFit",
    "FloorFit",
    "GroupFit",
    "Link",
    "LoadOptions",
    "Measurements",
    "Mounting",
    "MultiFrequencyFit",
    "PathLoss",
    "Shadowing",
    "TableOptions",
    "WallFit",
    "fit_measurements",
    "fit_path_loss",
    "load_measurements",
    "local_means",
    "measure_levels",
]
