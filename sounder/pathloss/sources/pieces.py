"""A long drive, averaged a piece at a time, since a day's samples do not fit in a laptop's memory."""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from sounder.geo import Floats
from sounder.pathloss.averaging import too_few, window_means
from sounder.pathloss.measurements import NOT_CHOSEN, Measurements, pool, warn
from sounder.pathloss.sources.options import LoadOptions
from sounder.pathloss.sources.readings import Readings
from sounder.store import Recording

PIECE_SAMPLES = 1_000_000


def counted_sweeps(recording: Recording) -> pd.DataFrame:
    """Those whose samples `levels` gives, indexed by their row."""
    sweeps = recording.table("sweeps")
    return sweeps[(sweeps["purpose"] == "measurement") & ~sweeps["superseded"]]


def cut(recording: Recording, options: LoadOptions) -> list[slice]:
    """The rows of /sweeps in each piece. There are none if the recording is to be read whole."""
    needs_all = options.local_mean is False or options.track or options.tx_track or recording.counts["points"]
    if needs_all or not recording.counts["sweeps"]:
        return []
    sweeps = counted_sweeps(recording)
    # Only placed sweeps fill a piece, so that none lies wholly in a tunnel and looks as if it had no GPS.
    for name in ("lat", "tx_lat"):
        if name in sweeps and sweeps[name].notna().any():
            sweeps = sweeps[sweeps[name].notna()]
    total = int(sweeps["count"].sum())
    count = math.ceil(total / PIECE_SAMPLES)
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
