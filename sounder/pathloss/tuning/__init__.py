"""Models ranked against measurements, and tuned with their error on ground left out."""

from sounder.pathloss.tuning.comparison import compare_models
from sounder.pathloss.tuning.options import CompareOptions
from sounder.pathloss.tuning.results import Comparison

__all__ = ["CompareOptions", "Comparison", "compare_models"]
