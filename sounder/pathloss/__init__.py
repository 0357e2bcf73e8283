"""From received levels to path-loss exponents: link budget, local means and fits."""

from sounder.formats.tables import TableOptions
from sounder.pathloss.analysis import GroupFit, PathLoss, fit_measurements, fit_path_loss
from sounder.pathloss.averaging import local_means
from sounder.pathloss.fits import CloseInFit, DualSlopeFit, Fits, FloatingFit
from sounder.pathloss.filters import Filters
from sounder.pathloss.link import Link
from sounder.pathloss.loading import load_measurements
from sounder.pathloss.mounting import Mounting
from sounder.pathloss.options import LoadOptions
from sounder.pathloss.measurements import Measurements
from sounder.pathloss.readings import measure_levels

__all__ = [
    "CloseInFit",
    "DualSlopeFit",
    "Filters",
    "Fits",
    "FloatingFit",
    "GroupFit",
    "Link",
    "LoadOptions",
    "Measurements",
    "Mounting",
    "PathLoss",
    "TableOptions",
    "fit_measurements",
    "fit_path_loss",
    "load_measurements",
    "local_means",
    "measure_levels",
]
