"""Okumura-Hata, and its extension to 2 GHz by COST 231."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from sounder.geo import Floats
from sounder.models.spec import Model, Variant

# a(hm), from the frequency in MHz and the mobile's height.
_MobileGain = Callable[[Floats, Floats], Floats]


def _small_city_db(f_mhz: Floats, height_m: Floats) -> Floats:
    return np.asarray((1.1 * np.log10(f_mhz) - 0.7) * height_m - (1.56 * np.log10(f_mhz) - 0.8))


def large_city_uhf_db(height_m: Floats) -> Floats:
    return np.asarray(3.2 * np.log10(11.75 * height_m) ** 2 - 4.97)


def _large_city_db(f_mhz: Floats, height_m: Floats) -> Floats:
    return np.where(f_mhz <= 200, 8.29 * np.log10(1.54 * height_m) ** 2 - 1.1, large_city_uhf_db(height_m))


def _urban_db(f_mhz: Floats) -> Floats:
    return 69.55 + 26.16 * np.log10(f_mhz)


def _suburban_db(f_mhz: Floats) -> Floats:
    return np.asarray(_urban_db(f_mhz) - 2 * np.log10(f_mhz / 28) ** 2 - 5.4)


def _open_db(f_mhz: Floats) -> Floats:
    return np.asarray(_urban_db(f_mhz) - 4.78 * np.log10(f_mhz) ** 2 + 18.33 * np.log10(f_mhz) - 40.94)


def _medium_city_db(f_mhz: Floats) -> Floats:
    return 46.3 + 33.9 * np.log10(f_mhz)


def _metropolitan_db(f_mhz: Floats) -> Floats:
    return _medium_city_db(f_mhz) + 3


def _hata(
    area_db: Callable[[Floats], Floats],
    mobile_db: _MobileGain,
    distance_m: Floats,
    frequency_hz: Floats,
    tx_height_m: Floats,
    rx_height_m: Floats,
) -> Floats:
    f_mhz, mast = frequency_hz / 1e6, np.log10(tx_height_m)
    at_1_km_db = area_db(f_mhz) - 13.82 * mast - mobile_db(f_mhz, rx_height_m)
    return np.asarray(at_1_km_db + (44.9 - 6.55 * mast) * np.log10(distance_m / 1e3))


def _between_the_branches(settings: Mapping[str, Any]) -> list[str]:
    if np.any((settings["frequency_hz"] > 200e6) & (settings["frequency_hz"] < 400e6)):
        return ["no large-city height gain is defined from 200 to 400 MHz; that above 400 MHz is used"]
    return []


def _variant(
    band_hz: tuple[float, float],
    area_db: Callable[[Floats], Floats],
    mobile_db: _MobileGain,
    compared: bool = True,
) -> Variant:
    valid = {
        "frequency_hz": band_hz,
        "distance_m": (1e3, 20e3),
        "tx_height_m": (30.0, 200.0),
        "rx_height_m": (1.0, 10.0),
    }
    doubts = _between_the_branches if mobile_db is _large_city_db else None
    return Variant(partial(_hata, area_db, mobile_db), valid, doubts=doubts, compared=compared)


_BAND_HZ, _COST_BAND_HZ = (150e6, 1500e6), (1500e6, 2000e6)

HATA = Model(
    "hata",
    "Hata 1980",
    {
        "urban_small": _variant(_BAND_HZ, _urban_db, _small_city_db),
        "urban_large": _variant(_BAND_HZ, _urban_db, _large_city_db),
        "suburban": _variant(_BAND_HZ, _suburban_db, _small_city_db),
        "open": _variant(_BAND_HZ, _open_db, _small_city_db),
        "suburban_large_city_ahm": _variant(_BAND_HZ, _suburban_db, _large_city_db, compared=False),
        "open_large_city_ahm": _variant(_BAND_HZ, _open_db, _large_city_db, compared=False),
    },
    general=True,
)
COST231_HATA = Model(
    "cost231_hata",
    "COST 231 final report, eq. 4.4.3",
    {
        "medium_city": _variant(_COST_BAND_HZ, _medium_city_db, _small_city_db),
        "metropolitan": _variant(_COST_BAND_HZ, _metropolitan_db, _small_city_db),
        "metropolitan_large_city_ahm": _variant(_COST_BAND_HZ, _metropolitan_db, _large_city_db, False),
    },
    general=True,
)
