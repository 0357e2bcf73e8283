"""A triangulation that has given segments among its edges.

GEOS constrains polygons only, and a floor plan has walls with free ends. So its Delaunay triangles are
flipped until every segment is an edge (Sloan, 1993). Coordinates are whole numbers, so tests are exact.
"""

from collections import deque

import numpy as np
import shapely

from sounder.rays.kernels.records import Indices, Points

Edge = tuple[int, int]


def triangulate(vertices: Points, segments: Indices) -> Indices:
    """Rows of three vertices, anticlockwise. `vertices` is sorted, and segments meet only at their ends."""
    cloud = shapely.multipoints(np.column_stack([vertices.real, vertices.imag]))
    rings = shapely.get_coordinates(shapely.delaunay_triangles(cloud)).reshape(-1, 4, 2)[:, :3]
    mesh = _Flips(vertices, np.searchsorted(vertices, rings[..., 0] + 1j * rings[..., 1]))
    for start, end in segments.tolist():
        if (start, end) not in mesh.third:
            mesh.insert(start, end)
    return np.array(sorted((a, b, c) for (a, b), c in mesh.third.items() if a < b and a < c))


class _Flips:
    def __init__(self, vertices: Points, triangles: Indices) -> None:
        self._points = [(int(vertex.real), int(vertex.imag)) for vertex in vertices.tolist()]
        self.third: dict[Edge, int] = {}
        """The vertex to the left of each edge."""
        self._neighbour: dict[int, int] = {}
        for a, b, c in triangles.tolist():
            self._add(*((a, b, c) if self._turn(a, b, c) > 0 else (a, c, b)))

    def _turn(self, a: int, b: int, c: int) -> int:
        (ax, ay), (bx, by), (cx, cy) = self._points[a], self._points[b], self._points[c]
        return (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)

    def _add(self, a: int, b: int, c: int) -> None:
        self.third[a, b], self.third[b, c], self.third[c, a] = c, a, b
        self._neighbour[a], self._neighbour[b], self._neighbour[c] = b, c, a

    def _crossing(self, start: int, end: int) -> deque[Edge]:
        """The edges in the way of a segment."""
        right = self._neighbour[start]
        for _ in self._points:
            left = self.third[start, right]
            if self._turn(start, end, right) < 0 < self._turn(start, end, left):
                break
            right = left
        else:
            raise RuntimeError("a vertex lies on a wall that was not split there")
        edges = deque([(right, left)])
        while (beyond := self.third[left, right]) != end:
            right, left = (right, beyond) if self._turn(start, end, beyond) > 0 else (beyond, left)
            edges.append((right, left))
        return edges

    def insert(self, start: int, end: int) -> None:
        edges, stuck = self._crossing(start, end), 0
        while edges:
            a, b = edges.popleft()
            c, d = self.third[a, b], self.third[b, a]
            if self._turn(c, a, d) <= 0 or self._turn(d, b, c) <= 0:
                edges.append((a, b))
                if (stuck := stuck + 1) > len(edges):
                    raise RuntimeError("a wall cannot be made an edge of the mesh")
                continue
            del self.third[a, b], self.third[b, a]
            self._add(c, a, d)
            self._add(d, b, c)
            stuck = 0
            if self._turn(start, end, c) * self._turn(start, end, d) < 0:
                edges.append((c, d))
