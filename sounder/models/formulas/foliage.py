"""Weissberger's excess loss through dense, dry trees in leaf."""

import numpy as np

from sounder.geo import Floats
from sounder.models.spec import Model, Variant


def _weissberger(frequency_hz: Floats, depth_m: Floats) -> Floats:
    return (frequency_hz / 1e9) ** 0.284 * np.where(depth_m <= 14, 0.45 * depth_m, 1.33 * depth_m**0.588)


WEISSBERGER = Model(
    "weissberger",
    "Weissberger 1982",
    {"": Variant(_weissberger, {"frequency_hz": (0.23e9, 95e9), "depth_m": (0.0, 400.0)})},
    distance=None,
)
