"""Walking through a capture and yielding only its whole code periods, aligned in delay."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from sounder.formats.captures.capture import Samples
from sounder.wideband.digital.alignment import Aligner
from sounder.wideband.digital.carrier import derotate
from sounder.wideband.digital.correlator import Correlator, PeriodTransform, delayed, prominence
from sounder.wideband.response import Complex, Real, peak_position, power_of

# Natural logarithms of the odds against noise passing for a period: one that directly follows another, and
# one that does not. Then the odds against a false break in a period.
_FOLLOWING_ODDS = 5.0
_FRESH_ODDS = 12.0
_BREAK_ODDS = 9.0
_REAL_NOISE_TAIL = 3.0  # noise with one component reaches this much further above its median
_RUN_CHIPS = 4
_WHOLE_BAND_SAMPLES = 1.25  # for each chip
_PASSED_BAND = 0.4  # of the sample rate, either side
_LARGEST_SAMPLE = 1e30


@dataclass(frozen=True)
class Lock:
    """What has to be undone before periods can be compared."""

    dc: complex
    cycles_per_sample: float
    period_samples: float
    real: bool
    slip_samples: float | None = None
    """How much later each period comes than `period_samples` gives, once that is measured."""


@dataclass(frozen=True)
class Period:
    start: int
    response: Complex
    """Aligned with the capture's first period."""
    follows: bool
    """Whether it comes directly after the one yielded before."""
    shift: float
    """How many lags it was moved back, beyond what its place in the capture explains."""
    moved: float
    """How many lags it was moved on in all."""
    prominence: float
    spectrum: Complex
    """Of its samples, aligned as the response is."""


def read_block(samples: Samples, start: int, count: int) -> Complex:
    """Samples as complex numbers. Those that are not numbers become silence, and so a gap."""
    with np.errstate(invalid="ignore", over="ignore"):
        block = np.array(samples[start : start + count], dtype=np.complex128)
        parts = block.view(np.float64)
        if not -_LARGEST_SAMPLE < parts.min(initial=0) <= parts.max(initial=0) < _LARGEST_SAMPLE:
            block[~(np.abs(block) < _LARGEST_SAMPLE)] = 0
    return block


def whole_periods(
    samples: Samples,
    correlator: Correlator,
    lock: Lock,
    *,
    position: float = 0,
    aligner: Aligner | None = None,
) -> Iterator[Period]:
    """Each unbroken period from `position` on. With an `aligner`, the first follows what that has seen."""
    resumed = aligner is not None
    aligner = aligner or Aligner(correlator, lock.slip_samples)
    held: Period | None = None
    for start, spectrum, follows, height in _unbroken_blocks(samples, correlator, lock, position, resumed):
        into_code = start / lock.period_samples % 1 * correlator.size
        jump = aligner.align(spectrum * correlator.filter, into_code, follows, height)
        adjacent, resumed = follows and (resumed or held is not None), False
        if follows and abs(jump) > correlator.samples_per_chip:
            held = None  # samples were lost close to this boundary, on one side or the other
            continue
        if held is not None:
            yield held
        moved = into_code - aligner.shift
        aligned = delayed(spectrum, moved)
        held = Period(
            start, correlator.impulse_response(aligned), adjacent, aligner.shift, moved, height, aligned
        )
    if held is not None:
        yield held


def least_prominence(correlator: Correlator, *, real: bool, follows: bool = False) -> float:
    odds = _FOLLOWING_ODDS if follows else _FRESH_ODDS
    return (math.log(correlator.size) + odds) * (_REAL_NOISE_TAIL if real else 1)


def _unbroken_blocks(
    samples: Samples, correlator: Correlator, lock: Lock, position: float, follows: bool
) -> Iterator[tuple[int, Complex, bool, float]]:
    """Start, spectrum, whether the block directly follows the one before, and its prominence."""
    transform = PeriodTransform(correlator.size, lock.period_samples)
    last_start = len(samples) - transform.span
    while (start := round(position)) <= last_start + follows:
        start = min(start, last_start)  # rounding must not cost the last period
        block = read_block(samples, start, transform.span) - lock.dc
        spectrum = transform(derotate(block, lock.cycles_per_sample, start))
        power = power_of(correlator.impulse_response(spectrum))
        height = prominence(power)
        if height < least_prominence(correlator, real=lock.real, follows=follows):
            skip = correlator.size // 2
        elif not (skip := _samples_to_skip(spectrum, power, correlator)):
            yield start, spectrum, follows, height
        position += skip or lock.period_samples + (lock.slip_samples or 0)
        follows = not skip


def _samples_to_skip(spectrum: Complex, power: Real, correlator: Correlator) -> int:
    """0 if the code runs through the whole block; otherwise how far on its break ends.

    This is Page's cumulative-sum test of the despread signal, for a stretch nearer to 0 than to its mean.
    """
    replica = correlator.replica(peak_position(power, int(power.argmax())))
    if correlator.samples_per_chip < _WHOLE_BAND_SAMPLES:
        # A receiver's filter takes off the band's edge, and with it every run of alternating chips.
        passed = np.abs(fft.fftfreq(correlator.size)) < _PASSED_BAND
        spectrum, replica = spectrum * passed, fft.ifft(fft.fft(replica) * passed)
    despread, weights = fft.ifft(spectrum) * replica.conj(), power_of(replica)
    edges = np.round(np.arange(correlator.chips) * correlator.samples_per_chip).astype(int)
    seen = np.add.reduceat((despread / despread.sum()).real, edges) * correlator.chips
    expected = np.add.reduceat(weights / weights.sum(), edges) * correlator.chips
    # Neighbouring chips share noise, so it is measured on short runs. Differences hide a gap's edge.
    runs = np.convolve(seen - expected, np.ones(_RUN_CHIPS), "valid")
    variance = float(np.mean((runs[_RUN_CHIPS:] - runs[:-_RUN_CHIPS]) ** 2)) / (2 * _RUN_CHIPS)
    running = np.concatenate([[0], np.cumsum(seen - expected / 2)])
    shortfall = np.maximum.accumulate(running) - running
    if shortfall.max() < max(variance * (math.log(correlator.chips) + _BREAK_ODDS), 1):
        return 0
    return round(int(shortfall.argmax()) * correlator.samples_per_chip)
