"""Splits points into compact blocks of ground, since neighbours share their shadowing."""

import numpy as np

from sounder.geo import Floats, LocalFrame
from sounder.pathloss.measurements import Indices, Measurements

_USUAL_STOREY_M = 3.5
_STANDING_M = 20.0


def places_m(points: Measurements) -> Floats | None:
    """Coordinates, a row for each axis, of the end that moves. None unless every point has them."""
    ends = []
    for lat, lon in ((points.lat, points.lon), (points.tx_lat, points.tx_lon)):
        if len(points) and np.isfinite(lat + lon).all() and np.ptp(lat) + np.ptp(lon) > 0:
            ends.append(np.array(LocalFrame(float(lat[0]), float(lon[0])).to_metres(lat, lon)))
            if np.ptp(ends[-1], axis=1).max() > _STANDING_M:
                return ends[-1]
    if len(points) and np.isfinite(points.east_m + points.north_m).all():
        return np.array([points.east_m, points.north_m, _USUAL_STOREY_M * np.nan_to_num(points.floors)])
    return ends[0] if ends else None


def spatial_blocks(points: Measurements, halvings: int) -> Indices:
    """Each point's block, out of at most 2**halvings of about equal size. One place lies in one block.

    Without positions the blocks are bands of distance, which also keep neighbours together.
    """
    places = places_m(points)
    return halved(points.distance_m[np.newaxis] if places is None else places, halvings)


def halved(places: Floats, halvings: int) -> Indices:
    blocks = [np.arange(places.shape[1])] if places.size else []
    for _ in range(halvings):
        halves = []
        for inside in blocks:
            along = places[places[:, inside].std(axis=1).argmax(), inside]
            middle = np.median(along)
            upper = along > middle if middle < along.max() else along >= middle
            halves += [inside[~upper], inside[upper]]
        blocks = [half for half in halves if half.size]
    block = np.zeros(places.shape[1], dtype=np.intp)
    for number, inside in enumerate(blocks):
        block[inside] = number
    return block
