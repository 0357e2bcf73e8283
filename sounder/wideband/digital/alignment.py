"""Lining periods up by their power profiles, which holds even when the paths' phases change."""

import math

import numpy as np
from scipy import fft

from sounder.wideband.digital.correlator import Correlator, delayed, quick_median, tone
from sounder.wideband.response import Complex, Real, peak_position, power_of

_LEAST_GAIN = 0.25
_JUMP_CHIPS = 0.2
_JUMP_SIGMAS = 4
_FAINT = 3e-4  # of the peak
_OVER_NOISE = 8.0
_DECISIVE = 4.0


def timing_sigma_chips(prominence: float) -> float:
    """About how well one period gives its own delay."""
    return 0.6 / math.sqrt(prominence)


def _misfits(power: Real, mean: Real, lags: tuple[int, int]) -> list[float]:
    """How unlikely `power` is to be so many lags late, if the paths of `mean` fade.

    That is the sum of power over mean power, which is large if a path falls where none was.
    """
    weights = 1 / np.maximum(mean, max(_FAINT * mean.max(), _OVER_NOISE * quick_median(np.abs(mean))))
    return [float(np.roll(power, -lag) @ weights) for lag in lags]


class Aligner:
    """Follows the clock's drift. Once that is known, a period's own noisy delay only nudges the estimate."""

    def __init__(self, correlator: Correlator, slip_samples: float | None, shift: float = 0.0) -> None:
        self._size, self._per_chip = correlator.size, correlator.samples_per_chip
        # Power has twice the bandwidth of the response.
        self._points = 2 * fft.next_fast_len(self._size, real=True)
        self._slip_samples = slip_samples
        self._reference: Complex | None = None
        self._run = 0
        self.shift = shift
        """How many lags the latest period has to move back."""

    def remember(self, response: Complex) -> None:
        """Later periods are lined up with this one."""
        self._reference, self._run = self._shape(fft.fft(response)), 1

    def align(self, spectrum: Complex, lag: float, follows: bool, prominence: float) -> float:
        """Takes a response's spectrum, due to be delayed by `lag`, and says how far off its course it is."""
        self.shift += follows * (self._slip_samples or 0)
        shape = self._shape(delayed(spectrum, lag - self.shift))
        if self._reference is None:
            self._reference, self._run = shape, 1
            return 0.0
        error = self._lateness(shape, self._reference, follows)
        jump = max(_JUMP_CHIPS, _JUMP_SIGMAS * timing_sigma_chips(prominence)) * self._per_chip
        on_course = follows and self._slip_samples is not None and abs(error) < jump
        self._run = self._run + 1 if on_course else 1
        step = error * max(1 / self._run, _LEAST_GAIN)
        self.shift += step
        self._reference += shape * tone(step / self._size, 0, shape.size)
        return error

    def _lateness(self, shape: Complex, reference: Complex, follows: bool) -> float:
        match = fft.irfft(shape * reference.conj())
        best, per_lag = int(match.argmax()), self._points / self._size
        reach = math.ceil(per_lag * self._per_chip)
        near = int(match[np.arange(-reach, reach + 1)].argmax()) - reach
        # Fading can hand the lead to another path; that is no reason to jump.
        if abs(near) < reach and near % match.size != best:
            staying, jumping = _misfits(fft.irfft(shape), fft.irfft(reference), (near, best))
            if staying < jumping * (_DECISIVE if follows and match[near] > match[best] / _DECISIVE else 1):
                best = near % match.size
        return math.remainder(peak_position(match, best) / per_lag, self._size)

    def _shape(self, spectrum: Complex) -> Complex:
        power = power_of(fft.ifft(fft.fftshift(spectrum), self._points))
        return np.asarray(fft.rfft(power - quick_median(power)))
