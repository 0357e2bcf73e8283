"""An analyzer's memory of its last sweep and capture, whatever dialect asks for them."""

import math
from dataclasses import dataclass

import numpy as np

from sim.twins.analyzers.panel import Panel
from sim.world.air import World
from sim.world.capture import Capture, capture_iq
from sim.world.channel import Complexes
from sim.world.sweep import Sweep, sweep_dbm
from sounder.geo import Floats

_EMPTY_TRACE_DBM = -1000.0


@dataclass(frozen=True)
class Trace:
    sweep: Sweep
    start_s: float
    level_dbm: Floats
    overwritten_dbm: Floats
    """What shows where the sweep has not reached yet."""


class Receiver:
    def __init__(self, world: World, rng: np.random.Generator) -> None:
        self._world, self._rng = world, rng
        self.forget()

    def forget(self) -> None:
        self.trace: Trace | None = None
        self.iq: tuple[Capture, Complexes] | None = None
        self.overloaded = False
        self.strongest_dbm = -math.inf
        self._marker = 0
        self._cut_short_s = math.inf

    def sweep(self, panel: Panel, start_s: float) -> float:
        """Returns when the sweep ends."""
        sweep, before = panel.sweep(), self.trace
        level_dbm = sweep_dbm(self._world, sweep, start_s, self._rng)
        self._note(float(level_dbm.max()), panel)
        same_size = before is not None and before.sweep.points == sweep.points
        old_dbm = before.level_dbm if before and same_size else np.full(sweep.points, _EMPTY_TRACE_DBM)
        shown_dbm = np.minimum(level_dbm, panel.overload_dbm) + panel.shown_minus_true_db
        self.trace, self._cut_short_s = Trace(sweep, start_s, shown_dbm, old_dbm), math.inf
        return start_s + sweep.duration_s

    def capture(self, panel: Panel, start_s: float) -> float:
        """Returns when the capture ends. The samples are in √mW."""
        capture = panel.capture()
        iq = capture_iq(self._world, capture, start_s, self._rng)
        excess = np.abs(iq) / 10 ** (panel.overload_dbm / 20)
        self._note(panel.overload_dbm + 20 * math.log10(excess.max()), panel)
        self.iq = capture, iq / np.maximum(excess, 1) * 10 ** (panel.shown_minus_true_db / 20)
        return start_s + (capture.samples - 1) / capture.rate_hz

    def abort(self, now_s: float) -> None:
        self._cut_short_s = min(self._cut_short_s, now_s)

    def displayed(self, panel: Panel, now_s: float) -> Floats | None:
        """Two columns: frequency (time, in zero span) and level. It does not wait for the sweep to end."""
        trace = self.trace
        if panel.continuous and (trace is None or now_s > trace.start_s + trace.sweep.duration_s + 1e-9):
            self.sweep(panel, now_s - panel.sweep_time_s)
            trace = self.trace
        if trace is None:
            return None
        sweep = trace.sweep
        reached = trace.start_s + sweep.times_s <= min(now_s, self._cut_short_s) + 1e-9
        level_dbm = np.where(reached, trace.level_dbm, trace.overwritten_dbm)
        return np.column_stack([sweep.frequencies_hz if sweep.span_hz else sweep.times_s, level_dbm])

    def find_peak(self, displayed: Floats) -> None:
        self._marker = int(displayed[:, 1].argmax())

    def marker(self, displayed: Floats) -> Floats:
        return np.asarray(displayed[min(self._marker, len(displayed) - 1)])

    def _note(self, strongest_dbm: float, panel: Panel) -> None:
        self.strongest_dbm, self.overloaded = strongest_dbm, strongest_dbm > panel.overload_dbm
