"""A PN sounding: an m-sequence from the generator's ARB, captured as IQ."""

from dataclasses import replace
from functools import partial

import numpy as np

from instruments.errors import InstrumentError
from instruments.roles import Applied, IqReceiver, IqSettings
from sounder.campaign.modes.measuring import Reading, Step, conditions, overloaded
from sounder.campaign.modes.ranging import analyzer_ranger, attenuation_db
from sounder.campaign.planning.code import Pn
from sounder.campaign.rig import Rig
from sounder.campaign.sender import Sender, mistuned
from sounder.store.records import Capture, Waveform
from sounder.units import format_si

_FEWEST_PERIODS = 2
_FLAT_SHARE = 0.8  # of its sample rate, which an IQ analyzer passes unchanged
_WASTED_STEPS = 2  # of attenuation, whose noise would hide the weak paths
# What every IQ analyzer with a driver offers.
_HIGHEST_REFERENCE_DBM, _MOST_ATTENUATION_DB = 20.0, 50.0


def sent_waveform(rig: Rig, sender: Sender, pn: Pn) -> Waveform:
    sender.tune(rig.campaign.frequency_hz)
    assert sender.period is not None
    return Waveform(
        monotonic_s=rig.clock.monotonic_s(),
        pn_taps=pn.code_taps,
        chip_rate_hz=sender.sample_rate_hz / pn.samples_per_chip,
        pulse=pn.pulse,
        sample_rate_hz=sender.sample_rate_hz,
        samples=sender.period.astype(np.complex64),
    )


def peak_db(samples: np.ndarray) -> float:
    with np.errstate(divide="ignore"):
        return float(20 * np.log10(np.abs(samples).max()))


class IqMeter:
    def __init__(self, rig: Rig, sender: Sender, pn: Pn) -> None:
        self._rig, self._sender, self._pn = rig, sender, pn
        self._receiver: IqReceiver = rig.open("analyzer", IqReceiver)
        self._ranger = analyzer_ranger(rig.campaign.receiver, _HIGHEST_REFERENCE_DBM, _MOST_ATTENUATION_DB)
        self._waveform = sent_waveform(rig, sender, pn)
        self._selected: IqSettings | None = None
        self._applied = Applied({})
        self._select()
        rig.log.add(self._waveform)
        sample_rate_hz = float(self._applied.settings["sample_rate_hz"])
        rig.log.warn(_band_doubts(pn, self._waveform, sample_rate_hz), "analyzer")
        self.interval_s = pn.every_s
        self.steps = [Step(partial(self.read, rig.campaign.frequency_hz), pn.every_s)]

    def read(self, frequency_hz: float) -> Reading:
        self._sender.transmit(frequency_hz)
        reading = self._capture()
        record = reading.record
        assert isinstance(record, Capture)
        moved = self._ranger.follow(peak_db(record.samples), record.overload)
        return replace(reading, ranged=(record.overload and moved > 0) or moved <= -_WASTED_STEPS)

    def read_noise(self, frequency_hz: float) -> Reading | None:
        return self._capture() if self._sender.in_reach else None

    def _select(self) -> None:
        receiver = self._rig.campaign.receiver
        settings = IqSettings(
            frequency_hz=self._sender.frequency_hz,
            sample_rate_hz=self._waveform.sample_rate_hz,
            samples=self._pn.periods * self._waveform.samples.size,
            reference_level_dbm=self._ranger.top_db,
            attenuation_db=attenuation_db(receiver, self._ranger),
            preamp=receiver.preamp,
        )
        if settings == self._selected:
            return
        self._selected = None  # if this fails part-way, the analyzer is in neither state
        self._applied = self._receiver.configure_iq(settings)
        found = self._applied.settings
        if not abs(float(found["frequency_hz"]) - settings.frequency_hz) <= self._sender.tolerance_hz:
            raise mistuned("analyzer", settings.frequency_hz, float(found["frequency_hz"]))
        _check_capture(self._pn, self._waveform, float(found["sample_rate_hz"]), int(found["samples"]))
        self._selected = settings
        self._rig.report("analyzer", self._applied)

    def _capture(self) -> Reading:
        self._select()
        taken = self._receiver.capture()
        overload = overloaded(taken.overload, peak_db(taken.iq_sqrt_mw), self._applied)
        record = Capture(
            monotonic_s=taken.monotonic_s,
            samples=taken.iq_sqrt_mw,
            sample_rate_hz=taken.sample_rate_hz,
            unit="sqrt(mW)",
            power_offset_db=0.0,
            **conditions(self._applied, overload, self._sender),
        )
        return Reading(record, taken.time_error_s, taken.warnings)


def _band_doubts(pn: Pn, waveform: Waveform, sample_rate_hz: float) -> list[str]:
    flat_hz, needed_hz = _FLAT_SHARE * sample_rate_hz, waveform.chip_rate_hz * (1 + pn.roll_off)
    if needed_hz <= flat_hz:
        return []
    return [
        f"the waveform is {format_si(needed_hz, 'Hz')} wide, and the analyzer passes about "
        f"{format_si(flat_hz, 'Hz')}, which widens the pulse; raise pn.samples_per_chip or lower pn.chip_rate"
    ]


def _check_capture(pn: Pn, waveform: Waveform, sample_rate_hz: float, samples: int) -> None:
    """Refuse captures that the analyzer has cut down until no profile could be made from them."""
    needed_hz = waveform.chip_rate_hz * (1 + pn.roll_off)
    if sample_rate_hz < needed_hz:
        raise InstrumentError(
            f"the analyzer samples at {format_si(sample_rate_hz, 'Hz')}, and this waveform needs "
            f"{format_si(needed_hz, 'Hz')}; lower pn.chip_rate"
        )
    periods = samples / sample_rate_hz * waveform.sample_rate_hz / waveform.samples.size
    if round(periods, 2) < _FEWEST_PERIODS:
        raise InstrumentError(
            f"the analyzer captures only {periods:.2f} periods of the code, and {_FEWEST_PERIODS} are "
            "needed; lower pn.order or pn.samples_per_chip"
        )
