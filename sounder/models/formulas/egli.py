"""Egli's model of gently rolling ground, in the two forms in use. They differ by 9.9 dB at 1.5 m."""

import numpy as np

from sounder.geo import Floats
from sounder.models.formulas.free_space import plane_earth
from sounder.models.spec import Model, Variant


def _piecewise(distance_m: Floats, frequency_hz: Floats, tx_height_m: Floats, rx_height_m: Floats) -> Floats:
    mobile = np.log10(rx_height_m)
    mobile_db = np.where(rx_height_m <= 10, 76.3 - 10 * mobile, 85.9 - 20 * mobile)
    spread_db = 20 * np.log10(frequency_hz / 1e6) + 40 * np.log10(distance_m / 1e3)
    return np.asarray(mobile_db + spread_db - 20 * np.log10(tx_height_m))


def _plane(distance_m: Floats, frequency_hz: Floats, tx_height_m: Floats, rx_height_m: Floats) -> Floats:
    return np.asarray(plane_earth(distance_m, tx_height_m, rx_height_m) + 20 * np.log10(frequency_hz / 40e6))


_VALID = {"frequency_hz": (40e6, 1000e6), "distance_m": (1e3, 50e3)}
EGLI = Model(
    "egli",
    "Egli 1957",
    {"piecewise": Variant(_piecewise, _VALID), "plane_earth": Variant(_plane, _VALID)},
    general=True,
)
