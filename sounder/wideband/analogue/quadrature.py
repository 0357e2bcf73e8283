"""Signs that a scope's two channels are not the I and Q of one receiver."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sounder.wideband.response import power_of, to_db

_NORMAL_MEDIAN = 0.6745  # of the size of a normal value, in standard deviations
_EDGE_CHIPS = 0.25  # in which a correlation peak climbs a quarter of its height at most
_SHEER = 0.8
_NOTABLE_HEIGHT = 0.25  # of the other channel's
_OVER_NOISE = 20.0  # standard deviations
_SILENT = 1.5
_PEAK_CHIPS = 2.0  # that one path fills
_UNEQUAL_NOISE = 4.0
_UNRELATED = 0.1


def quadrature_doubts(signal: NDArray[Any], samples_per_chip: float, periods: float) -> Iterator[str]:
    """`signal` is complex, with its baseline at zero."""
    channels = np.array([signal.real, signal.imag])
    heights, noises = np.ptp(channels, axis=1), np.median(np.abs(channels), axis=1) / _NORMAL_MEDIAN
    edge = int(_EDGE_CHIPS * samples_per_chip)
    notable = heights > np.maximum(_NOTABLE_HEIGHT * heights.max(), _OVER_NOISE * noises)
    if edge and np.any(
        notable & (np.abs(channels[:, edge:] - channels[:, :-edge]).max(axis=1) > _SHEER * heights)
    ):
        yield (
            "a channel jumps as a trigger does, faster than a correlator's output can, and yet is taken as "
            "I or Q; name the right channels with --dataset"
        )
        return
    # One path may lie along a channel by chance, and take its self-noise with it. Several hardly do.
    peaks = power_of(signal) > max(_OVER_NOISE * noises.max(), 0.05 * heights.max()) ** 2
    if peaks.sum() <= _PEAK_CHIPS * samples_per_chip * np.ceil(periods) or not noises.all():
        return
    quiet = channels[:, power_of(signal) < (3 * noises.max()) ** 2]
    if np.any(np.sqrt(np.mean(channels[:, peaks] ** 2, axis=1)) < _SILENT * noises):
        yield (
            "one channel holds only noise, so each path shows times the cosine of its phase; "
            "connect it, or name an envelope alone with --dataset"
        )
    elif noises.max() > _UNEQUAL_NOISE * noises.min() and abs(np.corrcoef(quiet)[0, 1]) < _UNRELATED:
        yield (
            f"one channel's noise is {2 * to_db(noises.max() / noises.min()):.0f} dB over the other's; "
            "if their gains differ, as with a x10 probe, the paths' powers are wrong"
        )
