"""An unbroken run of periods, correlated on all cores while the clock and the carrier are tracked.

It judges nothing: at the first period unlike the one before, it stops, and `whole_periods` takes over.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from sounder.batch.jobs import cores
from sounder.formats.captures.capture import Samples
from sounder.wideband.digital.alignment import Aligner, timing_sigma_chips
from sounder.wideband.digital.averaging import SPAN_STEP, Batch
from sounder.wideband.digital.batched.batches import BatchMaker
from sounder.wideband.digital.correlator import Correlator
from sounder.wideband.digital.periods import Lock, Period
from sounder.wideband.measuring.health import Health
from sounder.wideband.response import Complex, Real, power_of

# Batches are cut for this many threads on any machine, so that the result does not depend on its cores.
_LANES = 8
_SAMPLES_IN_FLIGHT = 2**24  # over all threads: this bounds the memory
_BATCHES_A_THREAD = 4  # between corrections of the clock
_FIRST_PERIODS = 4
_CLOCK_ROUNDS = 5
_ON_TIME_CHIPS = 0.03
_OFF_TIME_CHIPS = 0.2
_RETUNE_CYCLES = 0.02  # in a period
# Bounds on the change in the paths' amplitudes from one period to the next, as shares of their power.
_LEAST_CHANGE, _MOST_CHANGE = 1e-4, 0.05
_UNUSUAL_CHANGE = 50.0  # times the median
_LEAST_PROMINENCE = 12.0


@dataclass(frozen=True)
class _Done:
    batch: Batch | None
    whole: bool
    """Whether it has all the periods that were asked for."""
    lateness: Real
    """Of each period, in lags."""


class SteadyRun:
    """Carries on after `last`. Its `lock`, `position` and `aligner` then say how to go on from its end."""

    def __init__(
        self,
        samples: Samples,
        correlator: Correlator,
        lock: Lock,
        last: Period,
        lags: NDArray[np.intp],
        health: Health,
    ) -> None:
        self._correlator, self._end = correlator, len(samples)
        self.lock = replace(
            lock, period_samples=lock.period_samples + (lock.slip_samples or 0), slip_samples=0.0
        )
        # Periods are cut where they need moving by a whole number of lags, which costs nothing.
        self._roll = round(last.moved)
        self.position = last.start + (self._roll - last.moved) + self.lock.period_samples
        self._latest = last.response
        unit = float(np.abs(last.response).max())
        self._maker = BatchMaker(samples, correlator, health, lags, self._roll, unit)
        self._noise = 1 / last.prominence
        self._sigma = timing_sigma_chips(last.prominence) * correlator.samples_per_chip
        self._shapes = np.linalg.pinv(_power_and_slope(last.response / unit, lags))
        self._marks: deque[tuple[float, float]] = deque(maxlen=_CLOCK_ROUNDS)
        self.periods = 0

    def batches(self, room: Callable[[int], int]) -> Iterator[Batch]:
        """`room(n)` is the most that a batch may hold which starts n periods into the run."""
        threads, most = _share_out(self._correlator.size)
        wanted = _FIRST_PERIODS
        pool = ThreadPoolExecutor(min(threads, cores()))
        try:
            while counts := self._plan(wanted, threads, most, room):
                starts = self.position + self.lock.period_samples * np.cumsum([0, *counts[:-1]])
                lateness, turn = [], 0j
                for done in pool.map(self._work, starts.tolist(), counts):
                    if done.batch:
                        self.periods += done.batch.count
                        self.position = done.batch.start + done.batch.count * self.lock.period_samples
                        self._latest = done.batch.levels[0].examples[-1]
                        lateness.append(done.lateness)
                        turn += complex(np.vdot(done.batch.watched[:-1], done.batch.watched[1:]))
                        yield done.batch
                    if not done.whole:
                        return
                on_time = self._correct(np.concatenate(lateness), turn)
                wanted = min(2 * wanted, _BATCHES_A_THREAD * threads * most) if on_time else wanted // 2
                wanted = max(wanted, _FIRST_PERIODS)
        finally:
            pool.shutdown(cancel_futures=True)

    @property
    def aligner(self) -> Aligner:
        size = self._correlator.size
        aligner = Aligner(
            self._correlator, 0.0, self.position / self.lock.period_samples % 1 * size - self._roll
        )
        aligner.remember(self._latest)
        return aligner

    def _plan(self, wanted: int, threads: int, most: int, room: Callable[[int], int]) -> list[int]:
        left = int((self._end - self._maker.margin - 1 - self.position) / self.lock.period_samples) - 1
        left = min(left, wanted) if self.position > self._maker.margin else 0
        each = min(SPAN_STEP * math.ceil(left / threads / SPAN_STEP), most)
        counts: list[int] = []
        while (planned := sum(counts)) < left:
            counts.append(min(each, left - planned, room(self.periods + planned)))
        return counts

    def _work(self, start: float, count: int) -> _Done:
        added = self._maker.add(start, count, self.lock)
        with np.errstate(all="ignore"):
            lateness, alike = self._inspect(added.watched)
        # The last of those alike is left out too: the break may have begun at its very end.
        good = alike - 1
        if good < 1:
            return _Done(None, False, lateness[:0])
        if good < count:
            added = self._maker.add(start, good, self.lock)
        return _Done(self._maker.finish(added), good == count, lateness[:good])

    def _inspect(self, watched: Complex) -> tuple[Real, int]:
        """Each period's lateness, and how many from the first are alike and on time."""
        power = power_of(watched).astype(np.float64)
        heard = power.max(axis=1) > _LEAST_PROMINENCE * self._noise
        change = np.sum(np.diff(np.sqrt(power), axis=0, prepend=np.sqrt(power[:1])) ** 2, axis=1)
        total, noise = (
            float(np.median(np.nan_to_num(power.sum(axis=1)))),
            self._noise * (3 * power.shape[1] + 30),
        )
        usual = _UNUSUAL_CHANGE * float(np.median(np.nan_to_num(change[1:])))
        limit = np.clip(usual, _LEAST_CHANGE * total, _MOST_CHANGE * total + noise)
        strength, moved = self._shapes @ power.T
        lateness = moved / np.median(np.nan_to_num(strength))
        off_time = _OFF_TIME_CHIPS * self._correlator.samples_per_chip + 6 * self._sigma
        good = heard & (change <= limit) & (np.abs(lateness) < off_time) & (strength > 0)
        return lateness, good.size if good.all() else int(good.argmin())

    def _correct(self, lateness: Real, turn: complex) -> bool:
        """Moves the next periods to where the last ones point, and says whether those were on time."""
        lock, back = self.lock, (lateness.size + 1) / 2
        middle, mean = self.periods - back, float(lateness.mean())
        at = self.position - back * lock.period_samples + mean * lock.period_samples / self._correlator.size
        if self._marks:
            lock = replace(lock, period_samples=(at - self._marks[0][1]) / (middle - self._marks[0][0]))
        self._marks.append((middle, at))
        self.position = at + back * lock.period_samples
        cycles = float(np.angle(turn)) / (2 * np.pi)
        if abs(cycles) > _RETUNE_CYCLES and not lock.real:
            lock = replace(lock, cycles_per_sample=lock.cycles_per_sample + cycles / lock.period_samples)
        self.lock = lock
        scatter = 4 * self._sigma / math.sqrt(lateness.size)
        return abs(mean) < _ON_TIME_CHIPS * self._correlator.samples_per_chip + scatter


def _power_and_slope(response: Complex, lags: NDArray[np.intp]) -> Real:
    """Columns that add up to the power of a response which is a little late: one for each lag of lateness."""
    slope = fft.ifft(fft.fft(response) * 2j * np.pi * fft.fftfreq(response.size))[lags]
    return np.stack([power_of(response[lags]), -2 * (response[lags].conj() * slope).real], axis=1)


def _share_out(size: int) -> tuple[int, int]:
    """The most threads to use, and the most periods for each at a time."""
    groups = max(_SAMPLES_IN_FLIGHT // _LANES // (SPAN_STEP * size), 1)
    return min(_LANES, max(_SAMPLES_IN_FLIGHT // (groups * SPAN_STEP * size), 2)), groups * SPAN_STEP
