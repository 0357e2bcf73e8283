"""The flat arrays that the compiled loops share."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]
Indices = NDArray[np.int64]
Points = NDArray[np.complex128]

NONE = -1
REFLECTION, TRANSMISSION, DIFFRACTION, GROUND = range(4)
LETTERS = "RTDG"
# The face by which a ray leaves a corner, if it runs along a wall to the next corner.
NO_FACE, FIRST_FACE, LAST_FACE = range(3)


def _record(**fields: str) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


# Edges 3t, 3t + 1 and 3t + 2 run anticlockwise round triangle t. `normal` points into it, `twin` is the
# same edge in the next triangle, and `corner` is the convex corner at `start`, if there is one.
EDGE = _record(start="c16", normal="c16", twin="i4", surface="i4", corner="i4")

# `depth` is the thickness times the wavenumber, and 0 for a half-space.
SURFACE = _record(permittivity="c16", depth="f8")

# The outside of a wedge sweeps n·π anticlockwise from the direction `face`.
CORNER = _record(point="c16", face="c16", n="f8", first_surface="i4", last_surface="i4")

# The transmitter or a corner. Its first beams leave by the edges `fan[first:last]`. Of the ways to it,
# none is shorter than `length_m`, stronger than `bound`, or has more than `spare` interactions left.
# `neighbours` are the corners at the far ends of its first and last face, or NONE.
ROOT = _record(point="c16", length_m="f8", bound="f8", neighbours="2i4", spare="i4", first="i4", last="i4")

# Rays from `apex` that have left the wall `offset_m` from it, on the side of `normal`. `depth` counts the
# walls since the root, and `bound` is the most amplitude that they can have left. A root has no parent.
TUBE = _record(
    apex="c16",
    normal="c16",
    offset_m="f8",
    bound="f8",
    parent="i4",
    root="i4",
    surface="i4",
    depth="i2",
    kind="i2",
)

# The part of a tube in one triangle, between two directions from its apex.
CELL = _record(right="c16", left="c16", tube="i8")

# A tube that lights a corner.
HIT = _record(tube="i4", corner="i4", face="i4")

# One way from the transmitter to a root: by the arrival `previous` at the root of `tube`, then by `tube`.
# What lies beyond a corner does not depend on how it was lit, so its arrivals share one tree.
# The ray comes from `angle`, and has gone `leg_m` since the corner before.
ARRIVAL = _record(
    length_m="f8", leg_m="f8", angle="f8", bound="f8", tube="i4", previous="i4", corner="i4", depth="i2",
    face="i2",
)  # fmt: skip

# One interaction of a path in plan, `along_m` from the transmitter. `cos` and `sin` are of the angle from
# a wall's normal. `index` is a surface, or for a diffraction a row of WEDGE.
STEP = _record(point="c16", along_m="f8", cos="f8", sin="f8", kind="i4", index="i4")

# What the two rays of a path share at a corner: see `wedges.aim`. `distance_m` is the UTD's L in plan.
# `leg_m` and `face` are those of the arrival, and `mirrored` says that it had an odd number of reflections.
WEDGE = _record(
    cot="4f8", sine="4f8", distance_m="f8", first_cos="f8", first_sin="f8", last_cos="f8", last_sin="f8",
    first_skew="f8", last_skew="f8", leg_m="f8", corner="i4", face="i4", forward="?", mirrored="?",
)  # fmt: skip

# `leaving` and `coming` point from each antenna along the ray, in plan; the slopes are sines of elevation.
RAY = _record(
    gain="c16", leaving="c16", coming="c16", leaving_slope="f8", coming_slope="f8", length_m="f8",
    receiver="i4", tube="i4", arrival="i4", bounces="i4",
)  # fmt: skip

RECEIVER = _record(point="c16", height_m="f8", triangle="i8")
# `deepest` is the power of the rays that have the most interactions allowed, or one fewer but not none.
TOTAL = _record(field="c16", power="f8", diffracted="f8", deepest="f8", count="i8")


class Forest(NamedTuple):
    """Every tube, and the ways to each root: those of root r are `arrivals[ways[r]:ways[r + 1]]`."""

    tubes: Records
    arrivals: Records
    ways: Indices
    corners: Records
    surfaces: Records


class Radio(NamedTuple):
    """The link. A ray whose amplitude is under `floor` is dropped, and `ground` may be NONE.

    The patterns are amplitudes on even steps of bearing (0 to 360°) and elevation (−90 to 90°), or empty.
    """

    wavenumber: float
    tx_height_m: float
    vertical: bool
    ground: int
    max_interactions: int
    floor: float
    tx_pattern: NDArray[np.float64]
    rx_pattern: NDArray[np.float64]
