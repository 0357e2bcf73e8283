"""What the analysis returns."""

from dataclasses import dataclass, field

import numpy as np

from sounder.wideband.correlator import Real


@dataclass(frozen=True)
class DelayPath:
    delay_s: float
    """After the first path."""
    power_db: float
    """Against the strongest path."""


@dataclass(frozen=True, kw_only=True, eq=False)
class DelayProfile:
    """A power-delay profile and its statistics. What could not be measured is None, and `reason` says why."""

    source: str = ""
    capture: int = 0
    """Which capture of the source, from 0."""
    dataset: str = ""
    """The array or channel that holds it, in a file that has several."""
    start_s: float = 0.0
    """When the first period that was used starts, within the capture."""
    valid: bool
    reason: str | None = None
    threshold_db: float
    """Below the peak, as applied: less than was asked for if the noise is in the way."""
    dynamic_range_db: float | None = None
    """The peak over the mean noise."""
    noise_floor_db: float | None = None
    """The mean noise on the scale of `power_db`."""
    peak_level_db: float | None = None
    """The peak against the waveform received with an amplitude of 1, in the samples' own unit."""
    carrier_offset_hz: float | None = None
    periods: int = 0
    """Whole code periods averaged."""
    mean_excess_delay_s: float | None = None
    """Of the thresholded samples, after the first path."""
    rms_delay_spread_s: float | None = None
    """Of the thresholded samples, so with the width of the sounder's own pulse."""
    paths: tuple[DelayPath, ...] = ()
    paths_rms_delay_spread_s: float | None = None
    """Of `paths`, so without the pulse."""
    false_paths: tuple[DelayPath, ...] = ()
    """Peaks put down to distortion, and left out of every figure."""
    warnings: tuple[str, ...] = ()
    delay_range_s: tuple[float, float] = field(repr=False, default=(0.0, 0.0))
    """The first and last of `delay_s`."""
    power_db: Real = field(repr=False, default_factory=lambda: np.empty(0))
    """At each of `delay_s`, with 0 at the peak. No threshold is applied."""

    @property
    def delay_s(self) -> Real:
        """One whole period, with 0 at the first path (at the peak, if not valid)."""
        return np.linspace(*self.delay_range_s, self.power_db.size)


@dataclass(frozen=True)
class DelayProfiles:
    profiles: tuple[DelayProfile, ...]
    warnings: tuple[str, ...]
    """About the files, and those of every profile."""
