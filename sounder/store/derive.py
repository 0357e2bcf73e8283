"""The columns that follow from the raw ones: UTC, position, area, take and waveform."""

from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from sounder.store.airtime import Airtime
from sounder.store.columns import GroupWriter
from sounder.store.hdf import Tables
from sounder.store.locator import Locator
from sounder.store.records import Event, Fix, Mark, Measurement, RunStart
from sounder.store.schema import BY_NAME, TABLES, TEXT, Table
from sounder.store.takes import Takes
from sounder.store.track import Track, recorded_track

Block = dict[str, NDArray[Any]]

_PLACE = {
    "lat": "<f8",
    "lon": "<f8",
    "altitude_m": "<f4",
    "speed_mps": "<f4",
    "fix_quality": "i1",
    "accuracy_m": "<f4",
}
_FAR_PLACE = {"tx_lat": "<f8", "tx_lon": "<f8"}
_BLOCK_SAMPLES = 1 << 15
_LENGTH_COLUMNS = {"sweeps": "interval_s", "traces": "sweep_time_s", "captures": "sample_rate_hz"}


class Areas:
    """The area label in force at any time of a run."""

    def __init__(self, tables: Tables) -> None:
        chosen = tables.column("marks/kind") == "area"
        self._runs, self._stamps_s, texts = (
            tables.column(f"marks/{name}")[chosen] for name in ("run", "monotonic_s", "text")
        )
        self.names, codes = np.unique(np.append(texts, ""), return_inverse=True)
        self._codes = codes[:-1]

    def codes(self, runs: NDArray[Any], stamps_s: NDArray[Any]) -> NDArray[np.int32]:
        """Places in `names`, of which the first is the empty label."""
        codes = np.zeros(stamps_s.size, np.int32)
        for run in np.unique(self._runs):
            marks = np.flatnonzero(self._runs == run)
            marks = marks[np.argsort(self._stamps_s[marks], kind="stable")]
            passed = np.searchsorted(self._stamps_s[marks], stamps_s[runs == run], "right")
            codes[runs == run] = np.append(0, self._codes[marks])[passed]
        return codes


def sample_stamps(sweeps: Block, start: int, stop: int) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """The row in `sweeps`, and the monotonic time, of each of the samples /levels[start:stop]."""
    samples = np.arange(start, stop)
    row = np.searchsorted(sweeps["first"], samples, "right") - 1
    return row, sweeps["monotonic_s"][row] + (samples - sweeps["first"][row]) * sweeps["interval_s"][row]


class Deriver:
    """Adds the derived columns to a file that holds the raw ones."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        starts = {run: cast(RunStart, start) for run, start in self._records("runs")}
        self.locators = {
            run: Locator(starts.get(run), (cast(Fix, fix) for _, fix in fixes))
            for run, fixes in groupby(self._records("fixes"), key=lambda pair: pair[0])
        }
        for run in range(int(tables.file.attrs["runs"])):
            if run not in self.locators:
                self.locators[run] = Locator(starts.get(run), ())
        has_far = any("transmitter" in block["end"] for block in tables.blocks("fixes", ["end"]))
        self._place = _PLACE | (_FAR_PLACE if has_far else {})
        self.attached_runs = {run for run, start in starts.items() if start.setup.attached}
        self._watched_runs = [run for run, start in starts.items() if start.setup.transmitter_watched]
        self._far = self._far_track(starts) if has_far else None
        self._airtime = self._read_airtime()
        self.off_air = 0  # readings that no attached log vouches for
        self._takes, self._areas = Takes(tables), Areas(tables)
        self._waveform_records = tables.column("waveforms/record")

    def _records(self, name: str) -> Iterator[tuple[int, object]]:
        for entry in self._tables.entries([BY_NAME[name]]):
            yield entry.run, entry.table.to_record(entry.row, entry.array)

    def _far_track(self, starts: dict[int, RunStart]) -> Track:
        fixes = (cast(Fix, fix) for _, fix in self._records("fixes"))
        return recorded_track(fixes, [start.setup for start in starts.values()], "transmitter")

    def _read_airtime(self) -> Airtime:
        if not self.attached_runs:
            return Airtime(np.empty(0, object), np.empty(0))
        runs, kinds, utc_s = (self._tables.column(f"events/{n}") for n in ("run", "kind", "monotonic_s"))
        attached = np.isin(runs, list(self.attached_runs))
        return Airtime(kinds[attached], utc_s[attached])

    def add_to_rows(self) -> None:
        for table in TABLES:
            if table.record is not Fix:  # a fix has its own UTC
                self._add_to(table)
        sources = [self.locators[run].time_source for run in self._tables.column("runs/run")]
        writer = GroupWriter(self._tables.file, "runs", {"time_source": TEXT})
        writer.extend({"time_source": sources})
        writer.flush()

    def _add_to(self, table: Table) -> None:
        measured = issubclass(table.record, Measurement)
        placed = measured or table.record in (Mark, Event)
        dtypes = {"utc_s": "<f8"} | (self._place if placed else {})
        dtypes |= {"area": TEXT, "take": "<i8", "superseded": "i1"} if measured else {}
        dtypes |= {"waveform": "<i8"} if table.name == "captures" else {}
        writer = GroupWriter(self._tables.file, table.name, dtypes)
        more = ["point", "purpose", "count", _LENGTH_COLUMNS[table.name]] if measured else []
        for block in self._tables.blocks(table.name, ["record", "run", "monotonic_s", *more]):
            values = self._locate(block["run"], block["monotonic_s"], placed)
            if measured:
                values |= self._context(block)
            if measured and self._airtime.known:
                values["superseded"] |= self._off_air(block, values["utc_s"])
            writer.extend(values)
        writer.flush()

    def _off_air(self, block: Block, utc_s: NDArray[Any]) -> NDArray[np.bool_]:
        if "sweep_time_s" in block:
            length_s = np.nan_to_num(block["sweep_time_s"])
        else:
            step_s = block["interval_s"] if "interval_s" in block else 1 / block["sample_rate_hz"]
            length_s = block["count"] * step_s
        signal = ~np.isin(block["purpose"], ("noise", "unverified"))
        unwatched = ~np.isin(block["run"], self._watched_runs)
        off_air = signal & unwatched & ~self._airtime.covers(utc_s, utc_s + length_s)
        self.off_air += int(off_air.sum())
        return off_air

    def _context(self, block: Block) -> Block:
        takes = np.array(list(map(self._takes.of, block["point"], block["record"])))
        return {
            "area": self._areas.names[self._areas.codes(block["run"], block["monotonic_s"])],
            "take": takes,
            "superseded": (takes >= 0) & ~np.isin(takes, list(self._takes.kept)),
            "waveform": np.searchsorted(self._waveform_records, block["record"]) - 1,
        }

    def add_to_levels(self) -> None:
        writer = GroupWriter(self._tables.file, "levels", {"utc_s": "<f8", "sweep": "<u4"} | self._place)
        rows_done = 0
        for sweeps in self._tables.blocks("sweeps", ["run", "monotonic_s", "interval_s", "first", "count"]):
            end = sweeps["first"][-1] + sweeps["count"][-1]
            for start in range(sweeps["first"][0], end, _BLOCK_SAMPLES):
                row, stamps_s = sample_stamps(sweeps, start, min(start + _BLOCK_SAMPLES, end))
                writer.extend(self._locate(sweeps["run"][row], stamps_s, True) | {"sweep": rows_done + row})
            rows_done += sweeps["run"].size
        writer.flush()

    def _locate(self, runs: NDArray[Any], stamps_s: NDArray[Any], placed: bool) -> Block:
        dtypes = {"utc_s": "<f8"} | (self._place if placed else {})
        values = {name: np.empty(stamps_s.size, dtype) for name, dtype in dtypes.items()}
        # Rows are in order of their runs.
        for first, stop in pairwise([0, *(np.flatnonzero(np.diff(runs)) + 1), runs.size]):
            locator, chosen = self.locators[runs[first]], slice(first, stop)
            own_s = stamps_s[chosen]
            found = {"utc_s": locator.utc_s(own_s)} | (vars(locator.positions(own_s)) if placed else {})
            if placed and self._far:
                far = self._far.at(locator.trusted_utc_s(own_s))
                found |= {"tx_lat": far.lat, "tx_lon": far.lon}
            for name, column in found.items():
                values[name][chosen] = column
        return values
