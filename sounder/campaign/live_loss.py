"""The path-loss exponent from levels as they come, keeping local means and not samples."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sounder import store
from sounder.pathloss import Link, Measurements, fit_measurements, local_means, measure_levels
from sounder.pathloss.from_recording import recorded_link
from sounder.pathloss.measurements import pool

_BATCH_SAMPLES = 100_000
# Fixes this far to each side of a sample settle its time and place.
_MARGIN_S = 30.0


@dataclass(frozen=True)
class RunningLoss:
    """The floating-intercept fit at one frequency. With none, its figures are None and `reason` says why."""

    frequency_hz: float
    points: int
    dropped: Mapping[str, int]
    exponent: float | None = None
    exponent_ci95: tuple[float, float] | None = None
    intercept_db: float | None = None
    sigma_db: float | None = None
    reason: str | None = None


class LiveLoss:
    def __init__(self) -> None:
        self._start: store.RunStart | None = None
        self._fixes: deque[store.Fix] = deque()
        self._recent: deque[store.Levels] = deque()  # still waiting for the fixes that follow them
        self._settled: list[store.Levels] = []
        self._settled_samples = 0
        self._means: list[tuple[float, Measurements]] = []

    def take(self, record: store.Record) -> None:
        match record:
            case store.RunStart():
                self._means += self._average([*self._settled, *self._recent])
                self._start, self._settled, self._settled_samples = record, [], 0
                self._recent.clear()
                self._fixes.clear()
            case store.Fix():
                self._fixes.append(record)
                self._settle(record.monotonic_s)
            case store.Levels(purpose="measurement"):
                self._recent.append(record)
                self._settle(record.monotonic_s)

    def result(self) -> tuple[tuple[RunningLoss, ...], list[str]]:
        """A fit for each frequency from all that has come so far, and the warnings."""
        by_frequency = defaultdict(list)
        for frequency_hz, means in (*self._means, *self._average([*self._settled, *self._recent])):
            by_frequency[frequency_hz].append(means)
        fitted = [_fit(frequency_hz, parts) for frequency_hz, parts in sorted(by_frequency.items())]
        return tuple(loss for loss, _ in fitted), [warning for _, found in fitted for warning in found]

    def _settle(self, now_s: float) -> None:
        while self._recent and _end_s(self._recent[0]) < now_s - _MARGIN_S:
            self._settled.append(self._recent.popleft())
            self._settled_samples += self._settled[-1].level_dbm.size
        if self._settled_samples >= _BATCH_SAMPLES:
            self._means += self._average(self._settled)
            self._settled, self._settled_samples = [], 0
        waiting = self._settled or self._recent
        oldest_s = waiting[0].monotonic_s if waiting else now_s
        while self._fixes and self._fixes[0].monotonic_s < oldest_s - _MARGIN_S:
            self._fixes.popleft()

    def _average(self, sweeps: Sequence[store.Levels]) -> Iterator[tuple[float, Measurements]]:
        if not sweeps or self._start is None:
            return
        setup, locator = self._start.setup, store.Locator(self._start, self._fixes)
        by_frequency = defaultdict(list)
        for sweep in sweeps:
            # The campaign's nearest frequency, since an analyzer that follows a carrier is retuned.
            planned_hz = np.array(setup.frequencies_hz or [sweep.frequency_hz])
            by_frequency[float(planned_hz[np.abs(planned_hz - sweep.frequency_hz).argmin()])].append(sweep)
        for frequency_hz, own in by_frequency.items():
            yield frequency_hz, _local_means(own, locator, recorded_link(setup, frequency_hz))


def _end_s(sweep: store.Levels) -> float:
    return sweep.monotonic_s + sweep.level_dbm.size * sweep.interval_s


def _local_means(sweeps: Sequence[store.Levels], locator: store.Locator, link: Link) -> Measurements:
    sound = [sweep for sweep in sweeps if not sweep.overload]
    dropped = Counter(overload=sum(sweep.level_dbm.size for sweep in sweeps if sweep.overload))
    level_dbm = _joined(sweep.level_dbm for sweep in sound)
    if link.tx_lat is None:
        dropped["no transmitter position"] = level_dbm.size
    if link.tx_lat is None or not sound:
        return Measurements.of([], [], link=link, relative=link.tx_power_dbm is None, dropped=+dropped)
    stamps_s = _joined(
        sweep.monotonic_s + sweep.interval_s * np.arange(sweep.level_dbm.size) for sweep in sound
    )
    places = locator.positions(stamps_s)
    samples = measure_levels(level_dbm, places.lat, places.lon, link, time_s=locator.utc_s(stamps_s))
    # What was dropped is told once at the end, and not for each batch.
    return local_means(replace(samples, warnings=(), dropped=dropped + Counter(samples.dropped)))


def _joined(arrays: Iterable[ArrayLike]) -> NDArray[np.float64]:
    return np.concatenate([np.empty(0), *arrays])


def _fit(frequency_hz: float, parts: Sequence[Measurements]) -> tuple[RunningLoss, list[str]]:
    group = fit_measurements(replace(pool(parts, "run"), warnings=()))
    warnings = [f"the running fit leaves out {count} samples: {why}" for why, count in group.dropped.items()]
    if doubted := [part for part in parts if part.warnings]:
        warnings.append(f"in {len(doubted)} of {len(parts)} stretches, such as: {doubted[0].warnings[0]}")
    warnings += group.warnings
    loss = RunningLoss(frequency_hz, group.points, dropped=dict(group.dropped))
    if (line := group.fits.floating) is None:
        return replace(loss, reason=group.fits.reasons["floating"]), warnings
    figures = {
        name: getattr(line, name) for name in ("exponent", "exponent_ci95", "intercept_db", "sigma_db")
    }
    return replace(loss, **figures), warnings
