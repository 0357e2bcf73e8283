"""From files of either kind to groups of measurements, ready to fit."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from sounder.errors import InputError
from sounder.formats.tables import TableOptions
from sounder.pathloss.averaging import local_means
from sounder.pathloss.floor import settle_weakest
from sounder.pathloss.from_recording import POINT_LABEL, recording_readings
from sounder.pathloss.from_table import table_readings
from sounder.pathloss.link import Link
from sounder.pathloss.measurements import Measurements, pool, warn
from sounder.store import is_recording

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


@dataclass(frozen=True, kw_only=True)
class LoadOptions:
    """`link` describes a table's link, or corrects a recording's. `by` names the labels that make groups.

    `local_mean` left at None averages recordings and not tables. `pool` joins the files' groups of one name.
    """

    table: TableOptions = field(default_factory=TableOptions)
    link: Link = field(default_factory=Link)
    by: tuple[str, ...] = ()
    local_mean: bool | None = None
    pool: bool = False


def load_measurements(paths: Paths, options: LoadOptions | None = None) -> tuple[Measurements, ...]:
    """One group for each file, frequency and label, with faulty readings dropped and counted."""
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
    by = (options.by,) if isinstance(options.by, str) else options.by
    if not is_recording(path):
        for label, readings in table_readings(path, options.table, options.link, by).split(by):
            points = settle_weakest(readings.sifted())
            yield label, local_means(points) if options.local_mean else points
        return
    for tone, everything in recording_readings(path, options.link, by):
        for label, readings in everything.split(by):
            points = readings.sifted()
            if options.local_mean is False:
                points = warn(
                    points, "samples are not averaged, so fading adds to sigma and to the intercept"
                )
            else:
                points = local_means(points, spots=POINT_LABEL)
            yield ", ".join(filter(None, (tone, label))), points
