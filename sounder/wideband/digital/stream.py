"""A capture's whole periods: one at a time where it is short or broken, in batches where it is steady."""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from sounder.formats.captures.capture import Samples
from sounder.wideband.digital.acquisition import Acquired, strong_lags
from sounder.wideband.digital.averaging import Batch, Groups
from sounder.wideband.digital.correlator import Correlator
from sounder.wideband.digital.periods import Period, whole_periods
from sounder.wideband.measuring.health import Health
from sounder.wideband.response import power_of

# A shorter capture is done before the compiled loops have loaded.
LEAST_STEADY_SAMPLES = 2**20
_LEAST_STEADY_PERIODS = 16
_STEADY_PROMINENCE = 100.0
_SETTLING_PERIODS = 2
_LEAST_WATCHED_SHARE = 0.8


class Stream:
    """No batch crosses a multiple of `average` periods."""

    def __init__(
        self, samples: Samples, correlator: Correlator, acquired: Acquired, average: int | None
    ) -> None:
        self._samples, self._correlator, self._average = samples, correlator, average or len(samples)
        self._first_lock = self.lock = acquired.lock
        power = np.mean([power_of(period.response) for period in acquired.first], axis=0)
        self._lags = strong_lags(power, correlator.samples_per_chip, len(acquired.first), real=self.lock.real)
        self.health = Health()
        self.periods = 0
        self.steady_periods = 0

    def __iter__(self) -> Iterator[Batch]:
        walk = whole_periods(self._samples, self._correlator, self.lock)
        walked_from, run, settling = 0, 0, _SETTLING_PERIODS
        while (period := next(walk, None)) is not None:
            response = period.response
            single = Groups(1, power_of(response), [response])
            yield self._counted(
                Batch(
                    period.start, period.follows, self._lags, response[None, self._lags], response, [single]
                )
            )
            run = run + 1 if period.follows else 1
            if run >= settling and self._is_worth_a_run(period):
                self.health.inspect(self._samples, walked_from, period.start + self._correlator.size)
                before = self.periods
                walk, walked_from = yield from self._steady_run(period)
                # A channel too lively for batches is tried less and less often.
                short = self.periods - before < _SETTLING_PERIODS
                run, settling = 0, 2 * settling if short else _SETTLING_PERIODS
        self.health.inspect(self._samples, walked_from, len(self._samples))

    def _is_worth_a_run(self, period: Period) -> bool:
        periods_left = (len(self._samples) - period.start) / self._correlator.size
        return (
            len(self._samples) >= LEAST_STEADY_SAMPLES
            and periods_left >= _LEAST_STEADY_PERIODS
            and period.prominence >= _STEADY_PROMINENCE
        )

    def _steady_run(self, last: Period) -> Generator[Batch, None, tuple[Iterator[Period], int]]:
        from sounder.wideband.digital.batched.steady import SteadyRun  # numba is slow to import

        power = power_of(last.response)
        lags = strong_lags(power, self._correlator.samples_per_chip, 1, real=self.lock.real)
        if power[self._lags].sum() < _LEAST_WATCHED_SHARE * power[lags].sum():
            self._lags = lags
        run, before = (
            SteadyRun(self._samples, self._correlator, self.lock, last, self._lags, self.health),
            self.periods,
        )
        for batch in run.batches(lambda done: self._average - (before + done) % self._average):
            self.lock = run.lock
            yield self._counted(batch)
        self.lock = run.lock
        self.steady_periods += run.periods
        walk = whole_periods(
            self._samples, self._correlator, run.lock, position=run.position, aligner=run.aligner
        )
        return walk, round(run.position)

    def _counted(self, batch: Batch) -> Batch:
        """Doppler is measured from the first carrier, however that has been retuned since."""
        self.periods += batch.count
        if retuned := self.lock.cycles_per_sample - self._first_lock.cycles_per_sample:
            middles = batch.start + (np.arange(batch.count) + 0.5) * self.lock.period_samples
            return replace(batch, watched=batch.watched * np.exp(2j * np.pi * retuned * middles)[:, None])
        return batch
