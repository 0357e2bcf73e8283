"""From received levels to path-loss exponents: link budget, local means and fits."""

from sounder.formats.tables import TableOptions
from sounder.pathloss.analysis import GroupFit, PathLoss, fit_measurements, fit_path_loss
from sounder.pathloss.averaging import local_means
from sounder.pathloss.dual_slope import DualSlopeFit
from sounder.pathloss.fading import Fading
from sounder.pathloss.filters import Filters
from sounder.pathloss.fits import Fits
from sounder.pathloss.floors import FloorFit
from sounder.pathloss.frequencies import MultiFrequencyFit
from sounder.pathloss.lines import CloseInFit, FloatingFit
from sounder.pathloss.link import Link
from sounder.pathloss.loading import load_measurements
from sounder.pathloss.measurements import Measurements
from sounder.pathloss.mounting import Mounting
from sounder.pathloss.options import LoadOptions
from sounder.pathloss.readings import measure_levels
from sounder.pathloss.shadowing import Shadowing
from sounder.pathloss.walls import WallFit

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
