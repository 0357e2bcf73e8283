"""Diffraction at two corners in turn.

Near its boundaries the first corner's field is no ray, so the product of two coefficients would step. Each
pair of terms takes a joint transition function instead, which also gives slope diffraction.
"""

import math
from typing import Any, NamedTuple

from sounder.rays.jit import inner
from sounder.rays.kernels.plane import dot, scaled
from sounder.rays.kernels.records import FIRST_FACE, NO_FACE, Forest
from sounder.rays.kernels.surfaces import Matrix, times, wall_matrix
from sounder.rays.kernels.transitions import joint_transition, transition
from sounder.rays.kernels.wedges import coefficient_scale, term_matrices, zones_per_sine

Row = tuple[complex, complex]

# For a ray along a face, the term whose boundary is that face's line, and the term that has no boundary.
_IN_LINE, _ASIDE = 1, 0


class Term(NamedTuple):
    """One of the four terms of a corner. `root` is the argument of its `transition`.

    `steepness` is how fast it changes as the ray between the two corners turns.
    """

    cot: float
    root: float
    transition: complex
    steepness: float
    matrix: Matrix


Terms = tuple[Term, Term, Term, Term]


@inner
def _term(wedge: Any, index: int, n: float, zones: float, turn: float, matrix: Matrix) -> Term:
    cot, sine = wedge.cot[index], wedge.sine[index]
    return Term(
        cot,
        zones * sine,
        transition(zones * sine),
        turn * zones * sine * sine * (cot * cot + 1 / (n * n)),
        matrix,
    )


@inner
def _terms(forest: Forest, wedge: Any, wavenumber: float, slope: float, turn: float) -> Terms:
    """`turn` is 1 if the ray between the corners has the larger of this corner's two angles, else −1."""
    corner, zones = forest.corners[wedge.corner], zones_per_sine(wedge, wavenumber, slope)
    withheld, first_face, last_face = term_matrices(wedge, corner, forest.surfaces, slope)
    return (
        _term(wedge, 0, corner.n, zones, turn, withheld),
        _term(wedge, 1, corner.n, zones, -turn, withheld),
        _term(wedge, 2, corner.n, zones, -1.0, first_face),
        _term(wedge, 3, corner.n, zones, 1.0, last_face),
    )


@inner
def _joint(one: Term, other: Term, coupling: float) -> tuple[complex, complex]:
    """The product of a term of each corner, and the product of their slopes."""
    even, odd = joint_transition(one.root, other.root, one.transition, other.transition, coupling)
    return scaled(even, one.cot * other.cot), scaled(odd, -one.steepness * other.steepness)


@inner
def _sum_of_terms(
    row: Row, first: Terms, between: Matrix, second: Terms, coupling: float, plain: float
) -> Row:
    """All sixteen products of slopes, and `plain` times those of the terms themselves."""
    v, h = 0j, 0j
    for other in second:
        left_v, left_h = times(row[0], row[1], other.matrix)
        left_v, left_h = times(left_v, left_h, between)
        for one in first:
            even, odd = _joint(one, other, coupling)
            both_v, both_h = times(left_v, left_h, one.matrix)
            weight = scaled(even, plain) + odd
            v, h = v + weight * both_v, h + weight * both_h
    return v, h


@inner
def _aside(row: Row, terms: Terms, far_face: int) -> Row:
    """What multiplies the term with no boundary, for a ray along the other face."""
    v, h = times(row[0], row[1], terms[_ASIDE].matrix)
    face_v, face_h = times(row[0], row[1], terms[far_face].matrix)
    return v + face_v, h + face_h


@inner
def _along_wall(row: Row, first: Terms, between: Matrix, second: Terms, coupling: float, face: int) -> Row:
    """The field that runs along the wall from one corner to the other, without its slope.

    Only metal bears such a field, and only across the wall: `borne` is 1 for that, and else 0. Luebbers'
    coefficient leaves one on any wall. That one is diffracted just near the wall's line, where it ends.
    """
    near, far = (2, 3) if face == FIRST_FACE else (3, 2)
    borne_v = (2 + first[near].matrix[0] + second[far].matrix[0]) / 4
    borne_h = (2 + first[near].matrix[3] + second[far].matrix[3]) / 4
    first_near = 1 - first[_IN_LINE].transition
    second_near = 1 - second[_IN_LINE].transition
    line_v, line_h = times(row[0], row[1], between)
    aside_v, aside_h = _aside(row, second, near)
    aside_v, aside_h = times(aside_v, aside_h, between)

    both = 2 * _joint(first[_IN_LINE], second[_IN_LINE], coupling)[0]
    one = _joint(first[_IN_LINE], second[_ASIDE], coupling)[0]
    v = line_v * both * borne_v + aside_v * one * (borne_v + (1 - borne_v) * first_near)
    h = line_h * both * borne_h + aside_h * one * (borne_h + (1 - borne_h) * first_near)

    one = _joint(first[_ASIDE], second[_IN_LINE], coupling)[0]
    neither = _joint(first[_ASIDE], second[_ASIDE], coupling)[0] / 2
    rest_v = aside_v * neither * borne_v + line_v * one * (borne_v + (1 - borne_v) * second_near)
    rest_h = aside_h * neither * borne_h + line_h * one * (borne_h + (1 - borne_h) * second_near)
    rest_v, rest_h = _aside((rest_v, rest_h), first, far)
    return v + rest_v, h + rest_h


@inner
def _rise(reflection: complex, angle: float) -> complex:
    """How fast a reflection rises from −1 at grazing, from its value at `angle`. Metal's does not."""
    less, more = 1 - reflection, 1 + reflection
    return scaled(more * less.conjugate(), 2 / (angle * (dot(less, less) + dot(more, more))))


@inner
def _slopes(row: Row, terms: Terms, wall: Matrix, angle: float, zones: float) -> tuple[Row, Row]:
    """`row` times a corner's slope at a face: that of its terms, and that of the face's reflection.

    `zones` is negative at a last face, where the corner's angle falls as the ray leaves the wall.
    """
    v, h = 0j, 0j
    for term in terms:
        weight = scaled(1 - term.transition, term.steepness)
        term_v, term_h = times(row[0], row[1], term.matrix)
        v, h = v + weight * term_v, h + weight * term_h
    # The second factor of F takes it to zero on the wall's line, where no ray ends that it could make up.
    fading = terms[_IN_LINE].transition
    weight = 1j * scaled(fading * fading, terms[_IN_LINE].cot / zones)
    return (v, h), (row[0] * weight * _rise(wall[0], angle), row[1] * weight * _rise(wall[3], angle))


@inner
def _face(forest: Forest, wedge: Any, first: bool, angle: float) -> Matrix:
    corner = forest.corners[wedge.corner]
    surface = forest.surfaces[corner.first_surface if first else corner.last_surface]
    return wall_matrix(surface, False, angle, 1.0, 0.0, 0.0)


@inner
def _lossy_slope(
    forest: Forest, wedges: Any, row: Row, first: Terms, between: Matrix, second: Terms, wavenumber: float
) -> Row:
    """What the slope of a lossy wall's reflection adds to the slope diffraction along it."""
    by_first = wedges[0].face == FIRST_FACE
    # The wave along the wall spreads over its Fresnel zone's angle.
    angle, sign = 1 / math.sqrt(1 + wavenumber * wedges[0].leg_m), 1.0 if by_first else -1.0
    wall, zones = _face(forest, wedges[0], not by_first, angle), zones_per_sine(wedges[0], wavenumber, 0.0)
    own, added = _slopes(row, second, wall, angle, -sign * zones)
    wall, zones = _face(forest, wedges[1], by_first, angle), zones_per_sine(wedges[1], wavenumber, 0.0)
    _, at_first = _slopes(times(own[0], own[1], between), first, wall, angle, sign * zones)
    at_second, at_both = _slopes(times(added[0], added[1], between), first, wall, angle, sign * zones)
    return at_first[0] + at_second[0] + at_both[0], at_first[1] + at_second[1] + at_both[1]


@inner
def diffract_twice(
    forest: Forest, wedges: Any, row: Row, between: Matrix, slopes: tuple[float, float], wavenumber: float
) -> Row:
    """`row` times the second corner, the walls and ground `between`, and the first corner, in metres.

    `wedges` and `slopes` are the second corner's, then the first's.
    """
    second = _terms(forest, wedges[0], wavenumber, slopes[0], -1.0 if wedges[0].forward else 1.0)
    first = _terms(forest, wedges[1], wavenumber, slopes[1], 1.0 if wedges[1].forward else -1.0)
    face, scale = wedges[0].face, coefficient_scale(wavenumber, slopes[0])
    scale *= scale
    coupling = math.sqrt(wedges[0].distance_m * wedges[1].distance_m) / wedges[0].leg_m
    if face == NO_FACE:
        v, h = _sum_of_terms(row, first, between, second, -coupling if wedges[0].mirrored else coupling, 1.0)
        return scale * v, scale * h
    # Along a wall a ray is its own reflection, which the terms of both corners count.
    slope_v, slope_h = _sum_of_terms(row, first, between, second, coupling, 0.0)
    v, h = _along_wall(row, first, between, second, coupling, face)
    lossy_v, lossy_h = _lossy_slope(forest, wedges, row, first, between, second, wavenumber)
    v, h = v - 1j * coupling * lossy_v, h - 1j * coupling * lossy_h
    return scale * (v + slope_v / 2), scale * (h + slope_h / 2)
