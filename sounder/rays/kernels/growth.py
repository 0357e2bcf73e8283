"""Growing tubes: beams walk from triangle to triangle, split at vertices, and start anew at walls."""

import math
from typing import Any, NamedTuple

from sounder.rays.jit import compiled, inner
from sounder.rays.kernels.plane import cross, dot, following, length, mirrored, scaled, unit
from sounder.rays.kernels.records import (
    FIRST_FACE,
    LAST_FACE,
    NO_FACE,
    NONE,
    REFLECTION,
    TRANSMISSION,
    Indices,
    Records,
)
from sounder.rays.kernels.surfaces import fresnel

# A vertex this close to a beam's side is on it: far over rounding error, far under the antennas' nudge.
_ON_SIDE_M = 2e-11
TUBES, CELLS, HITS = range(3)


class Growth(NamedTuple):
    """The same for every root of one level.

    Cells are kept in the `wanted` triangles only. A tube ends when its amplitude over its length is under
    `faintest`. No ray rises or falls by more than `rise_m`.
    """

    edges: Records
    surfaces: Records
    fan: Indices
    wanted: Records
    note_hits: bool
    faintest: float
    rise_m: float


class Harvest(NamedTuple):
    """Where results go: the next free tube and hit in `counts`, each triangle's next free cell in `places`.

    If `tubes` is empty, they are only counted.
    """

    tubes: Records
    cells: Records
    hits: Records
    counts: Indices
    places: Indices


@inner
def _add_tube(out: Harvest, tube: Any, parent: int, root: int, edge: Any, kind: int) -> None:
    out.counts[TUBES] += 1
    if len(out.tubes):
        index, apex, depth, bound = tube
        new = out.tubes[index]
        new.apex, new.depth, new.bound, new.parent, new.root = apex, depth, bound, parent, root
        new.normal, new.surface, new.kind = edge.normal, edge.surface, kind
        new.offset_m = dot(edge.start - apex, edge.normal)


@inner
def _add_cell(growth: Growth, out: Harvest, edge: int, tube: int, right: complex, left: complex) -> None:
    triangle = edge // 3
    if growth.wanted[triangle]:
        if len(out.tubes):
            cell = out.cells[out.places[triangle]]
            cell.right, cell.left, cell.tube = right, left, tube
        out.places[triangle] += 1
        out.counts[CELLS] += 1


@inner
def _add_hit(growth: Growth, out: Harvest, root: Any, tube: Any, corner: int, face: int) -> None:
    index, _, depth, _ = tube
    # Rounding decides whether a beam sees along its own wall, so those hits are added by their face.
    if face == NO_FACE and depth == 0 and (corner == root.neighbours[0] or corner == root.neighbours[1]):
        return
    if growth.note_hits and corner != NONE and depth < root.spare:
        if len(out.tubes):
            hit = out.hits[out.counts[HITS]]
            hit.tube, hit.corner, hit.face = index, corner, face
        out.counts[HITS] += 1


@inner
def _left_after(growth: Growth, root: Any, wall: Any, apex: complex, right: complex, left: complex) -> Any:
    """The most that a wall leaves of any ray in a beam, and the shortest path to it."""
    at_right, at_left = -dot(right, wall.normal), -dot(left, wall.normal)
    square_on = cross(right, wall.normal) * cross(left, wall.normal) <= 0
    steepest = 1.0 if square_on else max(at_right, at_left, 1e-15)
    shortest_m = root.length_m + abs(dot(apex - wall.start, wall.normal)) / steepest
    surface = growth.surfaces[wall.surface]
    if surface.depth > 0:
        return 1.0, shortest_m
    # TE is the stronger, and grows towards grazing incidence.
    cos = max(min(at_right, at_left), 0.0) * shortest_m / math.sqrt(shortest_m**2 + growth.rise_m**2)
    return length(fresnel(surface.permittivity, cos)[0]), shortest_m


@inner
def _cross_triangle(
    growth: Growth, out: Harvest, root: Any, entry: int, tube: Any, right: complex, left: complex
) -> Any:
    """The edges by which a beam leaves to the right and left (or NONE), and the direction between them."""
    _add_cell(growth, out, entry, tube[0], right, left)
    right_exit = following(entry)
    left_exit = following(right_exit)
    vertex = growth.edges[left_exit]
    towards = vertex.start - tube[1]
    if cross(right, towards) <= _ON_SIDE_M:
        return NONE, left_exit, right
    if cross(left, towards) >= -_ON_SIDE_M:
        return right_exit, NONE, left
    _add_hit(growth, out, root, tube, vertex.corner, NO_FACE)
    return right_exit, left_exit, unit(towards)


@inner
def _beyond(growth: Growth, out: Harvest, root: Any, number: int, beam: Any, kind: int) -> Any:
    """A beam past an edge, or reflected by it, with the edge that it enters by (NONE if it ends)."""
    leaving, tube, right, left = beam
    edge = growth.edges[leaving]
    entry = leaving if kind == REFLECTION else edge.twin
    if edge.surface == NONE:
        return (NONE if kind == REFLECTION else entry), tube, right, left
    parent, apex, depth, bound = tube
    if depth >= root.spare or (kind == TRANSMISSION and growth.surfaces[edge.surface].depth == 0):
        return NONE, tube, right, left
    kept, shortest_m = _left_after(growth, root, edge, apex, right, left)
    if root.bound * bound * kept < growth.faintest * shortest_m:
        return NONE, tube, right, left
    if kind == REFLECTION:
        apex -= scaled(edge.normal, 2 * dot(apex - edge.start, edge.normal))
        right, left = mirrored(left, edge.normal), mirrored(right, edge.normal)
    tube = (out.counts[TUBES], apex, depth + 1, bound * kept)
    _add_tube(out, tube, parent, number, growth.edges[entry], kind)
    return entry, tube, right, left


@compiled
def grow(growth: Growth, roots: Records, first_root: int, out: Harvest, most: int) -> None:
    """Grow the trees of `roots`, numbered from `first_root`. Gives up past `most` tubes and cells."""
    edges = growth.edges
    for index in range(len(roots)):
        root, number = roots[index], first_root + index
        trunk = (out.counts[TUBES], root.point, 0, 1.0)
        _add_tube(out, trunk, NONE, number, edges[0], REFLECTION)
        beams = []
        for leaving in growth.fan[root.first : root.last]:
            right = unit(edges[leaving].start - root.point)
            left = unit(edges[following(leaving)].start - root.point)
            _add_cell(growth, out, leaving, trunk[0], right, left)
            _add_hit(growth, out, root, trunk, edges[leaving].corner, NO_FACE)
            beams.append((leaving, trunk, right, left))
        for face in range(FIRST_FACE, LAST_FACE + 1):
            _add_hit(growth, out, root, trunk, root.neighbours[face - FIRST_FACE], face)
        while beams and out.counts[TUBES] + out.counts[CELLS] <= most:
            beam = beams.pop()
            for kind in range(REFLECTION, TRANSMISSION + 1):
                entry, tube, right, left = _beyond(growth, out, root, number, beam, kind)
                if entry != NONE:
                    one, other, between = _cross_triangle(growth, out, root, entry, tube, right, left)
                    if one != NONE:
                        beams.append((one, tube, right, between))
                    if other != NONE:
                        beams.append((other, tube, between, left))
