"""Diffraction loss over edges and over the smooth earth (ITU-R P.526, P.452-14 and P.1812)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sounder.errors import InputError
from sounder.geo import Floats
from sounder.models.terrain.paths import TerrainPaths
from sounder.units import SPEED_OF_LIGHT_M_S

Method = Callable[[TerrainPaths, Floats], Floats]
Edge = Callable[[Floats], Floats]
# Relative permittivity, and conductivity in S/m.
_SURFACES = {"land": (22.0, 0.003), "sea": (80.0, 5.0)}
_CLEAR_V = -0.78


def approximate_edge_db(v: Floats) -> Floats:
    # 20·log(√(x² + 1) + x) is an inverse hyperbolic sine, which does not cancel for negative x.
    return np.where(v <= _CLEAR_V, 0.0, 6.9 + 20 / np.log(10) * np.arcsinh(v - 0.1))


def exact_edge_db(v: Floats) -> Floats:
    from scipy.special import fresnel

    sine, cosine = fresnel(v)
    return np.asarray(-20 * np.log10(np.hypot(1 - cosine - sine, cosine - sine) / 2))


def _edge_db(edge: Floats, frequency_hz: Floats, loss: Edge = approximate_edge_db) -> Floats:
    return loss(edge * np.sqrt(frequency_hz / SPEED_OF_LIGHT_M_S))


def _knife_edge(loss: Edge, paths: TerrainPaths, frequency_hz: Floats) -> Floats:
    return _edge_db(paths.main_edge, frequency_hz, loss)


def _deygout(corrected: bool, paths: TerrainPaths, frequency_hz: Floats) -> Floats:
    main_db = _edge_db(paths.main_edge, frequency_hz)
    sides_db = _edge_db(paths.tx_edge, frequency_hz) + _edge_db(paths.rx_edge, frequency_hz)
    if corrected:
        return np.asarray(
            main_db + (1 - np.exp(-main_db / 6)) * (sides_db + 10 + 0.04 * paths.length_m / 1e3)
        )
    return np.where(main_db == 0, 0.0, main_db + sides_db)


def _corrected_db(edge: Floats, length_m: Floats, frequency_hz: Floats) -> Floats:
    edge_db = _edge_db(edge, frequency_hz)
    return np.asarray(edge_db + (1 - np.exp(-edge_db / 6)) * (10 + 0.02 * length_m / 1e3))


def _bullington(paths: TerrainPaths, frequency_hz: Floats) -> Floats:
    return _corrected_db(paths.bullington_edge, paths.length_m, frequency_hz)


def _classic_bullington(paths: TerrainPaths, frequency_hz: Floats) -> Floats:
    return _edge_db(paths.bullington_edge, frequency_hz)


def _delta_bullington(vertical: bool, surface: str, paths: TerrainPaths, frequency_hz: Floats) -> Floats:
    sphere_db = _sphere_db(vertical, surface, paths, frequency_hz / 1e9)
    missed_db = sphere_db - _corrected_db(paths.smooth_edge, paths.length_m, frequency_hz)
    return np.asarray(_bullington(paths, frequency_hz) + np.maximum(missed_db, 0))


def _sphere_db(vertical: bool, surface: str, paths: TerrainPaths, f_ghz: Floats) -> Floats:
    """Over the smooth earth. Distances are km and heights m, as the recommendation's constants need."""
    d, radius = paths.length_m / 1e3, paths.earth_radius_m / 1e3
    tx, rx = paths.tx_smooth_height_m, paths.rx_smooth_height_m
    # Within the horizon, the loss is scaled from that of the earth on which the path would just graze.
    grazing_radius = 500 * (d / (np.sqrt(tx) + np.sqrt(rx))) ** 2
    first_db = _first_term_db(vertical, surface, d, (tx, rx), np.minimum(radius, grazing_radius), f_ghz)
    c, m = (tx - rx) / (tx + rx), 250 * d**2 / (radius * (tx + rx))
    angle = np.arccos(np.clip(1.5 * c * np.sqrt(3 * m / (m + 1) ** 3), -1, 1))
    near = d / 2 * (1 + 2 * np.sqrt((m + 1) / (3 * m)) * np.cos(np.pi / 3 + angle / 3))
    far = d - near
    clear_m = ((tx - 500 * near**2 / radius) * far + (rx - 500 * far**2 / radius) * near) / d
    needed_m = 17.456 * np.sqrt(np.maximum(near * far, 1e-30) * SPEED_OF_LIGHT_M_S / (f_ghz * 1e9) / d)
    within_db = np.maximum(1 - clear_m / needed_m, 0) * np.maximum(first_db, 0)
    return np.where(grazing_radius >= radius, first_db, within_db)


def _first_term_db(
    vertical: bool, surface: str, d: Floats, heights_m: tuple[Floats, Floats], radius: Floats, f_ghz: Floats
) -> Floats:
    permittivity, conductivity = _SURFACES[surface]
    lossy = (18 * conductivity / f_ghz) ** 2
    k = 0.036 * (radius * f_ghz) ** (-1 / 3) * ((permittivity - 1) ** 2 + lossy) ** -0.25
    if vertical:
        k = k * np.sqrt(permittivity**2 + lossy)
    beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)
    x = 21.88 * beta * (f_ghz / radius**2) ** (1 / 3) * d
    gain_db = np.where(x >= 1.6, 11 + 10 * np.log10(x) - 17.6 * x, -20 * np.log10(x) - 5.6488 * x**1.425)
    for height_m in heights_m:
        b = 0.9575 * beta**2 * (f_ghz**2 / radius) ** (1 / 3) * height_m
        high = np.maximum(b, 2) - 1.1
        lift_db = np.where(
            b > 2, 17.6 * np.sqrt(high) - 5 * np.log10(high) - 8, 20 * np.log10(b + 0.1 * b**3)
        )
        gain_db = gain_db + np.maximum(lift_db, 2 + 20 * np.log10(k))
    return np.asarray(-gain_db)


EDGES: dict[str, Edge] = {"p526_approx": approximate_edge_db, "exact": exact_edge_db}
METHODS: dict[str, dict[str, Method]] = {
    "knife_edge": {name: partial(_knife_edge, loss) for name, loss in EDGES.items()},
    "deygout": {"p452_14_three_edge": partial(_deygout, True), "classic": partial(_deygout, False)},
    "bullington": {"p526": _bullington, "classic": _classic_bullington},
    "delta_bullington": {
        f"{polarisation}_{surface}": partial(_delta_bullington, polarisation == "vertical", surface)
        for surface in _SURFACES
        for polarisation in ("horizontal", "vertical")
    },
}


def full_method_name(method: str) -> str:
    """`METHOD:VARIANT` or `none`, from a name whose variant may be left out."""
    name, _, variant = method.strip().lower().replace("-", "_").partition(":")
    if name == "none" and not variant:
        return name
    if name not in METHODS:
        raise InputError(f"{method[:60]!r} is no method of diffraction; use {', '.join(METHODS)} or none")
    if variant and variant not in METHODS[name]:
        raise InputError(f"{name} has no variant {variant[:60]!r}; use {', '.join(METHODS[name])}")
    return f"{name}:{variant or next(iter(METHODS[name]))}"


def diffraction_db(method: str, paths: TerrainPaths, frequency_hz: Floats) -> Floats:
    name, _, variant = full_method_name(method).partition(":")
    return METHODS[name][variant](paths, frequency_hz) if variant else np.where(paths.known, 0.0, np.nan)
