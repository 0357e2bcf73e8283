"""Lee's area-to-area model. No constant here could be checked against Lee's or Seybold's book."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from sounder.geo import Floats
from sounder.models.spec import Model, Variant
from sounder.units import DIPOLE_GAIN_DBI

_MILE_M = 1609.344
# Loss at the reference distance with the reference antennas, and its slope for each decade.
_ENVIRONMENTS_DB = {
    "suburban": (101.7, 38.4),
    "free_space": (85.0, 20.0),
    "open": (89.0, 43.5),
    "philadelphia": (110.0, 36.8),
    "newark": (104.0, 43.1),
    "tokyo": (124.0, 30.5),
}


def _lee(
    reference_m: float,
    reference_gain_dbd: float,
    *,
    distance_m: Floats,
    frequency_hz: Floats,
    tx_height_m: Floats,
    rx_height_m: Floats,
    l0_db: Floats | float,
    slope_db: Floats | float,
    rx_height_exponent: Floats | float,
    frequency_exponent: Floats | float,
    tx_gain_dbi: Floats | float = 0.0,
    rx_gain_dbi: Floats | float = 0.0,
) -> Floats:
    """L0 includes antennas. Isotropic ones, the default, take them out again: 10.3 dB more."""
    factors_db = (
        20 * np.log10(tx_height_m / 30.48)
        + 10 * np.where(rx_height_m > 3, rx_height_exponent, 1) * np.log10(rx_height_m / 3)
        - 10 * frequency_exponent * np.log10(frequency_hz / 900e6)
        + (tx_gain_dbi - DIPOLE_GAIN_DBI - reference_gain_dbd)
        + (rx_gain_dbi - DIPOLE_GAIN_DBI)
    )
    return np.asarray(l0_db + slope_db * np.log10(distance_m / reference_m) - factors_db)


def _doubts(settings: Mapping[str, Any]) -> list[str]:
    doubts = ["its constants and range are unverified; tune it before relying on it"]
    if np.any(settings["tx_gain_dbi"]) or np.any(settings["rx_gain_dbi"]):
        doubts.append("with antenna gains given, this loss includes them; do not count them again")
    return doubts


def _variant(environment: str, *, seybold: bool) -> Variant:
    l0_db, slope_db = _ENVIRONMENTS_DB[environment]
    function = partial(
        _lee,
        1e3 if seybold else _MILE_M,
        10 * math.log10(4) if seybold else 6.0,
        l0_db=l0_db,
        slope_db=38.5 if seybold and environment == "suburban" else slope_db,
        rx_height_exponent=2.0 if seybold else 1.0,
        frequency_exponent=2.0 if environment == "free_space" else 2.5,  # the sources say 2 to 3
    )
    valid = {"frequency_hz": (150e6, 2000e6), "distance_m": (1e3, 30e3)}
    return Variant(function, valid, doubts=_doubts, compared=not seybold)


LEE = Model(
    "lee",
    "Lee's area-to-area model, from 1 mile; Seybold's form, from 1 km, as in Lee, Jeon, Shin and Kim 2015",
    {
        f"{form}_form_{environment}": _variant(environment, seybold=form == "seybold")
        for form in ("mile", "seybold")
        for environment in _ENVIRONMENTS_DB
    },
    general=True,
)
