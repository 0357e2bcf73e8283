"""Locking on to a capture: its DC, its carrier offset and the true length of its period."""

import math
from dataclasses import dataclass, replace
from itertools import islice, pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from sounder.formats.captures.capture import Samples
from sounder.wideband.digital.alignment import Aligner, timing_sigma_chips
from sounder.wideband.digital.carrier import Carrier, derotate, find_carrier
from sounder.wideband.digital.correlator import Correlator, PeriodTransform, prominence
from sounder.wideband.digital.periods import Lock, Period, least_prominence, read_block, whole_periods
from sounder.wideband.measuring.noise import measure_noise, widen
from sounder.wideband.response import Real, power_of

_CHUNK_SAMPLES = 2**20
_TRIAL_BLOCKS = 6
_TUNING_SAMPLES = 2**16
_TUNING_PERIODS = (4, 32)
_SIGNIFICANT_SIGMAS = 4
# Less slip than this in a period does not widen the pulse.
HARMLESS_SLIP_CHIPS = 0.05
_SMEARING_SLIP_CHIPS = 0.3
_LARGEST_CLOCK_ERROR = 2e-3
_MOST_WATCHED = 256
_WATCHED_DEPTH = 1e-4


@dataclass(frozen=True)
class Acquired:
    lock: Lock
    first: tuple[Period, ...]
    """The periods that it was tuned on."""
    drifts: bool
    """Whether the period measurably differs from what the rates give."""
    at_edge: bool
    """Whether the carrier offset lies at the end of the search."""


def acquire(samples: Samples, correlator: Correlator, period_samples: float) -> Acquired | None:
    """None if the code is not found. Real samples are taken to have no carrier."""
    size, last = correlator.size, len(samples) - correlator.size
    dc = complex(read_block(samples, 0, max(_CHUNK_SAMPLES, size)).mean())
    spread = np.linspace(0, last, min(_TRIAL_BLOCKS, 2 * last // size + 1)).astype(int)
    starts = [int(start) for start in spread]
    carrier, real = _try_blocks(samples, correlator, starts, dc)
    if not carrier.clear and last > _TRIAL_BLOCKS * size // 2:
        starts.append(_strongest_block(samples, size, dc))  # bursts may be rare
        other, also_real = _try_blocks(samples, correlator, starts[-1:], dc)
        if other.prominence > carrier.prominence:
            carrier, real = replace(other, block=len(starts) - 1), also_real
    if not carrier.found or carrier.prominence < least_prominence(correlator, real=real):
        return None
    lock = Lock(dc, carrier.cycles_per_sample, period_samples, real)
    lock = _unsmear(samples, correlator, lock, starts[carrier.block])
    return _tune(samples, correlator, lock, period_samples, carrier.at_edge)


def strong_lags(power: Real, samples_per_chip: float, periods: int, *, real: bool) -> NDArray[np.intp]:
    """The lags that hold the paths, with both slopes of each."""
    ceiling = measure_noise(power, samples_per_chip, periods, real=real).ceiling
    cut = min(max(ceiling, _WATCHED_DEPTH * power.max()), power.max())
    lags = np.flatnonzero(widen(power >= cut, math.ceil(samples_per_chip / 2)))
    return np.sort(lags[np.argsort(power[lags])[-min(_MOST_WATCHED, power.size // 4) :]])


def _try_blocks(
    samples: Samples, correlator: Correlator, starts: list[int], dc: complex
) -> tuple[Carrier, bool]:
    """The best carrier, and whether the samples are real."""
    blocks = [read_block(samples, start, correlator.size) - dc for start in starts]
    if any(block.imag.any() for block in blocks):
        return find_carrier(blocks, correlator), False
    heights = [prominence(power_of(correlator.impulse_response(fft.fft(block)))) for block in blocks]
    return Carrier(0.0, max(heights), int(np.argmax(heights))), True


def _strongest_block(samples: Samples, size: int, dc: complex) -> int:
    step, best = max(_CHUNK_SAMPLES // size, 1) * size, (0.0, 0)
    for start in range(0, len(samples) - size + 1, step):
        chunk = read_block(samples, start, step) - dc
        energies = power_of(chunk[: chunk.size // size * size]).reshape(-1, size).sum(axis=1)
        best = max(best, (float(energies.max()), start + size * int(energies.argmax())))
    return best[1]


def _unsmear(samples: Samples, correlator: Correlator, lock: Lock, start: int) -> Lock:
    """A long code may slip by chips in one period, and then no period looks whole until that is undone."""
    size = correlator.size
    reach = math.ceil(lock.period_samples * (1 + _LARGEST_CLOCK_ERROR)) + 1
    start = min(start, len(samples) - 2 * size)
    if start < 0 or start + reach > len(samples):
        return lock
    block = derotate(read_block(samples, start, 2 * size) - lock.dc, lock.cycles_per_sample)
    aligner = Aligner(correlator, None)
    for half in block.reshape(2, size):
        aligner.align(fft.fft(half) * correlator.filter, 0, False, 1)
    slip = size + aligner.shift - lock.period_samples
    if not _SMEARING_SLIP_CHIPS * correlator.samples_per_chip < abs(slip) < _LARGEST_CLOCK_ERROR * size:
        return lock

    def sharpness(period_samples: float) -> float:
        transform = PeriodTransform(size, period_samples)
        return float(np.sum(power_of(correlator.correlate(transform(block[: transform.span]))) ** 2))

    sharper = sharpness(lock.period_samples + slip) > sharpness(lock.period_samples)
    return replace(lock, period_samples=lock.period_samples + slip) if sharper else lock


def _tune(samples: Samples, correlator: Correlator, lock: Lock, nominal: float, at_edge: bool) -> Acquired:
    """The phase step and the slip from one period to the next are finer measures than one period gives."""
    count = int(np.clip(_TUNING_SAMPLES // correlator.size, *_TUNING_PERIODS))
    periods = tuple(islice(whole_periods(samples, correlator, lock), count))
    pairs = [(before, after) for before, after in pairwise(periods) if after.follows]
    if not pairs:
        return Acquired(lock, periods, lock.period_samples != nominal, at_edge)
    if not lock.real:
        power = np.mean([power_of(period.response) for period in periods], axis=0)
        strong = power >= power.max() / 4
        turns = np.array(
            [np.vdot(before.response[strong], after.response[strong]) for before, after in pairs]
        )
        # Data on the code, as a satellite's, reverses some steps; they are turned back.
        turn = np.sum(turns * np.where(turns.real < 0, -1, 1))
        residual = float(np.angle(turn)) / (2 * np.pi * lock.period_samples)
        lock = replace(lock, cycles_per_sample=lock.cycles_per_sample + residual)
    per_chip = correlator.samples_per_chip
    slip, sigma = _slip(periods, per_chip)
    drifts = abs(lock.period_samples + slip - nominal) > _SIGNIFICANT_SIGMAS * sigma
    if drifts and abs(lock.period_samples + slip - nominal) > HARMLESS_SLIP_CHIPS / 5 * per_chip:
        lock = replace(lock, period_samples=lock.period_samples + slip, slip_samples=0.0)
    else:
        significant = abs(slip) > _SIGNIFICANT_SIGMAS / 2 * sigma
        lock = replace(lock, slip_samples=slip if significant else 0.0)
    return Acquired(lock, periods, drifts, at_edge)


def _slip(periods: tuple[Period, ...], per_chip: float) -> tuple[float, float]:
    """The slope of shift against period within unbroken runs, and its standard error."""
    sigma = per_chip * timing_sigma_chips(float(np.median([period.prominence for period in periods])))
    sigma = max(sigma, 0.003 * per_chip)  # the interpolation of the peak is no better
    steps = np.diff([period.shift for period in periods])
    follows = np.array([period.follows for period in periods[1:]])
    usual = np.sort(steps[follows])[(follows.sum() - 1) // 2]
    follows &= np.abs(steps - usual) < 0.1 * per_chip + 6 * sigma  # a lost sample is no drift
    runs = np.split(np.array([period.shift for period in periods]), np.flatnonzero(~follows) + 1)
    times = np.concatenate([np.arange(run.size) - (run.size - 1) / 2 for run in runs])
    shifts = np.concatenate([run - run.mean() for run in runs])
    slope = float(times @ shifts / (times @ times))
    scatter = math.sqrt(np.sum((shifts - slope * times) ** 2) / max(follows.sum() - 1, 1))
    return slope, max(sigma, scatter) / math.sqrt(times @ times)
