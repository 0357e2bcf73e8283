"""Where walls meet: the convex corners that diffract, and the other joints, which do not."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sounder.rays.kernels.records import CORNER, NONE, Indices, Records

# A straight wall bends by less than this, in radians, when its vertices are rounded.
_FLAT = 1e-4


@dataclass(frozen=True)
class Corners:
    """Corner c's beams leave by the edges `fan[fans[c]:fans[c + 1]]`.

    `neighbours[c]` are the corners at the far ends of its first and last face, or NONE. `stepping_joints`
    counts the places where a reflected or transmitted ray can end with no diffracted ray to make it up.
    """

    table: Records
    fan: Indices
    fans: Indices
    neighbours: Indices
    stepping_joints: int


def find_corners(edges: Records, thin: NDArray[np.bool_]) -> Corners:
    """Sweep anticlockwise from the start of each wall to the next wall. Marks the edges on the way."""
    twins, surfaces, normals = (edges[name].tolist() for name in ("twin", "surface", "normal"))
    corners: list[tuple[complex, complex, float, int, int]] = []
    fan: list[int] = []
    fans, last_faces, straight_on, stepping = [0], [], {}, set()
    for first in np.flatnonzero(edges["surface"] != NONE).tolist():
        spokes = [first]
        while surfaces[last := _turned(spokes[-1], 2)] == NONE:
            spokes.append(twins[last])
        turn, point = -normals[last] / normals[first], edges["start"][first]
        outside = 2 * math.pi if twins[last] == first else math.atan2(turn.imag, turn.real) % (2 * math.pi)
        if outside > math.pi + _FLAT:
            edges["corner"][spokes] = len(corners)
            corners.append((point, -1j * normals[first], outside / math.pi, surfaces[first], surfaces[last]))
            fan += [_turned(spoke, 1) for spoke in spokes]
            fans.append(len(fan))
            last_faces.append(last)
        elif outside > math.pi - _FLAT:
            straight_on[first] = last
            if surfaces[first] != surfaces[last]:
                stepping.add(point)
        # In a solid right angle, one double reflection takes over just where the other ends.
        elif abs(outside - math.pi / 2) > _FLAT or thin[first] or thin[last]:
            stepping.add(point)
    return Corners(
        np.array(corners, CORNER),
        np.array(fan, np.int64),
        np.array(fans, np.int64),
        _neighbours(edges, last_faces, straight_on),
        len(stepping),
    )


def _neighbours(edges: Records, last_faces: list[int], straight_on: dict[int, int]) -> Indices:
    """Follow each corner's last face back to its start, past the vertices at which the wall does not turn."""
    neighbours = np.full((len(last_faces), 2), NONE)
    for corner, edge in enumerate(last_faces):
        while edge in straight_on:
            edge = straight_on[edge]
        if (other := edges["corner"][edge]) != NONE:
            neighbours[corner, 1], neighbours[other, 0] = other, corner
    return neighbours


def _turned(edge: int, steps: int) -> int:
    return edge - edge % 3 + (edge + steps) % 3
