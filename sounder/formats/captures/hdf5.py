"""Datasets in other people's HDF5 files, MAT 7.3 included. Nothing outside the file is ever opened."""

import math
import posixpath
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.formats.captures.arrays import (
    MOST_COMPRESSION,
    RATE_NAMES,
    array_captures,
    choose_datasets,
    holds_samples,
    stated_rate_hz,
)
from sounder.formats.captures.capture import Capture, LazySamples, Samples

_LARGEST_CHUNK_BYTES = 2**29


def read_hdf5(path: Path, dataset: str | None, *, across: bool) -> Iterator[Capture]:
    with _blaming(path), h5py.File(path, "r") as file:
        datasets = _own_datasets(file)
        names = [name for name, item in datasets.items() if holds_samples(item.shape, item.dtype)]
        for name in choose_datasets(path, names, dataset):
            _check_size(datasets[name], f"{path}: {name}")
            for capture in array_captures(
                datasets[name], name, _rate_hz(file, datasets, name), across=across
            ):
                samples = LazySamples(len(capture.samples), partial(_read, path, capture.samples))
                yield replace(capture, samples=samples)


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} cannot be read as HDF5 ({error}); it is damaged, cut short or still being written"
        ) from None


def _read(path: Path, samples: Samples, start: int, stop: int) -> NDArray[Any]:
    with _blaming(path):
        return samples[start:stop]


def _own_datasets(file: h5py.File) -> dict[str, h5py.Dataset]:
    """Visiting follows hard links only. Virtual and external datasets keep their bytes in other files."""
    found = {}

    def note(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and not item.is_virtual and not item.external:
            found[str(name)] = item

    file.visititems(note)
    return found


def _check_size(item: h5py.Dataset, where: str) -> None:
    stored_bytes = min(item.id.get_storage_size(), item.file.id.get_filesize())
    if math.prod(item.shape) * item.dtype.itemsize > stored_bytes * MOST_COMPRESSION:
        raise InputError(
            f"{where} claims a size of {item.shape} but stores {stored_bytes} bytes; it was never filled in"
        )
    if item.chunks and math.prod(item.chunks) * item.dtype.itemsize > _LARGEST_CHUNK_BYTES:
        raise InputError(f"{where} has chunks of {item.chunks}, too large to read; repack it with h5repack")


def _rate_hz(file: h5py.File, datasets: dict[str, h5py.Dataset], name: str) -> float | None:
    """From the nearest attribute, or single number, that has one of the usual names."""
    while True:
        attributes = file[name or "/"].attrs
        for key in RATE_NAMES:
            if key in attributes:
                return stated_rate_hz(attributes[key])
            beside = datasets.get(posixpath.join(name, key))
            if beside is not None and beside.size == 1 and beside.dtype.kind in "iuf":
                return stated_rate_hz(beside[()])
        if not name:
            return None
        name = posixpath.dirname(name)
