"""How a stored array becomes captures, and the NumPy and MATLAB files that hold such arrays."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial
from itertools import product, zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.formats.captures.capture import SHORTEST_CAPTURE, Capture, LazySamples, Samples

RATE_NAMES = ("sample_rate_hz", "sample_rate", "samp_rate", "rxrate", "fs", "Fs")
# Deflate packs at most 1032 to 1.
MOST_COMPRESSION = 1100
_IQ_FIELDS = (("real", "imag"), ("r", "i"), ("re", "im"), ("i", "q"), ("I", "Q"))
_MAT_NUMBERS = ("double", "single", "int", "uint")
_LARGEST_MAT_VALUES = 2**27
_LISTED_NAMES = 12
_UNEVEN_TIMES = 0.1  # of a step


def holds_samples(shape: tuple[int, ...] | None, dtype: np.dtype[Any]) -> bool:
    parts = [dtype[name] for name in dtype.names or ()] if dtype.names in _IQ_FIELDS else [dtype]
    return bool(shape) and _is_long(shape or ()) and all(part.kind in "iufc" for part in parts)


def _is_long(shape: tuple[int, ...]) -> bool:
    return 0 not in shape and max(shape, default=0) >= SHORTEST_CAPTURE


def choose_datasets(path: Path, names: Collection[str], wanted: str | None) -> list[str]:
    """The one with that name, or else all whose name ends so. With none wanted, the only one."""
    ending = (wanted or "").strip("/")
    if ending in names:
        return [ending]
    chosen = [name for name in names if name.endswith(f"/{ending}")]
    if chosen or (wanted is None and len(names) == 1):
        return chosen or list(names)
    if not names:
        raise InputError(
            f"{path} holds no array of samples in the file itself; save them as a plain array, "
            "not in a struct, a cell or a link"
        )
    listed = ", ".join(list(names)[:_LISTED_NAMES]) + (", ..." if len(names) > _LISTED_NAMES else "")
    problem = "holds several arrays" if wanted is None else f"has no array of samples named {wanted!r}"
    raise InputError(f"{path} {problem}; give --dataset, one of: {listed}")


def stated_rate_hz(value: Any) -> float | None:
    number = np.asarray(value)
    usable = number.size == 1 and number.dtype.kind in "iuf" and 0 < number.item() < math.inf
    return float(number.item()) if usable else None


def array_captures(array: Any, name: str, sample_rate_hz: float | None, *, across: bool) -> Iterator[Capture]:
    """Time runs along the longest axis, or `across` it. A real array's last other axis of 2 is I and Q."""
    shape, shown = array.shape, name or "the array"
    longest, *rest = sorted(range(len(shape)), key=lambda axis: (shape[axis], axis), reverse=True)
    across_count = shape[rest[0]] if rest and shape[rest[0]] >= SHORTEST_CAPTURE else 0
    time_axis = rest[0] if across and across_count else longest
    others = [axis for axis in range(len(shape)) if axis != time_axis]
    real = bool(others) and array.dtype.kind in "iuf"
    first = int(real and _starts_with_times(array, time_axis))
    paired = real and shape[others[-1]] - first == 2
    rows = others[:-1] if paired else others
    notes = {
        f"the first row of {shown} rises evenly, so it is taken as times and left out": first,
        f"the two real rows of {shown} are taken as I and Q": paired,
        f"{shown} is square, and is read along its last axis; transpose it if that is wrong": (
            time_axis == longest and across_count == shape[longest]
        ),
        f"{shown} shows its signal along axis {time_axis + 1} of {shape}, and is read along that": (
            time_axis != longest
        ),
    }
    warnings = tuple(note for note, holds in notes.items() if holds)

    def read(row: tuple[int, ...], start: int, stop: int) -> NDArray[Any]:
        key: dict[int, int | slice] = {**dict(zip(rows, row, strict=True)), time_axis: slice(start, stop)}
        values = np.asarray(array[tuple(key.get(axis, slice(first, None)) for axis in range(len(shape)))])
        if paired:
            parts = list(values.T if time_axis < others[-1] else values)
        elif values.dtype.names:
            parts = [values[field] for field in values.dtype.names]
        else:
            return values
        return np.asarray(parts[0] + 1j * parts[1])

    for row in product(*(range(first, shape[axis]) for axis in rows)):
        samples = LazySamples(shape[time_axis], partial(read, row))
        yield Capture(samples, sample_rate_hz, name, warnings, across_count=across_count)


def paired_captures(path: Path, i_rows: Iterator[Capture], q_rows: Iterator[Capture]) -> Iterator[Capture]:
    """From one array of I and one of Q."""

    def read(i: Samples, q: Samples, start: int, stop: int) -> NDArray[Any]:
        return np.asarray(i[start:stop] + 1j * q[start:stop])

    for i, q in zip_longest(i_rows, q_rows):
        alike = i and q and i.name != q.name and len(i.samples) == len(q.samples)
        if not alike or np.iscomplexobj(i.samples[:1]) or np.iscomplexobj(q.samples[:1]):
            raise InputError(f"{path}: I and Q are not two real arrays of one shape; check --dataset")
        samples = LazySamples(len(i.samples), partial(read, i.samples, q.samples))
        yield replace(i, samples=samples, name=f"{i.name},{q.name}")


def _starts_with_times(array: Any, time_axis: int) -> bool:
    """Whether it is a table of times and one channel, or of times, I and Q."""
    if len(array.shape) != 2 or array.shape[1 - time_axis] not in (2, 3):
        return False
    every = slice(None, None, array.shape[time_axis] // SHORTEST_CAPTURE)
    some = np.asarray(array[:, every] if time_axis else array[every].T, dtype=np.float64)
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(some)
        even = np.ptp(steps, axis=1) < _UNEVEN_TIMES * steps.mean(axis=1)
    return bool(even[0] and not even[1])


def read_npy(path: Path, *, across: bool) -> Iterator[Capture]:
    try:
        array = np.lib.format.open_memmap(path, mode="r")  # type: ignore[no-untyped-call,unused-ignore]
    except Exception as error:  # a damaged header fails in many ways
        raise InputError(f"{path} is not a whole NumPy array of numbers ({error}); save it again") from None
    if not holds_samples(array.shape, array.dtype):
        raise InputError(f"{path} holds {array.dtype} of shape {array.shape}; save the samples as numbers")
    yield from array_captures(array, "", None, across=across)


def read_mat(path: Path, dataset: str | None, *, across: bool) -> Iterator[Capture]:
    """MAT files up to version 7. Only plain numeric variables are ever loaded."""
    from scipy.io import loadmat, whosmat

    listing = _from_mat(path, whosmat)
    shapes = {name: shape for name, shape, kind in listing if kind.startswith(_MAT_NUMBERS)}
    (name,) = choose_datasets(path, [name for name in shapes if _is_long(shapes[name])], dataset)
    if math.prod(shapes[name]) > min(_LARGEST_MAT_VALUES, MOST_COMPRESSION * path.stat().st_size):
        raise InputError(f"{path}: {name} claims a size of {shapes[name]}, too large; save it with -v7.3")
    rates = [rate for rate in RATE_NAMES if shapes.get(rate) == (1, 1)][:1]
    loaded = _from_mat(path, partial(loadmat, variable_names=[name, *rates]))
    if not isinstance(loaded.get(name), np.ndarray):
        raise InputError(f"{path}: {name} is damaged; save it again from MATLAB")
    rate_hz = stated_rate_hz(loaded.get(rates[0])) if rates else None
    yield from array_captures(loaded[name], name, rate_hz, across=across)


def _from_mat(path: Path, load: Any) -> Any:
    with path.open("rb") as file:
        try:
            return load(file)
        except Exception as error:  # scipy raises many kinds for a damaged file
            raise InputError(f"{path} is not a whole MAT file ({error}); save it again from MATLAB") from None
