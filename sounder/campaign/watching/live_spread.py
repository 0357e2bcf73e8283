"""Delay spread from captures as they come."""

import math
import statistics
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sounder.store.records import Capture, Record, RunStart, Waveform
from sounder.units import DEFAULT_THRESHOLD_DB

if TYPE_CHECKING:
    from sounder.wideband import DelayProfile

# Correlation must keep up with any capture rate, so it is rationed, by the records' own time.
_SAMPLES_A_SECOND = 200_000
_LEAST_INTERVAL_S = 0.5


@dataclass(frozen=True)
class RunningSpread:
    """Medians over the valid profiles. With none, they are None and `reason` says why."""

    profiles: int
    valid: int
    threshold_db: float
    rms_delay_spread_s: float | None
    paths_rms_delay_spread_s: float | None
    reason: str | None


class LiveSpread:
    def __init__(self) -> None:
        self._waveform: Waveform | None = None
        self._threshold_db = DEFAULT_THRESHOLD_DB
        self._due_s = -math.inf
        self._profiles = 0
        self._doubted = 0
        self._spreads_s: list[float] = []
        self._path_spreads_s: list[float] = []
        self._reason: str | None = None
        self._doubt = ""
        self.newest: DelayProfile | None = None

    def take(self, record: Record) -> None:
        match record:
            case RunStart():
                self._threshold_db = record.setup.threshold_db or DEFAULT_THRESHOLD_DB
                self._due_s = -math.inf
            case Waveform():
                self._waveform = record
            case Capture(purpose="measurement", overload=False) if record.monotonic_s >= self._due_s:
                self._correlate(record)

    def result(self) -> tuple[RunningSpread | None, list[str]]:
        if not self._profiles:
            return None, []
        valid, warnings = len(self._spreads_s), []
        if valid < self._profiles:
            warnings.append(
                f"{self._profiles - valid} of {self._profiles} profiles are not valid: {self._reason}"
            )
        if self._doubted:
            warnings.append(
                f"{self._doubted} of {self._profiles} profiles have warnings, such as: {self._doubt}"
            )
        spread = RunningSpread(
            profiles=self._profiles,
            valid=valid,
            threshold_db=self._threshold_db,
            rms_delay_spread_s=_median(self._spreads_s),
            paths_rms_delay_spread_s=_median(self._path_spreads_s),
            reason=None if valid else self._reason,
        )
        return spread, warnings

    def _correlate(self, capture: Capture) -> None:
        if self._waveform is None or not self._waveform.pn_taps:
            return
        from sounder.wideband.recorded import recorded_profile  # slow to load, so not for a CW drive

        self._due_s = capture.monotonic_s + max(_LEAST_INTERVAL_S, capture.samples.size / _SAMPLES_A_SECOND)
        profile = recorded_profile(
            capture.samples, capture.sample_rate_hz, self._waveform, self._threshold_db
        )
        self._profiles, self.newest = self._profiles + 1, profile
        if profile.warnings:
            self._doubted += 1
            self._doubt = self._doubt or profile.warnings[0]
        if profile.rms_delay_spread_s is None:
            self._reason = self._reason or profile.reason
        else:
            self._spreads_s.append(profile.rms_delay_spread_s)
        if profile.paths_rms_delay_spread_s is not None:
            self._path_spreads_s.append(profile.paths_rms_delay_spread_s)


def _median(values: list[float]) -> float | None:
    return statistics.median(values) if values else None
