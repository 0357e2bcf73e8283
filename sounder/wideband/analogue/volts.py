"""A scope's samples as a signal with its baseline at zero."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.formats.captures.capture import Samples
from sounder.wideband.response import Real

_MOST_SAMPLES = 2**25
_BLOCK_SAMPLES = 2**22


@dataclass(frozen=True)
class Volts:
    signal: NDArray[Any]
    """Real for one channel."""
    envelope: bool
    step_power: float
    """Of one step of the digitiser on each channel whose noise is too small to span steps; otherwise 0."""


def read_volts(samples: Samples, factor: int, *, real: bool) -> Volts:
    """With the mean of every `factor` samples: a scope often samples far faster than the filter allows."""
    first = np.asarray(samples[:_BLOCK_SAMPLES], dtype=np.complex128)
    step_power = _coarse_step(first.real) ** 2 + _coarse_step(first.imag) ** 2
    volts = _decimated(samples, factor)
    if real:
        return Volts(*_one_channel(volts.real), step_power)
    return Volts(volts - _median(volts), False, step_power)


def _coarse_step(volts: Real) -> float:
    """Noise under one step shows as lone flips from a flat baseline, which would pass for paths."""
    away = np.nan_to_num(np.abs(volts - np.median(np.nan_to_num(volts))))
    lone = away[1:-1][(away[:-2] == 0) & (away[1:-1] > 0) & (away[2:] == 0)]
    flips = lone.size and np.mean(away == 0) >= 0.5 and lone.min() < away.max() / 2
    return float(lone.min()) if flips else 0.0


def _decimated(samples: Samples, factor: int) -> NDArray[np.complex128]:
    count = len(samples) // factor
    if count > _MOST_SAMPLES:
        raise InputError(f"a sliding correlator's record of {len(samples):,} samples is too long; split it")
    block = max(_BLOCK_SAMPLES // factor, 1) * factor
    parts = []
    for start in range(0, count * factor, block):
        part = np.asarray(samples[start : min(start + block, count * factor)], dtype=np.complex128)
        finite = np.isfinite(part)
        if not finite.all():
            part = np.where(finite, part, _median(part[finite]) if finite.any() else 0)
        parts.append(part.reshape(-1, factor).mean(axis=1))
    return np.concatenate(parts)


def _median(values: NDArray[Any]) -> complex:
    return complex(np.median(values.real), np.median(values.imag))


def _one_channel(volts: Real) -> tuple[Real, bool]:
    """With its peak upward and its baseline at zero, and whether it is an envelope."""
    volts = volts - np.median(volts)
    volts = volts if volts.max() >= -volts.min() else -volts
    lowest, low, high = np.quantile(volts, [0, 0.02, 0.9])
    # Rectified noise stops short just below its middle, at the detector's zero. Other noise is symmetric.
    if lowest > 1.35 * low and -low < 1.2 * high:
        return volts - lowest, True
    # With no path pointing down, an envelope with the scope's noise on it is the safer reading.
    return volts, bool(lowest > min(-0.01 * volts.max(), 3 * low))
