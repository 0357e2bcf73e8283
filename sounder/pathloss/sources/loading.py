"""From files of either kind to groups of measurements, ready to fit."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from sounder.errors import InputError
from sounder.pathloss.averaging import local_means
from sounder.pathloss.measurements import NOT_CHOSEN, Measurements, pool, sifted, warn
from sounder.pathloss.sources.from_recording import recording_sources
from sounder.pathloss.sources.from_table import table_source
from sounder.pathloss.sources.options import LoadOptions
from sounder.pathloss.sources.pieces import Pieces
from sounder.pathloss.sources.readings import Readings, Source
from sounder.pathloss.sources.recorded_points import POINT_LABEL
from sounder.pathloss.sources.repeats import clear_of_clipping, settle_repeats
from sounder.store import is_recording

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
Data = Paths | Measurements | Iterable[Measurements]

_LISTED_VALUES = 10


def as_groups(data: Data, options: LoadOptions | None) -> tuple[Measurements, ...]:
    """Files are loaded, and measurements are taken as they are."""
    if isinstance(data, pd.DataFrame):
        raise InputError("a data frame is not read as it is; give its columns to Measurements.of")
    items = [data] if isinstance(data, str | os.PathLike | Measurements) else list(data)
    groups = [item for item in items if isinstance(item, Measurements)]
    if not groups:
        return load_measurements(
            [item for item in items if not isinstance(item, Measurements)], options=options
        )
    if len(groups) < len(items):
        raise InputError("files and measurements are mixed; read the files with load_measurements first")
    if options not in (None, LoadOptions()):
        raise InputError("options say how files are read, and cannot change measurements; leave them out")
    unnamed = [not points.name and len(groups) > 1 for points in groups]
    return tuple(
        sifted(replace(points, name=f"set {i + 1}") if unnamed[i] else points)
        for i, points in enumerate(groups)
    )


def load_measurements(paths: Paths, *, options: LoadOptions | None = None) -> tuple[Measurements, ...]:
    """Read recordings or tables, as `options` says, into a group for each file, frequency and label.

    Faulty readings are dropped and counted. Recordings come back as local means.
    """
    options = options or LoadOptions()
    files = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    if not files:
        raise InputError("no file was given; name a recording or a table")
    if len({file.resolve() for file in files}) < len(files):
        raise InputError("a file is given twice, and would count twice; name each file once")
    distinct_names = len({file.name for file in files}) == len(files)
    groups: dict[str, list[Measurements]] = {}
    for file in files:
        source = file.name if distinct_names else str(file)
        for label, points in _groups(file, options):
            alone = label if label and len(files) == 1 else ": ".join(filter(None, (source, label)))
            name = (label or "pooled") if options.pool and len(files) > 1 else alone
            groups.setdefault(name, []).append(replace(points, name=alone))
    return tuple(
        pool(parts, name) if len(parts) > 1 else replace(parts[0], name=name)
        for name, parts in groups.items()
    )


def _groups(path: Path, options: LoadOptions) -> Iterator[tuple[str, Measurements]]:
    recorded = is_recording(path)
    in_pieces = options.local_mean is not False
    sources = (
        recording_sources(path, options, in_pieces=in_pieces) if recorded else [table_source(path, options)]
    )
    for source in sources:
        parts: dict[str, list[Measurements]] = {}
        pieces: dict[tuple[str, str], Pieces] = {}
        for label, readings in _labelled(path, source, options):
            if source.in_pieces:
                pieces.setdefault((label, readings.points.name), Pieces()).add(readings)
            else:
                parts.setdefault(label, []).append(_points(readings, path, recorded, options))
        for (label, _), gathered in pieces.items():
            parts.setdefault(label, []).append(gathered.joined())
        for label in sorted(parts, key=_naturally):
            points = parts[label][0] if len(parts[label]) == 1 else pool(parts[label], label)
            warnings = tuple(dict.fromkeys((*source.warnings, *points.warnings)))
            yield ", ".join(filter(None, (source.tone, label))), replace(points, warnings=warnings)


def _labelled(path: Path, source: Source, options: LoadOptions) -> Iterator[tuple[str, Readings]]:
    found: dict[str, set[str]] = {name: set() for name in options.filters.only}
    for link in source.parts:
        for name, values in found.items():
            values.update(link.points.labels[name])
        for label, readings in link.with_filters(options.filters, path.name).split(options.by):
            if not (options.by and readings.faults[NOT_CHOSEN].all()):
                yield label, readings
    _check_choice(path, found, options)


def _points(readings: Readings, path: Path, recorded: bool, options: LoadOptions) -> Measurements:
    points = replace(readings.sifted(), name=path.name)
    if not recorded:
        points = settle_repeats(points)
        points = local_means(clear_of_clipping(points)) if options.local_mean else points
    elif options.local_mean is False:
        points = warn(points, "samples are not averaged, so fading adds to sigma and to the intercept")
    else:
        points = local_means(points, spots=POINT_LABEL)
    return replace(points, name=readings.points.name)


def _check_choice(path: Path, found: dict[str, set[str]], options: LoadOptions) -> None:
    for name, wanted in options.filters.only.items():
        if not set(wanted) & found[name]:
            listed = ", ".join(map(repr, sorted(found[name])[:_LISTED_VALUES]))
            raise InputError(f"{path}: no reading has {name} = {wanted[0]!r}; give --only one of {listed}")


def _naturally(label: str) -> list[str]:
    """So that floor 10 comes after floor 9."""
    return [piece.zfill(20) if piece.isdigit() else piece for piece in re.split(r"(\d+)", label)]
