"""Song's street microcell: a direct ray, the ground and the walls, in sight and round one or two corners."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from sounder.errors import InputError
from sounder.geo import Floats
from sounder.models.formulas.free_space import (
    GROUND_CONDUCTIVITY_S_M,
    GROUND_PERMITTIVITY,
    bounce_extra_m,
    reflection,
    wavenumber_per_m,
)
from sounder.models.spec import Model, Variant

_EXPONENTS = {
    "highrise_flats": 2.1,
    "lowrise_flats": 1.8,
    "houses": 2.0,
    "downtown": 1.8,
    "subcentre": 1.8,
    "industrial": 2.2,
    "open": 2.0,
}
# The paper gives no materials; these are the walls of Son and Myung's Ottawa.
_WALL_PERMITTIVITY, _WALL_CONDUCTIVITY_S_M = 9.0, 0.1
_Value = Floats | float


def _ripple_db(
    phasor: bool,
    frequency_hz: Floats,
    rx_height_m: Floats,
    width_m: _Value,
    run_m: Floats,
    source_m: _Value,
    walls: _Value,
) -> Floats:
    """10·log F along one street: eq. 9 as printed, or eq. 8 with Fresnel's vertical coefficients."""
    beta = wavenumber_per_m(frequency_hz)
    wall_rad = beta * width_m**2 / (np.hypot(run_m, width_m) + run_m)
    if not phasor:
        field = 1 + np.cos(beta * 2 * source_m * rx_height_m / run_m) + walls * np.cos(wall_rad)
        return np.asarray(20 * np.log10(np.abs(field)))
    down_rad, across_rad = np.arctan2(source_m + rx_height_m, run_m), np.arctan2(width_m, run_m)
    ground = reflection(down_rad, frequency_hz, GROUND_PERMITTIVITY, GROUND_CONDUCTIVITY_S_M, parallel=True)
    wall = reflection(across_rad, frequency_hz, _WALL_PERMITTIVITY, _WALL_CONDUCTIVITY_S_M, parallel=False)
    ground_rad = beta * bounce_extra_m(run_m, np.asarray(source_m), rx_height_m)
    total = 1 + ground * np.exp(-1j * ground_rad) + walls * wall * np.exp(-1j * wall_rad)
    return np.asarray(20 * np.log10(np.abs(total)))


def _microcell(
    phasor: bool,
    *,
    distance_m: Floats,
    frequency_hz: Floats,
    tx_height_m: Floats,
    rx_height_m: Floats,
    exponent: _Value = 2.0,
    street_w_m: _Value = 20.0,
    sides: _Value = 2.0,
    density: _Value = 0.5,
    corner_m: Floats | None = None,
    corner_height_m: _Value = 30.0,
    second_corner_m: Floats | None = None,
    second_corner_height_m: _Value = 20.0,
    corner_offset_db: _Value = 0.0,
    ripple: _Value = 1.0,
) -> Floats:
    """The distance and the corners are measured along the streets from the transmitter."""
    if second_corner_m is not None and (corner_m is None or np.any(second_corner_m <= corner_m)):
        raise InputError("second_corner_m must lie beyond corner_m; both count from the transmitter")
    first_m, second_m = (np.inf if at_m is None else at_m for at_m in (corner_m, second_corner_m))
    beta = wavenumber_per_m(frequency_hz)
    ripple_db = partial(_ripple_db, phasor, frequency_hz, rx_height_m, street_w_m)

    run_m = np.minimum(distance_m, first_m)
    loss_db = 20 * np.log10(2 * beta) + 10 * exponent * np.log10(run_m)
    loss_db = loss_db - ripple * ripple_db(run_m, tx_height_m, density * sides)
    for from_m, to_m, height_m in (
        (first_m, second_m, corner_height_m),
        (second_m, np.inf, second_corner_height_m),
    ):
        beyond = distance_m > from_m
        run_m = np.where(beyond, np.minimum(distance_m, to_m) - from_m, 1.0)
        # Eq. 10's λ / ((2π)² s) is 1 / (2π β s). Only the far side of the new street is lit.
        turn_db = 10 * np.log10(2 * np.pi * beta * run_m) + corner_offset_db
        turn_db = turn_db - ripple * ripple_db(run_m, height_m, density * np.minimum(sides, 1))
        loss_db = loss_db + np.where(beyond, turn_db, 0)
    return np.asarray(loss_db)


def _beyond_the_breakpoint(settings: Mapping[str, Any]) -> list[str]:
    heights = settings["tx_height_m"] * settings["rx_height_m"]
    breakpoint_m = 2 / np.pi * wavenumber_per_m(settings["frequency_hz"]) * heights
    in_sight_m = np.minimum(settings["distance_m"], settings.get("corner_m", np.inf))
    if np.any(in_sight_m > breakpoint_m):
        return [f"beyond the breakpoint at {np.min(breakpoint_m):.0f} m, loss grows faster than this gives"]
    return []


def _variant(form: str, exponent: float, compared: bool) -> Variant:
    # Our own limits: the paper states none, and measured only at 8 GHz.
    valid = {"frequency_hz": (6e9, 10e9), "distance_m": (1.0, 2e3)}
    function = partial(_microcell, form == "phasor", exponent=exponent)
    return Variant(function, valid, doubts=_beyond_the_breakpoint, compared=compared)


_FORMS = ("published", "phasor")
MICROCELL = Model(
    "microcell",
    "Song 2006, eq. 8 to 11",
    {form: _variant(form, 2.0, True) for form in _FORMS}
    | {f"{form}_{name}": _variant(form, n, False) for form in _FORMS for name, n in _EXPONENTS.items()},
    distance="ground",
)
