"""What any analyzer's front panel holds: its settings, their limits and their couplings."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from sim.scpi.values import Number
from sim.world.capture import Capture
from sim.world.sweep import Detector, Sweep

_PREAMP_GAIN_DB = 20.0
_PREAMP_NOISE_BENEFIT_DB = 10.0
_MIXER_LIMIT_DBM = 0.0
_AVERAGES: dict[str, Detector] = {"RMS": "power", "POW": "power", "SCAL": "voltage", "VOLT": "voltage"}


@dataclass(frozen=True)
class Model:
    identity: str
    frequency: Number
    rbw: Number
    vbw: Number
    sweep_time: Number
    points: Number
    preset_points: int
    reference_level: Number
    attenuation: Number
    detectors: Mapping[str, Detector | None]
    """By short name, the preset first. None averages on the scale that `average_type` names."""
    extra_noise_db: float = 0.0


@dataclass
class Panel:
    model: Model = field(repr=False)
    noise_figure_db: float

    mode: str = "SA"
    continuous: bool = True
    data_format: str = "ASC"
    byte_order: str = "NORM"
    reference_source: str = "INT"
    offset_db: float = 0.0
    """Added to every level shown."""
    external_gain_db: float = 0.0
    """Taken from every level shown."""

    rbw_hz: float = 1e6
    vbw_hz: float = 1e6
    sweep_time_s: float = 0.0
    average_type: str = "LOG"
    reference_level_dbm: float = 0.0
    scale_db: float = 10.0
    attenuation_db: float = 10.0
    preamp: bool = False
    marker_on: bool = False
    auto_rbw: bool = True
    auto_vbw: bool = True
    auto_sweep_time: bool = True
    auto_attenuation: bool = True
    auto_detector: bool = True
    auto_average_type: bool = True

    sample_rate_hz: float = 125e3
    samples: int = 251

    def __post_init__(self) -> None:
        self.span_hz: float = self.model.frequency.high
        self.center_hz: float = self.span_hz / 2
        self.points = self.model.preset_points
        self.detector = next(iter(self.model.detectors))

    @property
    def start_hz(self) -> float:
        return self.center_hz - self.span_hz / 2

    @start_hz.setter
    def start_hz(self, start_hz: float) -> None:
        self._cover(start_hz, max(self.stop_hz, start_hz))

    @property
    def stop_hz(self) -> float:
        return self.center_hz + self.span_hz / 2

    @stop_hz.setter
    def stop_hz(self, stop_hz: float) -> None:
        self._cover(min(self.start_hz, stop_hz), stop_hz)

    @property
    def settled_sweep_s(self) -> float:
        """A faster sweep gives the filter no time to respond, and is flagged as uncalibrated."""
        limits = self.model.sweep_time
        return min(max(self.span_hz / self.rbw_hz**2, 1e-3, limits.low), limits.high) if self.span_hz else 0.0

    @property
    def overload_dbm(self) -> float:
        return _MIXER_LIMIT_DBM + self.attenuation_db - _PREAMP_GAIN_DB * self.preamp

    @property
    def shown_minus_true_db(self) -> float:
        return self.offset_db - self.external_gain_db

    def couple(self) -> None:
        """Brings the automatic settings into line with the others."""
        model = self.model
        self.span_hz = min(self.span_hz, 2 * self.center_hz, 2 * (model.frequency.high - self.center_hz))
        if self.auto_rbw and self.span_hz:
            self.rbw_hz = _within(model.rbw, min(self.span_hz / 106, 3e6))
        if self.auto_vbw:
            self.vbw_hz = _within(model.vbw, self.rbw_hz)
        if self.auto_sweep_time:
            self.sweep_time_s = self.settled_sweep_s or self.sweep_time_s
        if self.auto_detector:
            self.detector = next(iter(model.detectors))
        if self.auto_average_type:
            self.average_type = "LOG"
        if self.auto_attenuation:
            wanted_db = 2 * math.ceil((self.reference_level_dbm + 10 + _PREAMP_GAIN_DB * self.preamp) / 2)
            self.attenuation_db = _within(model.attenuation, max(wanted_db, 6))

    def sweep(self) -> Sweep:
        detector = self.model.detectors[self.detector] or _AVERAGES.get(self.average_type, "log")
        tuning = self.center_hz, self.span_hz, self.rbw_hz, self.vbw_hz
        return Sweep(*tuning, self.sweep_time_s, self.points, detector, self._noise_figure_db())

    def capture(self) -> Capture:
        return Capture(self.center_hz, self.sample_rate_hz, self.samples, self._noise_figure_db())

    def _noise_figure_db(self) -> float:
        bare_db = self.noise_figure_db + self.model.extra_noise_db
        return max(bare_db - _PREAMP_NOISE_BENEFIT_DB * self.preamp, 0.0) + self.attenuation_db

    def _cover(self, start_hz: float, stop_hz: float) -> None:
        self.center_hz, self.span_hz = (start_hz + stop_hz) / 2, stop_hz - start_hz


def _within(limits: Number, value: float) -> float:
    return limits.snap(min(max(value, limits.low), limits.high))
