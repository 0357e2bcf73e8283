"""Samples in text: one real or complex column, or I and Q, perhaps beside columns of times.

An oscilloscope's export is such a table too, and its first two channels are I and Q.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.formats.captures import headings
from sounder.formats.captures.capture import Capture
from sounder.formats.captures.scope import ScopeExport, recognise_scope
from sounder.formats.captures.text_table import read_text_table

_NO_READING = 9.89e37  # SCPI writes 9.9e37 for infinity, and 9.91e37 for not a number
_FEWEST_ROUNDED_TIMES = 100  # different values, which then give the rate to 1 in 10,000
_RATE_DIGITS = 10

_Numbers = NDArray[np.complex128]
_Times = NDArray[np.float64]


def read_columns(path: Path, dataset: str | None = None) -> Iterator[Capture]:
    """`dataset` names the column to read, or the two that are I and Q, as in `CH3,CH4`."""
    table = read_text_table(path)
    header, numbers = table.header, table.numbers
    scope = recognise_scope(path, table.first_rows)
    if scope and len(scope.headings) == len(header):
        header = list(scope.headings)
    warnings = list(scope.doubts(len(numbers)) if scope else _first_row_doubts(header, numbers))
    clocks = [n for n, name in enumerate(header) if headings.is_time(name) or _rises(numbers[:, n].real)]
    clocks = clocks[: len(header) - 1]
    rate_hz = _rate_hz(path, [(header[n], numbers[:, n].real) for n in clocks], scope)
    header, numbers = (
        [name for n, name in enumerate(header) if n not in clocks],
        np.delete(numbers, clocks, 1),
    )
    chosen, doubt = _named(path, header, dataset), None
    if not chosen:
        chosen, doubt = _usual(path, header, of_scope=scope is not None)
    samples = _samples(path, [header[n] for n in chosen], numbers[:, chosen])
    yield Capture(samples, rate_hz, warnings=(*warnings, *filter(None, [doubt])))


def _first_row_doubts(header: list[str], numbers: _Numbers) -> Iterator[str]:
    """pandas heads unnamed columns 0, 1..., and some programs begin with a count."""
    first, whole = numbers[0].real, numbers.real == np.round(numbers.real)
    if not any(header) and first.any() and whole[0].all() and whole[1:].all(axis=1).mean() < 0.01:
        shown = ", ".join(f"{value:g}" for value in first)
        yield f"the first row ({shown}) is read as a sample; if it is a heading or a count, remove it"


def _rises(column: _Times) -> bool:
    """Whether it counts time or samples."""
    return bool(np.mean(column[1:] < column[:-1]) < 0.01 and np.mean(column[1:] > column[:-1]) > 0.05)


def _rate_hz(path: Path, clocks: list[tuple[str, _Times]], scope: ScopeExport | None) -> float | None:
    """None unless a heading or the scope's settings give the unit, and the times have digits enough."""
    for name, _ in clocks:
        if headings.is_frequency(name):
            raise InputError(f"{path} runs along {name!r}, not time; save a sweep as Touchstone or MAT")
    steps = [_step(path, times) for _, times in clocks]
    # Beside times there may be a count of the rows, and channels pasted side by side each bring their own.
    timed = [n for n, (name, _) in enumerate(clocks) if steps[n] != 1 or headings.is_time(name)]
    if any(not np.array_equal(clocks[n][1], clocks[timed[0]][1]) for n in timed):
        raise InputError(f"{path} has columns of times that differ; keep one, and the channels taken at it")
    if not clocks:
        return None
    used = timed[0] if timed else 0
    unit_s, step = headings.seconds_in_unit(clocks[used][0]) or (scope and scope.unit_s), steps[used]
    # Without the rounding, one sample a chip could come out as a hair less.
    return float(f"{1 / (step * unit_s):.{_RATE_DIGITS}g}") if unit_s and step else None


def _step(path: Path, times: _Times) -> float | None:
    """None if the times are rounded too coarsely to tell."""
    if not np.isfinite(times).all():
        raise InputError(
            f"{path}: the time of sample {np.isfinite(times).argmin() + 1} is not a number; correct it"
        )
    counts, since, gaps = np.arange(times.size), times - times[0], np.diff(times)
    step = since[-1] / counts[-1]
    error = np.abs(since - step * counts)
    # Times printed with few digits are uneven by their rounding.
    rounded = not gaps.all()
    if not error.max() <= (gaps.max() if rounded else 0.9 * step):
        raise InputError(
            f"{path}: the column of times is not evenly spaced, near sample {int(error.argmax()) + 1}; "
            "give evenly sampled data, or remove that column"
        )
    if not rounded:
        return float(step)
    return float(np.polyfit(counts, since, 1)[0]) if np.count_nonzero(gaps) >= _FEWEST_ROUNDED_TIMES else None


def _named(path: Path, header: list[str], dataset: str | None) -> list[int]:
    """Columns without headings are numbered from 1. Empty if `dataset` is meant for another kind of file."""
    wanted = [headings.plain_name(name) for name in dataset.split(",")] if dataset else []
    if not any(header):
        if not all(map(str.isdigit, wanted)):
            return []
        header = [str(n + 1) for n in range(len(header))]
    names = [headings.plain_name(name) for name in header]
    if len(wanted) > 2 or len(set(wanted)) < len(wanted) or any(names.count(name) != 1 for name in wanted):
        listed = ", ".join(headings.without_volts(name).upper() for name in header)
        raise InputError(f"{path} has no columns {dataset!r}; give --dataset one or two of: {listed}")
    found = [names.index(name) for name in wanted]
    return [found[n] for n in _i_and_q([header[n] for n in found])] or found


def _i_and_q(header: list[str]) -> list[int]:
    """Empty unless one column is headed as each."""
    i, q = ([n for n, name in enumerate(header) if test(name)] for test in (headings.is_i, headings.is_q))
    return i + q if len(i) == len(q) == 1 else []


def _usual(path: Path, header: list[str], *, of_scope: bool) -> tuple[list[int], str | None]:
    """The one column of samples, or I and Q; and a warning if that is a guess."""
    if len(header) == 1:
        return [0], None
    if named := _i_and_q(header):
        return named, None
    channels = of_scope or all(map(headings.is_channel, header))
    names = [name.partition(" ")[0].upper() for name in header]
    if len(header) == 2:
        guess = f"{header[0]!r} and {header[1]!r} are taken as I and Q; --dataset names one column alone"
        return [0, 1], guess if any(header) and not channels else None
    if not channels:
        raise InputError(
            f"{path} has {len(header)} columns of samples; give --dataset, or head two of them I and Q"
        )
    return [0, 1], (
        f"the first two of {len(header)} channels are taken as I and Q; --dataset names others, "
        f"as in {','.join(names[-2:])}"
    )


def _samples(path: Path, header: list[str], numbers: _Numbers) -> _Numbers:
    """Of one column, or of I and Q."""
    if wrong := next(filter(headings.is_angle_or_decibels, header), None):
        raise InputError(
            f"{path}: {wrong!r} is no linear amplitude; convert the samples to I and Q, or volts"
        )
    if len(header) == 2 and numbers.imag.any():
        raise InputError(f"{path} has two columns of complex samples; give --dataset one of them")
    numbers[~(np.abs(numbers) < _NO_READING)] = np.nan
    volts = numbers * [headings.volts_in_unit(name) for name in header]
    return np.asarray(volts[:, 0] if len(header) == 1 else volts[:, 0].real + 1j * volts[:, 1].real)
