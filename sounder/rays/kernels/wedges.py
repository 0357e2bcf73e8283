"""Diffraction at a vertical corner: the UTD of Kouyoumjian and Pathak with Luebbers' lossy faces.

Each face reflects as a matrix, as a wall does, so that the field of a sloping ray is continuous too.
"""

import math
from typing import Any

from sounder.rays.jit import inlined, inner
from sounder.rays.kernels.plane import cross, dot, scaled
from sounder.rays.kernels.records import FIRST_FACE, Records
from sounder.rays.kernels.surfaces import Matrix, product, times, wall_matrix
from sounder.rays.kernels.transitions import transition

# Against the unobstructed field, each of the coefficient's four terms is at most a half.
MOST_DIFFRACTED = 2.0

_FACTOR = -complex(1, -1) / (4 * math.sqrt(math.pi))  # −exp(−jπ/4) / (2√(2π))


@inner
def angle_at(corner: Any, direction: complex) -> float:
    """From the first face. Rounding may put a grazing ray just inside the wedge."""
    angle = math.atan2(cross(corner.face, direction), dot(corner.face, direction))
    if angle < (corner.n - 2) * math.pi / 2:
        angle += 2 * math.pi
    return float(min(max(angle, 0.0), corner.n * math.pi))


@inner
def angle_of_face(corner: Any, face: int) -> float:
    return 0.0 if face == FIRST_FACE else float(corner.n * math.pi)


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


@inlined
def aim(wedge: Any, corner: Any, source: float, target: float) -> None:
    """Fill in what depends on the two angles.

    The faces take the smaller and the larger angle, whichever end sends, which keeps the ray reciprocal.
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


@inlined
def _withheld(wedge: Any, corner: Any, surfaces: Records, slope: float) -> Matrix:
    """The field that is missing in the shadow: all of it, less what thin walls let through."""
    first, last = surfaces[corner.first_surface], surfaces[corner.last_surface]
    if first.depth == 0 or last.depth == 0:
        return 1 + 0j, 0j, 0j, 1 + 0j
    if corner.n == 2:
        # At a free end the flatter of the two rays counts, so that neither side of the wall is favoured.
        cos = min(wedge.first_cos, wedge.last_cos)
        skew = cos * (wedge.last_sin - wedge.first_sin) / 2
        passed = wall_matrix(first, True, cos, math.sqrt(1 - cos * cos), skew, slope)
    else:
        cos, sin = wedge.first_cos, wedge.first_sin
        passed = wall_matrix(first, True, cos, sin, -cos * sin, slope)
        cos, sin = wedge.last_cos, wedge.last_sin
        other = wall_matrix(last, True, cos, sin, cos * sin, slope)
        passed = product(other, passed) if wedge.forward else product(passed, other)
    return 1 - passed[0], -passed[1], -passed[2], 1 - passed[3]


@inlined
def term_matrices(wedge: Any, corner: Any, surfaces: Records, slope: float) -> tuple[Matrix, Matrix, Matrix]:
    """What multiplies the two shadow terms, the first face's term and the last face's."""
    first, last = surfaces[corner.first_surface], surfaces[corner.last_surface]
    return (
        _withheld(wedge, corner, surfaces, slope),
        wall_matrix(first, False, wedge.first_cos, wedge.first_sin, wedge.first_skew, slope),
        wall_matrix(last, False, wedge.last_cos, wedge.last_sin, wedge.last_skew, slope),
    )


@inner
def zones_per_sine(wedge: Any, wavenumber: float, slope: float) -> float:
    """√(2kL), which turns a term's `sine` into the argument of its transition function."""
    return math.sqrt(2 * wavenumber * wedge.distance_m * math.sqrt(1 - slope * slope))


@inner
def coefficient_scale(wavenumber: float, slope: float) -> complex:
    return scaled(_FACTOR, 1 / math.sqrt(wavenumber * (1 - slope * slope)))


@inlined
def diffract(
    v: complex, h: complex, wedge: Any, corner: Any, surfaces: Records, wavenumber: float, slope: float
) -> tuple[complex, complex]:
    """The row (v, h) times the coefficient, in √m."""
    zones = zones_per_sine(wedge, wavenumber, slope)
    shadow = scaled(transition(zones * wedge.sine[0]), wedge.cot[0])
    shadow += scaled(transition(zones * wedge.sine[1]), wedge.cot[1])
    first = scaled(transition(zones * wedge.sine[2]), wedge.cot[2])
    last = scaled(transition(zones * wedge.sine[3]), wedge.cot[3])
    withheld, first_face, last_face = term_matrices(wedge, corner, surfaces, slope)
    vs, hs = times(v, h, withheld)
    v0, h0 = times(v, h, first_face)
    vn, hn = times(v, h, last_face)
    scale = coefficient_scale(wavenumber, slope)
    return scale * (shadow * vs + first * v0 + last * vn), scale * (shadow * hs + first * h0 + last * hn)
