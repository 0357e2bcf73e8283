"""The far end: a transmitter kept on the air, with a log of when it was and where."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from instruments.errors import InstrumentError
from sounder.campaign.bench import Bench, real_bench
from sounder.campaign.planning.plan import Campaign
from sounder.campaign.recording import check_duration, record
from sounder.campaign.rig import Rig
from sounder.campaign.sender import Sender
from sounder.campaign.setups import setup_of
from sounder.campaign.shift import Shift
from sounder.campaign.watching.control import Control, desk_of
from sounder.campaign.watching.pipeline import Observer, RunResult
from sounder.errors import InputError
from sounder.store import open_recording
from sounder.store.writer import check_writable

_CHECK_EVERY_S = 1.0


def transmit(
    campaign: Campaign,
    out: str | Path,
    *,
    bench: Bench | None = None,
    duration_s: float | None = None,
    resume: bool = False,
    control: Control | None = None,
    observers: Iterable[Observer] = (),
    on_commit: Callable[[int], None] | None = None,
) -> RunResult:
    """Keep the transmitter on, and log it to `out` for `attach`. The options are those of `run_campaign`."""
    out, bench, desk = Path(out), bench or real_bench(campaign), desk_of(control)
    duration_s, far = check_duration(campaign, duration_s), campaign.transmitter
    if len(campaign.frequencies_hz) > 1 and not far.by_hand:
        raise InputError(f"{campaign.source}: frequency: `transmit` sends one frequency; give one")
    if far.gps is None and (far.moving or far.by_hand):
        raise InputError(
            f"{campaign.source}: a transmitter that is moving or set by hand is logged by its GPS; "
            "add [transmitter.gps]"
        )
    check_writable(out, resume=resume)
    if resume:
        with open_recording(out) as earlier:
            if not earlier.setup.transmitter_log or earlier.setup.simulated != bench.simulated:
                raise InputError(f"{out} is not a log of this kind of `transmit`; name another file")
    with ExitStack() as closing:
        rig = Rig(campaign, bench, closing)
        rig.log.warn(campaign.warnings)
        sender = Sender(rig, in_reach=not far.by_hand)
        sender.tune(campaign.frequency_hz)
        if gps := rig.open_gps("transmitter_gps"):
            rig.log.add(*gps.await_first_fix(desk.stopping.is_set))
        setup = replace(
            setup_of(rig, sender),
            transmitter_log=True,
            gps_latency_s=far.gps.latency_s if far.gps else 0.0,
            max_fix_gap_s=far.gps.max_gap_s if far.gps else None,
            points=(),
        )
        return record(
            lambda: Shift(rig, sender, gps, desk.stopping, duration_s),
            _stay_on_air,
            rig=rig,
            setup=setup,
            out=out,
            resume=resume,
            desk=desk,
            observers=observers,
            on_commit=on_commit,
        )


def _stay_on_air(shift: Shift) -> None:
    while not shift.over:
        try:
            shift.sender.transmit(shift.rig.campaign.frequency_hz)
            shift.outages.well()
            shift.wait_until(shift.clock.monotonic_s() + _CHECK_EVERY_S)
            shift.sender.verify()
        except InstrumentError as error:
            shift.wait_until(shift.clock.monotonic_s() + shift.outages.fault(error))
        else:
            if shift.sender.in_reach:
                shift.log.event("confirmed", role="generator")
