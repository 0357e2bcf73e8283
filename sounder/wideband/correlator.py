"""One period of samples in, the channel's impulse response out."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.interpolate import CubicSpline
from scipy.signal import CZT, resample

Complex: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Real: TypeAlias = NDArray[np.floating[Any]]

_PULSE_REACH_CHIPS = 64
_PULSE_OVERSAMPLING = 16
_WHOLE_SAMPLE_TOLERANCE = 0.005


@dataclass(frozen=True, eq=False)
class Correlator:
    """A filter matched to one period of `waveform`, which holds `chips` chips."""

    waveform: Real
    chips: int

    @property
    def size(self) -> int:
        return self.waveform.size

    @property
    def samples_per_chip(self) -> float:
        return self.size / self.chips

    @cached_property
    def harmonics(self) -> Real:
        return np.asarray(fft.fftfreq(self.size, 1 / self.size))

    @cached_property
    def _spectrum(self) -> Complex:
        return np.asarray(fft.fft(self.waveform))

    @cached_property
    def _filter(self) -> Complex:
        return self._spectrum.conj() / float(np.sum(self.waveform**2))

    def correlate(self, spectrum: Complex) -> Complex:
        """The response at each lag, from a period's spectrum (the last axis). A path of gain 1 peaks at 1."""
        return np.asarray(fft.ifft(spectrum * self._filter))

    def impulse_response(self, spectrum: Complex) -> Complex:
        """`correlate`, without the pedestal that DC and the code's own -1/L sidelobe leave."""
        response = self.correlate(spectrum)
        return response - complex(np.median(response.real), np.median(response.imag))

    def delay(self, spectrum: Complex, samples: float) -> Complex:
        return np.asarray(spectrum * np.exp(-2j * np.pi * samples / self.size * self.harmonics))

    def replica(self, lag: float) -> Real:
        """The waveform as it arrives `lag` samples late."""
        return np.asarray(fft.ifft(self.delay(self._spectrum, lag)).real)

    @cached_property
    def _pulse(self) -> CubicSpline:
        reach = min(math.ceil(_PULSE_REACH_CHIPS * self.samples_per_chip), self.size // 2)
        length = min(2 * reach + 1, self.size)
        coarse = np.roll(self.impulse_response(self._spectrum).real, reach)[:length]
        fine = resample(coarse, length * _PULSE_OVERSAMPLING)
        return CubicSpline(np.arange(fine.size) / _PULSE_OVERSAMPLING - reach, fine, extrapolate=False)

    def pulse(self, lags: Real, *, derivative: int = 0) -> Real:
        """What a single path at lag 0 looks like after correlation, at any fractional lags."""
        wrapped = (lags + self.size / 2) % self.size - self.size / 2
        return np.asarray(np.nan_to_num(self._pulse(wrapped, derivative)))


class PeriodTransform:
    """The first `size` harmonics of a period that need not be a whole number of samples long."""

    def __init__(self, size: int, period_samples: float) -> None:
        self._size = size
        self._czt = None
        self.span = size
        """How many samples it takes."""
        if abs(period_samples - size) > _WHOLE_SAMPLE_TOLERANCE:
            self.span = math.ceil(period_samples)
            step = np.exp(-2j * np.pi / period_samples)
            self._czt = CZT(self.span, size, w=step, a=step ** (size // 2))
            # The first and last samples overlap by the period's missing fraction.
            self._weights = np.full(self.span, size / period_samples)
            self._weights[[0, -1]] *= 1 - (self.span - period_samples) / 2

    def __call__(self, block: Complex) -> Complex:
        if self._czt is None:
            return np.asarray(fft.fft(block))
        return np.asarray(fft.ifftshift(self._czt(block * self._weights)))


def power_of(values: Complex) -> Real:
    return np.asarray(values.real**2 + values.imag**2)


def peak_position(values: Real, index: int) -> float:
    """Where a parabola through a circular array's peak at `index` and its two neighbours is highest."""
    before, at, after = values[index - 1], values[index], values[(index + 1) % values.size]
    curvature = before - 2 * at + after
    return index + (float(np.clip((before - after) / (2 * curvature), -0.5, 0.5)) if curvature < 0 else 0.0)


def prominence(power: Real) -> float:
    """A single period's peak over its mean noise, taken from the median so that paths do not count."""
    peak = float(power.max())
    return peak / max(float(np.median(power)) / math.log(2), peak * 1e-15) if peak > 0 else 0.0
