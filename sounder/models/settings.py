"""The names that settings go by, each brought to one name in SI or dB, and the values they can take."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sounder.errors import InputError
from sounder.geo import Floats
from sounder.units import DIPOLE_GAIN_DBI

LINK = ("distance_m", "frequency_hz", "tx_height_m", "rx_height_m")
_LEE_POWER_DBM = 40.0

_SCALED = {
    "f_hz": ("frequency_hz", 1.0),
    "f_mhz": ("frequency_hz", 1e6),
    "f_ghz": ("frequency_hz", 1e9),
    "d_m": ("distance_m", 1.0),
    "d_km": ("distance_m", 1e3),
    "ae_km": ("earth_radius_m", 1e3),
    "w_m": ("transition_m", 1.0),
    **dict.fromkeys(("hb_m", "hbs_m", "ht_m", "htx_agl_m"), ("tx_height_m", 1.0)),
    **dict.fromkeys(("hm_m", "hut_m", "hr_m", "hrx_agl_m"), ("rx_height_m", 1.0)),
}
_CONVERTED: dict[str, tuple[str, Callable[[Floats], Floats]]] = {
    "gb_dbd": ("tx_gain_dbi", lambda gain: gain + DIPOLE_GAIN_DBI),
    "gm_dbd": ("rx_gain_dbi", lambda gain: gain + DIPOLE_GAIN_DBI),
    "gb_linear": ("tx_gain_dbi", lambda gain: 10 * np.log10(gain) + DIPOLE_GAIN_DBI),
    "gm_linear": ("rx_gain_dbi", lambda gain: 10 * np.log10(gain) + DIPOLE_GAIN_DBI),
    "p_1mile_dbm": ("l0_db", lambda level: _LEE_POWER_DBM - level),
}

_Rule = tuple[Callable[[Floats], Any], str]
_ANY: _Rule = (lambda value: np.abs(value) < 1e15, "a number")
_POSITIVE: _Rule = (lambda value: value > 0, "above zero")
_NOT_NEGATIVE: _Rule = (lambda value: value >= 0, "zero or more")
_RULES: dict[str, _Rule] = {
    **dict.fromkeys(("gb_linear", "gm_linear", "frequency_hz"), _POSITIVE),
    **dict.fromkeys(("depth_m", "floors", "conductivity_s_m", "floor_loss_db"), _NOT_NEGATIVE),
    "h_m": _ANY,
    "permittivity": (lambda value: value >= 1, "1 or more"),
    "density": (lambda value: (value >= 0) & (value <= 1), "from 0 to 1"),
    "sides": (lambda value: np.isin(value, (0, 1, 2)), "0, 1 or 2"),
    "ripple": (lambda value: np.isin(value, (0, 1)), "0 or 1"),
    "p_percent": (lambda value: (value > 0) & (value < 100), "between 0 and 100"),
}


def standard_settings(given: Mapping[str, Any]) -> dict[str, Floats]:
    """Arrays under their standard names. A value of None counts as not given."""
    settings: dict[str, Floats] = {}
    spelled: dict[str, str] = {}
    for name, value in given.items():
        if value is None:
            continue
        standard, values = _standard(name, value)
        if standard in settings and not same(settings[standard], values):
            raise InputError(f"{spelled[standard]} and {name} set the same thing differently; give one")
        settings[standard], spelled[standard] = values, name
    try:
        np.broadcast_shapes(*(values.shape for values in settings.values()))
    except ValueError:
        sizes = ", ".join(f"{spelled[name]} {v.size}" for name, v in settings.items() if v.size > 1)
        raise InputError(f"lists differ in length ({sizes}); give one value, or one for each point") from None
    return settings


def same(first: Floats, second: Floats) -> bool:
    return first.size == second.size and np.allclose(first.ravel(), second.ravel(), rtol=1e-9, atol=0)


def _standard(name: str, value: Any) -> tuple[str, Floats]:
    try:
        values = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} is {str(value)[:60]!r}; give a number, in the unit of its name") from None
    standard, factor = _SCALED.get(name, (name, 1.0))
    for allowed, words in (_ANY, _RULES.get(standard, _POSITIVE if standard.endswith("_m") else _ANY)):
        if not np.all(good := allowed(values)):
            raise InputError(f"{name} is {values[~good].flat[0]:g}; it must be {words}")
    if name in _CONVERTED:
        standard, convert = _CONVERTED[name]
        return standard, convert(values)
    return standard, values * factor


def describe(name: str, low: float, high: float) -> str:
    """A value or a range in the unit that people use, such as `1 to 20 km`."""
    factor, unit = 1.0, ""
    if name.endswith("_hz"):
        factor, unit = (1e9, " GHz") if high > 3e9 else (1e6, " MHz") if high >= 1e5 else (1.0, " Hz")
    elif name.endswith("_m"):
        factor, unit = (1e3, " km") if high >= 2e3 else (1.0, " m")
    if unit == " km" and 0 < low < 500:
        return f"{low:.4g} m to {high / factor:.4g} km"
    digits = 6 if name.endswith("_hz") else 4
    if math.isclose(low, high, rel_tol=1e-9):
        return f"{low / factor:.{digits}g}{unit}"
    return f"{low / factor:.{digits}g} to {high / factor:.{digits}g}{unit}"
