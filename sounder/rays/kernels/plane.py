"""Vectors in plan, and finding the triangle that holds a point."""

import math

from sounder.rays.jit import compiled, inner
from sounder.rays.kernels.records import Indices, Points, Records


@inner
def dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


@inner
def cross(a: complex, b: complex) -> float:
    """Positive if `b` points to the left of `a`."""
    return a.real * b.imag - a.imag * b.real


@inner
def scaled(a: complex, factor: float) -> complex:
    return complex(a.real * factor, a.imag * factor)


@inner
def length(a: complex) -> float:
    return math.sqrt(dot(a, a))


@inner
def unit(a: complex) -> complex:
    return scaled(a, 1 / length(a))


@inner
def mirrored(direction: complex, normal: complex) -> complex:
    return direction - scaled(normal, 2 * dot(direction, normal))


@inner
def following(edge: int) -> int:
    """The next edge round the same triangle."""
    return edge - 2 if edge % 3 == 2 else edge + 1


@compiled
def locate(edges: Records, points: Points, triangles: Indices) -> None:
    """Walk to each point from the one before. Trying the edges in varying order breaks any cycle."""
    triangle, chance = 0, 1
    for index in range(len(points)):
        moved = True
        while moved:
            moved = False
            chance = (chance * 48271) % 2147483647
            for turn in range(3):
                edge = 3 * triangle + (chance + turn) % 3
                twin = edges[edge].twin
                # Both sides of an edge ask the same question, so that they cannot disagree.
                asked = edges[max(edge, twin)]
                if twin >= 0 and (dot(points[index] - asked.start, asked.normal) < 0) == (edge > twin):
                    triangle, moved = twin // 3, True
                    break
        triangles[index] = triangle
