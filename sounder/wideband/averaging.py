"""Averaging periods in power, so that paths whose phase moves are not lost."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sounder.wideband.correlator import Complex, Real, power_of
from sounder.wideband.periods import Period

_SNAPSHOT_SAMPLES = 2**22
_MOST_SNAPSHOTS = 128


@dataclass(frozen=True)
class Average:
    power: Real
    snapshots: Complex
    """Lags by periods: all the responses, or an evenly spaced few, for finding paths."""
    periods: int
    start: int


def average_periods(periods: Iterable[Period]) -> Average | None:
    """None if there are no periods. Memory does not grow with their number."""
    total, count, start, stride = np.zeros(1), 0, 0, 1
    snapshots: list[Complex] = []
    for period in periods:
        if not count:
            start = period.start
        total = total + power_of(period.response)
        if count % stride == 0:
            snapshots.append(period.response)
        if len(snapshots) > min(max(_SNAPSHOT_SAMPLES // total.size, 2), _MOST_SNAPSHOTS):
            snapshots, stride = snapshots[::2], 2 * stride
        count += 1
    return Average(total / count, np.stack(snapshots, axis=1), count, start) if count else None
