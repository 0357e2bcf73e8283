"""Free space, alone and over flat ground."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from sounder.geo import Floats
from sounder.models.spec import Model, Variant
from sounder.units import SPEED_OF_LIGHT_M_S

Complexes = NDArray[np.complex128]

# Medium dry ground.
GROUND_PERMITTIVITY = 15.0
GROUND_CONDUCTIVITY_S_M = 0.005
_VACUUM_PERMITTIVITY_F_M = 8.8541878128e-12


def wavenumber_per_m(frequency_hz: Floats | float) -> Floats:
    return 2 * np.pi * np.asarray(frequency_hz, dtype=np.float64) / SPEED_OF_LIGHT_M_S


def free_space(distance_m: Floats | float, frequency_hz: Floats | float) -> Floats:
    return 20 * np.log10(2 * wavenumber_per_m(frequency_hz) * distance_m)


def reflection(
    grazing_rad: Floats,
    frequency_hz: Floats,
    permittivity: Floats | float,
    conductivity_s_m: Floats | float,
    *,
    parallel: bool,
) -> Complexes:
    """Fresnel's coefficient for exp(−jks). `parallel`: the electric field lies in the plane of incidence."""
    medium = permittivity - 1j * conductivity_s_m / (2 * np.pi * frequency_hz * _VACUUM_PERMITTIVITY_F_M)
    outside = np.sin(grazing_rad) * (medium if parallel else 1)
    inside = np.sqrt(medium - np.cos(grazing_rad) ** 2)
    return np.asarray((outside - inside) / (outside + inside))


def bounce_extra_m(distance_m: Floats, tx_height_m: Floats, rx_height_m: Floats) -> Floats:
    """How much longer the ground's ray is, in a form that keeps its digits far away."""
    both_m = np.hypot(distance_m, tx_height_m + rx_height_m) + np.hypot(distance_m, tx_height_m - rx_height_m)
    return np.asarray(4 * tx_height_m * rx_height_m / both_m)


def _two_rays(
    coefficient: Complexes | float,
    distance_m: Floats,
    frequency_hz: Floats,
    tx_height_m: Floats,
    rx_height_m: Floats,
) -> Floats:
    direct_m = np.hypot(distance_m, tx_height_m - rx_height_m)
    extra_m = bounce_extra_m(distance_m, tx_height_m, rx_height_m)
    turn = np.exp(-1j * wavenumber_per_m(frequency_hz) * extra_m)
    field = 1 + coefficient * turn * direct_m / (direct_m + extra_m)
    return np.asarray(free_space(direct_m, frequency_hz) - 20 * np.log10(np.abs(field)))


def _over_real_ground(
    vertical: bool,
    distance_m: Floats,
    frequency_hz: Floats,
    tx_height_m: Floats,
    rx_height_m: Floats,
    permittivity: Floats | float = GROUND_PERMITTIVITY,
    conductivity_s_m: Floats | float = GROUND_CONDUCTIVITY_S_M,
) -> Floats:
    grazing_rad = np.arctan2(tx_height_m + rx_height_m, distance_m)
    coefficient = reflection(grazing_rad, frequency_hz, permittivity, conductivity_s_m, parallel=vertical)
    return _two_rays(coefficient, distance_m, frequency_hz, tx_height_m, rx_height_m)


def plane_earth(distance_m: Floats, tx_height_m: Floats, rx_height_m: Floats) -> Floats:
    """The limit of the two rays far beyond the breakpoint."""
    return np.asarray(40 * np.log10(distance_m) - 20 * np.log10(tx_height_m * rx_height_m))


def _asymptotes(distance_m: Floats, frequency_hz: Floats, tx_height_m: Floats, rx_height_m: Floats) -> Floats:
    near_db = free_space(np.hypot(distance_m, tx_height_m - rx_height_m), frequency_hz)
    return np.maximum(near_db, plane_earth(distance_m, tx_height_m, rx_height_m))


FREE_SPACE = Model("free_space", "ITU-R P.525", {"": Variant(free_space)}, general=True)

# Our own limit: at 20 km the earth's bulge is 6 m, and the ground is no longer a plane.
_FLAT = {"distance_m": (0.0, 20e3)}
TWO_RAY = Model(
    "two_ray",
    "a direct ray and one from flat ground",
    {
        "ideal": Variant(partial(_two_rays, -1.0), _FLAT),
        "vertical": Variant(partial(_over_real_ground, True), _FLAT, compared=False),
        "horizontal": Variant(partial(_over_real_ground, False), _FLAT, compared=False),
        "asymptotic": Variant(_asymptotes, _FLAT),
    },
    distance="ground",
    general=True,
)
