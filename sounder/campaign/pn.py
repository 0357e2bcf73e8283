"""A PN sounding: an m-sequence from the generator's ARB, captured as IQ."""

from collections.abc import Iterator

import numpy as np

from instruments.errors import InstrumentError
from instruments.roles import ArbGenerator, IqReceiver, IqSettings
from sounder import store
from sounder.campaign.measuring import Prepared, Step, common_frequency_hz, conditions, doubts
from sounder.campaign.plan import Pn
from sounder.campaign.rig import Rig
from sounder.units import format_si
from sounder.wideband import pn_waveform
from sounder.wideband.waveform import pulse_roll_off

# As a share of one cycle in a code period, which would cancel the correlation.
_TUNING_TOLERANCE = 0.1
_FEWEST_PERIODS = 2
_RATE_TOLERANCE = 0.01  # more than any rounding of the ARB's clock


def prepare_pn(rig: Rig, pn: Pn) -> Prepared:
    campaign = rig.campaign
    generator: ArbGenerator = rig.open("generator", ArbGenerator)
    receiver: IqReceiver = rig.open("analyzer", IqReceiver)
    period = pn_waveform(pn.code_taps, pn.samples_per_chip, pulse=pn.pulse)
    sent = generator.configure_arb(
        campaign.frequency_hz, campaign.transmitter.power_dbm, period, pn.sample_rate_hz
    )
    power_dbm = rig.check_power(sent)
    # The chips leave at the rate of the ARB's clock, whatever was asked for.
    sent_rate_hz = float(sent.settings["sample_rate_hz"])
    if not abs(sent_rate_hz / pn.sample_rate_hz - 1) <= _RATE_TOLERANCE:
        raise InstrumentError(
            f"the generator plays {format_si(sent_rate_hz, 'S/s')}, not "
            f"{format_si(pn.sample_rate_hz, 'S/s')}; change pn.chip_rate or pn.samples_per_chip"
        )
    heard = receiver.configure_iq(
        IqSettings(
            frequency_hz=campaign.frequency_hz,
            sample_rate_hz=sent_rate_hz,
            samples=pn.periods * period.size,
            reference_level_dbm=campaign.receiver.reference_level_dbm,
            attenuation_db=campaign.receiver.attenuation_db,
        )
    )
    frequency_hz = common_frequency_hz(
        campaign.frequency_hz, sent, heard, _TUNING_TOLERANCE * sent_rate_hz / period.size
    )
    waveform = store.Waveform(
        monotonic_s=rig.clock.monotonic_s(),
        pn_taps=pn.code_taps,
        chip_rate_hz=sent_rate_hz / pn.samples_per_chip,
        pulse=pn.pulse,
        sample_rate_hz=sent_rate_hz,
        samples=period.astype(np.complex64),
    )
    _check_capture(waveform, float(heard.settings["sample_rate_hz"]), int(heard.settings["samples"]))

    def capture() -> Iterator[store.Record]:
        taken = receiver.capture()
        yield store.Capture(
            monotonic_s=taken.monotonic_s,
            samples=taken.iq_sqrt_mw,
            sample_rate_hz=taken.sample_rate_hz,
            unit="sqrt(mW)",
            power_offset_db=0.0,
            **conditions(heard, taken, power_dbm),
        )
        yield from doubts(taken, taken.monotonic_s)

    records = [*rig.report("generator", sent), *rig.report("analyzer", heard), waveform]
    return Prepared(records, [Step(capture, pn.every_s)], frequency_hz, power_dbm)


def _check_capture(waveform: store.Waveform, sample_rate_hz: float, samples: int) -> None:
    """Refuse captures that the analyzer has cut down until no profile could be made from them."""
    needed_hz = waveform.chip_rate_hz * (1 + (pulse_roll_off(waveform.pulse) or 0))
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
