"""Adding the log of a far transmitter to the receiver's recording, as a run of its own."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

from sounder.errors import InputError
from sounder.store.airtime import MISMATCH, OFF_AIR, ON_AIR, confirmed_spans
from sounder.store.events import DOUBT
from sounder.store.pairing import check_pair, mismatches
from sounder.store.reader import Recording, open_recording
from sounder.store.records import Event, Fix, Instrument, Record
from sounder.store.writer import Writer, check_writable

# Each span is shortened by this at both ends, for the two laptops' disagreement about the time.
_MARGIN_S = {"gps": 0.5, "laptop": 5.0}


@dataclass(frozen=True)
class Attached:
    """How many `fixes` were added, and for how long the log has RF on.

    `on_air_s` is None for a transmitter that was set by hand, whose log holds only its track.
    """

    fixes: int
    on_air_s: float | None
    warnings: tuple[str, ...]


@dataclass
class _UtcClock:
    """Stands still, and makes the run's stamps UTC themselves."""

    now_s: float

    def monotonic_s(self) -> float:
        return self.now_s

    def utc_s(self) -> float:
        return self.now_s

    def sleep(self, duration_s: float) -> None:
        self.now_s += duration_s


def attach(path: str | Path, log_path: str | Path) -> Attached:
    """Add the log that `transmit` wrote to the recording at `path`: its fixes and its times on the air.

    No record changes. Readings from times that no attached log vouches for stop counting.
    """
    with open_recording(path) as recording, open_recording(log_path) as log:
        check_writable(recording.path, resume=True)
        check_pair(recording, log)
        warnings = [text if log.path.name in text else f"{log.path.name}: {text}" for text in log.warnings]
        watched, start_s = log.setup.transmitter_watched, log.runs[0].start_utc_s
        sources = {run.time_source for run in (*log.runs, *recording.own_runs)}
        margin_s = max(_MARGIN_S[source] for source in sources)
        if watched and "laptop" in sources:
            warnings.append(f"an end had no GPS time, so its clock is trusted to be within {margin_s:g} s")
        spans = _spans(log, margin_s) if watched else []
        fixes = [
            replace(fix, monotonic_s=fix.utc_s, end="transmitter")
            for fix in log.records(Fix)
            if math.isfinite(fix.utc_s)
        ]
        records: list[Record] = [replace(each, monotonic_s=start_s) for each in log.records(Instrument)]
        records += [
            Event(monotonic_s=start_s, kind=MISMATCH, message=text) for text in mismatches(recording, log)
        ]
        records += [replace(each, monotonic_s=start_s) for each in log.records(Event) if each.kind == DOUBT]
        records += fixes
        for span in spans:
            kinds = zip((ON_AIR, OFF_AIR), span, strict=True)
            records += [Event(monotonic_s=utc_s, kind=kind, role="generator") for kind, utc_s in kinds]
        setup = replace(recording.setup, attached=log.path.name, max_fix_gap_s=log.setup.max_fix_gap_s)
    with Writer(recording.path, setup, clock=_UtcClock(start_s), resume=True) as writer:
        for record in records:
            writer.append(record)
    with open_recording(recording.path) as joined:
        warnings += [*writer.warnings, *joined.warnings]
    on_air_s = sum(end_s - from_s for from_s, end_s in spans) if watched else None
    return Attached(len(fixes), on_air_s, tuple(warnings))


def _spans(log: Recording, margin_s: float) -> list[tuple[float, float]]:
    columns = (log.column("events", name).tolist() for name in ("run", "role", "kind", "utc_s"))
    spans = [(a + margin_s, b - margin_s) for a, b in confirmed_spans(zip(*columns, strict=True))]
    if not (spans := [(a, b) for a, b in spans if b > a]):
        raise InputError(f"{log.path} never has the transmitter on the air; attach another log")
    return spans
