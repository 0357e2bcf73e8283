"""The inner loops of a long capture, in single precision. They release the GIL, so threads share the work.

Loops run over slices from index 0: the compiler vectorises only what cannot have a negative index.
A response is held as planes, of shape (samples a chip, I and Q, entries), in its transform's order.
"""

import cmath
import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from sounder.wideband.digital.batched.vectors import (
    FILTERED,
    LINE,
    TAPS_A_PASS,
    add_taps,
    last_stages,
    three_stages,
)

Floats: TypeAlias = NDArray[np.float32]
F = TypeVar("F", bound=Callable[..., Any])

TILE_SAMPLES = 1024  # fits the first-level cache


def _compiled(function: F) -> F:
    # Not every fast-math flag: a sample that is not a number must spoil its period.
    options: dict[str, Any] = {"nogil": True, "fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # nowhere to keep the compiled code
        return cast(F, numba.njit(**options)(function))


class Front(NamedTuple):
    """How stored samples become periods on the code's own time grid."""

    first: float
    """Where the first period starts among the samples."""
    period_samples: float
    dc: complex
    turns: float
    """The carrier's phase at sample 0."""
    cycles_per_sample: float
    carrier: Floats
    """Cosines and sines that undo the carrier through one tile, and scale the samples."""
    bank: Floats
    """A filter for each fraction of a sample, from 0 to 1."""
    stretch: int
    """How many samples in a row may share one of them."""


class Sums(NamedTuple):
    """What is kept of a batch of periods."""

    plane: NDArray[np.intp]
    entry: NDArray[np.intp]
    """With `plane`, where each watched lag is."""
    watched: NDArray[np.complex64]
    """Periods by watched lags. It has one period more than is added to the rest."""
    power: Floats
    groups: Floats
    """Sums in phase of `group_periods` periods each."""
    phases: NDArray[np.complex64]
    """The watched lags of those sums."""
    singles: Floats
    """Some periods, evenly spaced."""
    group_periods: int


@_compiled
def condition(words: NDArray[Any], front: Front, period: int, out: Floats) -> None:
    """One period without DC and carrier, resampled and filtered. I and Q alternate in `words` and `out`."""
    size, taps = out.size // 2, front.bank.shape[1]
    step, origin = front.period_samples / size, front.first + period * front.period_samples
    tile = np.empty(2 * front.carrier.shape[1], np.float32)
    for begin in range(0, size, TILE_SAMPLES):
        end = min(begin + TILE_SAMPLES, size)
        low = int(origin + begin * step) - taps // 2 - 1
        count = int((end - begin) * step) + taps + 4
        turn = cmath.exp(-2j * math.pi * (front.turns + front.cycles_per_sample * low))
        _derotate(words[2 * low : 2 * (low + count)], front.dc, turn, front.carrier, tile)
        for at in range(begin, end, front.stretch):
            run = min(front.stretch, end - at)
            position = origin + at * step + (run - 1) / 2 * (step - 1)
            whole = int(position)
            weights = front.bank[int((position - whole) * (front.bank.shape[0] - 1) + 0.5)]
            _filter(tile[2 * (whole - taps // 2 + 1 - low) :], weights, out[2 * at : 2 * (at + run)])


@_compiled
def _derotate(words: NDArray[Any], dc: complex, turn: complex, carrier: Floats, out: Floats) -> None:
    dc_i, dc_q = np.float32(dc.real), np.float32(dc.imag)
    turn_i, turn_q = np.float32(turn.real), np.float32(turn.imag)
    cosines, sines = carrier[0], carrier[1]
    for n in range(words.size // 2):
        i, q = np.float32(words[2 * n]) - dc_i, np.float32(words[2 * n + 1]) - dc_q
        cosine, sine = cosines[n] * turn_i - sines[n] * turn_q, cosines[n] * turn_q + sines[n] * turn_i
        out[2 * n] = i * cosine - q * sine
        out[2 * n + 1] = i * sine + q * cosine


@_compiled
def _filter(values: Floats, weights: Floats, out: Floats) -> None:
    for n in range(out.size):
        out[n] = 0
    whole = out.size - out.size % FILTERED
    for at in range(0, whole, FILTERED):
        for tap in range(0, weights.size, TAPS_A_PASS):
            add_taps(values, weights, tap, out, at)
    rest = out[whole:]
    for tap in range(weights.size if rest.size else 0):
        x, weight = values[whole + 2 * tap :], weights[tap]
        for n in range(rest.size):
            rest[n] += weight * x[n]


@_compiled
def _butterflies(values: Floats, out: Floats) -> None:
    """The Walsh-Hadamard transform of I and Q in turn, which spoils `values`. In `out`, I comes first."""
    span = values.size
    while span >= 8 * LINE:
        for block in range(0, values.size, span):
            for at in range(block, block + span // 8, LINE):
                three_stages(values, at, values, span // 8)
        span //= 8
    while span > LINE:
        for block in range(0, values.size, span):
            x, y = values[block:], values[block + span // 2 :]
            for n in range(span // 2):
                x[n], y[n] = x[n] + y[n], x[n] - y[n]
        span //= 2
    for at in range(0, values.size, LINE):
        last_stages(values, at, out, values.size // 2)


@_compiled
def hadamard(period: Floats, chip_of: NDArray[np.uint32], spare: Floats, planes: Floats) -> None:
    """Correlates each sample of the chip with an m-sequence, by a permutation and additions."""
    per_chip = np.uint32(planes.shape[0])
    for plane in range(planes.shape[0]):
        pairs, permuted = period.view(np.uint64)[plane:], spare.view(np.uint64)
        for state in range(chip_of.size):
            permuted[state] = pairs[chip_of[state] * per_chip]
        permuted[0] = 0  # the register never holds zero
        _butterflies(spare, planes[plane].reshape(-1))
        planes[plane, 0, 0] = planes[plane, 1, 0] = 0  # entry 0 is no lag


@_compiled
def _add(planes: Floats, lags: int, period: int, sums: Sums) -> None:
    """Takes away the pedestal that DC leaves, and adds the period in power, and in phase to its group."""
    watched, total = sums.watched[period], 0j
    for plane in range(planes.shape[0]):
        total += complex(_total(planes[plane, 0]), _total(planes[plane, 1]))
    for n in range(watched.size):
        watched[n] = complex(planes[sums.plane[n], 0, sums.entry[n]], planes[sums.plane[n], 1, sums.entry[n]])
        total -= watched[n]
    pedestal = total / (lags - watched.size)
    for n in range(watched.size):
        watched[n] -= pedestal
    count = sums.watched.shape[0] - 1
    if period == count:
        return
    group = period // sums.group_periods
    turn = _join(sums.phases[group], watched)
    for plane in range(planes.shape[0]):
        _add_plane(planes[plane], pedestal, turn, sums.power[plane], sums.groups[group, plane])
    kept = sums.singles.shape[0]
    if period * kept % count < kept:
        unused = np.zeros(planes.shape[2], np.float32)
        for plane in range(planes.shape[0]):
            _add_plane(planes[plane], pedestal, turn, unused, sums.singles[period * kept // count, plane])


@_compiled
def _total(values: Floats) -> float:
    total = np.float32(0)
    for n in range(values.size):
        total += values[n]
    return float(total)


@_compiled
def _add_plane(plane: Floats, pedestal: complex, turn: complex, power: Floats, group: Floats) -> None:
    less_i, less_q = np.float32(pedestal.real), np.float32(pedestal.imag)
    cosine, sine = np.float32(turn.real), np.float32(turn.imag)
    plane_i, plane_q, group_i, group_q = plane[0], plane[1], group[0], group[1]
    for n in range(power.size):
        i, q = plane_i[n] - less_i, plane_q[n] - less_q
        power[n] += i * i + q * q
        group_i[n] += i * cosine - q * sine
        group_q[n] += i * sine + q * cosine


@_compiled
def add_responses(responses: Floats, first: int, sums: Sums) -> None:
    """Adds periods that are already correlated, numbered from `first`."""
    for n in range(responses.shape[0]):
        _add(responses[n], responses.shape[3], first + n, sums)


@_compiled
def add_m_sequence(words: NDArray[Any], front: Front, chip_of: NDArray[np.uint32], sums: Sums) -> None:
    """Conditions, correlates and adds each period while it is in the cache."""
    per_chip = sums.power.shape[0]
    lags = per_chip * (chip_of.size - 1)
    period, spare = np.empty(2 * lags, np.float32), np.empty(2 * chip_of.size + LINE, np.float32)
    spare = spare[-(np.intp(spare.ctypes.data) // 4) % LINE :][: 2 * chip_of.size]  # starts on a cache line
    planes = np.empty((per_chip, 2, chip_of.size), np.float32)
    for n in range(sums.watched.shape[0]):
        condition(words, front, n, period)
        hadamard(period, chip_of, spare, planes)
        _add(planes, lags, n, sums)


@_compiled
def add_powers(groups: Floats, weights: Floats, power: Floats) -> None:
    for group in range(groups.shape[0]):
        for plane in range(groups.shape[1]):
            i, q, out, weight = groups[group, plane, 0], groups[group, plane, 1], power[plane], weights[group]
            for n in range(out.size):
                out[n] += weight * (i[n] * i[n] + q[n] * q[n])


@_compiled
def merge_groups(
    groups: Floats,
    phases: NDArray[np.complex64],
    merged: Floats,
    merged_phases: NDArray[np.complex64],
    each: int,
) -> None:
    """Adds `each` groups in phase to make one of `merged`."""
    unused = np.zeros(groups.shape[3], np.float32)
    for group in range(groups.shape[0]):
        turn = _join(merged_phases[group // each], phases[group])
        for plane in range(groups.shape[1]):
            _add_plane(groups[group, plane], 0j, turn, unused, merged[group // each, plane])


@_compiled
def _join(total: NDArray[np.complex64], more: NDArray[np.complex64]) -> complex:
    """Turns `more` to the phase of `total` and adds it, and gives that turn."""
    match = 0j
    for n in range(more.size):
        match += total[n] * more[n].conjugate()
    turn = match / abs(match) if abs(match) > 0 else 1 + 0j
    for n in range(more.size):
        total[n] += turn * more[n]
    return turn


@_compiled
def in_order(planes: Floats, places: NDArray[np.uint32], scale: float) -> NDArray[np.complex64]:
    """The response at each lag. `places` are those of its I among all the numbers in `planes`."""
    i = planes.reshape(-1)
    q, out, factor = i[planes.shape[2] :], np.empty(2 * places.size, np.float32), np.float32(scale)
    for lag in range(places.size):
        out[2 * lag], out[2 * lag + 1] = factor * i[places[lag]], factor * q[places[lag]]
    return out.view(np.complex64)
