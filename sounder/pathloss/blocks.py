"""Splits points into compact blocks of ground, since neighbours share their shadowing."""

import numpy as np

from sounder.geo import LocalFrame
from sounder.pathloss.measurements import Indices, Measurements


def spatial_blocks(points: Measurements, halvings: int) -> Indices:
    """Each point's block, out of at most 2**halvings of about equal size. One place lies in one block.

    Without positions the blocks are bands of distance, which also keep neighbours together.
    """
    if points.located and np.ptp(points.lat) + np.ptp(points.lon) > 0:
        frame = LocalFrame(float(points.lat[0]), float(points.lon[0]))
        places = np.array(frame.to_metres(points.lat, points.lon))
    else:
        places = points.distance_m[np.newaxis]
    block = np.zeros(len(points), dtype=np.intp)
    for _ in range(halvings):
        block *= 2
        for number in np.unique(block):
            inside = np.flatnonzero(block == number)
            along = places[places[:, inside].std(axis=1).argmax(), inside]
            middle = np.median(along)
            block[inside] += along > middle if middle < along.max() else along >= middle
    return np.unique(block, return_inverse=True)[1]
