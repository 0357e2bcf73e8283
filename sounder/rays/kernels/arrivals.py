"""The ways to each corner, and a quick bound on what they can bring to a point beyond it."""

from typing import Any

from sounder.rays.jit import compiled, inner
from sounder.rays.kernels.plane import length, mirrored, unit
from sounder.rays.kernels.records import FIRST_FACE, LAST_FACE, NO_FACE, NONE, REFLECTION, Forest, Records
from sounder.rays.kernels.wedges import MOST_DIFFRACTED, angle_at, angle_of_face, most_diffracted

# Two corners on one boundary pass up to half of the field, where each alone passes a half.
_MOST_JOINT_GAIN = 2.0


@inner
def departure(forest: Forest, index: int, point: complex) -> tuple[float, float]:
    """The length from a tube's root to `point`, and the angle at which that ray leaves if it is a corner."""
    tube = forest.tubes[index]
    leg_m, corner = length(point - tube.apex), forest.arrivals[forest.ways[tube.root]].corner
    if corner == NONE:
        return leg_m, 0.0
    heading = unit(point - tube.apex)
    while tube.parent != NONE:
        if tube.kind == REFLECTION:
            heading = mirrored(heading, tube.normal)
        tube = forest.tubes[tube.parent]
    return leg_m, angle_at(forest.corners[corner], heading)


@inner
def bound_after(forest: Forest, arrival: Any, leg_m: float, angle: float, wavenumber: float) -> float:
    """The most amplitude, against free space over the same length, `leg_m` beyond an arrival's root."""
    if arrival.corner == NONE:
        return 1.0
    corner, distance_m = forest.corners[arrival.corner], arrival.leg_m * leg_m / (arrival.leg_m + leg_m)
    most = most_diffracted(corner, forest.surfaces, arrival.angle, angle, wavenumber * distance_m)
    if arrival.previous > 0:
        most = min(most * _MOST_JOINT_GAIN, MOST_DIFFRACTED)
    return float(arrival.bound * most)


@compiled
def arrive(
    forest: Forest, hits: Records, wavenumber: float, deepest: int, faintest: float, out: Records, most: int
) -> int:
    """Each hit, after each way to its tube's root. Counts up to `most`, and fills `out` if it has room."""
    count = 0
    for hit in hits:
        tube, corner = forest.tubes[hit.tube], forest.corners[hit.corner]
        leg_m, angle = departure(forest, hit.tube, corner.point)
        coming = angle_at(corner, tube.apex - corner.point)
        if hit.face != NO_FACE:
            angle = angle_of_face(forest.corners[forest.arrivals[forest.ways[tube.root]].corner], hit.face)
            coming = angle_of_face(corner, LAST_FACE if hit.face == FIRST_FACE else FIRST_FACE)
        for way in range(forest.ways[tube.root], forest.ways[tube.root + 1]):
            previous = forest.arrivals[way]
            depth, length_m = previous.depth + tube.depth + 1, previous.length_m + leg_m
            if depth > deepest or count > most:
                break
            bound = tube.bound * bound_after(forest, previous, leg_m, angle, wavenumber)
            if bound >= faintest * length_m:
                if len(out):
                    new = out[count]
                    new.length_m, new.leg_m, new.bound, new.depth = length_m, leg_m, bound, depth
                    new.tube, new.previous, new.corner = hit.tube, way, hit.corner
                    new.angle, new.face = coming, hit.face
                count += 1
    return count
