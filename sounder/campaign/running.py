"""A run, from opening the instruments to closing the recording."""

import math
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from instruments.clock import Clock
from instruments.errors import InstrumentError
from sounder import store
from sounder.campaign.bench import Bench, real_bench
from sounder.campaign.cw import prepare_cw
from sounder.campaign.measuring import Prepared, Step
from sounder.campaign.pipeline import Observer, Pipeline, RunResult
from sounder.campaign.plan import Campaign
from sounder.campaign.pn import prepare_pn
from sounder.campaign.positioning import POLL_S, GpsFeed
from sounder.campaign.relay import Relay
from sounder.campaign.rig import Rig, warning_events
from sounder.errors import InputError

# A wait shorter than this may not move a clock that has run for days.
_INSTANT_S = 1e-6


def run_campaign(
    campaign: Campaign,
    out: str | Path,
    *,
    bench: Bench | None = None,
    duration_s: float | None = None,
    observers: Iterable[Observer] = (),
    on_commit: Callable[[int], None] | None = None,
    stop: threading.Event | None = None,
) -> RunResult:
    """Record `campaign` into the new file `out`, for `duration_s`, or until Ctrl-C or `stop` is set.

    `bench` defaults to the campaign's own addresses. Each observer is called with every record, and
    `on_commit` with the number of records that are safe on disk; both from other threads.
    """
    out, bench, stop = Path(out), bench or real_bench(campaign), stop or threading.Event()
    duration_s = campaign.duration_s if duration_s is None else duration_s
    if duration_s is not None and not duration_s > 0:
        raise InputError(f"the duration is {duration_s:g} s; it must be above zero")
    store.check_writable(out)
    with ExitStack() as closing:
        # All that can be refused comes before the file, so that a refusal leaves nothing behind.
        rig = Rig(campaign, bench, closing)
        prepared = _prepare(rig)
        gps = None
        opening = [*warning_events(campaign.warnings, bench.clock.monotonic_s(), ""), *prepared.records]
        if campaign.gps is not None:
            gps = GpsFeed(campaign.gps, bench.resources["gps"], bench.clock, closing, source=campaign.source)
            opening += gps.await_first_fix(stop.is_set)
        if stop.is_set():
            raise InputError(f"the run was stopped before it began, so {out} was not written")
        pipeline = Pipeline(observers)
        setup = _setup(campaign, prepared, simulated=bench.simulated)
        relay = closing.enter_context(Relay(pipeline.feed))
        with store.Writer(out, setup, clock=bench.clock, on_commit=on_commit) as writer:
            run = _Run(bench.clock, gps, writer, relay, stop)
            try:
                reason = run.record(rig, opening, prepared.steps, duration_s or math.inf)
            except InstrumentError as error:
                writer.close(reason="failed", message=str(error))
                raise InstrumentError(f"{error}; what was recorded until then is safe in {out}") from error
            writer.close(reason=reason)
    if writer.end is not None:
        pipeline.feed(writer.end)
    if writer.warnings:  # not packed, so there is no room to read it either
        return pipeline.result(out, writer.warnings)
    with store.open_recording(out) as recording:
        return pipeline.result(out, recording.warnings)


class _Run:
    """The one thread that talks to the instruments. It waits only on them and on the clock."""

    def __init__(
        self, clock: Clock, gps: GpsFeed | None, writer: store.Writer, relay: Relay, stop: threading.Event
    ) -> None:
        self._clock, self._gps, self._writer, self._relay, self._stop = clock, gps, writer, relay, stop

    def record(
        self, rig: Rig, opening: Iterable[store.Record], steps: Sequence[Step], duration_s: float
    ) -> str:
        """Transmit and measure, and return how that ended."""
        self._relay.put(self._writer.start)
        self._emit(opening)
        try:
            self._emit(rig.switch_on())
            completed = self._repeat(steps, self._clock.monotonic_s() + duration_s)
        except KeyboardInterrupt:
            completed = False
        finally:
            self._wind_down(rig)
        return "complete" if completed else "stopped"

    def _repeat(self, steps: Sequence[Step], end_s: float) -> bool:
        while (now_s := self._clock.monotonic_s()) < end_s - _INSTANT_S:
            if self._stop.is_set():
                return False
            # The step that has waited longest, so that none starves another.
            step = min(steps, key=lambda step: step.due_s)
            if step.due_s > now_s + _INSTANT_S:
                self._clock.sleep(min(POLL_S, step.due_s - now_s, end_s - now_s))
            else:
                step.reschedule(now_s)
                self._emit(step.take())
            self._poll_gps()
        return True

    def _wind_down(self, rig: Rig) -> None:
        """RF off before all else. Then one more fix, without which the last samples have no position."""
        last_sample_s = self._clock.monotonic_s()
        switched: list[store.Record] = []
        try:
            switched = rig.switch_off()
        finally:
            # A full disk must not hide the fault that ended the run, least of all RF left on.
            with suppress(KeyboardInterrupt, store.DiskFullError):
                self._emit(switched)
                while self._gps and self._gps.awaits_fix_after(last_sample_s):
                    self._clock.sleep(POLL_S)
                    self._poll_gps()
                self._poll_gps(final=True)

    def _poll_gps(self, *, final: bool = False) -> None:
        if self._gps is not None:
            self._emit(self._gps.poll(final=final))

    def _emit(self, records: Iterable[store.Record]) -> None:
        for record in records:
            self._writer.append(record)
            self._relay.put(record)


def _prepare(rig: Rig) -> Prepared:
    if rig.campaign.pn is not None:
        return prepare_pn(rig, rig.campaign.pn)
    assert rig.campaign.cw is not None  # a campaign has one or the other
    return prepare_cw(rig, rig.campaign.cw)


def _setup(campaign: Campaign, prepared: Prepared, *, simulated: bool) -> store.Setup:
    sender, receiver, gps, pn = campaign.transmitter, campaign.receiver, campaign.gps, campaign.pn
    extra = {"floor_dbm": receiver.floor_dbm, "threshold_db": pn.threshold_db if pn else None}
    return store.Setup(
        name=campaign.name,
        campaign_text=campaign.text,
        frequencies_hz=(prepared.frequency_hz,),
        tx_power_dbm=prepared.power_dbm,
        transmitter=store.Site(
            lat=sender.lat,
            lon=sender.lon,
            height_m=sender.height_m,
            antenna_gain_dbi=sender.antenna_gain_dbi,
            cable_loss_db=sender.cable_loss_db,
            amplifier_gain_db=sender.amplifier_gain_db,
        ),
        receiver=store.Site(
            height_m=receiver.height_m,
            moving=gps is not None,
            antenna_gain_dbi=receiver.antenna_gain_dbi,
            cable_loss_db=receiver.cable_loss_db,
            amplifier_gain_db=receiver.lna_gain_db,
        ),
        gps_latency_s=gps.latency_s if gps else 0.0,
        max_fix_gap_s=gps.max_gap_s if gps else None,
        simulated=simulated,
        extra={name: value for name, value in extra.items() if value is not None},
    )
