"""Locking on to a capture: its DC, its carrier offset and the true length of its period."""

from dataclasses import replace
from itertools import islice, pairwise

import numpy as np

from sounder.formats.captures import Samples
from sounder.wideband.carrier import find_carrier
from sounder.wideband.correlator import Complex, Correlator, power_of
from sounder.wideband.periods import Lock, read_block, whole_periods

_CHUNK_SAMPLES = 2**20
_TRIAL_BLOCKS = 6
_TUNING_PERIODS = 8
# Less slip than this in a period does not widen the pulse, and may be only noise.
_HARMLESS_SLIP_CHIPS = 0.05


def acquire(samples: Samples, correlator: Correlator, period_samples: float, *, real: bool) -> Lock | None:
    """None if the code is not found. Real samples are taken to have no carrier."""
    dc = complex(read_block(samples, 0, max(_CHUNK_SAMPLES, correlator.size)).mean())
    lock = Lock(dc, 0.0, period_samples)
    if not real:
        carrier = find_carrier(_trial_blocks(samples, correlator.size, dc), correlator)
        if not carrier.found:
            return None
        lock = replace(lock, cycles_per_sample=carrier.cycles_per_sample)
    return _tune(samples, correlator, lock, real)


def _trial_blocks(samples: Samples, size: int, dc: complex) -> list[Complex]:
    """The strongest block, in case bursts are rare, and some spread over the capture."""
    last = len(samples) - size
    step = max(_CHUNK_SAMPLES // size, 1) * size
    energies: list[float] = []
    for start in range(0, last + 1, step):
        chunk = read_block(samples, start, step) - dc
        energies.extend(power_of(chunk[: chunk.size // size * size]).reshape(-1, size).sum(axis=1))
    spread = np.linspace(0, last, min(_TRIAL_BLOCKS, 2 * last // size + 1)).astype(int)
    starts = dict.fromkeys([int(np.argmax(energies)) * size, *map(int, spread)])
    return [read_block(samples, start, size) - dc for start in starts]


def _tune(samples: Samples, correlator: Correlator, lock: Lock, real: bool) -> Lock:
    """The phase step and the slip from one period to the next are finer measures than one period gives."""
    turn, slips = 0j, []
    for before, after in pairwise(islice(whole_periods(samples, correlator, lock), _TUNING_PERIODS)):
        if after.slip_samples is not None:
            power = power_of(before.response)
            strong = power >= power.max() / 4
            turn += complex(np.vdot(before.response[strong], after.response[strong]))
            slips.append(after.slip_samples)
    if not slips:
        return lock
    if not real:
        residual = float(np.angle(turn)) / (2 * np.pi * lock.period_samples)
        lock = replace(lock, cycles_per_sample=lock.cycles_per_sample + residual)
    slip = float(np.median(slips))
    if abs(slip) > _HARMLESS_SLIP_CHIPS * correlator.samples_per_chip:
        lock = replace(lock, period_samples=lock.period_samples + slip)
    return lock
