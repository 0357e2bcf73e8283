"""What every kind of sounder hands over to be measured: a profile, and the shape of one path in it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.interpolate import CubicSpline

Complex: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Real: TypeAlias = NDArray[np.floating[Any]]

_REACH_CHIPS = 64
_OVERSAMPLING = 16


@dataclass(frozen=True, eq=False)
class Pulse:
    """The sounder's response to one path of gain 1."""

    shape: NDArray[Any]
    """Amplitude at each lag, real or complex. It is circular, with its peak at index 0."""
    samples_per_chip: float
    """Lags in one unit of resolution: a chip, or the distance from the peak to about the first null."""

    @cached_property
    def _curve(self) -> CubicSpline:
        reach = min(math.ceil(_REACH_CHIPS * self.samples_per_chip), self.shape.size // 2)
        coarse = np.roll(self.shape, reach)[: 2 * reach + 1]
        fine = upsample(fft.fft(coarse.astype(np.complex128)), _OVERSAMPLING)
        values = fine if np.iscomplexobj(self.shape) else fine.real
        return CubicSpline(np.arange(fine.size) / _OVERSAMPLING - reach, values, extrapolate=False)

    @cached_property
    def energy(self) -> float:
        reach = min(math.ceil(_REACH_CHIPS * self.samples_per_chip), (self.shape.size - 1) // 2)
        return float(power_of(self.shape[np.arange(-reach, reach + 1)]).sum())

    @cached_property
    def band_limited(self) -> "Pulse":
        """What it becomes if each sample is held, as a converter does, and the steps are filtered off."""
        shape = fft.ifft(fft.fft(self.shape) * np.sinc(fft.fftfreq(self.shape.size)))
        shape *= self.shape[0] / shape[0]
        return Pulse(shape if np.iscomplexobj(self.shape) else shape.real, self.samples_per_chip)

    def __call__(self, lags: Real, *, derivative: int = 0) -> NDArray[Any]:
        """At any fractional lags."""
        size = self.shape.size
        values = np.asarray(self._curve((lags + size / 2) % size - size / 2, derivative))
        values[np.isnan(values)] = 0  # beyond its reach
        return values


@dataclass(frozen=True, eq=False, kw_only=True)
class Response:
    """An averaged profile. Lags are evenly spaced and circular, and the signal may sit anywhere in them."""

    power: Real
    """Linear, at each lag."""
    lag_s: float
    pulse: Pulse
    snapshots: Complex | None = None
    """Lags by looks: amplitudes whose mean power is about `power`. None if only the envelope is known."""
    periods: int = 1
    """Periods or sweeps that went into it."""
    looks: int | None = None
    """Independent values of noise averaged in power, if not one for each period."""
    real: bool = False
    """Whether the noise has one component only."""
    start_s: float = 0.0
    origin_s: float | None = None
    """The absolute delay of lag 0, if it is known."""
    gain_db: float | None = None
    """The channel's gain where a path peaks at a power of 1, if it is known."""
    spur_db: float | None = None
    """How far below the peak the sounder's own spurs lie, if they limit the threshold."""
    unchecked: float = 0.0
    """The power under which a moving path would have been averaged away unnoticed."""
    earliest_lag: int | None = None
    """Delay rises from this index, round the circle. None cuts the circle in its longest quiet stretch."""
    distortion_lags_chips: tuple[float, ...] = ()


def power_of(values: NDArray[Any]) -> Real:
    return np.asarray(values.real**2 + values.imag**2)


def to_db(ratio: float) -> float:
    return 10 * math.log10(ratio)


def from_db(level_db: float) -> float:
    return math.pow(10, level_db / 10)


def peak_position(values: Real, index: int) -> float:
    """Where a parabola through a circular array's peak at `index` and its two neighbours is highest."""
    before, at, after = values[index - 1], values[index], values[(index + 1) % values.size]
    curvature = before - 2 * at + after
    return index + (float(np.clip((before - after) / (2 * curvature), -0.5, 0.5)) if curvature < 0 else 0.0)


def upsample(spectrum: Complex, factor: int) -> Complex:
    """The signal with that spectrum (the last axis), at `factor` points a sample."""
    size = spectrum.shape[-1]
    wide = np.zeros((*spectrum.shape[:-1], size * factor), spectrum.dtype)
    wide[..., : (size + 1) // 2] = spectrum[..., : (size + 1) // 2]
    wide[..., -(size // 2) :] = spectrum[..., -(size // 2) :]
    if size % 2 == 0 and factor > 1:
        wide[..., size // 2] = wide[..., -(size // 2)] = spectrum[..., size // 2] / 2
    return np.asarray(fft.ifft(wide) * factor)
