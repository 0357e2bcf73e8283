"""Materials by their ITU-R P.2040 names, and the table of surfaces that a scene uses."""

import math
import re
import unicodedata
from collections import Counter
from typing import NamedTuple

import numpy as np

from sounder.errors import InputError
from sounder.formats.footprints.shapes import Material
from sounder.rays.kernels.records import SURFACE, Records
from sounder.units import SPEED_OF_LIGHT_M_S

_VACUUM_PERMITTIVITY_F_M = 8.8541878128e-12


class _Law(NamedTuple):
    """εr = a·f^b and σ = c·f^d S/m, with f in GHz."""

    a: float
    b: float
    c: float
    d: float
    from_ghz: float
    to_ghz: float


# ITU-R P.2040 table 3, up to 100 GHz, checked against Sionna RT 2.2.0's copy of it.
_LAWS = {
    "concrete": _Law(5.24, 0, 0.0462, 0.7822, 1, 100),
    "brick": _Law(3.91, 0, 0.0238, 0.16, 1, 40),
    "plasterboard": _Law(2.73, 0, 0.0085, 0.9395, 1, 100),
    "wood": _Law(1.99, 0, 0.0047, 1.0718, 0.001, 100),
    "glass": _Law(6.31, 0, 0.0036, 1.3394, 0.1, 100),
    "ceiling_board": _Law(1.48, 0, 0.0011, 1.075, 1, 100),
    "chipboard": _Law(2.58, 0, 0.0217, 0.78, 1, 100),
    "plywood": _Law(2.71, 0, 0.33, 0, 1, 40),
    "marble": _Law(7.074, 0, 0.0055, 0.9262, 1, 60),
    "floorboard": _Law(3.66, 0, 0.0044, 1.3515, 50, 100),
    "metal": _Law(1, 0, 1e7, 0, 1, 100),
    "very_dry_ground": _Law(3, 0, 0.00015, 2.52, 1, 10),
    "medium_dry_ground": _Law(15, -0.1, 0.035, 1.63, 1, 10),
    "wet_ground": _Law(30, -0.4, 0.15, 1.3, 1, 10),
}


def _plain(name: str) -> str:
    folded = unicodedata.normalize("NFKC", name).strip().rstrip(".").lower()
    return re.sub(r"[\s-]+", "_", folded).removeprefix("itu_")


def check_material(material: Material | str, role: str) -> None:
    if isinstance(material, str) and _plain(material) not in _LAWS:
        raise InputError(
            f"{role}: {material[:40]!r} is not a material; give eps_r and sigma, or one of {', '.join(_LAWS)}"
        )


class Surfaces:
    """Numbers each material and thickness. `default` stands in for a missing or unknown material."""

    def __init__(self, frequency_hz: float, default: Material | str) -> None:
        self._frequency_hz, self._default = frequency_hz, default
        self._rows: dict[tuple[complex, float], int] = {}
        self._unknown: Counter[str] = Counter()
        self._stretched: dict[str, _Law] = {}

    def index(self, material: Material | str | None, thickness_m: float = 0.0) -> int:
        if isinstance(material, str) and _plain(material) not in _LAWS:
            self._unknown[material[:40]] += 1
            material = None
        material = material or self._default
        known = self._named(_plain(material)) if isinstance(material, str) else material
        omega = 2 * math.pi * self._frequency_hz
        permittivity = complex(known.eps_r, -known.sigma_s_m / (omega * _VACUUM_PERMITTIVITY_F_M))
        return self._rows.setdefault(
            (permittivity, thickness_m * omega / SPEED_OF_LIGHT_M_S), len(self._rows)
        )

    def _named(self, name: str) -> Material:
        law, ghz = _LAWS[name], self._frequency_hz / 1e9
        if not law.from_ghz <= ghz <= law.to_ghz:
            self._stretched[name] = law
        return Material(law.a * ghz**law.b, law.c * ghz**law.d)

    def table(self) -> Records:
        return np.array(list(self._rows), SURFACE)

    def warnings(self) -> list[str]:
        warnings = [
            f"ITU-R P.2040 gives {name} for {law.from_ghz:g} to {law.to_ghz:g} GHz; "
            f"its formula is extended to {self._frequency_hz / 1e9:g} GHz"
            for name, law in self._stretched.items()
        ]
        if self._unknown:
            names = ", ".join(f"{name!r} ({count})" for name, count in self._unknown.most_common(10))
            warnings.append(f"materials that ITU-R P.2040 does not name take the scene's own: {names}")
        return warnings
