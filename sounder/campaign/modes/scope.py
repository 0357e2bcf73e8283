"""An analogue sliding correlator, whose slow I and Q outputs a scope digitizes."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from instruments.errors import InstrumentError
from instruments.roles import Applied, Digitizer, DigitizerSettings
from sounder.campaign.modes.measuring import Reading, Step, conditions
from sounder.campaign.modes.pn import peak_db, sent_waveform
from sounder.campaign.modes.ranging import Ranger
from sounder.campaign.planning.code import Pn
from sounder.campaign.planning.plan import Scope
from sounder.campaign.rig import Rig
from sounder.campaign.sender import Sender
from sounder.store.records import Capture
from sounder.units import format_si

_OCTAVE_DB = 20 * math.log10(2)
_WIDEST_RANGE_V = 20.0  # 5 V a division, at the scope's input
# Scopes round their time base, and a capture short of a whole period gives no profile.
_SPARE_TIME = 1.05
_LEAST_WINDOW = 0.5
# Under this share of the range, a peak has 25 steps of an 8-bit scope, and weak paths get lost in them.
_LEAST_PEAK_SHARE = 0.25


class ScopeMeter:
    def __init__(self, rig: Rig, sender: Sender, pn: Pn, scope: Scope) -> None:
        self._rig, self._sender, self._scope = rig, sender, scope
        period_s = pn.chips / scope.slip_rate_hz
        self._duration_s = scope.window_s or _SPARE_TIME * pn.periods * period_s
        self._shortest_s = _LEAST_WINDOW * scope.window_s if scope.window_s else period_s
        # The trigger comes once in a period, which may be longer than an instrument is usually given.
        self._digitizer: Digitizer = rig.open("digitizer", Digitizer, period_s if scope.window_s else 0.0)
        octaves = int(math.log2(_WIDEST_RANGE_V * scope.probe / scope.range_v))
        steps = max(octaves, 0) if rig.campaign.receiver.auto_range else 0
        self._ranger = Ranger(20 * math.log10(scope.range_v), _OCTAVE_DB, steps, headroom_db=3.0, leap=4)
        self._selected: DigitizerSettings | None = None
        self._applied = Applied({})
        waveform = sent_waveform(rig, sender, pn)
        if not math.isclose(waveform.sample_rate_hz, pn.sample_rate_hz, rel_tol=1e-8):
            # The correlator's own clock stays as it is, so the slip and every delay would be wrong.
            raise InstrumentError(
                f"the generator rounds the chip rate to {waveform.chip_rate_hz:.12g} Hz, which changes "
                "the slip; give pn.chip_rate as it is played, and scope.slip_rate against that"
            )
        self._select()
        parameters = {
            "lowpass_hz": scope.lowpass_hz or scope.slip_rate_hz,
            "lowpass_order": scope.lowpass_order,
            "locked": scope.locked,
        }
        rig.log.add(replace(waveform, slip_rate_hz=scope.slip_rate_hz, parameters=parameters))
        self.interval_s = pn.every_s
        self.steps = [Step(partial(self.read, rig.campaign.frequency_hz), pn.every_s)]

    def read(self, frequency_hz: float) -> Reading:
        self._sender.transmit(frequency_hz)
        self._select()
        taken = self._digitizer.acquire()
        found = self._applied.settings
        full_scale_v = min(float(found[f"ch{channel}_full_scale_v"]) for channel in self._scope.channels)
        peak = peak_db(taken.samples_v)
        overload = peak >= 20 * math.log10(full_scale_v) if taken.overload is None else taken.overload
        in_phase_v, quadrature_v = taken.samples_v
        record = Capture(
            monotonic_s=taken.monotonic_s,
            samples=(in_phase_v + 1j * quadrature_v).astype(np.complex64),
            sample_rate_hz=taken.sample_rate_hz,
            power_offset_db=math.nan if self._scope.one_volt_dbm is None else self._scope.one_volt_dbm,
            full_scale=full_scale_v,
            source="scope",
            **conditions(self._applied, overload, self._sender),
        )
        moved = self._ranger.follow(peak, overload)
        coarse = bool(np.abs(record.samples).max() < _LEAST_PEAK_SHARE * full_scale_v)
        ranged = (overload and moved > 0) or (coarse and moved < 0)
        return Reading(record, taken.time_error_s, taken.warnings, self._shortfall(record), ranged)

    def read_noise(self, frequency_hz: float) -> None:
        """A profile shows its own noise, between the paths."""

    def _shortfall(self, capture: Capture) -> str:
        if capture.sample_rate_hz < 2 * self._scope.slip_rate_hz:
            return (
                f"the scope sampled at {format_si(capture.sample_rate_hz, 'S/s')}, under twice the slip "
                "rate; lower pn.periods or pn.order"
            )
        if capture.samples.size / capture.sample_rate_hz < self._shortest_s:
            return "the scope's record is too short for a profile; raise pn.periods or scope.window"
        return ""

    def _select(self) -> None:
        settings = DigitizerSettings(
            channels=self._scope.channels,
            duration_s=self._duration_s,
            points=math.ceil(self._duration_s * self._scope.sample_rate_hz),
            full_scale_v=self._scope.range_v * 2**self._ranger.step,
            probe_ratio=self._scope.probe,
            trigger="external" if self._scope.window_s else "free",
        )
        if settings != self._selected:
            self._selected = None  # if this fails part-way, the scope is in neither state
            self._applied = self._digitizer.configure_acquisition(settings)
            self._selected = settings
            self._rig.report("digitizer", self._applied)
