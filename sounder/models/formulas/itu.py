"""The site-general models of ITU-R P.1411 (short paths outdoors) and P.1238 (indoors)."""

from collections.abc import Mapping
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np

from sounder.geo import Floats
from sounder.models.spec import Model, Variant

# Band in GHz, distances in m, α, β, γ, σ.
_Row = tuple[float, float, float, float, float, float, float, float]
_OUTDOORS: dict[str, _Row] = {
    "below_roof_los": (0.8, 82, 5, 660, 2.12, 29.2, 2.11, 5.06),
    "below_roof_nlos_highrise": (0.8, 82, 30, 715, 4.00, 10.2, 2.36, 7.60),
    "below_roof_nlos_lowrise": (10, 73, 30, 250, 5.06, -4.68, 2.02, 9.33),
    "below_roof_nlos_residential": (0.8, 73, 30, 170, 3.01, 18.8, 2.07, 3.07),
    "above_roof_los": (2.2, 73, 55, 1200, 2.29, 28.6, 1.96, 3.48),
    "above_roof_nlos_highrise": (2.2, 66.5, 260, 1200, 4.39, -6.27, 2.30, 6.89),
}
_INDOORS: dict[str, _Row] = {
    "office_los": (0.3, 83.5, 2, 27, 1.46, 34.62, 2.03, 3.76),
    "office_nlos": (0.3, 82, 4, 30, 2.46, 29.53, 2.38, 5.04),
    "corridor_los": (0.3, 83.5, 2, 160, 1.63, 28.12, 2.25, 4.07),
    "corridor_nlos": (0.625, 83.5, 4, 94, 2.77, 29.27, 2.48, 7.63),
    "industrial_los": (0.625, 70.28, 2, 101, 2.31, 24.52, 2.06, 2.69),
    "industrial_nlos": (0.625, 70.28, 5, 108, 3.79, 21.01, 1.34, 9.05),
}
_URBAN_DB = {"suburban": 0.0, "urban": 6.8, "dense_urban": 2.3}
_STREET_SIGMA_DB = 7.0
# N, and the loss of the first floor and of each further one.
_BUILDINGS = {"residential": (28.0, 4.0, 4.0), "office": (30.0, 15.0, 4.0), "commercial": (22.0, 6.0, 3.0)}
_Value = Floats | float


def _site_general(
    alpha: float, beta: float, gamma: float, distance_m: Floats, frequency_hz: Floats
) -> Floats:
    return np.asarray(10 * alpha * np.log10(distance_m) + beta + 10 * gamma * np.log10(frequency_hz / 1e9))


def _tabled(row: _Row) -> Variant:
    low_ghz, high_ghz, near_m, far_m, alpha, beta, gamma, sigma_db = row
    valid = {"frequency_hz": (low_ghz * 1e9, high_ghz * 1e9), "distance_m": (near_m, far_m)}
    return Variant(partial(_site_general, alpha, beta, gamma), valid, sigma_db)


def _street_level(
    urban_db: float,
    distance_m: Floats,
    frequency_hz: Floats,
    p_percent: _Value = 50.0,
    transition_m: _Value = 20.0,
) -> Floats:
    """The loss not exceeded at `p_percent` of places, between two low terminals (section 4.3.1)."""
    share, f_mhz = np.asarray(p_percent) / 100, frequency_hz / 1e6
    corner_m = np.where(share < 0.45, 212 * np.log10(share) ** 2 - 64 * np.log10(share), 79.2 - 70 * share)
    in_sight_db = 32.45 + 20 * np.log10(f_mhz * np.minimum(distance_m, corner_m) / 1e3)
    in_sight_db += 1.5624 * _STREET_SIGMA_DB * (np.sqrt(-2 * np.log(1 - share)) - 1.1774)
    hidden_km = np.maximum(distance_m, corner_m + transition_m) / 1e3
    hidden_db = 9.5 + 45 * np.log10(f_mhz) + 40 * np.log10(hidden_km) + urban_db
    hidden_db += np.vectorize(NormalDist(0, _STREET_SIGMA_DB).inv_cdf)(share)
    way = np.clip((distance_m - corner_m) / transition_m, 0, 1)
    return np.asarray(in_sight_db + way * (hidden_db - in_sight_db))


def _through_floors(
    first_db: float,
    further_db: float,
    *,
    distance_m: Floats,
    frequency_hz: Floats,
    n_coeff: _Value,
    floors: _Value = 0.0,
    floor_loss_db: Floats | None = None,
) -> Floats:
    if floor_loss_db is None:
        floor_loss_db = np.where(np.asarray(floors) > 0, first_db + further_db * (floors - 1), 0)
    return np.asarray(20 * np.log10(frequency_hz / 1e6) + n_coeff * np.log10(distance_m) + floor_loss_db - 28)


def _outside_their_band(settings: Mapping[str, Any]) -> list[str]:
    if np.any((settings["frequency_hz"] < 1.8e9) | (settings["frequency_hz"] > 2e9)):
        return ["the built-in n_coeff and floor losses are for 1.8 to 2 GHz (unverified); set your own"]
    return []


_STREET = {
    "frequency_hz": (300e6, 3e9),
    "distance_m": (0.0, 3e3),
    "tx_height_m": (1.9, 3.0),
    "rx_height_m": (1.9, 3.0),
}
P1411 = Model(
    "p1411",
    "ITU-R P.1411-11, site-general",
    {name: _tabled(row) for name, row in _OUTDOORS.items()}
    | {
        f"street_level_{name}": Variant(partial(_street_level, urban_db), _STREET)
        for name, urban_db in _URBAN_DB.items()
    },
)
P1238 = Model(
    "p1238",
    "ITU-R P.1238-11, from one secondary source; the floor-loss form of earlier editions",
    {f"site_general_{name}": _tabled(row) for name, row in _INDOORS.items()}
    | {
        f"floor_loss_{name}": Variant(
            partial(_through_floors, first_db, further_db, n_coeff=n_coeff),
            {"distance_m": (1.0, 100.0)},
            doubts=_outside_their_band,
        )
        for name, (n_coeff, first_db, further_db) in _BUILDINGS.items()
    },
)
