"""One period of samples in, the channel's impulse response out."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from sounder.wideband.response import Complex, Pulse, Real, power_of

_WHOLE_SAMPLE_TOLERANCE = 0.005
_MEDIAN_VALUES = 2**13


@dataclass(frozen=True, eq=False)
class Correlator:
    """A filter for one period of `waveform`, which holds `chips` chips and has a mean power of 1."""

    waveform: NDArray[Any]
    chips: int
    mismatched: Complex | None = None
    """The filter's spectrum, at any scale, if it is not the matched one."""
    m_sequence: NDArray[np.int8] | None = None
    """The chips, if the waveform is nothing but these given a pulse."""

    @property
    def size(self) -> int:
        return self.waveform.size

    @property
    def samples_per_chip(self) -> float:
        return self.size / self.chips

    @cached_property
    def spectrum(self) -> Complex:
        return np.asarray(fft.fft(self.waveform))

    @cached_property
    def filter(self) -> Complex:
        """Scaled so that a path of gain 1 peaks at 1."""
        weights = self.spectrum.conj() if self.mismatched is None else self.mismatched
        return np.asarray(weights / np.mean(weights * self.spectrum))

    @cached_property
    def pulse(self) -> Pulse:
        shape = self.impulse_response(self.spectrum)
        return Pulse(shape if np.abs(shape.imag).max() > 1e-9 else shape.real, self.samples_per_chip)

    def correlate(self, spectrum: Complex) -> Complex:
        """The response at each lag, from a period's spectrum (the last axis)."""
        return np.asarray(fft.ifft(spectrum * self.filter))

    def impulse_response(self, spectrum: Complex) -> Complex:
        """`correlate`, without the pedestal that DC and the code's own -1/L sidelobe leave."""
        response = self.correlate(spectrum)
        return response - complex(quick_median(response.real), quick_median(response.imag))

    def replica(self, lag: float) -> Complex:
        """The waveform as it arrives `lag` samples late."""
        return np.asarray(fft.ifft(delayed(self.spectrum, lag)))


class PeriodTransform:
    """The first `size` harmonics of a period that need not be a whole number of samples long."""

    def __init__(self, size: int, period_samples: float) -> None:
        self._czt = None
        self.span = size
        """How many samples it takes."""
        if abs(period_samples - size) > _WHOLE_SAMPLE_TOLERANCE:
            from scipy.signal import CZT  # slow to import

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


def tone(cycles_per_sample: float, start: int, count: int) -> Complex:
    """exp(2πj·cycles·n) from n = `start`, as products, which cost far less than exponentials."""
    side = math.isqrt(count) + 1
    fine = np.exp(2j * np.pi * cycles_per_sample * np.arange(side))
    coarse = np.exp(2j * np.pi * (cycles_per_sample * (start + side * np.arange(side)) % 1))
    return np.outer(coarse, fine).ravel()[:count]


def delayed(spectrum: Complex, samples: float) -> Complex:
    size = spectrum.size
    return np.asarray(spectrum * fft.ifftshift(tone(-samples / size, -(size // 2), size)))


def prominence(power: Real) -> float:
    """A single period's peak over its mean noise, taken from the median so that paths do not count."""
    peak = float(power.max())
    return peak / max(quick_median(power) / math.log(2), peak * 1e-15) if peak > 0 else 0.0


def quick_median(values: Real) -> float:
    some = values[:: values.size // _MEDIAN_VALUES | 1]
    return float(np.partition(some, some.size // 2)[some.size // 2])


def unit_power(waveform: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(waveform / math.sqrt(power_of(waveform).mean()))
