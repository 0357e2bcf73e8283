"""A curve with fewer points, and all its peaks."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sounder.geo import Floats


def peaks(across: ArrayLike, level_db: ArrayLike, most: int) -> tuple[Floats, Floats]:
    """The strongest sample of each of `most` stretches or fewer, so that no carrier or path is lost."""
    x, y = np.asarray(across, np.float64), np.asarray(level_db, np.float64)
    width = max(math.ceil(y.size / most), 1)
    stretches = np.pad(y, (0, -y.size % width), constant_values=-np.inf).reshape(-1, width)
    strongest = stretches.argmax(axis=1) + width * np.arange(len(stretches))
    return x[strongest], y[strongest]
