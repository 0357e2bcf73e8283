"""A brute-force image method that shares nothing with the tracer: it tries every order of walls and corners.

Fields are Cartesian vectors. Diffracted paths have a length but no gain.
"""

import cmath
import itertools
import math
from typing import NamedTuple

import numpy as np
import shapely

LIGHT_M_S = 299_792_458
UP = np.array([0.0, 0.0, 1.0])


class Face(NamedTuple):
    """Lit from the right of `start` → `end`; a thin wall is two faces."""

    start: complex
    end: complex
    material: object
    thickness_m: float | None


def cross(a, b):
    return (a.conjugate() * b).imag


def faces_and_corners(footprints):
    faces, corners = [], []
    for building in footprints.buildings:
        for ring in shapely.get_rings(shapely.orient_polygons(building.outline)):
            points = [complex(*point) for point in ring.coords[:-1]]
            for before, point, after in zip(np.roll(points, 1), points, np.roll(points, -1), strict=True):
                faces.append(Face(point, complex(after), building.material, None))
                if cross(point - before, after - point) > 0:
                    corners.append(point)
    for wall in footprints.walls:
        start, end = (complex(*point) for point in wall.line.coords)
        faces += [Face(a, b, wall.material, wall.thickness_m) for a, b in ((start, end), (end, start))]
        corners += [start, end]
    return faces, corners


def meeting(a, b, face):
    """How far along a → b it goes into the front of `face`, or None."""
    slant = cross(face.end - face.start, b - a)
    if slant <= 1e-12:
        return None
    along, across = cross(face.end - face.start, face.start - a) / slant, cross(b - a, face.start - a) / slant
    return along if 1e-9 < along < 1 - 1e-9 and 1e-9 < across < 1 - 1e-9 else None


def unfold(start, order, end):
    """The turning points from `start` to `end`, or None."""
    images = [start]
    for item in order:
        if isinstance(item, Face):
            turn = (item.end - item.start) / abs(item.end - item.start)
            item = item.start + ((images[-1] - item.start) / turn).conjugate() * turn
        images.append(item)
    points = [end]
    for item, image in zip(order[::-1], images[:0:-1], strict=True):
        along = meeting(points[-1], image, item) if isinstance(item, Face) else 1
        if along is None:
            return None
        points.append(points[-1] + along * (image - points[-1]))
    return [start, *points[::-1]]


def plan_paths(scene, rx_m):
    """Lists of (letter, point, face), with both antennas."""
    faces, corners = faces_and_corners(scene.footprints)
    solid = shapely.union_all([building.outline for building in scene.footprints.buildings]).buffer(-1e-7)
    shapely.prepare(solid)
    items = faces + (corners if scene.max_diffractions else [])
    for order in (o for n in range(scene.max_interactions + 1) for o in itertools.product(items, repeat=n)):
        if sum(isinstance(item, complex) for item in order) > scene.max_diffractions:
            continue
        points = unfold(complex(*scene.tx_m[:2]), order, complex(*rx_m[:2]))
        if points is None or any(abs(a - b) < 1e-6 for a, b in itertools.pairwise(points)):
            continue
        if solid.intersects(shapely.LineString([(point.real, point.imag) for point in points])):
            continue
        events = [("", points[0], None)]
        for (a, b), item in zip(itertools.pairwise(points), (*order, None), strict=True):
            crossed = sorted(
                (at, n) for n, f in enumerate(faces) if f.thickness_m and (at := meeting(a, b, f))
            )
            events += [("T", a + at * (b - a), faces[n]) for at, n in crossed]
            events.append(("" if item is None else "R" if isinstance(item, Face) else "D", b, item))
        if len(events) - 2 <= scene.max_interactions:
            yield events


def coefficients(material, thickness_m, cos, frequency_hz, through):
    """TE and TM, from the layer's transfer matrix."""
    eps = complex(material.eps_r, -material.sigma_s_m / (2 * math.pi * frequency_hz * 8.8541878128e-12))
    root = cmath.sqrt(eps - 1 + cos**2)
    for inside in (root, root / eps):
        if thickness_m is None:
            yield (cos - inside) / (cos + inside)
            continue
        depth = 2 * math.pi * frequency_hz / LIGHT_M_S * thickness_m
        under = 2 * cmath.cos(depth * root) + 1j * (cos / inside + inside / cos) * cmath.sin(depth * root)
        back = 1j * (cos / inside - inside / cos) * cmath.sin(depth * root)
        yield (2 * cmath.exp(1j * depth * cos) if through else back) / under


def normalised(vector):
    return vector / np.linalg.norm(vector)


def gain(scene, events, points):
    def polarised(direction):
        sideways = normalised(np.cross(UP, direction))
        return np.cross(sideways, direction) if scene.polarization == "vertical" else sideways

    legs = [normalised(leg) for leg in np.diff(points, axis=0)]
    vector = polarised(legs[0]) + 0j
    for (letter, _, face), before, after in zip(events[1:-1], legs[:-1], legs[1:], strict=True):
        if letter == "G":
            normal, layer = UP, (scene.ground, None)
        else:
            along = face.end - face.start
            normal, layer = (
                normalised(np.array([along.imag, -along.real, 0])),
                (face.material, face.thickness_m),
            )
        te, tm = coefficients(*layer, abs(before @ normal), scene.frequency_hz, letter == "T")
        square = normalised(np.cross(before, normal))
        vector = te * (vector @ square) * square + tm * (vector @ np.cross(square, before)) * np.cross(
            square, after
        )
    return vector @ polarised(legs[-1])


def rays(scene, rx_m):
    """(sequence, delay, gain or None) for every ray."""
    for plan in plan_paths(scene, rx_m):
        reach = np.append(0, np.cumsum(abs(np.diff([point for _, point, _ in plan]))))
        for end_m in (rx_m[2], -rx_m[2]):
            events, heights = list(plan), list(scene.tx_m[2] + (end_m - scene.tx_m[2]) * reach / reach[-1])
            if end_m < 0:
                n = sum(height > 0 for height in heights)
                share = heights[n - 1] / (heights[n - 1] - heights[n])
                events.insert(n, ("G", plan[n - 1][1] + share * (plan[n][1] - plan[n - 1][1]), None))
                heights.insert(n, 0)
            points = np.array(
                [(p.real, p.imag, abs(z)) for (_, p, _), z in zip(events, heights, strict=True)]
            )
            length_m = np.linalg.norm(np.diff(points, axis=0), axis=1).sum()
            sequence = "".join(letter for letter, _, _ in events)
            spreading = LIGHT_M_S / scene.frequency_hz / (4 * math.pi * length_m)
            yield (
                sequence,
                length_m / LIGHT_M_S,
                None if "D" in sequence else spreading * gain(scene, events, points),
            )
