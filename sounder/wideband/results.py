"""What the analysis returns."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sounder.dispersion import Dispersion
from sounder.wideband.response import Real


@dataclass(frozen=True)
class DelayPath:
    delay_s: float
    """After the first path."""
    power_db: float
    """Against the strongest path."""


@dataclass(frozen=True)
class ThresholdSpread:
    threshold_db: float
    rms_delay_spread_s: float


@dataclass(frozen=True, kw_only=True, eq=False)
class DelayProfile(Dispersion):
    """A power-delay profile and its statistics. What could not be measured is None, and `reason` says why."""

    source: str = ""
    """The file, as it was named."""
    capture: int = 0
    """Which capture of the source, from 0."""
    dataset: str = ""
    """The array or channel that holds it, in a file that has several."""
    start_s: float = 0.0
    """When the first period that was used starts, within the capture."""
    utc_s: float | None = None
    """Seconds since 1970. This and what follows, to `labels`, are as far as the file states them."""
    frequency_hz: float | None = None
    lat: float | None = None
    lon: float | None = None
    distance_m: float | None = None
    """From the transmitter, where a point states it."""
    point: str = ""
    labels: dict[str, Any] = field(default_factory=dict)
    """Of the point and the area, with `floor` and `line_of_sight`, as far as a recording states them."""
    valid: bool
    reason: str | None = None
    overloaded: bool = False
    """Whether the receiver said so, or the samples are clipped."""
    threshold_db: float
    """Below the peak, as applied: less than was asked for if the noise is in the way."""
    resolution_s: float | None = None
    """One chip; for a sweep, from a path's peak to its first null; for an impulse response, one sample."""
    dynamic_range_db: float | None = None
    """The peak over the mean noise."""
    noise_floor_db: float | None = None
    """The mean noise on the scale of `power_db`."""
    peak_level_db: float | None = None
    """The peak against a single path received with a mean power of 1, in the samples' own unit."""
    level_db: float | None = None
    """Of all the signal above the noise, whatever the threshold, on the scale of `peak_level_db`."""
    level_dbm: float | None = None
    """The same at the receiver's input, where a recording states the scale of its samples."""
    path_loss_db: float | None = None
    """Of all the signal above the noise. It needs a calibration, or a recording's link budget."""
    first_path_delay_s: float | None = None
    """Absolute. It needs a calibration, and captures that start in step with the code."""
    code_phase_s: float | None = None
    """From the capture's first sample to the start of the code on the strongest path."""
    carrier_offset_hz: float | None = None
    """Found and removed. None for real samples and sliding correlators."""
    clock_error_ppm: float | None = None
    """How much longer the code's period is than the rates give."""
    periods: int = 0
    """Whole code periods averaged."""
    coherent_periods: int = 1
    """How many at a time were added in phase, which lowers the noise; those sums were averaged in power."""
    doppler_spread_hz: float | None = None
    """RMS, of what is above the threshold. None if it is too small to tell from the resolution."""
    doppler_resolution_hz: float | None = None
    positions: int = 1
    """How many profiles a spatial average holds."""
    spread_by_threshold: tuple[ThresholdSpread, ...] = ()
    """The RMS spread at each of several thresholds that are clear of the noise."""
    paths: tuple[DelayPath, ...] = ()
    """Down to the threshold, earliest first."""
    paths_rms_delay_spread_s: float | None = None
    """Of `paths`, so without the pulse. None if there are too many to fit."""
    false_paths: tuple[DelayPath, ...] = ()
    """Peaks put down to distortion, and left out of every figure."""
    warnings: tuple[str, ...] = ()
    delay_range_s: tuple[float, float] = field(repr=False, default=(0.0, 0.0))
    """The first and last of `delay_s`."""
    power_db: Real = field(repr=False, default_factory=lambda: np.empty(0))
    """At each of `delay_s`, with 0 at the peak. No threshold is applied."""
    counted: NDArray[np.bool_] = field(repr=False, default_factory=lambda: np.empty(0, bool))
    """Which of `delay_s` are in the statistics."""
    pulse_amplitude: NDArray[Any] = field(repr=False, default_factory=lambda: np.empty(0))
    """One path of gain 1, at the step of `delay_s`. It is circular, and starts at its peak."""
    doppler_hz: Real = field(repr=False, default_factory=lambda: np.empty(0))
    """From `carrier_offset_hz`."""
    doppler_power_db: Real = field(repr=False, default_factory=lambda: np.empty(0))
    """At each of `doppler_hz`, with 0 at the peak."""

    @property
    def delay_s(self) -> Real:
        """One whole period, with 0 at the first path (at the peak, if not valid)."""
        return np.linspace(*self.delay_range_s, self.power_db.size)


def warned(profile: DelayProfile, *warnings: str) -> DelayProfile:
    return replace(profile, warnings=(*profile.warnings, *warnings))


def delay_step_s(profile: DelayProfile) -> float:
    return (profile.delay_range_s[1] - profile.delay_range_s[0]) / (profile.power_db.size - 1)
