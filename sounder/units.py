"""Text such as `2.4GHz`, `10 W` or `30km/h`, parsed once into plain SI or dB floats."""

import math
import re
from decimal import Decimal
from typing import Literal

from sounder.errors import InputError

SPEED_OF_LIGHT_M_S = 299_792_458.0
KM_H_PER_MPS = 3.6
# Below the peak of a delay profile. It stands here because the command line may import no numerical library.
DEFAULT_THRESHOLD_DB = 20.0
DIPOLE_GAIN_DBI = 2.15

Kind = Literal["frequency", "rate", "time", "distance", "speed", "angle", "ratio", "gain", "power"]

_HERTZ = {"Hz": "1", "kHz": "1e3", "MHz": "1e6", "GHz": "1e9"}
_PER_SECOND = {
    prefix + name: factor
    for name in ("S/s", "Sa/s", "sps", "chip/s", "cps")
    for prefix, factor in (("", "1"), ("k", "1e3"), ("M", "1e6"), ("G", "1e9"))
}
# Factors are decimal text, so that 8.000000123GHz keeps its last digit.
_FACTORS: dict[Kind, dict[str, str]] = {
    "frequency": _HERTZ,
    "rate": _HERTZ | _PER_SECOND,
    "time": {"s": "1", "ms": "1e-3", "us": "1e-6", "ns": "1e-9", "ps": "1e-12", "min": "60", "h": "3600"},
    "distance": {"m": "1", "km": "1e3", "cm": "1e-2", "mm": "1e-3", "ft": "0.3048", "mi": "1609.344"},
    "speed": {"m/s": "1", "km/h": str(1 / 3.6), "mph": "0.44704", "kn": str(1852 / 3600)},
    "angle": {"deg": "1", "°": "1", "rad": str(180 / math.pi)},
    "power": {"W": "1e3", "mW": "1", "uW": "1e-3", "kW": "1e6"},
}
_OFFSETS_DB: dict[Kind, dict[str, float]] = {
    "ratio": {"dB": 0.0},
    "gain": {"dBi": 0.0, "dBd": DIPOLE_GAIN_DBI},
    "power": {"dBm": 0.0, "dBW": 30.0},
}
_EXAMPLES: dict[Kind, str] = {
    "frequency": "2.4GHz",
    "rate": "10MHz",
    "time": "500ns or 60s",
    "distance": "1.5km",
    "speed": "30km/h",
    "angle": "120deg",
    "ratio": "20dB",
    "gain": "8dBi",
    "power": "-10dBm or 10W",
}
# Letter case is forgiven, except where it spells a real unit a billion times larger or smaller.
_OTHER_UNITS = {"mHz", "MW", "Mm", "Ms"}
_QUANTITY = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*([A-Za-z°/]*)", re.ASCII)
_LONGEST_TEXT = 100


def parse_quantity(text: str, kind: Kind) -> float:
    """The value of `text` in Hz, s, m, m/s, degrees, dB, dBi or dBm, by `kind`. The unit is required."""
    shown = repr(text[:_LONGEST_TEXT])
    match = _QUANTITY.fullmatch(_plain(text)) if len(text) <= _LONGEST_TEXT else None
    if match is None:
        raise InputError(f"{shown} is not a number with a unit; write it like {_EXAMPLES[kind]}")
    if not match[2]:
        raise InputError(f"{shown} has no unit; write it like {_EXAMPLES[kind]}")
    number, unit = Decimal(match[1]), _known_unit(match[2], kind, shown)
    if unit in _OFFSETS_DB.get(kind, {}):
        value = float(number) + _OFFSETS_DB[kind][unit]
    else:
        value = float(number * Decimal(_FACTORS[kind][unit]))
        if kind == "power":
            if value <= 0:
                raise InputError(f"{shown}: a power in watts must be above zero")
            value = 10 * math.log10(value)
    if not math.isfinite(value):
        raise InputError(f"{shown} is too large; write it like {_EXAMPLES[kind]}")
    return value


def format_si(value: float, unit: str, digits: int = 4) -> str:
    """`value` with an SI prefix for people to read, such as `784 ns`."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g} {unit}"
    rounded = float(f"{value:.{digits}g}")
    thousands = min(max(math.floor(math.log10(abs(rounded)) / 3), -4), 3)
    prefix = ("p", "n", "µ", "m", "", "k", "M", "G")[thousands + 4]
    return f"{rounded / 1000.0**thousands:.{max(digits, 3)}g} {prefix}{unit}"


def _plain(text: str) -> str:
    """Without the typographic minus, micro signs and no-break spaces that word processors leave."""
    return text.translate(str.maketrans("−–μµ\u00a0\u2009\u202f", "--uu   ")).strip()


def _known_unit(unit: str, kind: Kind, shown: str) -> str:
    known = [*_OFFSETS_DB.get(kind, {}), *_FACTORS.get(kind, {})]
    if unit not in _OTHER_UNITS:
        for candidate in known:
            if candidate.lower() == unit.lower():
                return candidate
    raise InputError(f"{shown}: {unit} is not a unit of {kind} here; use one of {', '.join(known[:8])}")
