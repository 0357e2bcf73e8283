"""From received levels to path-loss exponents: link budget, local means and fits."""

from sounder.formats.tables.table import TableOptions
from sounder.pathloss.analysis import PathLoss, fit_path_loss
from sounder.pathloss.averaging import local_means
from sounder.pathloss.link import Link
from sounder.pathloss.measurements import Measurements
from sounder.pathloss.mounting import Mounting
from sounder.pathloss.sources.filters import Filters
from sounder.pathloss.sources.loading import load_measurements
from sounder.pathloss.sources.options import LoadOptions
from sounder.pathloss.sources.readings import measure_levels

__all__ = [
    "Filters",
    "Link",
    "LoadOptions",
    "Measurements",
    "Mounting",
    "PathLoss",
    "TableOptions",
    "fit_path_loss",
    "load_measurements",
    "local_means",
    "measure_levels",
]
