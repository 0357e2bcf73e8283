"""The tube tree, one level of diffraction at a time. Each level is counted before it takes any memory."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.rays.jit import in_order
from sounder.rays.kernels.arrivals import arrive
from sounder.rays.kernels.growth import CELLS, HITS, TUBES, Growth, Harvest, grow
from sounder.rays.kernels.records import (
    ARRIVAL,
    CELL,
    HIT,
    NO_FACE,
    NONE,
    ROOT,
    TUBE,
    Forest,
    Indices,
    Radio,
    Records,
)
from sounder.rays.kernels.wedges import MOST_DIFFRACTED
from sounder.rays.mesh import Mesh

_BATCHES = 32
# An arrival takes this much while it is being made and sorted.
_ARRIVAL_BYTES = 3 * ARRIVAL.itemsize
_MOST_BYTES = 2**31 * CELL.itemsize  # indices have 32 bits


@dataclass(frozen=True)
class Level:
    """The cells of triangle t are `cells[starts[t]:starts[t + 1]]`."""

    cells: Records
    starts: Indices


@dataclass(frozen=True)
class Limits:
    max_diffractions: int
    rx_height_m: float
    """Of the highest receiver."""
    memory_bytes: float
    threads: int | None


class Grower:
    """Grows the tubes from a transmitter at `tx`, with cells in the `wanted` triangles."""

    def __init__(
        self,
        mesh: Mesh,
        surfaces: Records,
        radio: Radio,
        limits: Limits,
        tx: complex,
        wanted: NDArray[np.bool_],
    ) -> None:
        self._mesh, self._surfaces, self._radio, self._limits = mesh, surfaces, radio, limits
        self._tx, self._wanted = tx, wanted
        self._spare_bytes = min(limits.memory_bytes, _MOST_BYTES)
        self._tubes = np.empty(0, TUBE)
        self._arrivals = np.array([(0, 0, 0, 1, NONE, NONE, NONE, 0, NO_FACE)], ARRIVAL)
        self._ways = np.array([0, 1])
        self._fan = np.append(mesh.corners.fan, 3 * mesh.triangles_at(np.array([tx]))[0] + np.arange(3))

    def grow(self) -> tuple[Forest, list[Level]]:
        ends = len(self._fan) - 3, len(self._fan)
        roots = np.array([(self._tx, 0, 1, (NONE, NONE), self._radio.max_interactions, *ends)], ROOT)
        levels: list[Level] = []
        while len(roots):
            corners_left = self._limits.max_diffractions - len(levels)
            level, hits = self._grow_level(roots, corners_left)
            levels.append(level)
            roots = self._roots_of(self._arrivals_by(hits, corners_left))
        return self._forest(), levels

    def _forest(self) -> Forest:
        return Forest(self._tubes, self._arrivals, self._ways, self._mesh.corners.table, self._surfaces)

    def _faintest(self, corners_left: int) -> float:
        radio = self._radio
        return 2 * radio.wavenumber * radio.floor / MOST_DIFFRACTED**corners_left

    def _spend(self, size_bytes: int) -> None:
        self._spare_bytes -= size_bytes
        if self._spare_bytes < 0:
            limits = self._limits
            corners = f", --max-diffractions (now {limits.max_diffractions})" * (len(self._tubes) > 0)
            raise InputError(
                f"the tube tree needs more than {limits.memory_bytes / 1e9:g} GB; lower --max-interactions "
                f"(now {self._radio.max_interactions}){corners} or --max-loss, or raise --max-memory"
            )

    def _grow_level(self, roots: Records, corners_left: int) -> tuple[Level, Records]:
        rise_m = self._radio.tx_height_m + self._limits.rx_height_m
        mesh, threads, faintest = self._mesh, self._limits.threads, self._faintest(corners_left)
        growth = Growth(
            mesh.edges, self._surfaces, self._fan, self._wanted, corners_left > 0, faintest, rise_m
        )
        cuts = np.linspace(0, len(roots), min(len(roots), _BATCHES) + 1).astype(int).tolist()
        batches, first_root = list(itertools.pairwise(cuts)), len(self._ways) - 1 - len(roots)

        def run(job: tuple[tuple[int, int], Harvest, int]) -> Harvest:
            (first, last), out, most = job
            grow(growth, roots[first:last], first_root + first, out, most)
            return out

        nothing = np.empty(0, TUBE), np.empty(0, CELL), np.empty(0, HIT)
        most, counted = int(self._spare_bytes // CELL.itemsize) + 1, []
        zeros = np.zeros(3, np.int64), np.zeros(len(self._wanted), np.int64)
        jobs = ((batch, Harvest(*nothing, zeros[0].copy(), zeros[1].copy()), most) for batch in batches)
        for out in in_order(run, jobs, threads):
            self._spend(int(out.counts @ (TUBE.itemsize, CELL.itemsize, HIT.itemsize)))
            counted.append(out)

        # Batches write side by side, in the order in which one thread would have written.
        counts = np.cumsum([(len(self._tubes), 0, 0), *(out.counts for out in counted)], axis=0)
        places = np.cumsum([zeros[1], *(out.places for out in counted)], axis=0)
        starts = np.append(0, np.cumsum(places[-1]))
        tubes = np.empty(counts[-1, TUBES], TUBE)
        tubes[: len(self._tubes)] = self._tubes
        self._tubes = tubes
        arrays = tubes, np.empty(counts[-1, CELLS], CELL), np.empty(counts[-1, HITS], HIT)
        outs = (Harvest(*arrays, counts[i], starts[:-1] + places[i]) for i in range(len(batches)))
        list(in_order(run, zip(batches, outs, itertools.repeat(2**62)), threads))
        return Level(arrays[1], starts), arrays[2]

    def _arrivals_by(self, hits: Records, corners_left: int) -> Records:
        """Sorted by corner, and then by the interactions that they have used."""
        radio, most = self._radio, int(self._spare_bytes // _ARRIVAL_BYTES)
        given = self._forest(), hits, radio.wavenumber, radio.max_interactions, self._faintest(corners_left)
        count = arrive(*given, np.empty(0, ARRIVAL), most)
        self._spend(count * _ARRIVAL_BYTES)
        new = np.empty(count, ARRIVAL)
        arrive(*given, new, most)
        return new[np.lexsort((new["depth"], new["corner"]))]

    def _roots_of(self, arrivals: Records) -> Records:
        """A root for each corner that is lit."""
        corners, firsts, counts = np.unique(arrivals["corner"], return_index=True, return_counts=True)
        self._ways = np.append(self._ways, len(self._arrivals) + firsts + counts)
        self._arrivals = np.concatenate([self._arrivals, arrivals], dtype=ARRIVAL)
        roots, every = np.empty(len(corners), ROOT), self._mesh.corners
        roots["point"], roots["neighbours"] = every.table["point"][corners], every.neighbours[corners]
        roots["first"], roots["last"] = every.fans[corners], every.fans[corners + 1]
        roots["spare"] = self._radio.max_interactions - arrivals["depth"][firsts]
        roots["length_m"] = np.minimum.reduceat(arrivals["length_m"], firsts)
        roots["bound"] = np.maximum.reduceat(arrivals["bound"], firsts) * MOST_DIFFRACTED
        return roots
