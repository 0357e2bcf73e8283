"""The warnings that go with every result from a recording."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from sounder.store import hdf
from sounder.store.airtime import MISMATCH, ON_AIR
from sounder.store.contents import Contents
from sounder.store.events import LASTING_KINDS, Warnings, event_text
from sounder.store.noise import noises_dbm
from sounder.store.records import Event
from sounder.store.takes import Takes
from sounder.units import format_si

if TYPE_CHECKING:
    from sounder.store.reader import Recording

_SAME_NOISE_DB = 3.0
_GEOMETRY = ("transmitter", "receiver", "floor_height_m")


def doubts(recording: "Recording", contents: Contents) -> Iterator[str]:
    yield from _of_the_file(recording, contents.tables)
    yield from _of_the_runs(recording)
    yield from _of_the_transmitter(recording)
    yield from _of_the_readings(recording)
    if len(recording.own_runs) > 1:
        yield from _of_the_noise(recording, contents)
    faults = np.isin(recording.column("events", "kind"), ("recovered", "not recovered"))
    if faults.any():
        lost_s = recording.column("events", "gap_s")[faults].sum()
        yield f"instrument faults left {faults.sum()} gap(s), {lost_s:.1f} s in all"
    if unfinished := Takes(contents.tables).unfinished:
        yield f"points begun but not completed, whose data is used: {', '.join(unfinished)}"


def _of_the_file(recording: "Recording", tables: hdf.Tables) -> Iterator[str]:
    name = recording.path.name
    if recording.status == "interrupted":
        yield f"{name} was not closed: keep its .journal file with it, or run `sounder recover`"
    elif recording.status == "recording":
        yield f"{name} is still being written; these are its records so far"
    if hdf.is_marked_open(recording.path):
        yield f"another program left {name} open for writing; once that has ended, run `sounder recover`"
    for attribute in ("damage", "warnings"):
        yield from hdf.text_attribute(tables.file, attribute).splitlines()
    if len(recording.runs) < int(tables.file.attrs["runs"]):
        yield "the start of a run is missing, and with it that run's link budget and GPS latency"


def _of_the_runs(recording: "Recording") -> Iterator[str]:
    first = recording.setup
    for run in recording.runs:
        if any(getattr(run.setup, name) != getattr(first, name) for name in _GEOMETRY):
            yield f"run {run.number + 1} states other sites or another link budget than the first"
        if run.reason in ("failed", "disk full"):
            yield f"run {run.number + 1} ended early: {run.message or run.reason}"


def _of_the_transmitter(recording: "Recording") -> Iterator[str]:
    kinds = recording.column("events", "kind")
    unwatched = any(not run.setup.transmitter_watched for run in recording.own_runs)
    if unwatched and not recording.setup.transmitter_log and ON_AIR not in kinds:
        yield (
            "nothing shows that the transmitter was on throughout at its stated power; "
            "if it was set by hand, check the crew's notes; "
            "if `sounder transmit` ran it, `sounder attach` its log"
        )
    if MISMATCH in kinds:
        yield from dict.fromkeys(recording.column("events", "message")[kinds == MISMATCH])


def _of_the_readings(recording: "Recording") -> list[str]:
    """Whoever analyses the file never saw the screen in the van."""
    lasting, warnings = np.isin(recording.column("events", "kind"), LASTING_KINDS), Warnings()
    columns = (recording.column("events", name)[lasting].tolist() for name in ("kind", "role", "message"))
    for kind, role, message in zip(*columns, strict=True):
        warnings.add(event_text(Event(monotonic_s=0, kind=kind, role=role, message=message)))
    return warnings.summary()


def _of_the_noise(recording: "Recording", contents: Contents) -> Iterator[str]:
    noise = recording.column("sweeps", "purpose") == "noise"
    for frequency_hz in np.unique(recording.column("sweeps", "frequency_hz")[noise]).tolist():
        if (spread_db := np.ptp(noises_dbm(contents, frequency_hz) or [0.0])) > _SAME_NOISE_DB:
            yield (
                f"the noise at {format_si(frequency_hz, 'Hz')} differs by {spread_db:.1f} dB between "
                "the runs; a floor that follows from it is that of the noisiest"
            )
