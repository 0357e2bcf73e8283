"""The time and place of any stamp in one run."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from sounder.geo import Floats
from sounder.store.records import Fix, RunStart
from sounder.store.setup import Setup
from sounder.store.timebase import TimeBase, fit_time_base
from sounder.store.track import Positions, Track, fix_arrays, has_position, usable_gap_s

_LATE_S = 0.5


class Locator:
    """UTC and position from a run's fixes. With no fix, UTC is the laptop's at the start of the run."""

    def __init__(self, start: RunStart | None, fixes: Iterable[Fix]) -> None:
        setup = start.setup if start else Setup()
        self._placed_by_hand = bool(setup.points) and not setup.receiver.moving
        own = fix_arrays(fixes)["receiver"]
        own = own[np.argsort(own["monotonic_s"], kind="stable")]
        timed = np.flatnonzero(has_position(own) & np.isfinite(own["utc_s"]))
        self.time_source = "gps" if timed.size else "laptop"
        if timed.size:
            self._time = fit_time_base(own["monotonic_s"][timed] - setup.gps_latency_s, own["utc_s"][timed])
            own = np.delete(own, timed[~self._time.trusted])
        else:
            offset_s = start.laptop_utc_s - start.monotonic_s if start else np.nan
            self._time = TimeBase(np.zeros(1), np.array([offset_s]))
        gap_s = usable_gap_s(own, setup.max_fix_gap_s)
        self._gap_overruled = gap_s != setup.max_fix_gap_s
        self._track = Track(own, gap_s)

    def utc_s(self, monotonic_s: ArrayLike) -> Floats:
        return self._time.utc_s(monotonic_s)

    def positions(self, monotonic_s: ArrayLike) -> Positions:
        return self._track.at(self.trusted_utc_s(monotonic_s))

    def trusted_utc_s(self, monotonic_s: ArrayLike) -> Floats:
        """NaN around a step of the clock."""
        stamps_s = np.atleast_1d(np.asarray(monotonic_s, np.float64))
        return np.where(self._time.is_doubtful(stamps_s), np.nan, self.utc_s(stamps_s))

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.time_source == "laptop":
            warning = "no GPS fix, so times come from the laptop's clock as it stood at the start"
            return () if self._placed_by_hand else (warning,)
        found = [
            f"GPS time stepped by {step_s:+.1f} s against the laptop's (did it sleep?); "
            "samples around the step have no position"
            for _, _, step_s in self._time.steps
        ]
        if self._gap_overruled:
            found.append("gps.max_gap is shorter than the time between any two fixes, so its default is used")
        if rejected := np.count_nonzero(~self._time.trusted):
            found.append(f"{rejected} fix(es) dated ahead of their neighbours were not used")
        if self._time.typical_lateness_s > _LATE_S:
            found.append(
                f"fixes typically arrived {self._time.typical_lateness_s:.1f} s later than the promptest, "
                "so times and positions are doubtful"
            )
        return tuple(found)
