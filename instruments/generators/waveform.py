"""Turns one period of a waveform into what an arbitrary waveform generator stores."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

FULL_SCALE = 32767


def interleaved_int16(waveform: ArrayLike, *, min_samples: int, multiple_of: int) -> NDArray[np.int16]:
    """I, Q, I, Q at full scale, lengthened by whole periods only: padding would break a code's period."""
    period = np.asarray(waveform, dtype=np.complex128)
    if period.ndim != 1 or not period.any() or not np.isfinite(period).all():
        raise ValueError("a waveform must be one row of finite samples, not all of them zero")
    step = multiple_of // math.gcd(len(period), multiple_of)
    repeats = step * math.ceil(min_samples / (step * len(period)))
    scaled = period * (FULL_SCALE / np.abs(period).max())
    return np.tile(np.rint(scaled.view(np.float64)).astype(np.int16), repeats)
