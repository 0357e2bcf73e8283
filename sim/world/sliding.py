"""The slow output of an analogue sliding correlator, with its real self-noise."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from sim.world.channel import Complexes
from sounder.wideband.analogue.rig import SlidingRig
from sounder.wideband.analogue.self_noise import Spectrum, output_spectrum, sample

_SETTLING_CHIPS = 32
_NOISE_ALIASES = 8

# A point's paths keep their delays while the antenna moves about it.
_unit_path = lru_cache(maxsize=24)(output_spectrum)


def correlator_output(
    rig: SlidingRig,
    delay_s: ArrayLike,
    gain: ArrayLike,
    *,
    start_s: float,
    rate_hz: float,
    samples: int,
    noise_density: float = 0.0,
    rng: np.random.Generator | None = None,
) -> Complexes:
    """I + jQ in the unit of `gain`, which has a value, or a slowly changing row of `samples`, for each path.

    The two codes are in step at time 0. `noise_density` is at the mixer's input, in that unit squared per Hz.
    """
    gains = np.asarray(gain, dtype=np.complex64)
    arriving = [
        (float(delay), path) for delay, path in zip(np.asarray(delay_s), gains, strict=True) if path.any()
    ]
    when = start_s / rig.profile_time_s, rate_hz * rig.profile_time_s, samples
    total = np.zeros(samples, dtype=np.complex128)
    if gains.ndim > 1:
        for delay, path in arriving:
            total += path * sample(_unit_path(rig, delay), *when)
    elif arriving:
        first = _unit_path(rig, arriving[0][0])
        lines = np.zeros_like(first.lines)
        for delay, path in arriving:
            lines += path * _unit_path(rig, delay).lines
        total += sample(Spectrum(first.offsets, lines), *when)
    if noise_density:
        total += math.sqrt(noise_density) * _filtered_noise(rig, rate_hz, samples, rng)
    return total


def _filtered_noise(
    rig: SlidingRig, rate_hz: float, samples: int, rng: np.random.Generator | None
) -> Complexes:
    from scipy import fft

    size = fft.next_fast_len(samples + math.ceil(_SETTLING_CHIPS * rate_hz / rig.slip_rate_hz))
    white = np.random.default_rng(rng).standard_normal(2 * size).view(np.complex128)
    return np.asarray(fft.ifft(white * _noise_shape(rig, rate_hz, size), norm="ortho")[:samples])


@lru_cache(maxsize=2)
def _noise_shape(rig: SlidingRig, rate_hz: float, size: int) -> Complexes:
    """The filter's gain, with what sampling folds back, for noise of unit density."""
    slip_rates = np.fft.fftfreq(size, rig.slip_rate_hz / rate_hz)
    folds = np.arange(-_NOISE_ALIASES, _NOISE_ALIASES + 1) * rate_hz / rig.slip_rate_hz
    lowpass = rig.lowpass
    power = sum(1 / (1 + ((slip_rates + fold) / lowpass.cutoff) ** (2 * lowpass.order)) for fold in folds)
    return np.asarray(np.sqrt(power * rate_hz / 2), dtype=np.complex128)
