"""3GPP TR 38.901, table 7.4.1-1. Distances given are along the ground; the formulas take the direct one."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from sounder.geo import Floats
from sounder.models.formulas.hata import large_city_uhf_db
from sounder.models.spec import Model, Ranges, Variant
from sounder.units import SPEED_OF_LIGHT_M_S

# In sight: constant, slope, and the breakpoint's weight. Out of sight: constant, slope, frequency, height.
_City = tuple[tuple[float, float, float], tuple[float, float, float, float]]
_UMA: _City = (28.0, 22.0, 9.0), (13.54, 39.08, 20.0, 0.6)
_UMI: _City = (32.4, 21.0, 9.5), (22.4, 35.3, 21.3, 0.3)
_CLUTTER_M = 1.0


def _urban(
    city: _City,
    in_sight: bool,
    distance_m: Floats,
    frequency_hz: Floats,
    tx_height_m: Floats,
    rx_height_m: Floats,
) -> Floats:
    (constant, slope, weight), hidden = city
    rise_m = tx_height_m - rx_height_m
    d, f = np.log10(np.hypot(distance_m, rise_m)), np.log10(frequency_hz / 1e9)
    break_m = 4 * (tx_height_m - _CLUTTER_M) * (rx_height_m - _CLUTTER_M) * frequency_hz / SPEED_OF_LIGHT_M_S
    far_db = 40 * d - weight * np.log10(break_m**2 + rise_m**2)
    loss_db = constant + 20 * f + np.where(distance_m <= break_m, slope * d, far_db)
    if not in_sight:
        hidden_db = hidden[0] + hidden[1] * d + hidden[2] * f - hidden[3] * (rx_height_m - 1.5)
        loss_db = np.maximum(loss_db, hidden_db)
    return np.asarray(loss_db)


def _office(
    in_sight: bool, distance_m: Floats, frequency_hz: Floats, tx_height_m: Floats, rx_height_m: Floats
) -> Floats:
    d, f = np.log10(np.hypot(distance_m, tx_height_m - rx_height_m)), np.log10(frequency_hz / 1e9)
    loss_db = 32.4 + 17.3 * d + 20 * f
    return np.asarray(loss_db if in_sight else np.maximum(loss_db, 17.3 + 38.3 * d + 24.9 * f))


def _rural_break_m(frequency_hz: Floats, tx_height_m: Floats, rx_height_m: Floats) -> Floats:
    return 2 * np.pi * tx_height_m * rx_height_m * frequency_hz / SPEED_OF_LIGHT_M_S


def _rural(
    in_sight: bool,
    distance_m: Floats,
    frequency_hz: Floats,
    tx_height_m: Floats,
    rx_height_m: Floats,
    building_h_m: Floats | float = 5.0,
    street_w_m: Floats | float = 20.0,
) -> Floats:
    direct_m, f_ghz = np.hypot(distance_m, tx_height_m - rx_height_m), frequency_hz / 1e9
    break_m = _rural_break_m(frequency_hz, tx_height_m, rx_height_m)
    near_m = np.where(distance_m <= break_m, direct_m, break_m)
    loss_db = (
        20 * np.log10(40 * np.pi * near_m * f_ghz / 3)
        + np.minimum(0.03 * building_h_m**1.72, 10) * np.log10(near_m)
        - np.minimum(0.044 * building_h_m**1.72, 14.77)
        + 0.002 * near_m * np.log10(building_h_m)
        + 40 * np.log10(direct_m / near_m)
    )
    hidden_db = (
        161.04
        - 7.1 * np.log10(street_w_m)
        + 7.5 * np.log10(building_h_m)
        - (24.37 - 3.7 * (building_h_m / tx_height_m) ** 2) * np.log10(tx_height_m)
        + (43.42 - 3.1 * np.log10(tx_height_m)) * (np.log10(direct_m) - 3)
        + 20 * np.log10(f_ghz)
        - large_city_uhf_db(rx_height_m)
    )
    return np.asarray(loss_db if in_sight else np.maximum(loss_db, hidden_db))


def _rural_sigma_db(settings: Mapping[str, Any]) -> Floats:
    break_m = _rural_break_m(settings["frequency_hz"], settings["tx_height_m"], settings["rx_height_m"])
    return np.where(settings["distance_m"] <= break_m, 4.0, 6.0)


def _high_terminal(settings: Mapping[str, Any]) -> list[str]:
    if np.any(settings["rx_height_m"] >= 13):
        return ["for a terminal above 13 m the report draws the clutter height at random; 1 m is used"]
    return []


_BAND: Ranges = {"frequency_hz": (0.5e9, 100e9)}
_CITY: Ranges = {**_BAND, "distance_m": (10.0, 5e3), "rx_height_m": (1.5, 22.5)}
_MACRO: Ranges = {**_CITY, "tx_height_m": (25.0, 25.0)}
_MICRO: Ranges = {**_CITY, "tx_height_m": (10.0, 10.0)}
_ROOM: Ranges = {**_BAND, "distance_m": (1.0, 150.0)}
_COUNTRY: Ranges = {
    "frequency_hz": (0.5e9, 30e9),
    "tx_height_m": (10.0, 150.0),
    "rx_height_m": (1.0, 10.0),
    "building_h_m": (5.0, 50.0),
    "street_w_m": (5.0, 50.0),
}
TR38901 = Model(
    "tr38901",
    "3GPP TR 38.901 v19.4.0, table 7.4.1-1",
    {
        "uma_los": Variant(partial(_urban, _UMA, True), _MACRO, 4.0, _high_terminal),
        "uma_nlos": Variant(partial(_urban, _UMA, False), _MACRO, 6.0, _high_terminal),
        "umi_los": Variant(partial(_urban, _UMI, True), _MICRO, 4.0),
        "umi_nlos": Variant(partial(_urban, _UMI, False), _MICRO, 7.82),
        "rma_los": Variant(partial(_rural, True), {**_COUNTRY, "distance_m": (10.0, 10e3)}, _rural_sigma_db),
        "rma_nlos": Variant(partial(_rural, False), {**_COUNTRY, "distance_m": (10.0, 5e3)}, 8.0),
        "inh_los": Variant(partial(_office, True), _ROOM, 3.0),
        "inh_nlos": Variant(partial(_office, False), _ROOM, 8.03),
    },
    distance="ground",
)
