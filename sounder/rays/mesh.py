"""The plan cut into triangles, with its walls and convex corners. It depends on no antenna."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sounder.rays.corners import Corners, find_corners
from sounder.rays.kernels.plane import locate
from sounder.rays.kernels.records import EDGE, NONE, Indices, Points, Records
from sounder.rays.triangulation import triangulate

# The mesh extends this far from its origin, in each direction.
_REACH_M = 500_000.0
_STEPS_PER_M = 1_000_000


@dataclass(frozen=True)
class Mesh:
    """Points are relative to `origin`. `solid` marks the triangles inside buildings."""

    origin: complex
    edges: Records
    solid: NDArray[np.bool_]
    corners: Corners

    def triangles_at(self, points: Points) -> Indices:
        triangles = np.empty(len(points), np.int64)
        locate(self.edges, points, triangles)
        return triangles


def build_mesh(
    outlines: Sequence[shapely.Polygon],
    lines: Sequence[shapely.LineString],
    surfaces: Indices,
    origin: complex,
) -> Mesh:
    """`surfaces` has an entry for each solid outline, then for each thin wall."""
    shapes = np.array([*outlines, *lines], dtype=object)
    shapes = shapely.transform(shapes, lambda points: (points - (origin.real, origin.imag)) * _STEPS_PER_M)
    blocks, thin = shapes[: len(outlines)], shapes[len(outlines) :]
    solid = shapely.union_all(blocks, grid_size=1)
    vertices, segments = _segments([*shapely.get_rings(shapely.get_parts(solid)), *thin])
    starts = triangulate(vertices, segments).ravel()
    ends = starts.reshape(-1, 3)[:, [1, 2, 0]].ravel()
    keys, reverse = starts * len(vertices) + ends, ends * len(vertices) + starts
    order = np.argsort(keys)
    twins = order[np.minimum(np.searchsorted(keys, reverse, sorter=order), len(keys) - 1)]
    twins = np.where(keys[twins] == reverse, twins, NONE)
    walled = np.isin(np.minimum(keys, reverse), segments.min(axis=1) * len(vertices) + segments.max(axis=1))
    inside = _solid_triangles(vertices[starts].reshape(-1, 3), twins, walled, solid)

    edges = np.zeros(len(starts), EDGE)
    along = vertices[ends] - vertices[starts]
    edges["start"], edges["normal"] = vertices[starts] / _STEPS_PER_M, 1j * along / abs(along)
    edges["twin"], edges["surface"], edges["corner"] = twins, NONE, NONE
    facing = walled & ~np.repeat(inside, 3)
    middles = vertices[starts] + along / 2
    for owners, first, chosen in ((blocks, 0, inside[twins // 3]), (thin, len(blocks), ~inside[twins // 3])):
        if len(owners):
            edges["surface"][facing & chosen] = surfaces[first + _nearest(owners, middles[facing & chosen])]
    return Mesh(origin, edges, inside, find_corners(edges, ~inside[twins // 3]))


def _segments(lines: list[shapely.LineString]) -> tuple[Points, Indices]:
    """Sorted vertices, the mesh's four far corners among them, and the walls split wherever they meet."""
    pieces = shapely.get_parts(shapely.union_all([shapely.MultiLineString(lines)], grid_size=1))
    coordinates, piece = shapely.get_coordinates(pieces, return_index=True)
    far = _REACH_M * _STEPS_PER_M * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
    vertices, index = np.unique(np.append(np.round(coordinates) @ (1, 1j), far), return_inverse=True)
    segments = np.column_stack([index[:-5], index[1:-4]])[piece[:-1] == piece[1:]]
    return vertices, segments[segments[:, 0] != segments[:, 1]]


def _solid_triangles(
    triangles: Points, twins: Indices, walled: NDArray[np.bool_], solid: shapely.Geometry
) -> NDArray[np.bool_]:
    """Each walled-in region is judged by its largest triangle, since a sliver's middle may be on a wall."""
    [opening] = np.nonzero(~walled & (twins != NONE))
    links = coo_array((np.ones(len(opening)), (opening // 3, twins[opening] // 3)), (len(triangles),) * 2)
    count, region = connected_components(links, directed=False)
    areas = ((triangles[:, 1] - triangles[:, 0]).conjugate() * (triangles[:, 2] - triangles[:, 0])).imag
    order = np.lexsort((-areas, region))
    middles = triangles[order[np.searchsorted(region[order], np.arange(count))]].mean(axis=1)
    shapely.prepare(solid)
    return np.asarray(shapely.contains_xy(solid, middles.real, middles.imag)[region])


def _nearest(shapes: NDArray[np.object_], points: Points) -> Indices:
    """Of shapes that are equally near, the last."""
    point, shape = shapely.STRtree(shapes).query_nearest(shapely.points(points.real, points.imag))
    nearest = np.zeros(len(points), np.int64)
    np.maximum.at(nearest, point, shape)
    return nearest
