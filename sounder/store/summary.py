"""What a recording holds, in brief."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sounder.store.reader import Recording, Run, open_recording
from sounder.store.records import Instrument

_MEASURED = ("sweeps", "traces", "captures")


@dataclass(frozen=True)
class Summary:
    """What a recording holds.

    `status` is complete, recovered, interrupted or recording. `records` counts every record, and `counts`
    divides them by table. `level_samples` and `iq_samples` include the noise. `instruments` has each role's
    identity, and `events` the number of each kind. `points` counts those completed. `overloaded` and
    `without_position` count measurements: sweeps, traces or captures. `gap_s` is the time lost to faults.
    """

    file: Path
    name: str
    version: int
    status: str
    simulated: bool
    records: int
    counts: dict[str, int]
    level_samples: int
    iq_samples: int
    frequencies_hz: tuple[float, ...]
    duration_s: float
    runs: tuple[Run, ...]
    instruments: dict[str, str]
    points: int
    overloaded: int
    without_position: int
    events: dict[str, int]
    gap_s: float
    warnings: tuple[str, ...]


def describe(path: str | Path) -> Summary:
    """Summarise a recording without loading its samples."""
    with open_recording(path) as recording:
        column = recording.column
        measured = _measured(recording, "purpose") == "measurement"
        unplaced = np.isnan(_measured(recording, "lat")) & (_measured(recording, "point") == "")
        kinds, counts = np.unique(column("events", "kind"), return_counts=True)
        return Summary(
            file=recording.path,
            name=recording.setup.name,
            version=recording.version,
            status=recording.status,
            simulated=any(run.setup.simulated for run in recording.runs),
            records=recording.record_count,
            counts=recording.counts,
            level_samples=int(column("sweeps", "count").sum()),
            iq_samples=int(column("captures", "count").sum()),
            frequencies_hz=tuple(np.unique(_measured(recording, "frequency_hz")[measured]).tolist()),
            duration_s=sum(run.end_utc_s - run.start_utc_s for run in recording.own_runs),
            runs=recording.runs,
            instruments={found.role: found.identity for found in recording.records(Instrument)},
            points=len(recording.completed_points()),
            overloaded=int(np.count_nonzero(_measured(recording, "overload")[measured])),
            without_position=int(np.count_nonzero(unplaced[measured])),
            events=dict(zip(kinds.tolist(), counts.tolist(), strict=True)),
            gap_s=float(np.nansum(column("events", "gap_s")[column("events", "role") != "gps"])),
            warnings=recording.warnings,
        )


def _measured(recording: Recording, name: str) -> Any:
    return np.concatenate([recording.column(table, name) for table in _MEASURED])
