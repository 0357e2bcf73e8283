"""A long drive, averaged a piece at a time, since a day's samples do not fit in a laptop's memory."""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from sounder.geo import Floats
from sounder.pathloss.averaging import along_route, cell_and_window, too_few, window_means
from sounder.pathloss.measurements import NOT_CHOSEN, Mask, Measurements, pool, select, warn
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
    """The local means of one link and label so far. Warnings that count things wait for the whole.

    The samples of the last window are `held`, since the next piece may go on with it.
    """

    means: list[Measurements] = field(default_factory=list)
    cells: list[Floats] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    held: Measurements | None = None

    def add(self, readings: Readings) -> None:
        self.warnings += readings.points.warnings
        points = replace(readings.sifted(), warnings=(), averaged=True)
        self.means.append(select(points, np.arange(0)))  # keeps the counts of what was dropped
        if not len(points):
            return
        points = replace(points, dropped={})
        points, travel_wavelengths = along_route(pool([self.held, points], "") if self.held else points)
        cell, window = cell_and_window(travel_wavelengths)
        done = window < window[-1]
        self.held = select(points, ~done & _worth_holding(points.time_s, cell))
        if done.any():
            self._average(select(points, done), travel_wavelengths[done])

    def _average(self, points: Measurements, travel_wavelengths: Floats) -> None:
        means, cells = window_means(points, travel_wavelengths)
        self.means.append(means)
        self.cells.append(cells)

    def joined(self) -> Measurements:
        if self.held:
            self._average(*along_route(self.held))
        points = pool(self.means, self.means[0].name)
        drops = [f"{count} dropped, {why}" for why, count in points.dropped.items() if why != NOT_CHOSEN]
        thin = too_few(np.concatenate(self.cells), points.frequency_hz[0]) if self.cells else []
        return warn(points, *dict.fromkeys(self.warnings), *drops, *thin)


def _worth_holding(time_s: Floats, cell: Floats) -> Mask:
    """Of a long stop, which counts as one sample however many it has, only one a second."""
    stopped = cell == cell[-1]
    if stopped.sum() <= PIECE_SAMPLES:
        return np.ones(len(cell), dtype=bool)
    return np.asarray(~stopped | (np.diff(np.floor(time_s), prepend=-np.inf) != 0))
