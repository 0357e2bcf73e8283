"""A run, from opening the instruments to closing the recording."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path

from sounder.campaign.acquiring import Acquirer
from sounder.campaign.bench import Bench, real_bench
from sounder.campaign.planning.plan import Campaign
from sounder.campaign.preparing import measure_noise, open_meter, top_speed_mps
from sounder.campaign.recording import check_duration, record
from sounder.campaign.resuming import completed_points, edited_since
from sounder.campaign.rig import Rig
from sounder.campaign.sender import Sender
from sounder.campaign.setups import setup_of
from sounder.campaign.shift import Shift
from sounder.campaign.space import DiskWatch
from sounder.campaign.touring import Tour
from sounder.campaign.watching.control import Control, desk_of
from sounder.campaign.watching.pipeline import Observer, RunResult
from sounder.errors import InputError
from sounder.store.writer import check_writable


def run_campaign(
    campaign: Campaign,
    out: str | Path,
    *,
    bench: Bench | None = None,
    duration_s: float | None = None,
    resume: bool = False,
    control: Control | None = None,
    prompt: bool | None = None,
    observers: Iterable[Observer] = (),
    on_commit: Callable[[int], None] | None = None,
) -> RunResult:
    """Record `campaign` into `out`, for `duration_s`, to its last point, or until Ctrl-C or `control.stop`.

    `bench` defaults to the campaign's own addresses. `resume` adds a run to an existing recording. With
    `prompt`, the default on a real bench, each point waits for `control.take`. Each observer, such as a
    `LivePage`, is called with every record, and `on_commit` with the number of records that are safe on
    disk; both from other threads.
    """
    out, bench, desk = Path(out), bench or real_bench(campaign), desk_of(control)
    duration_s = check_duration(campaign, duration_s)
    attended = not bench.simulated if prompt is None else prompt
    if attended and campaign.stations and control is None:
        raise InputError("points wait for the operator; pass a Control, or prompt=False to take them unasked")
    check_writable(out, resume=resume)
    done = completed_points(out, campaign, bench) if resume else {}
    desk.point_names = [station.point.name for station in campaign.stations]
    if campaign.points and not attended and set(done) >= set(desk.point_names):
        raise InputError(f"{out} has every point already; to take one again, add --prompt")
    with ExitStack() as closing:
        # All that can be refused comes before the file, so that a refusal leaves nothing behind.
        rig = Rig(campaign, bench, closing)
        rig.log.warn([*campaign.warnings, *edited_since(done, campaign)])
        sender = Sender(rig, in_reach=not campaign.transmitter.out_of_reach)
        meter = open_meter(rig, sender)
        if gps := rig.open_gps():
            rig.log.add(*gps.await_first_fix(desk.stopping.is_set))
        quiet = measure_noise(rig, sender, meter)
        limit_mps = top_speed_mps(campaign, quiet)

        def job(shift: Shift) -> None:
            acquirer = Acquirer(shift, DiskWatch(rig, out), quiet.time_errors_s, limit_mps)
            Tour(shift, acquirer, meter, desk, done, attended).run()
            if not campaign.points:
                acquirer.drive(meter.steps)

        return record(
            lambda: Shift(rig, sender, gps, desk.stopping, duration_s),
            job,
            rig=rig,
            setup=setup_of(rig, sender, top_speed_mps=limit_mps),
            out=out,
            resume=resume,
            desk=desk,
            observers=observers,
            on_commit=on_commit,
        )
