"""A CW measurement: zero-span sweeps or tracked peaks, on each frequency in turn, and a spectrum."""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import cycle

import numpy as np

from instruments.roles import Analyzer, Applied, Sweep, SweepSettings
from sounder.campaign.modes.measuring import (
    Reading,
    Step,
    conditions,
    mean_db,
    mean_of_db,
    overloaded,
)
from sounder.campaign.modes.ranging import analyzer_ranger, attenuation_db
from sounder.campaign.modes.tracking import DriftWatch, Tracker
from sounder.campaign.planning.plan import Cw
from sounder.campaign.rig import Rig
from sounder.campaign.sender import Sender, mistuned
from sounder.pathloss.sources.recorded_link import NOISE_MARGIN_DB
from sounder.store.records import Levels, Trace

# Where the noise is read beside a carrier that cannot be switched off.
_BESIDE_RBWS = 20
_SILENCE_S = 10.0
_TRACE_SHARE = 0.25  # of the route, that may go without levels unremarked


class _Carrier:
    """What is remembered of one frequency."""

    def __init__(self, rig: Rig, cw: Cw, analyzer: Analyzer) -> None:
        offers, traces = analyzer.capabilities, rig.campaign.traces
        self.ranger = analyzer_ranger(
            rig.campaign.receiver, offers.reference_level_dbm[1], offers.attenuation_db[1]
        )
        self.tracker = Tracker(cw.tracking_span_hz, cw.rbw_hz) if cw.tracking_span_hz else None
        self.drift = DriftWatch(cw.rbw_hz, traces.rbw_hz) if traces and not self.tracker else None
        self.noises_dbm: list[float] = []
        self.noise_attenuation_db = math.nan
        self.heard_s: float | None = None

    def floor_dbm(self, attenuation_db: float) -> float:
        """Attenuation raises the noise by at most itself."""
        added_db = attenuation_db - self.noise_attenuation_db
        added_db = self.ranger.raised_db if math.isnan(added_db) else added_db
        return mean_of_db(self.noises_dbm) + added_db + NOISE_MARGIN_DB


class CwMeter:
    interval_s = 0.0

    def __init__(self, rig: Rig, sender: Sender, cw: Cw) -> None:
        self._rig, self._sender, self._cw = rig, sender, cw
        self._analyzer: Analyzer = rig.open("analyzer", Analyzer)
        self._carriers: dict[float, _Carrier] = defaultdict(lambda: _Carrier(rig, cw, self._analyzer))
        self._selected: SweepSettings | None = None
        self._applied = Applied({})
        self._turns = cycle(rig.campaign.frequencies_hz)
        self._frequency_hz, self._turn_ends_s = rig.campaign.frequency_hz, -math.inf
        self.steps = [Step(self._next_levels)]
        if traces := rig.campaign.traces:
            self.steps.insert(0, Step(self._trace, traces.every_s))
        # Now, so that a refusal comes before the run and not in it.
        for frequency_hz in rig.campaign.frequencies_hz:
            sender.tune(frequency_hz)
            self._select(self._level_settings(frequency_hz))
            if traces:
                self._select(self._trace_settings(frequency_hz))
                self._weigh_trace(traces.every_s)

    def read(self, frequency_hz: float) -> Reading:
        self._sender.transmit(frequency_hz)
        carrier = self._carriers[frequency_hz]
        reading = self._levels(self._level_settings(frequency_hz))
        record = reading.record
        assert isinstance(record, Levels)
        clear = mean_db(record) > carrier.floor_dbm(record.attenuation_db)
        if carrier.tracker and clear:
            centre_hz = float(self._applied.settings["frequency_hz"])
            doubt, warnings = carrier.tracker.follow(record.peak_frequency_hz, centre_hz)
            reading = replace(reading, doubt=doubt, warnings=reading.warnings + warnings)
        if carrier.ranger.step and not (clear or record.overload):
            # Analysis knows the floor of the most sensitive range alone, and would take this for signal.
            reading = replace(reading, doubt="the signal fell into the noise of a raised range")
        self._listen(carrier, clear)
        moved = carrier.ranger.follow(float(record.level_dbm.max()), record.overload)
        return replace(reading, ranged=record.overload and moved > 0)

    def read_noise(self, frequency_hz: float) -> Reading:
        self._sender.tune(frequency_hz)
        settings = self._level_settings(frequency_hz)
        if not self._sender.in_reach:
            beside_hz = _BESIDE_RBWS * settings.rbw_hz + 2 * settings.span_hz
            settings = replace(settings, frequency_hz=settings.frequency_hz + beside_hz)
        reading, carrier = self._levels(settings), self._carriers[frequency_hz]
        carrier.noises_dbm.append(mean_db(reading.record))
        carrier.noise_attenuation_db = reading.record.attenuation_db
        return reading

    def _weigh_trace(self, every_s: float) -> None:
        if (sweep_s := float(self._applied.settings["sweep_time_s"])) > _TRACE_SHARE * every_s:
            warning = (
                f"a spectrum takes {sweep_s:.3g} s in every {every_s:g} s, and no levels are taken "
                "meanwhile; narrow traces.span, or raise traces.rbw or traces.every"
            )
            self._rig.log.warn([warning])

    def _listen(self, carrier: _Carrier, clear: bool) -> None:
        now_s = self._rig.clock.monotonic_s()
        if clear or carrier.heard_s is None:
            carrier.heard_s = now_s
        elif now_s - carrier.heard_s > _SILENCE_S:
            message = (
                f"no signal has been {NOISE_MARGIN_DB:g} dB above the noise for {_SILENCE_S:g} s; "
                "unless you are out of range, check the transmitter, the cables and the frequency"
            )
            self._rig.log.event("no signal", message, every_s=_SILENCE_S)

    def _next_levels(self) -> Reading:
        if (now_s := self._rig.clock.monotonic_s()) >= self._turn_ends_s:
            self._frequency_hz, self._turn_ends_s = next(self._turns), now_s + self._cw.dwell_s
        return self.read(self._frequency_hz)

    def _level_settings(self, frequency_hz: float) -> SweepSettings:
        receiver, carrier = self._rig.campaign.receiver, self._carriers[frequency_hz]
        return SweepSettings(
            frequency_hz=self._sender.frequency_hz + (carrier.tracker.offset_hz if carrier.tracker else 0.0),
            rbw_hz=self._cw.rbw_hz,
            span_hz=self._cw.tracking_span_hz or 0.0,
            sweep_time_s=self._cw.sweep_time_s,
            points=self._cw.points,
            reference_level_dbm=carrier.ranger.top_db,
            attenuation_db=attenuation_db(receiver, carrier.ranger),
            preamp=receiver.preamp,
        )

    def _trace_settings(self, frequency_hz: float) -> SweepSettings:
        traces = self._rig.campaign.traces
        assert traces is not None
        return replace(
            self._level_settings(frequency_hz),
            span_hz=traces.span_hz,
            rbw_hz=traces.rbw_hz,
            points=traces.points,
            sweep_time_s=None,
        )

    def _select(self, settings: SweepSettings) -> None:
        if settings == self._selected:
            return
        self._selected = None  # if this fails part-way, the analyzer is in neither state
        self._applied = self._analyzer.configure_sweep(settings)
        tuned_hz = float(self._applied.settings["frequency_hz"])
        if not abs(tuned_hz - settings.frequency_hz) <= self._sender.tolerance_hz:
            raise mistuned("analyzer", settings.frequency_hz, tuned_hz)
        self._selected = settings
        self._rig.report("analyzer", self._applied)

    def _sweep(self, settings: SweepSettings) -> tuple[Sweep, bool]:
        self._select(settings)
        sweep = self._analyzer.sweep()
        return sweep, overloaded(sweep.overload, float(sweep.level_dbm.max()), self._applied)

    def _levels(self, settings: SweepSettings) -> Reading:
        sweep, overload = self._sweep(settings)
        peak = int(sweep.level_dbm.argmax())
        kept = slice(peak, peak + 1) if settings.span_hz else slice(None)
        times_s = sweep.monotonic_s[kept]
        record = Levels(
            monotonic_s=float(times_s[0]),
            interval_s=float(times_s[-1] - times_s[0]) / max(times_s.size - 1, 1),
            level_dbm=sweep.level_dbm[kept].astype(np.float64),
            peak_frequency_hz=float(sweep.frequency_hz[peak]) if settings.span_hz else math.nan,
            **conditions(self._applied, overload, self._sender),
        )
        return Reading(record, sweep.time_error_s, sweep.warnings)

    def _trace(self) -> Reading:
        self._sender.transmit(self._frequency_hz)
        sweep, overload = self._sweep(self._trace_settings(self._frequency_hz))
        found, carrier = self._applied.settings, self._carriers[self._frequency_hz]
        record = Trace(
            monotonic_s=float(sweep.monotonic_s[0]),
            span_hz=float(found["span_hz"]),
            sweep_time_s=float(found["sweep_time_s"]),
            level_dbm=sweep.level_dbm.astype(np.float64),
            **conditions(self._applied, overload, self._sender),
        )
        record = replace(record, frequency_hz=float(found["frequency_hz"]))  # its centre, which may follow
        drift = carrier.drift.warnings(sweep, self._sender.frequency_hz) if carrier.drift else ()
        ranged = overload and carrier.ranger.follow(float(sweep.level_dbm.max()), overload) > 0
        return Reading(record, sweep.time_error_s, sweep.warnings + drift, ranged=ranged)
