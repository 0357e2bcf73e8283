"""The functions that keep a diffracted ray finite near a shadow or reflection boundary.

Their arguments are distances from the boundary, in units of about a Fresnel zone: √(2kL)·|sin(angle / 2)|.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from sounder.rays.jit import inner
from sounder.rays.kernels.plane import scaled

_TABLE_END, _TABLE_STEPS = 6.0, 1536
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
# Under this, two terms of the series in the coupling are as good as the quadrature.
_WEAK_COUPLING = 5e-4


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
def _two_edges(a: float, b: float, coupling: float) -> complex:
    """4j ∬ exp(−t² − u² + 2·coupling·tu − 2√j (at + bu)) over t, u > 0: Vogler's integral for two edges.

    In polar coordinates the radial integral is 1 − F. The angle is stretched to flatten what is left.
    """
    sine = math.sqrt(1 - coupling * coupling)
    start, end = (b + a * coupling) / sine, -(a + b * coupling) / sine
    peak = a * a + start * start
    stretch = math.sqrt(1 + peak)
    first, last = math.atan2(stretch * a, start), math.atan2(stretch * b, end)
    total = 0j
    for node in range(len(_NODES)):
        rise = math.sin((first + last + (last - first) * _NODES[node]) / 2) ** 2
        square = peak * rise / (1 + peak * (1 - rise))
        total += scaled(1 - transition(math.sqrt(square)), (1 + square) * _WEIGHTS[node])
    return 1j * scaled(total, (last - first) / (sine * stretch))


@inner
def joint_transition(
    a: float, b: float, one: complex, other: complex, coupling: float
) -> tuple[complex, complex]:
    """For two corners in turn: what replaces F(a²)·F(b²), and the factor of the slope-diffracted field.

    `one` and `other` are those two values of F. The results are the parts of Vogler's integral that are even
    and odd in `coupling`, which runs from 0 for corners far apart to 1 for corners close together.
    """
    if coupling * coupling < _WEAK_COUPLING * (1 + a * a) * (1 + b * b):
        return one * other, 2j * scaled((1 - one) * (1 - other), coupling)
    along, against = _two_edges(a, b, coupling), _two_edges(a, b, -coupling)
    return scaled(along + against, a * b / 2), scaled(along - against, 0.5)
