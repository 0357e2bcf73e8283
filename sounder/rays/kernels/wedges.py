"""Diffraction at a vertical corner: the UTD of Kouyoumjian and Pathak with Luebbers' lossy faces.

Each face reflects as a matrix, as a wall does, so that the field of a sloping ray is continuous too.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from sounder.rays.jit import inner
from sounder.rays.kernels.plane import cross, dot, scaled
from sounder.rays.kernels.records import Records
from sounder.rays.kernels.surfaces import times, wall_matrix

# Against the unobstructed field, each of the coefficient's four terms is at most a half.
MOST_DIFFRACTED = 2.0

_GRAZING = 1e-9
_TABLE_END, _TABLE_STEPS = 6.0, 1536
_FACTOR = -complex(1, -1) / (4 * math.sqrt(math.pi))  # −exp(−jπ/4) / (2√(2π))


def _tabulate() -> Any:
    """F(u²)/u, which is smooth through u = 0."""
    root = np.linspace(0, _TABLE_END, _TABLE_STEPS + 1)
    turn = np.exp(0.25j * np.pi)
    return math.sqrt(math.pi) * turn * special.erfcx(turn * root)


_TABLE = _tabulate()


@inner
def transition(root: float) -> complex:
    """The transition function F(x) at x = `root`², to 1e-5."""
    if root < _TABLE_END:
        place = root * (_TABLE_STEPS / _TABLE_END)
        below = int(place)
        return scaled(_TABLE[below] + scaled(_TABLE[below + 1] - _TABLE[below], place - below), root)
    small = 1 / (root * root)
    return complex(1 - 0.75 * small * small, small * (0.5 - 1.875 * small * small))


@inner
def angle_at(corner: Any, direction: complex) -> float:
    """From the first face. Rounding may put a grazing ray just inside the wedge."""
    angle = math.atan2(cross(corner.face, direction), dot(corner.face, direction))
    if angle < (corner.n - 2) * math.pi / 2:
        angle += 2 * math.pi
    return float(min(max(angle, 0.0), corner.n * math.pi))


@inner
def _from_boundary(beta: float, outside: float) -> float:
    """The angle from one term's shadow or reflection boundary."""
    off = math.pi + beta
    if abs(off) > outside:
        off -= math.copysign(2 * outside, off)
    return math.copysign(max(abs(off), 1e-15), off)


@inner
def most_diffracted(corner: Any, surfaces: Records, source: float, target: float, phase: float) -> float:
    """A bound on the ray against the unobstructed field. `phase` is the wavenumber times the UTD's L."""
    outside, apart, together = corner.n * math.pi, source - target, source + target
    shadow = 1 / abs(_from_boundary(apart, outside)) + 1 / abs(_from_boundary(-apart, outside))
    faces = 1 / abs(_from_boundary(together, outside)) + 1 / abs(_from_boundary(-together, outside))
    if surfaces[corner.first_surface].depth > 0:
        shadow *= 2
    return min((shadow + faces) / math.sqrt(2 * math.pi * phase), MOST_DIFFRACTED)


@inner
def aim(wedge: Any, corner: Any, source: float, target: float, before_m: float, after_m: float) -> float:
    """Fill in what depends on the two angles. Returns ½ for a ray that comes along a face, else 1.

    `before_m` and `after_m` are the legs that lead to other corners, or 0. The faces take the smaller and the
    larger angle, whichever end sends, which keeps the ray reciprocal.
    """
    low, high, outside = min(source, target), max(source, target), corner.n * math.pi
    for term, beta in enumerate((high - low, low - high, -high - low, high + low)):
        off = _from_boundary(beta, outside)
        wedge.cot[term] = 1 / (corner.n * math.tan(off / (2 * corner.n)))
        wedge.sine[term] = abs(math.sin(off / 2))
    wedge.first_cos, wedge.first_sin = abs(math.sin(low)), math.cos(low)
    wedge.last_cos, wedge.last_sin = abs(math.sin(outside - high)), math.cos(outside - high)
    # Exact on each reflection boundary, and passing through zero where the two ends change places.
    wedge.first_skew = wedge.first_cos * (math.cos(target) - math.cos(source)) / 2
    wedge.last_skew = wedge.last_cos * (math.cos(outside - source) - math.cos(outside - target)) / 2
    wedge.forward = source < target
    low_m, high_m = (before_m, after_m) if source < target else (after_m, before_m)
    wedge.first_along_m = low_m if low < _GRAZING else 0.0
    wedge.last_along_m = high_m if outside - high < _GRAZING else 0.0
    return 0.5 if before_m > 0 and min(source, outside - source) < _GRAZING else 1.0


@inner
def _incidence(cos: float, along_m: float, wavenumber: float) -> float:
    """Exactly at grazing even metal reflects −1, so a wave along a face takes its Fresnel zone's angle."""
    return 1 / math.sqrt(1 + wavenumber * along_m) if along_m > 0 else cos


@inner
def _through(v: complex, h: complex, wedge: Any, corner: Any, surfaces: Records, slope: float) -> Any:
    """What thin walls let into the shadow, which the diffracted ray then need not make up."""
    first, last = surfaces[corner.first_surface], surfaces[corner.last_surface]
    if first.depth == 0 or last.depth == 0:
        return 0j, 0j
    cos, sin = wedge.first_cos, wedge.first_sin
    one = wall_matrix(first, True, cos, sin, -cos * sin, slope)
    if corner.n == 2:
        return times(v, h, one)
    cos, sin = wedge.last_cos, wedge.last_sin
    other = wall_matrix(last, True, cos, sin, cos * sin, slope)
    v, h = times(v, h, other if wedge.forward else one)
    return times(v, h, one if wedge.forward else other)


@inner
def diffract(
    v: complex, h: complex, wedge: Any, corner: Any, surfaces: Records, wavenumber: float, slope: float
) -> tuple[complex, complex]:
    """The row (v, h) times the coefficient, in √m."""
    level = math.sqrt(1 - slope * slope)
    reach = math.sqrt(2 * wavenumber * wedge.distance_m * level)
    shadow = scaled(transition(reach * wedge.sine[0]), wedge.cot[0])
    shadow += scaled(transition(reach * wedge.sine[1]), wedge.cot[1])
    first = scaled(transition(reach * wedge.sine[2]), wedge.cot[2])
    last = scaled(transition(reach * wedge.sine[3]), wedge.cot[3])
    face, cos = surfaces[corner.first_surface], _incidence(wedge.first_cos, wedge.first_along_m, wavenumber)
    v0, h0 = times(v, h, wall_matrix(face, False, cos, wedge.first_sin, wedge.first_skew, slope))
    face, cos = surfaces[corner.last_surface], _incidence(wedge.last_cos, wedge.last_along_m, wavenumber)
    vn, hn = times(v, h, wall_matrix(face, False, cos, wedge.last_sin, wedge.last_skew, slope))
    vt, ht = _through(v, h, wedge, corner, surfaces, slope)
    factor = scaled(_FACTOR, 1 / (math.sqrt(wavenumber) * level))
    return (
        factor * (shadow * (v - vt) + first * v0 + last * vn),
        factor * (shadow * (h - ht) + first * h0 + last * hn),
    )
