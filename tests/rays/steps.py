"""Pairs of receivers a hair apart, and how far the field steps between them."""

from dataclasses import replace

import numpy as np
import shapely

from sounder.rays import trace

ASIDE_M = 1e-5
# The delay of one ray differs by up to 0.07 ps between the two receivers.
_SAME_DELAY_S = 1e-13


def astride(shapes, rng, pairs, *, walls=True):
    """On either side of a wall's line, or else of a line through any two corners, 1 to 30 m past its end."""
    rings, index = [shapely.get_coordinates(shape) @ (1, 1j) for shape in shapes], shapely.STRtree(shapes)
    places = []
    while len(places) < 2 * pairs:
        ring = rings[rng.integers(len(rings))]
        first = rng.integers(len(ring) - 1)
        start, end = rng.permutation(ring[first : first + 2])
        if not walls and (start := rng.choice(np.concatenate(rings))) == end:
            continue
        along = (end - start) / abs(end - start)
        place = end + along * rng.uniform(1, 30)
        sight = [(point.real, point.imag) for point in (end + along / 100, place + along / 10)]
        if not len(index.query(shapely.LineString(sight), "dwithin", 1e-3)):
            places += [place + side * 1j * ASIDE_M * along for side in (-1, 1)]
    return np.column_stack([np.real(places), np.imag(places), np.full(len(places), 1.5)])


def steps(scene, rx_m):
    """Each pair's step against its RMS field: within the scene's limits, and with both raised by one.

    The higher limits bring rays that are cut off in their turn. So of the new rays only those count that have
    the delay of an old one, as a ray does that makes up for another at its boundary.
    """
    raised = replace(
        scene, max_interactions=scene.max_interactions + 1, max_diffractions=scene.max_diffractions + 1
    )
    old, new = (trace(each, rx_m, paths=True).paths for each in (scene, raised))
    found = []
    for first in range(0, len(rx_m), 2):
        (a, b), (c, d) = old[first : first + 2], new[first : first + 2]
        if len(a) or len(b):
            delays_s = np.r_[c.delay_s, d.delay_s]
            jumps = np.r_[c.gain, -d.gain] * np.exp(-2j * np.pi * scene.frequency_hz * delays_s)
            order = np.argsort(delays_s)
            group = np.cumsum(np.diff(delays_s[order], prepend=0) > _SAME_DELAY_S)
            counted = np.isin(group, group[np.isin(delays_s[order], np.r_[a.delay_s, b.delay_s])])
            rms = max(np.linalg.norm(rays.gain) for rays in (a, b, c, d))
            found.append((abs(a.response() - b.response()) / rms, abs(jumps[order][counted].sum()) / rms))
    return np.transpose(found)
