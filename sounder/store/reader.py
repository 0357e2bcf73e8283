"""Reading a recording, be it closed, interrupted or still being written."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast, overload

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.store import hdf
from sounder.store.contents import Contents
from sounder.store.doubts import doubts
from sounder.store.journal import journal_path
from sounder.store.noise import noises_dbm
from sounder.store.records import Capture, Fix, LinkEnd, Point, Purpose, Record, RunEnd, RunStart, Waveform
from sounder.store.schema import BY_NAME, TABLES
from sounder.store.setup import Setup
from sounder.store.source import recording_path
from sounder.store.takes import Takes
from sounder.store.track import Track, recorded_track

if TYPE_CHECKING:
    import pandas as pd

R = TypeVar("R", bound=Record)
_ALL = slice(None)


@dataclass(frozen=True)
class Run:
    """One sitting, from a start or a resume to its end. Numbered from 0."""

    number: int
    setup: Setup = field(repr=False)
    start_utc_s: float
    end_utc_s: float
    time_source: str
    reason: str
    message: str


@dataclass(frozen=True)
class StoredCapture:
    """A capture whose samples stay on disk until they are read, while its recording is open."""

    index: int
    run: int
    utc_s: float
    lat: float
    lon: float
    area: str
    sample_count: int
    header: Capture
    waveform: Waveform | None
    point: Point | None
    _read: Callable[[int, int], NDArray[Any]] = field(repr=False, compare=False)

    def read(self, start: int = 0, stop: int | None = None) -> NDArray[np.complex64]:
        """The samples [start:stop]."""
        start, stop, _ = slice(start, stop).indices(self.sample_count)
        return self._read(start, max(start, stop))


def is_recording(path: str | Path) -> bool:
    """Whether the file says that it is a recording. It may still be too new, or damaged."""
    path = recording_path(path)
    try:
        with hdf.open_file(path):
            return True
    except hdf.ForeignFileError:
        return journal_path(path).is_file()
    except InputError as error:
        return error.__cause__ is None  # HDF5 that will not open may be anyone's


def open_recording(path: str | Path) -> "Recording":
    """Open a recording for reading. Nothing on disk changes."""
    return Recording(path)


class Recording:
    """The records that a file held when `open_recording` opened it. Close it, or use it in a `with`.

    `levels`, `captures` and `table` read it. `setup` is the campaign of the first of its `runs`, and
    `counts` has the rows of each table. Pass its `warnings` on with any result.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = recording_path(path)
        self._contents = Contents(self.path)
        self._tables = self._contents.tables
        self.status = self._contents.status
        try:
            with hdf.damage_reported(self.path):
                self.version = int(self._tables.file.attrs["version"])
                self.counts = {table.name: self._tables.rows(table.name) for table in TABLES}
                self.record_count = sum(self.counts.values())
                self.runs = self._read_runs()
                self.setup = self.runs[0].setup if self.runs else Setup()
                self.warnings = tuple(doubts(self, self._contents))
        except BaseException:
            self.close()
            raise

    def _read_runs(self) -> tuple[Run, ...]:
        column = self._tables.column
        ends = dict(zip(column("ends/run").tolist(), self.records(RunEnd), strict=True))
        last_utc_s: dict[int, float] = {}
        for name in BY_NAME.keys() - {"fixes"}:
            for block in self._tables.blocks(name, ["run", "utc_s"]):
                for run in np.unique(block["run"]).tolist():
                    latest_s = block["utc_s"][block["run"] == run].max()
                    last_utc_s[run] = float(np.fmax(last_utc_s.get(run, np.nan), latest_s))
        unended = RunEnd(monotonic_s=0, reason="recording" if self.status == "recording" else "interrupted")
        starts = (column(f"runs/{name}").tolist() for name in ("run", "utc_s", "time_source"))
        return tuple(
            Run(run, start.setup, utc_s, last_utc_s[run], source, end.reason, end.message)
            for start, run, utc_s, source in zip(self.records(RunStart), *starts, strict=True)
            for end in [ends.get(run, unended)]
        )

    @property
    def own_runs(self) -> tuple[Run, ...]:
        """The runs but for those that are an attached log."""
        return tuple(run for run in self.runs if not run.setup.attached)

    @overload
    def records(self, kind: type[R], /) -> Iterator[R]: ...
    @overload
    def records(self, *kinds: type[Record]) -> Iterator[Record]: ...
    def records(self, *kinds: type[Record]) -> Iterator[Record]:
        """Records of the given kinds, or of all, one at a time in the order in which they were taken."""
        tables = [table for table in TABLES if issubclass(table.record, kinds or Record)]
        rows: Counter[str] = Counter()
        with hdf.damage_reported(self.path):
            for entry in self._tables.entries(tables, arrays=False):
                table, array = entry.table, entry.array
                if table.array_field:
                    array = self._contents.array(table, rows[table.name], entry.first, 0, array.size)
                    rows[table.name] += 1
                yield table.to_record(entry.row, array)

    def table(self, name: str) -> "pd.DataFrame":
        """A row for each record of one of the tables in `counts`, with its UTC and position."""
        from sounder.store.frames import table_frame  # pandas is slow to import

        if name not in BY_NAME:
            raise InputError(f"a recording has no table {name!r}; choose from {', '.join(BY_NAME)}")
        with hdf.damage_reported(self.path):
            return table_frame(self._tables, name)

    def column(self, table: str, name: str) -> NDArray[Any]:
        """One column of a table."""
        return self._tables.column(f"{table}/{name}")

    def levels(
        self, *, purpose: Purpose | None = "measurement", superseded: bool = False, sweeps: slice = _ALL
    ) -> "pd.DataFrame":
        """A row for each level sample, with its time, place, conditions and labels.

        A `purpose` of None gives all. `superseded` adds redone takes and what was read with the transmitter
        off the air. `sweeps` reads only those consecutive rows of /sweeps, for a recording too long to hold.
        """
        from sounder.store.frames import level_frame

        powers_dbm = {run.number: run.setup.tx_power_dbm for run in self.runs}
        with hdf.damage_reported(self.path):
            return level_frame(self._contents, purpose, superseded, powers_dbm, sweeps)

    def noise_floor_dbm(self, frequency_hz: float) -> float | None:
        """The mean power of the noise sweeps at that frequency, in the noisiest run. None with none."""
        return max(noises_dbm(self._contents, frequency_hz), default=None)

    def captures(
        self, *, purpose: Purpose | None = "measurement", superseded: bool = False
    ) -> list[StoredCapture]:
        """The captures, none of them read yet. Takes that were redone are left out unless asked for."""
        table, found = BY_NAME["captures"], []
        waveforms, points = [*self.records(Waveform), None], [*self.records(Point), None]  # row -1 is None
        names = ("utc_s", "lat", "lon", "area", "waveform", "take", "superseded")
        derived = zip(*(self.column("captures", name).tolist() for name in names), strict=True)
        with hdf.damage_reported(self.path):
            for row, (entry, more) in enumerate(
                zip(self._tables.entries([table], arrays=False), derived, strict=True)
            ):
                utc_s, lat, lon, area, waveform, take, redone = more
                if purpose in (None, entry.row["purpose"]) and (superseded or not redone):
                    header = cast(Capture, table.to_record(entry.row, np.empty(0, np.complex64)))
                    read = partial(self._contents.array, table, row, entry.first)
                    if (point := points[take]) and not np.isnan(point.lat):
                        lat, lon = point.lat, point.lon
                    place = (row, entry.run, utc_s, lat, lon, area, entry.array.size)
                    found.append(StoredCapture(*place, header, waveforms[waveform], point, read))
        return found

    def completed_points(self) -> set[str]:
        """The names that a resumed run need not visit."""
        return Takes(self._tables).completed

    def track(self, *, end: LinkEnd = "receiver") -> Track:
        """The fixes of one end over all runs, which give its position at any UTC."""
        return recorded_track(self.records(Fix), [run.setup for run in self.runs], end)

    def close(self) -> None:
        self._contents.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
