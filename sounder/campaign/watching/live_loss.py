"""The path-loss exponent from levels as they come, keeping local means and not samples."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sounder.campaign.modes.measuring import mean_db, mean_of_db
from sounder.pathloss import Link, Measurements, local_means, measure_levels
from sounder.pathloss.fitting.doubts import doubts
from sounder.pathloss.fitting.fits import fit_all
from sounder.pathloss.measurements import Fades, pool, select
from sounder.pathloss.sources.recorded_link import recorded_link
from sounder.store.locator import Locator
from sounder.store.records import Fix, Levels, Record, RunStart
from sounder.store.setup import Setup

_BATCH_SAMPLES = 50_000
_BATCH_SWEEPS = 5_000
_MOST_MEANS = 5_000
# A van covers under a centimetre in this time, so finer samples add nothing to a local mean.
_FINEST_S = 250e-6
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


@dataclass
class _Means:
    """One frequency's local means, thinned evenly as they grow so that memory stays flat."""

    kept: Measurements | None = None
    stride: int = 1
    stretches: int = 0
    doubted: int = 0
    doubt: str = ""

    def add(self, part: Measurements) -> None:
        self.stretches, self.doubted = self.stretches + 1, self.doubted + bool(part.warnings)
        self.doubt = self.doubt or "".join(part.warnings[:1])
        part = _thinned(part, self.stride)
        joined = part if self.kept is None else pool([self.kept, part], "run")
        self.kept = replace(joined, warnings=(), _fades=Fades(), averaged=True)
        if len(self.kept) > _MOST_MEANS:
            self.kept, self.stride = _thinned(self.kept, 2), 2 * self.stride


def _thinned(means: Measurements, stride: int) -> Measurements:
    return select(means, np.arange(0, len(means), stride))


@dataclass(frozen=True, kw_only=True)
class _Sweep(Levels):
    """A sweep whose levels may each be the mean power of several of its `samples`."""

    samples: int


def _coarsened(sweep: Levels) -> _Sweep:
    """So that the fit's time and memory do not grow with the analyzer's rate."""
    samples = sweep.level_dbm.size
    fine = _Sweep(**vars(sweep), samples=samples)
    if not (samples and 0 < 2 * sweep.interval_s <= _FINEST_S):
        return fine
    parts = math.ceil(samples * sweep.interval_s / _FINEST_S)
    firsts = np.arange(parts) * samples // parts
    power_mw = np.add.reduceat(10 ** (sweep.level_dbm / 10), firsts) / np.diff(firsts, append=samples)
    interval_s = sweep.interval_s * samples / parts
    first_s = sweep.monotonic_s + (interval_s - sweep.interval_s) / 2
    return replace(fine, level_dbm=10 * np.log10(power_mw), interval_s=interval_s, monotonic_s=first_s)


class LiveLoss:
    def __init__(self) -> None:
        self._start: RunStart | None = None
        self._fixes: deque[Fix] = deque()
        self._recent: deque[_Sweep] = deque()  # still waiting for the fixes that follow them
        self._settled: list[_Sweep] = []
        self._settled_samples = 0
        self._means: dict[float, _Means] = defaultdict(_Means)
        self._noises_dbm: dict[float, list[float]] = defaultdict(list)

    def take(self, record: Record) -> None:
        match record:
            case RunStart():
                self._keep([*self._settled, *self._recent])
                self._noises_dbm.clear()
                self._start, self._settled, self._settled_samples = record, [], 0
                self._recent.clear()
                self._fixes.clear()
            case Fix():
                self._fixes.append(record)
                self._settle(record.monotonic_s)
            case Levels(purpose="noise") if self._start:
                self._noises_dbm[_planned_hz(self._start.setup, record)].append(mean_db(record))
            case Levels(purpose="measurement", point=""):
                self._recent.append(_coarsened(record))
                self._settle(record.monotonic_s)

    def result(self) -> tuple[tuple[RunningLoss, ...], list[str]]:
        """A fit for each frequency from all that has come so far, and the warnings."""
        by_frequency = defaultdict(_Means, {hz: replace(means) for hz, means in self._means.items()})
        for frequency_hz, part in self._average([*self._settled, *self._recent]):
            by_frequency[frequency_hz].add(part)
        fitted = [_fit(frequency_hz, means) for frequency_hz, means in sorted(by_frequency.items())]
        return tuple(loss for loss, _ in fitted), [warning for _, found in fitted for warning in found]

    def _settle(self, now_s: float) -> None:
        while self._recent and _end_s(self._recent[0]) < now_s - _MARGIN_S:
            self._settled.append(self._recent.popleft())
            self._settled_samples += self._settled[-1].level_dbm.size
        if self._settled_samples >= _BATCH_SAMPLES or len(self._settled) >= _BATCH_SWEEPS:
            self._keep(self._settled)
            self._settled, self._settled_samples = [], 0
        waiting = self._settled or self._recent
        oldest_s = waiting[0].monotonic_s if waiting else now_s
        while self._fixes and self._fixes[0].monotonic_s < oldest_s - _MARGIN_S:
            self._fixes.popleft()

    def _keep(self, sweeps: Sequence[_Sweep]) -> None:
        for frequency_hz, part in self._average(sweeps):
            self._means[frequency_hz].add(part)

    def _average(self, sweeps: Sequence[_Sweep]) -> Iterator[tuple[float, Measurements]]:
        if not sweeps or self._start is None:
            return
        setup, locator = self._start.setup, Locator(self._start, self._fixes)
        by_frequency = defaultdict(list)
        for sweep in sweeps:
            by_frequency[_planned_hz(setup, sweep)].append(sweep)
        for frequency_hz, own in by_frequency.items():
            noises_dbm = self._noises_dbm.get(frequency_hz)
            link = recorded_link(setup, frequency_hz, mean_of_db(noises_dbm) if noises_dbm else None)
            # Half a minute of sweeps waits for its fixes, which may be too much to place at once.
            batch = max(2 * _BATCH_SAMPLES // max(own[0].level_dbm.size, 1), 1)
            for first in range(0, len(own), batch):
                yield frequency_hz, _local_means(own[first : first + batch], locator, link)


def _planned_hz(setup: Setup, sweep: Levels) -> float:
    """The campaign's nearest frequency, since instruments round."""
    return min(setup.frequencies_hz or [sweep.frequency_hz], key=lambda hz: abs(hz - sweep.frequency_hz))


def _end_s(sweep: Levels) -> float:
    return sweep.monotonic_s + sweep.level_dbm.size * sweep.interval_s


def _local_means(sweeps: Sequence[_Sweep], locator: Locator, link: Link) -> Measurements:
    sound = [sweep for sweep in sweeps if not sweep.overload]
    dropped = Counter(overload=sum(sweep.samples for sweep in sweeps if sweep.overload))
    level_dbm = _joined(sweep.level_dbm for sweep in sound)
    count = sum(sweep.samples for sweep in sound)
    if link.tx_lat is None:
        dropped["no transmitter position"] = count
    if link.tx_lat is None or not sound:
        return Measurements.of([], [], link=link, relative=link.tx_power_dbm is None, dropped=+dropped)
    stamps_s = _joined(
        sweep.monotonic_s + sweep.interval_s * np.arange(sweep.level_dbm.size) for sweep in sound
    )
    places = locator.positions(stamps_s)
    samples = measure_levels(level_dbm, places.lat, places.lon, link, time_s=locator.utc_s(stamps_s))
    dropped.update({why: round(levels * count / level_dbm.size) for why, levels in samples.dropped.items()})
    # What was dropped is told once at the end, and not for each batch.
    return local_means(replace(samples, warnings=(), dropped=+dropped))


def _joined(arrays: Iterable[ArrayLike]) -> NDArray[np.float64]:
    return np.concatenate([np.empty(0), *arrays])


def _fit(frequency_hz: float, means: _Means) -> tuple[RunningLoss, list[str]]:
    assert means.kept is not None  # it exists from its first part on
    points, fits = means.kept, fit_all(means.kept)
    warnings = [f"the running fit leaves out {count} samples: {why}" for why, count in points.dropped.items()]
    if means.doubted:
        warnings.append(f"in {means.doubted} of {means.stretches} stretches, such as: {means.doubt}")
    warnings += doubts(points, fits)
    loss = RunningLoss(frequency_hz, len(points), dropped=dict(points.dropped))
    if (line := fits.floating) is None:
        return replace(loss, reason=fits.reasons["floating"]), warnings
    figures = {
        name: getattr(line, name) for name in ("exponent", "exponent_ci95", "intercept_db", "sigma_db")
    }
    return replace(loss, **figures), warnings
