"""The settings of a Keysight X-series analyzer: their presets, limits and couplings."""

import math
from dataclasses import dataclass

from sim.scpi.values import DB, DBM, HERTZ, SECONDS, Number, steps_of
from sim.world.capture import Capture
from sim.world.sweep import Detector, Sweep

HIGHEST_HZ = 44e9
_MOST_SAMPLES = 4_000_000
_PREAMP_GAIN_DB = 20.0
_PREAMP_NOISE_BENEFIT_DB = 10.0
_MIXER_LIMIT_DBM = 0.0
# Steps of about 10 % up to 3 MHz, then four wide filters.
_E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
_NARROW_HZ = [step * 10**decade / 10 for decade in range(7) for step in _E24]
_FILTERS_HZ = [*(width for width in _NARROW_HZ if width <= 3e6), 4e6, 5e6, 6e6, 8e6]
_DETECTORS: dict[str, Detector] = {"SAMP": "sample", "POS": "peak", "NORM": "peak", "NEG": "pit"}
_AVERAGES: dict[str, Detector] = {"RMS": "power", "LOG": "log", "SCAL": "voltage"}


def _nearest_filter(width_hz: float) -> float:
    return min(_FILTERS_HZ, key=lambda filter_hz: abs(math.log(filter_hz / width_hz)))


FREQUENCY = Number(0, HIGHEST_HZ, HERTZ, steps_of(1), ".10E")
SPAN = Number(0, HIGHEST_HZ, HERTZ, lambda span_hz: span_hz and max(round(span_hz), 10), ".10E")
RBW = Number(1, 8e6, HERTZ, _nearest_filter)
VBW = Number(1, 50e6, HERTZ, lambda width_hz: _nearest_filter(width_hz) if width_hz <= 8e6 else 50e6)
POINTS = Number(1, 20001, snap=round, style="+d")
SWEEP_TIME = Number(1e-6, 4000, SECONDS)
REFERENCE_LEVEL = Number(-170, 30, DBM, steps_of(0.01), ".3E")
ATTENUATION = Number(0, 70, DB, steps_of(2), ".3E")
EXTERNAL_GAIN = Number(-120, 120, DB, steps_of(0.01), ".3E")
SAMPLE_RATE = Number(12.5, 200e6, HERTZ, style=".11E")
CAPTURE_TIME = Number(1e-6, 100, SECONDS, style=".11E")


@dataclass
class Settings:
    mode: str = "SA"
    continuous: bool = True
    data_format: str = "ASC,8"
    byte_order: str = "NORM"
    unit: str = "DBM"
    reference_source: str = "SENS"
    external_gain_db: float = 0.0

    center_hz: float = HIGHEST_HZ / 2
    span_hz: float = HIGHEST_HZ
    rbw_hz: float = 3e6
    vbw_hz: float = 3e6
    sweep_time_s: float = 0.0
    points: int = 1001
    detector: str = "NORM"
    average_type: str = "LOG"
    reference_level_dbm: float = 0.0
    attenuation_db: float = 10.0
    preamp: bool = False
    auto_rbw: bool = True
    auto_vbw: bool = True
    auto_sweep_time: bool = True
    auto_attenuation: bool = True
    auto_detector: bool = True
    auto_average_type: bool = True

    sample_rate_hz: float = 125e3
    capture_time_s: float = 2e-3
    iq_reference_level_dbm: float = 10.0
    trigger: str = "IMM"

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
        return min(max(self.span_hz / self.rbw_hz**2, 1e-3), SWEEP_TIME.high) if self.span_hz else 0.0

    @property
    def overload_dbm(self) -> float:
        return _MIXER_LIMIT_DBM + self.attenuation_db - _PREAMP_GAIN_DB * self.preamp

    def couple(self) -> None:
        """Brings the automatic settings into line with the others."""
        self.span_hz = min(self.span_hz, 2 * self.center_hz, 2 * (HIGHEST_HZ - self.center_hz))
        self.capture_time_s = min(self.capture_time_s, _MOST_SAMPLES / self.sample_rate_hz)
        if self.auto_rbw and self.span_hz:
            self.rbw_hz = _nearest_filter(min(self.span_hz / 106, 3e6))
        if self.auto_vbw:
            self.vbw_hz = self.rbw_hz
        if self.auto_sweep_time:
            self.sweep_time_s = self.settled_sweep_s or self.sweep_time_s
        if self.auto_detector:
            self.detector = "NORM"
        if self.auto_average_type:
            self.average_type = "LOG"
        if self.auto_attenuation:
            level_dbm = self.reference_level_dbm if self.mode == "SA" else self.iq_reference_level_dbm
            self.attenuation_db = max(2 * math.ceil((level_dbm + 10 + _PREAMP_GAIN_DB * self.preamp) / 2), 6)

    def sweep(self, noise_figure_db: float) -> Sweep:
        return Sweep(
            self.center_hz,
            self.span_hz,
            self.rbw_hz,
            self.vbw_hz,
            self.sweep_time_s,
            self.points,
            _AVERAGES[self.average_type] if self.detector == "AVER" else _DETECTORS[self.detector],
            self._noise_figure_db(noise_figure_db),
        )

    def capture(self, noise_figure_db: float) -> Capture:
        # Both ends of the capture time are sampled.
        samples = round(self.capture_time_s * self.sample_rate_hz) + 1
        return Capture(self.center_hz, self.sample_rate_hz, samples, self._noise_figure_db(noise_figure_db))

    def _noise_figure_db(self, bare_db: float) -> float:
        return max(bare_db - _PREAMP_NOISE_BENEFIT_DB * self.preamp, 0.0) + self.attenuation_db

    def _cover(self, start_hz: float, stop_hz: float) -> None:
        self.center_hz, self.span_hz = (start_hz + stop_hz) / 2, stop_hz - start_hz
