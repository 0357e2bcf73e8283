"""Averaging periods: in phase for as long as the channel holds still, which lowers the noise, then in power.

Sums in phase of 1, 8, 64... periods are all kept, and the longest in which no path loses power is used.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from sounder.wideband.measuring.noise import measure_noise
from sounder.wideband.response import Complex, Real, power_of

SPAN_STEP = 8
_SNAPSHOT_VALUES = 2**20
_MOST_SNAPSHOTS = 128
_TOLERATED_LOSS = 0.01  # of a path's power, at each step
_SURELY_SEEN = 1.5  # a loss that only just reaches the noise's ceiling shows half the time
_NEGLIGIBLE = 1e-7  # of the peak: the rounding of single precision


@dataclass(frozen=True)
class Groups:
    """Sums in phase, each divided by the root of its number of periods so that all hold the same noise."""

    count: int
    power: Real
    """Added over them."""
    examples: Sequence[Complex]


@dataclass(frozen=True)
class Batch:
    """Periods in a row, aligned in delay."""

    start: float
    follows: bool
    lags: NDArray[np.intp]
    watched: Complex
    """Periods by `lags`, as they came."""
    total: Complex
    """Their sum in phase."""
    levels: Sequence[Groups]
    """In groups of 1, SPAN_STEP, SPAN_STEP²... periods, as far as there are that many."""

    @property
    def count(self) -> int:
        return len(self.watched)


@dataclass(frozen=True)
class Average:
    power: Real
    snapshots: Complex
    """Lags by groups: all the sums in phase, or an evenly spaced few, for finding paths."""
    periods: int
    groups: int
    unchecked: float = 0.0
    """A path weaker than this, if it moved, was lost in the sums in phase without a trace."""


class _Level:
    def __init__(self, span: int, size: int) -> None:
        self._span = span
        self._most = min(max(_SNAPSHOT_VALUES // size, 2), _MOST_SNAPSHOTS)
        self._examples: list[Complex] = []
        self._offered, self._stride = 0, 1
        self._open, self._open_periods = np.zeros(size, complex), 0
        self.power, self.groups = np.zeros(size), 0

    def add_groups(self, groups: Groups) -> None:
        self.power += groups.power
        self.groups += groups.count
        for example in groups.examples:
            if self._offered % self._stride == 0:
                self._examples.append(example.astype(np.complex64, copy=False))
            self._offered += 1
            if len(self._examples) > self._most:
                self._examples, self._stride = self._examples[::2], 2 * self._stride

    def add_in_phase(self, batch: Batch) -> None:
        match = np.vdot(batch.total[batch.lags], self._open[batch.lags])
        self._open += batch.total * np.exp(1j * np.angle(match))
        self._open_periods += batch.count
        if self._open_periods >= self._span:
            self.close()

    def close(self) -> None:
        if self._open_periods:
            group = np.asarray(self._open / math.sqrt(self._open_periods), complex)
            self.add_groups(Groups(1, power_of(group), [group]))
            self._open[:], self._open_periods = 0, 0

    def average(self, periods: int) -> Average:
        snapshots = np.stack(self._examples, axis=1) * math.sqrt(self.groups / periods)
        return Average(self.power / periods, snapshots, periods, self.groups)


class Averager:
    """Memory does not grow with the number of periods."""

    def __init__(self, size: int, longest_span: int) -> None:
        self._levels = [_Level(1, size)]
        while SPAN_STEP ** (len(self._levels) - 1) < longest_span:
            self._levels.append(_Level(SPAN_STEP ** len(self._levels), size))
        self.periods = 0

    def add(self, batch: Batch) -> None:
        self.periods += batch.count
        for level, groups in zip(self._levels, batch.levels, strict=False):
            level.close()
            level.add_groups(groups)
        for level in self._levels[len(batch.levels) :]:
            level.add_in_phase(batch)

    def result(self, samples_per_chip: float, *, real: bool) -> Average:
        for level in self._levels:
            level.close()
        best, unchecked = self._levels[0], 0.0
        for shorter, longer in pairwise(self._levels):
            if longer.groups < shorter.groups:
                least = _least_loss_seen(shorter, longer, samples_per_chip, real)
                if least is None:
                    break
                # Noise and path alike lose this share of their power, if the path moves fast.
                unchecked = max(unchecked, _SURELY_SEEN * least / (1 - longer.groups / shorter.groups))
            best = longer
        return replace(best.average(self.periods), unchecked=unchecked / self.periods)


def _least_loss_seen(shorter: _Level, longer: _Level, samples_per_chip: float, real: bool) -> float | None:
    """The least loss of a path's power that would have shown in the longer sums; None if one did show.

    What they lose is only noise, however strong the paths, unless a path has changed.
    """
    lost = np.maximum(shorter.power - longer.power, _NEGLIGIBLE**2 * shorter.power.max())
    noise = measure_noise(lost, samples_per_chip, shorter.groups - longer.groups, real=real, margin=1)
    nearby = maximum_filter1d(shorter.power, 2 * math.ceil(samples_per_chip) + 1, mode="wrap")
    allowed = np.maximum(_TOLERATED_LOSS * nearby, _NEGLIGIBLE * shorter.power.max())
    return None if np.any(lost > noise.ceiling + allowed) else noise.ceiling - noise.floor
