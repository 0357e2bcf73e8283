"""A scope's samples as a signal with its baseline at zero."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.formats.captures.capture import Samples
from sounder.wideband.response import Real

_MOST_SAMPLES = 2**25
_BLOCK_SAMPLES = 2**22
_FLAT_SAMPLES = 3
_NOTABLE_HEIGHT = 0.25  # of the highest peak on either channel, of either sign
# A rounded peak that stays within one step of the digitiser falls by 4 or 5 over half as long again.
_SHEER_STEPS = 8
_LEVEL_SAMPLES = 2**14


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


def has_flat_peak(samples: Samples) -> bool:
    """Whether a channel's highest peak is cut off. Peaks are too brief for a count of extremes to show it."""
    highest: dict[tuple[int, int], tuple[float, bool]] = {}
    for start in range(0, len(samples), _BLOCK_SAMPLES):
        block = np.asarray(samples[start : start + _BLOCK_SAMPLES])
        block = block[np.isfinite(block)]
        for key in product((0, 1), (1, -1)) if block.size else ():
            volts = key[1] * (block.real, block.imag)[key[0]].astype(np.float64)
            highest[key] = max(highest.get(key, (0.0, False)), _height_and_flatness(volts))
    least = _NOTABLE_HEIGHT * max((height for height, _ in highest.values()), default=0.0)
    return any(flat and height > least for height, flat in highest.values())


def _height_and_flatness(volts: Real) -> tuple[float, bool]:
    top, some = volts.max(), volts[:: volts.size // _LEVEL_SAMPLES + 1]
    height = float(top - np.median(some))
    edges = np.flatnonzero(np.diff(volts == top, prepend=False, append=False)).reshape(-1, 2)
    start, stop = edges[np.diff(edges).argmax()]
    if stop - start < _FLAT_SAMPLES or height == 0:
        return height, False
    beyond = (stop - start) // 2
    fall = top - volts.take([start - beyond, stop - 1 + beyond], mode="clip").mean()
    levels = np.unique(np.concatenate([some, volts[max(start - _LEVEL_SAMPLES, 0) : stop + _LEVEL_SAMPLES]]))
    return height, bool(fall > _SHEER_STEPS * np.diff(levels).min())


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
