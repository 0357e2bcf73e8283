"""Reflection and transmission of a vector field at vertical walls, for time dependence exp(+jωt).

A field is its components along θ̂ (v) and φ̂ (h) of its ray. A matrix is (vv, vh, hv, hh), output first.
"""

import cmath
import math
from typing import Any

from sounder.rays.jit import inner
from sounder.rays.kernels.plane import dot, length, scaled

Matrix = tuple[complex, complex, complex, complex]

# Within a hair of grazing, Fresnel's formula turns even metal's +1 into −1. That takes a wall many
# kilometres long, so on a conductor no ray counts as flatter than this cosine.
_CONDUCTOR, _FLATTEST_ON_CONDUCTOR = 1e5, 0.02


@inner
def _root(z: complex) -> complex:
    """The square root, for a real part of zero or more."""
    real = math.sqrt(0.5 * (length(z) + z.real)) + 1e-150
    return complex(real, 0.5 * z.imag / real)


@inner
def _ratio(a: complex, b: complex) -> complex:
    return scaled(a * b.conjugate(), 1 / (dot(b, b) + 1e-300))


@inner
def fresnel(permittivity: complex, cos: float) -> tuple[complex, complex]:
    """TE and TM reflection at a half-space: −1 and +1 on a perfect conductor."""
    root, weighted = _root(permittivity - 1 + cos * cos), scaled(permittivity, cos)
    return _ratio(cos - root, cos + root), _ratio(weighted - root, weighted + root)


@inner
def slab(permittivity: complex, depth: float, cos: float, through: bool) -> tuple[complex, complex]:
    """TE and TM reflection or transmission of one layer, with its inner echoes (ITU-R P.2040)."""
    te, tm = fresnel(permittivity, cos)
    phase = scaled(_root(permittivity - 1 + cos * cos), depth)
    crossing = cmath.exp(-1j * phase)
    echo = crossing * crossing
    if through:
        # The path's length already counts the wall as air.
        crossing *= cmath.exp(1j * depth * cos)
        te_passed, tm_passed = (1 - te * te) * crossing, (1 - tm * tm) * crossing
    else:
        te_passed, tm_passed = te * (1 - echo), tm * (1 - echo)
    return _ratio(te_passed, 1 - te * te * echo), _ratio(tm_passed, 1 - tm * tm * echo)


@inner
def wall_matrix(surface: Any, through: bool, cos: float, sin: float, skew: float, slope: float) -> Matrix:
    """`cos` and `sin` are of the angle in plan from the normal, and `slope` is the sine of the elevation.

    `skew` is cos·sin with its sign, which decides how a sloping ray's polarisation turns.
    """
    incidence = cos * math.sqrt(1 - slope * slope)
    if surface.permittivity.imag < -_CONDUCTOR:
        incidence = max(incidence, _FLATTEST_ON_CONDUCTOR)
    if surface.depth > 0:
        te, tm = slab(surface.permittivity, surface.depth, incidence, through)
    else:
        te, tm = fresnel(surface.permittivity, incidence)
    # The shares of v that are TE and TM. At normal incidence it makes no difference.
    across, tilted = sin * sin + 1e-100, (slope * cos) ** 2
    share = 1 / (across + tilted)
    across, tilted, mixed = across * share, tilted * share, skew * slope * share
    if through:
        turned = scaled(te - tm, mixed)
        return (
            scaled(te, across) + scaled(tm, tilted),
            turned,
            turned,
            scaled(tm, across) + scaled(te, tilted),
        )
    turned = scaled(te + tm, mixed)
    return scaled(te, across) - scaled(tm, tilted), turned, -turned, scaled(tm, across) - scaled(te, tilted)


@inner
def times(v: complex, h: complex, matrix: Matrix) -> tuple[complex, complex]:
    """A row times a matrix: a receiver's polarisation, carried back through one interaction."""
    return v * matrix[0] + h * matrix[2], v * matrix[1] + h * matrix[3]


@inner
def product(left: Matrix, right: Matrix) -> Matrix:
    return times(left[0], left[1], right) + times(left[2], left[3], right)
