"""The pulse of a sliding correlator: the code's triangle behind the low-pass filter."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares

from sounder.errors import InputError
from sounder.wideband.analogue.rig import LowPass
from sounder.wideband.response import Pulse, Real, Response, power_of

_SPAN_CHIPS = 64
_FINE = 64  # points in a chip
_CANDIDATES = (
    LowPass(math.inf, 1),
    *(
        LowPass(cutoff, order)
        for order in (1, 2, 4, 6)
        for cutoff in (0.35, 0.42, 0.5, 0.6, 0.75, 1.0, 1.4, 2.0)
    ),
)
_BEFORE_CHIPS, _AFTER_CHIPS = 4, 7
_DISTINCT = 0.1  # of the peak's amplitude
_MOST_PEAKS = 5
_CLEARLY_BETTER = 3.0
_CLEAN_THROUGH = 10**2.5
_EXPLAINED = 1e-3  # of the energy


@lru_cache(maxsize=64)
def _waveform(lowpass: LowPass) -> tuple[Real, float]:
    """One path, finely sampled round a circle that starts at its peak, and that peak's height."""
    slip_rates = np.fft.rfftfreq(_SPAN_CHIPS * _FINE, 1 / _FINE)
    fine = np.fft.irfft(np.sinc(slip_rates) ** 2 * lowpass.gain(slip_rates)) * _FINE
    return np.roll(fine, -fine.argmax()) / fine.max(), float(fine.max())


def peak_gain(lowpass: LowPass) -> float:
    """The height to which the filter brings a path of gain 1."""
    return _waveform(lowpass)[1]


@lru_cache(maxsize=8)
def sliding_pulse(lowpass: LowPass, lags_per_chip: int, *, envelope: bool = False) -> Pulse:
    shape = _waveform(lowpass)[0][:: _FINE // lags_per_chip]
    return Pulse(np.abs(shape) if envelope else shape, lags_per_chip)


def measured_pulse(through: Response, lags_per_chip: float) -> tuple[Pulse, float]:
    """The pulse of a back-to-back record, without the self-noise away from it, and its peak power."""
    power, theirs = through.power, through.pulse.samples_per_chip
    top = int(power.argmax())
    if power[top] < _CLEAN_THROUGH * np.median(power):
        raise InputError(
            "the calibration's peak is under 25 dB above its noise; take it with less attenuation"
        )
    amplitude = np.sqrt(power)
    if through.snapshots is not None:
        amplitude = through.snapshots @ through.snapshots[top].conj()
        amplitude = amplitude * (math.sqrt(power[top]) / amplitude[top])
    steps = np.arange(-round(_BEFORE_CHIPS * theirs), round(_AFTER_CHIPS * theirs) + 1)
    curve = CubicSpline(steps / theirs, amplitude.take(top + steps, mode="wrap"), extrapolate=False)
    near = np.linspace(-1, 1, _FINE + 1) / theirs
    middle = near[np.abs(curve(near)).argmax()]
    chips = (
        np.fft.fftfreq(round(_SPAN_CHIPS * lags_per_chip), 1 / _SPAN_CHIPS / lags_per_chip) / lags_per_chip
    )
    shape = np.nan_to_num(curve(middle + chips))
    return Pulse(shape / shape[0], lags_per_chip), float(abs(shape[0]) ** 2)


def pulse_spread_chips(lowpass: LowPass, threshold_db: float) -> float:
    power = np.fft.fftshift(_waveform(lowpass)[0]) ** 2
    weights = power * (power >= 10 ** (-threshold_db / 10))
    return math.sqrt(np.cov(np.arange(power.size) / _FINE, aweights=weights, bias=True))


def estimate_lowpass(
    row: NDArray[Any], lags_per_chip: int, floor: float, *, envelope: bool
) -> LowPass | None:
    """The filter that explains the strongest peak and its neighbours; None if a dense channel hides it."""
    steps = np.arange(-_BEFORE_CHIPS * lags_per_chip, _AFTER_CHIPS * lags_per_chip)
    seen = row.take(np.abs(row).argmax() + steps, mode="wrap")
    scale = float(np.abs(seen).max())
    seen, chips, height = seen / scale, steps / lags_per_chip, np.abs(seen) / scale
    is_peak = (height >= np.roll(height, 1)) & (height > np.roll(height, -1)) & (height > _DISTINCT)
    peaks = chips[is_peak][np.argsort(-height[is_peak])][:_MOST_PEAKS]
    noise = floor / scale**2 * seen.size
    misfits = {lowpass: _misfit(seen, chips, peaks, lowpass, envelope) + noise / 4 for lowpass in _CANDIDATES}
    best = min(misfits, key=misfits.__getitem__)
    if misfits[LowPass()] < _CLEARLY_BETTER * misfits[best]:
        best = LowPass()
    return best if misfits[best] < 3 * noise + _EXPLAINED * power_of(seen).sum() else None


def _misfit(seen: NDArray[Any], chips: Real, peaks: Real, lowpass: LowPass, envelope: bool) -> float:
    fine = np.fft.fftshift(_waveform(lowpass)[0])
    axis = np.arange(fine.size) / _FINE - _SPAN_CHIPS / 2
    parts = np.column_stack([seen.real, seen.imag])

    def left(delays: Real) -> Real:
        pulses = np.interp(chips[:, None] - delays, axis, np.abs(fine) if envelope else fine)
        return np.asarray(parts - pulses @ np.linalg.lstsq(pulses, parts)[0]).ravel()

    # Away from zero, since the steps of the numerical derivative are relative.
    fit = least_squares(
        lambda moved: left(moved - _SPAN_CHIPS), peaks + _SPAN_CHIPS, method="lm", max_nfev=40
    )
    return 2 * float(fit.cost)
