"""One level from each reading: a sweep's mean power, or the power that a capture's profile holds."""

import math
from collections import defaultdict
from dataclasses import dataclass

from sounder.campaign.modes.measuring import mean_db
from sounder.campaign.watching.desk import Desk
from sounder.errors import InputError
from sounder.store.records import Capture, Levels, Point, Record, Waveform
from sounder.store.setup import Setup
from sounder.units import DEFAULT_THRESHOLD_DB
from sounder.views.live.spots import State
from sounder.wideband import DelayProfile
from sounder.wideband.measuring.measure import LEAST_DYNAMIC_RANGE_DB
from sounder.wideband.recorded import recorded_profile

# Correlation is rationed by the records' own time, so that it keeps up and a replay repeats it.
_SAMPLES_A_SECOND = 200_000
_LEAST_INTERVAL_S = 0.5


@dataclass(frozen=True)
class Level:
    time_s: float  # the middle of the reading, on the run's monotonic clock
    frequency_hz: float  # as planned
    level_db: float
    state: State
    correction_db: float  # from a calibration; NaN if the level has no known scale


class Meter:
    """For one run."""

    def __init__(self, desk: Desk, setup: Setup) -> None:
        self._desk, self._setup = desk, setup
        self._waveform: Waveform | None = None
        self._borrowed = desk.profile()
        self._due_s = -math.inf
        self._errors_db: dict[float, list[float]] = defaultdict(list)
        self._attenuation_db = math.nan
        self.profile: DelayProfile | None = None

    def take(self, record: Record) -> Level | None:
        """The level of a record that counts as a measurement."""
        match record:
            case Waveform():
                self._waveform = record
            case Point(action="start"):
                self._due_s = -math.inf
                if "attenuation_db" in record.labels and record.name == "calibration":
                    self._attenuation_db = float(record.labels["attenuation_db"])
                    self._errors_db.clear()
            case Levels(purpose="measurement"):
                return self._of_sweep(record)
            case Capture(purpose="measurement" | "calibration" | "reference"):
                return self._of_capture(record)
        return None

    def _of_sweep(self, sweep: Levels) -> Level:
        level_db, floor_dbm = mean_db(sweep), self._desk.status().floor_dbm
        weak = floor_dbm is not None and level_db <= floor_dbm
        middle_s = sweep.monotonic_s + sweep.interval_s * (sweep.level_dbm.size - 1) / 2
        state: State = "overload" if sweep.overload else "floor" if weak else "good"
        return Level(middle_s, self._planned_hz(sweep), level_db, state, 0.0)

    def _of_capture(self, capture: Capture) -> Level | None:
        frequency_hz, scaled = self._planned_hz(capture), math.isfinite(capture.power_offset_db)
        level_db = mean_db(capture)
        state: State = "overload"
        if not capture.overload:
            if (profile := self._correlated(capture)) is None:
                return None
            self.profile = profile
            found = _power_db(profile)
            level_db, state = found[0] + (capture.power_offset_db if scaled else 0), found[1]
        errors_db = self._errors_db[frequency_hz]
        if capture.purpose == "calibration" and state == "good":
            error_db = self._through_dbm() - level_db
            errors_db += [error_db] if math.isfinite(error_db) else []
        if capture.purpose != "measurement":
            return None
        correction_db = sum(errors_db) / len(errors_db) if errors_db else 0.0 if scaled else math.nan
        return Level(capture.monotonic_s, frequency_hz, level_db, state, correction_db)

    def _correlated(self, capture: Capture) -> DelayProfile | None:
        pipelines, earlier = self._desk.profile(), self._borrowed
        self._borrowed, waveform = pipelines, self._waveform
        fresh = pipelines is not earlier  # then the pipeline has just correlated this very capture
        due = capture.monotonic_s >= self._due_s or capture.purpose == "calibration"
        if not (fresh or due) or waveform is None or not waveform.pn_taps:
            return None
        self._due_s = capture.monotonic_s + max(_LEAST_INTERVAL_S, capture.samples.size / _SAMPLES_A_SECOND)
        threshold_db = self._setup.threshold_db or DEFAULT_THRESHOLD_DB
        return pipelines if fresh else _profile(capture, waveform, threshold_db)

    def _through_dbm(self) -> float:
        """What the calibration should read."""
        setup = self._setup
        gain_db = sum(
            end.amplifier_gain_db - end.cable_loss_db for end in (setup.transmitter, setup.receiver)
        )
        return math.nan if setup.tx_power_dbm is None else setup.tx_power_dbm + gain_db - self._attenuation_db

    def _planned_hz(self, record: Levels | Capture) -> float:
        planned_hz = self._setup.frequencies_hz or (record.frequency_hz,)
        return min(planned_hz, key=lambda hz: abs(hz - record.frequency_hz))


def _power_db(profile: DelayProfile) -> tuple[float, State]:
    """With no signal, the peak of the noise is a bound."""
    if profile.level_db is not None:
        return profile.level_db, "good"
    lost = profile.peak_level_db is not None and (profile.dynamic_range_db or 0) < LEAST_DYNAMIC_RANGE_DB
    return profile.peak_level_db if lost and profile.peak_level_db is not None else math.nan, "floor"


def _profile(capture: Capture, waveform: Waveform, threshold_db: float) -> DelayProfile:
    try:
        return recorded_profile(capture.samples, capture.sample_rate_hz, waveform, threshold_db)
    except InputError as error:
        return DelayProfile(valid=False, reason=str(error), threshold_db=threshold_db)
