"""Reading a recording, be it closed, interrupted or still being written."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast, overload

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.store import hdf
from sounder.store.airtime import ON_AIR
from sounder.store.contents import Contents
from sounder.store.journal import journal_path
from sounder.store.records import Capture, Fix, LinkEnd, Point, Purpose, Record, RunEnd, RunStart, Waveform
from sounder.store.schema import BY_NAME, TABLES
from sounder.store.setup import Setup
from sounder.store.source import recording_path
from sounder.store.takes import Takes
from sounder.store.track import Track, fix_arrays
from sounder.units import format_si

if TYPE_CHECKING:
    import pandas as pd

R = TypeVar("R", bound=Record)
_SAME_FREQUENCY = 1e-6  # instruments round what they are told
_SAME_POWER_DB = 0.05
_ALL = slice(None)
_SAME_NOISE_DB = 3.0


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
        hdf.open_file(path).close()
    except hdf.ForeignFileError:
        return journal_path(path).is_file()
    except InputError as error:
        return error.__cause__ is None  # HDF5 that will not open may be anyone's
    return True


def open_recording(path: str | Path) -> "Recording":
    """Open a recording for reading. Nothing on disk changes."""
    return Recording(path)


class Recording:
    """The records that a file held when it was opened. Pass its `warnings` on with any result."""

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
                self.warnings = tuple(self._find_warnings())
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

    def _find_warnings(self) -> Iterator[str]:
        if self.status == "interrupted":
            yield f"{self.path.name} was not closed: keep its .journal file with it, or run `sounder recover`"
        elif self.status == "recording":
            yield f"{self.path.name} is still being written; these are its records so far"
        for name in ("damage", "warnings"):
            yield from hdf.text_attribute(self._tables.file, name).splitlines()
        if len(self.runs) < int(self._tables.file.attrs["runs"]):
            yield "the start of a run is missing, and with it that run's link budget and GPS latency"
        for run in self.runs:
            if (run.setup.transmitter, run.setup.receiver) != (self.setup.transmitter, self.setup.receiver):
                yield f"run {run.number + 1} states other sites or another link budget than the first"
            if run.reason in ("failed", "disk full"):
                yield f"run {run.number + 1} ended early: {run.message or run.reason}"
        yield from self._transmitter_doubts()
        if len(self.own_runs) > 1:
            yield from self._noise_doubts()
        kinds, gaps_s = self.column("events", "kind"), self.column("events", "gap_s")
        if faults := np.count_nonzero(np.isin(kinds, ("recovered", "not recovered"))):
            lost_s = gaps_s[np.isin(kinds, ("recovered", "not recovered"))].sum()
            yield f"instrument faults left {faults} gap(s), {lost_s:.1f} s in all"
        if unfinished := Takes(self._tables).unfinished:
            yield f"points begun but not completed, whose data is used: {', '.join(unfinished)}"

    def _noise_doubts(self) -> Iterator[str]:
        noise = self.column("sweeps", "purpose") == "noise"
        for frequency_hz in np.unique(self.column("sweeps", "frequency_hz")[noise]).tolist():
            if (spread_db := np.ptp(self._noises_dbm(frequency_hz) or [0.0])) > _SAME_NOISE_DB:
                yield (
                    f"the noise at {format_si(frequency_hz, 'Hz')} differs by {spread_db:.1f} dB between "
                    "the runs; a floor that follows from it is that of the noisiest"
                )

    def _transmitter_doubts(self) -> Iterator[str]:
        unwatched = any(not run.setup.transmitter_watched for run in self.own_runs)
        if unwatched and not self.setup.transmitter_log and ON_AIR not in self.column("events", "kind"):
            yield (
                "nothing shows that the transmitter was on throughout at its stated power; "
                "if it was set by hand, check the crew's notes; "
                "if `sounder transmit` ran it, `sounder attach` its log"
            )
        stated = {run.setup.tx_power_dbm or 0.0 for run in self.own_runs}
        for run in self.runs:
            for logged_dbm in run.setup.extra.get("powers_dbm", ()) if run.setup.attached else ():
                if any(abs(logged_dbm - power_dbm) > _SAME_POWER_DB for power_dbm in stated):
                    yield (
                        f"{run.setup.attached} has the generator at {logged_dbm:g} dBm, not at the power "
                        f"that losses are worked out from; correct them with --tx-power {logged_dbm:g}dBm"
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

        `sweeps` reads only those consecutive rows of /sweeps, for a recording too long to hold.
        """
        from sounder.store.frames import level_frame

        powers_dbm = {run.number: run.setup.tx_power_dbm for run in self.runs}
        with hdf.damage_reported(self.path):
            return level_frame(self._contents, purpose, superseded, powers_dbm, sweeps)

    def noise_floor_dbm(self, frequency_hz: float) -> float | None:
        """The mean power of the noise sweeps at that frequency, in the noisiest run. None with none."""
        return max(self._noises_dbm(frequency_hz), default=None)

    def _noises_dbm(self, frequency_hz: float) -> list[float]:
        """One for each run, since a resumed run may have another bandwidth, range or instrument."""
        table, powers_mw = BY_NAME["sweeps"], defaultdict(list)
        near = np.isclose(self.column("sweeps", "frequency_hz"), frequency_hz, rtol=_SAME_FREQUENCY)
        run, first, count = (self.column("sweeps", name) for name in ("run", "first", "count"))
        for row in np.flatnonzero(near & (self.column("sweeps", "purpose") == "noise")).tolist():
            level_dbm = self._contents.array(table, row, first[row], 0, count[row])
            powers_mw[run[row]].append(10 ** (level_dbm[np.isfinite(level_dbm)] / 10))
        joined_mw = map(np.concatenate, powers_mw.values())
        return [float(10 * np.log10(power_mw.mean())) for power_mw in joined_mw if power_mw.size]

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
                    place = (row, entry.run, utc_s, lat, lon, area, entry.array.size)
                    found.append(StoredCapture(*place, header, waveforms[waveform], points[take], read))
        return found

    def completed_points(self) -> set[str]:
        """The names that a resumed run need not visit."""
        return Takes(self._tables).completed

    def track(self, *, end: LinkEnd = "receiver") -> Track:
        """The fixes of one end over all runs, which give its position at any UTC."""
        return Track(fix_arrays(self.records(Fix))[end], self.setup.max_fix_gap_s)

    def close(self) -> None:
        self._contents.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
