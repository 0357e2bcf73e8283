"""A shift's records on their way to a file, from its creation to its close."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from instruments.errors import InstrumentError
from sounder.campaign.planning.plan import Campaign
from sounder.campaign.rig import Rig
from sounder.campaign.shift import Shift
from sounder.campaign.watching.desk import Desk
from sounder.campaign.watching.pipeline import Observer, Pipeline, RunResult
from sounder.campaign.watching.relay import Relay
from sounder.errors import InputError
from sounder.store import open_recording
from sounder.store.setup import Setup
from sounder.store.writer import Writer


def check_duration(campaign: Campaign, duration_s: float | None) -> float | None:
    duration_s = campaign.duration_s if duration_s is None else duration_s
    if duration_s is not None and not duration_s > 0:
        raise InputError(f"the duration is {duration_s:g} s; it must be above zero")
    return duration_s


def record(
    begin: Callable[[], Shift],
    job: Callable[[Shift], None],
    *,
    rig: Rig,
    setup: Setup,
    out: Path,
    resume: bool,
    desk: Desk,
    observers: Iterable[Observer],
    on_commit: Callable[[int], None] | None,
) -> RunResult:
    """Do `job` with the recording open."""
    if desk.stopping.is_set():
        raise InputError(f"the run was stopped before it began, so {out} was not written")

    def count(committed: int) -> None:
        desk.committed = committed
        if on_commit:
            on_commit(committed)

    pipeline = desk.pipeline = Pipeline(observers)
    try:
        with (
            Relay(pipeline.feed) as relay,
            Writer(out, setup, clock=rig.clock, resume=resume, on_commit=count) as writer,
        ):
            try:
                rig.log.begin(writer, relay)
                desk.log, desk.phase = rig.log, "running"
                shift = begin()
                reason = shift.work(lambda: job(shift))
            except InstrumentError as error:
                rig.log.end()
                writer.close(reason="failed", message=str(error))
                raise InstrumentError(f"{error}; what was recorded until then is safe in {out}") from error
            finally:
                rig.log.end()
                desk.phase = "closing"
            writer.close(reason=reason)
        if writer.end is not None:
            pipeline.feed(writer.end)
        # With warnings of its own it was not packed, so there is no room to read it either.
        result = pipeline.result(out, writer.warnings or _file_warnings(out))
        return replace(result, records=writer.committed)
    finally:
        desk.phase = "ended"


def _file_warnings(out: Path) -> tuple[str, ...]:
    with open_recording(out) as recording:
        return recording.warnings
