"""A network analyser's sweeps: Touchstone files, and MAT or HDF5 files with a vector of frequencies."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.formats.captures.arrays import choose_datasets
from sounder.formats.captures.capture import SHORTEST_CAPTURE
from sounder.formats.captures.detect import read_captures
from sounder.formats.captures.touchstone import is_touchstone, read_touchstone

_FREQUENCIES = re.compile(r"(?:.*/)?(?:f|freqs?|frequency|frequencies)(?:_?([kmg]?)hz)?", re.IGNORECASE)
_HERTZ = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_SURELY_HERTZ = 1e6
_MOST_VALUES = 2**26


@dataclass(frozen=True)
class Sweep:
    frequency_hz: NDArray[np.float64]
    gain: NDArray[np.complex128]
    name: str
    warnings: tuple[str, ...] = ()


def holds_sweeps(path: Path) -> bool:
    return is_touchstone(path) or any(map(_FREQUENCIES.fullmatch, _long_arrays(path)))


def read_sweeps(path: Path, dataset: str | None = None) -> Iterator[Sweep]:
    """`dataset` is an S-parameter (S21 by default), or the array whose rows are sweeps."""
    sweeps = [Sweep(*read_touchstone(path, dataset))] if is_touchstone(path) else _from_arrays(path, dataset)
    for sweep in sweeps:
        # An ideal through is real too, and the same at every frequency.
        if not sweep.gain.imag.any() and np.any(sweep.gain != sweep.gain[0]):
            raise InputError(f"{path}: {sweep.name} has no phase, so it gives no delays; save complex values")
        yield sweep


def _from_arrays(path: Path, dataset: str | None) -> Iterator[Sweep]:
    names = _long_arrays(path)
    axes = [match for name in names if (match := _FREQUENCIES.fullmatch(name))]
    if len(axes) != 1:
        raise InputError(
            f"{path} is not a sweep; give a Touchstone file, or a MAT file with one vector `freq`"
        )
    frequency_hz = _frequency_hz(path, axes[0])
    for name in choose_datasets(path, [name for name in names if name != axes[0][0]], dataset):
        table, warnings = _whole(path, name)
        if frequency_hz.size not in table.shape:
            raise InputError(
                f"{path}: {name} does not have a value for each of the {frequency_hz.size} frequencies"
            )
        # The reader takes the longest axis for the sweep, but there may be more sweeps than frequencies.
        for gain in table if table.shape[1] == frequency_hz.size else table.T:
            yield Sweep(frequency_hz, gain, name, warnings)


def _whole(path: Path, name: str) -> tuple[NDArray[np.complex128], tuple[str, ...]]:
    """An array's rows, and its warnings. Unlike a capture's, they are all held in memory."""
    rows: list[NDArray[Any]] = []
    for row in read_captures(path, dataset=name):
        if (len(rows) + 1) * len(row.samples) > _MOST_VALUES:
            raise InputError(f"{path}: {name} has over {_MOST_VALUES:,} values; split its sweeps among files")
        rows.append(np.asarray(row.samples[:]))
    return np.array(rows, dtype=np.complex128), row.warnings


def _frequency_hz(path: Path, axis: re.Match[str]) -> NDArray[np.float64]:
    rows, _ = _whole(path, axis[0])
    if rows[0].imag.any() or any(not np.array_equal(row, rows[0]) for row in rows):
        raise InputError(f"{path}: {axis[0]} is not one vector of frequencies; save it as one")
    values = rows[0].real.astype(np.float64)
    if axis[1] is None and not np.abs(values).max() >= _SURELY_HERTZ:
        raise InputError(
            f"{path}: {axis[0]} ends at {values[-1]:g}, which may not be hertz; "
            "name it freq_hz, freq_mhz or freq_ghz"
        )
    return np.asarray(values * _HERTZ[(axis[1] or "").lower()])


def _long_arrays(path: Path) -> list[str]:
    """Nothing for a file of another kind, or a damaged one: its own reader says what is wrong."""
    from scipy.io import whosmat

    shapes: dict[str, Any] = {}
    try:
        if path.is_file() and h5py.is_hdf5(path):
            with h5py.File(path, "r") as file:
                file.visititems(lambda name, item: shapes.update({name: getattr(item, "shape", None)}))
        elif path.is_file() and path.suffix.lower() == ".mat":
            shapes = {name: shape for name, shape, kind in whosmat(path) if kind != "char"}
    except Exception:  # both libraries raise many kinds
        return []
    return [name for name, shape in shapes.items() if shape and max(shape) >= SHORTEST_CAPTURE]
