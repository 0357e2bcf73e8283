"""Walking through a capture and yielding only its whole code periods, aligned in delay."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from sounder.formats.captures import Samples
from sounder.wideband.carrier import derotate
from sounder.wideband.correlator import (
    Complex,
    Correlator,
    PeriodTransform,
    Real,
    peak_position,
    power_of,
    prominence,
)

# Natural logarithms of the odds against noise passing for a period, and against a false break in one.
_DETECTION_ODDS = 5.0
_BREAK_ODDS = 9.0
_RUN_CHIPS = 4
_LARGEST_SAMPLE = 1e30


@dataclass(frozen=True)
class Lock:
    """What has to be undone before periods can be compared."""

    dc: complex
    cycles_per_sample: float
    period_samples: float


@dataclass(frozen=True)
class Period:
    start: int
    response: Complex
    """Aligned with the capture's first period."""
    slip_samples: float | None
    """How much later it came than the period just before it; None after a break."""


def read_block(samples: Samples, start: int, count: int) -> Complex:
    """Samples as complex numbers. Those that are not numbers become silence, and so a gap."""
    with np.errstate(invalid="ignore", over="ignore"):
        block = np.array(samples[start : start + count], dtype=np.complex128)
        block[~(np.abs(block) < _LARGEST_SAMPLE)] = 0
    return block


def whole_periods(samples: Samples, correlator: Correlator, lock: Lock) -> Iterator[Period]:
    """Each unbroken period in turn. Only a few are in memory at a time."""
    aligner = _Aligner(correlator)
    held: Period | None = None
    for start, spectrum, follows in _unbroken_blocks(samples, correlator, lock):
        aligned, slip = aligner.align(spectrum, follows)
        if follows and abs(slip) > correlator.samples_per_chip:
            held = None  # samples were lost close to this boundary, on one side or the other
            continue
        if held is not None:
            yield held
        adjacent = follows and held is not None
        held = Period(start, correlator.impulse_response(aligned), slip if adjacent else None)
    if held is not None:
        yield held


def _unbroken_blocks(
    samples: Samples, correlator: Correlator, lock: Lock
) -> Iterator[tuple[int, Complex, bool]]:
    """Start, spectrum referred to sample 0, and whether the block directly follows the one before."""
    transform = PeriodTransform(correlator.size, lock.period_samples)
    last_start = len(samples) - transform.span
    position, follows = 0.0, False
    while (start := round(position)) <= last_start + follows:
        start = min(start, last_start)  # rounding must not cost the last period
        block = read_block(samples, start, transform.span) - lock.dc
        spectrum = transform(derotate(block, lock.cycles_per_sample, start))
        skip = _samples_to_skip(spectrum, correlator)
        if not skip:
            into_code = start / lock.period_samples % 1 * correlator.size
            yield start, correlator.delay(spectrum, into_code), follows
        position += skip or lock.period_samples
        follows = not skip


def _samples_to_skip(spectrum: Complex, correlator: Correlator) -> int:
    """0 if the code runs through the whole block; otherwise how far on its break ends.

    This is Page's cumulative-sum test of the despread signal, for a stretch nearer to 0 than to its mean.
    """
    power = power_of(correlator.impulse_response(spectrum))
    if prominence(power) < math.log(correlator.size) + _DETECTION_ODDS:
        return correlator.size // 2
    replica = correlator.replica(peak_position(power, int(power.argmax())))
    despread = fft.ifft(spectrum) * replica
    edges = np.round(np.arange(correlator.chips) * correlator.samples_per_chip).astype(int)
    seen = np.add.reduceat((despread / despread.sum()).real, edges) * correlator.chips
    expected = np.add.reduceat(replica**2 / np.sum(replica**2), edges) * correlator.chips
    # Neighbouring chips share noise, so it is measured on short runs. Differences hide a gap's edge.
    runs = np.convolve(seen - expected, np.ones(_RUN_CHIPS), "valid")
    variance = float(np.mean((runs[_RUN_CHIPS:] - runs[:-_RUN_CHIPS]) ** 2)) / (2 * _RUN_CHIPS)
    running = np.concatenate([[0], np.cumsum(seen - expected / 2)])
    shortfall = np.maximum.accumulate(running) - running
    if shortfall.max() < max(variance * (math.log(correlator.chips) + _BREAK_ODDS), 1):
        return 0
    return round(int(shortfall.argmax()) * correlator.samples_per_chip)


class _Aligner:
    """Lines periods up by their power profiles, which holds even when the paths' phases change."""

    def __init__(self, correlator: Correlator) -> None:
        self._correlator = correlator
        self._reference: Complex | None = None
        self._shift = 0.0

    def align(self, spectrum: Complex, follows: bool) -> tuple[Complex, float]:
        """The spectrum moved onto the earlier ones, and how far it had slipped since the last."""
        correlator = self._correlator
        spectrum = correlator.delay(spectrum, -self._shift)
        shape = fft.rfft(self._fine_power(spectrum))
        if self._reference is None:
            self._reference = shape
            return spectrum, 0.0
        match = fft.irfft(shape * self._reference.conj())
        best = int(match.argmax())
        reach = math.ceil(2 * correlator.samples_per_chip)
        near = int(np.roll(match, reach)[: 2 * reach + 1].argmax()) - reach
        # Fading can hand the lead to another path; that is no reason to jump.
        if follows and abs(near) < reach and match[near] > match[best] / 4:
            best = near % match.size
        slip = (peak_position(match, best) / 2 + correlator.size / 2) % correlator.size - correlator.size / 2
        self._shift += slip
        self._reference += shape * np.exp(2j * np.pi * slip / correlator.size * np.arange(shape.size))
        return correlator.delay(spectrum, -slip), slip

    def _fine_power(self, spectrum: Complex) -> Real:
        """At two points a sample, since power has twice the bandwidth of the response."""
        halves = np.stack([spectrum, self._correlator.delay(spectrum, -0.5)])
        power = power_of(self._correlator.correlate(halves)).T.ravel()
        return np.asarray(power - np.median(power))
