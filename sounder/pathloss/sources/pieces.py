"""A long drive, averaged a piece at a time, since a day's samples do not fit in a laptop's memory."""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from sounder.geo import Floats
from sounder.pathloss.averaging import too_few, window_means
from sounder.pathloss.measurements import NOT_CHOSEN, Measurements, pool, warn
from sounder.pathloss.sources.options import LoadOptions
from sounder.pathloss.sources.readings import Readings
from sounder.pathloss.sources.recorded_tracks import Tracks, counted
from sounder.store import Recording

# A sample takes some 700 bytes on its way to a local mean.
PIECE_SAMPLES = 250_000


def cut(
    recording: Recording,
    options: LoadOptions,
    *,
    tracks: Tracks | None = None,
    piece_samples: int | None = None,
) -> list[slice]:
    """The rows of /sweeps in each piece. There are none if the recording is to be read whole."""
    if recording.counts["points"] or not recording.counts["sweeps"]:
        return []
    sweeps = counted(recording, "sweeps")
    # Only placed sweeps fill a piece, so that none lies wholly in a tunnel and looks as if it had no GPS.
    sweeps = sweeps[(tracks or Tracks(recording, options)).placed(sweeps)]
    total = int(sweeps["count"].sum())
    count = math.ceil(total / (piece_samples or PIECE_SAMPLES))
    if count < 2:
        return []
    firsts = np.searchsorted(sweeps["count"].cumsum(), total * np.arange(1, count) / count, "right")
    edges = np.unique([0, *sweeps.index[firsts[firsts > 0]], recording.counts["sweeps"]])
    return [slice(first, stop) for first, stop in pairwise(edges.tolist())]


@dataclass
class Pieces:
    """The local means of one link and label so far. Warnings that count things wait for the whole."""

    means: list[Measurements] = field(default_factory=list)
    cells: list[Floats] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, readings: Readings) -> None:
        self.warnings += readings.points.warnings
        points = replace(readings.sifted(), warnings=(), averaged=True)
        if len(points):
            points, cells = window_means(points, None)
            self.cells.append(cells)
        self.means.append(points)

    def joined(self) -> Measurements:
        points = pool(self.means, self.means[0].name)
        drops = [f"{count} dropped, {why}" for why, count in points.dropped.items() if why != NOT_CHOSEN]
        thin = too_few(np.concatenate(self.cells), points.frequency_hz[0]) if self.cells else []
        return warn(points, *dict.fromkeys(self.warnings), *drops, *thin)
