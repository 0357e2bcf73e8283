"""The transmitter: within its power limit, watched while it is on, and off at the end."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from instruments.errors import InstrumentError
from instruments.roles import Applied, ArbGenerator, Generator
from sounder.campaign.rig import Rig
from sounder.errors import InputError
from sounder.units import format_si

_SWITCH_OFF_ATTEMPTS = 3
_RATE_TOLERANCE = 0.01  # more than any rounding of the ARB's clock
# A Gaussian filter reads 0.1 dB low this share of its bandwidth off centre. For a code it is a share of
# one cycle in a period, which would cancel the correlation.
_TUNING_TOLERANCE = 0.1


class GeneratorError(InstrumentError):
    """A fault at the transmitting end."""


class Sender:
    """Frequency, power and chip rate are as read back or, with no generator in reach, as planned."""

    def __init__(self, rig: Rig, *, in_reach: bool) -> None:
        self._rig, campaign = rig, rig.campaign
        pn = campaign.pn
        self.in_reach = in_reach
        self.frequency_hz, self.power_dbm = campaign.frequency_hz, campaign.transmitter.power_dbm
        self.sample_rate_hz = pn.sample_rate_hz if pn else 0.0
        self.period = pn.period() if pn else None
        self._generator: Any = rig.open("generator", ArbGenerator if pn else Generator) if in_reach else None
        self._tuned_hz: float | None = None
        self._on = False
        self._may_be_on = False

    @property
    def tolerance_hz(self) -> float:
        """How far the two ends may be tuned apart."""
        if (cw := self._rig.campaign.cw) is not None:
            return _TUNING_TOLERANCE * (cw.tracking_span_hz or cw.rbw_hz)
        assert self.period is not None  # a campaign has one or the other
        return _TUNING_TOLERANCE * self.sample_rate_hz / self.period.size

    def tune(self, frequency_hz: float) -> None:
        """Set the generator up, with RF off, unless it is on this frequency already."""
        if not self.in_reach:
            self.frequency_hz = frequency_hz
        elif frequency_hz != self._tuned_hz:
            with self._blamed():
                self._on = False
                applied = self._configure(frequency_hz)
                self._accept(frequency_hz, applied)
                self._tuned_hz = frequency_hz
            self._rig.report("generator", applied)

    def transmit(self, frequency_hz: float) -> None:
        """RF on at this frequency. After a fault, all is set up and checked again first."""
        announced = self._may_be_on and self._tuned_hz is not None
        self.tune(frequency_hz)
        if self.in_reach and not self._on:
            with self._blamed():
                self._may_be_on = True
                applied = self._generator.set_output(True)
                self._on = True
            if not announced:
                self._rig.log.event("rf on", role="generator")
            self._rig.log.warn(applied.warnings, "generator")

    def verify(self) -> None:
        """Raise unless the generator is as it was set. What it sent since the last call is then in doubt."""
        if self.in_reach and self._tuned_hz is not None:
            with self._blamed():
                if changes := self._generator.changes():
                    raise InstrumentError(f"the generator changed by itself: {'; '.join(changes)}")

    def pause(self) -> None:
        """RF off, as while the operator handles the cables."""
        if self._may_be_on:
            with self._blamed():
                self._on = False
                self._generator.set_output(False)
            self._may_be_on = False
            self._rig.log.event("rf off", role="generator")

    def switch_off(self) -> None:
        """RF off, in spite of a dropped link or an impatient Ctrl-C."""
        for _ in range(_SWITCH_OFF_ATTEMPTS):
            try:
                with suppress(InputError):  # RF is off by then; only its record could not be written
                    self.pause()
                return
            except (InstrumentError, KeyboardInterrupt) as error:
                cause = str(error) or "interrupted"
        raise GeneratorError(f"RF MAY STILL BE ON: switch the generator off by hand ({cause})")

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except InstrumentError as error:
            self._tuned_hz, self._on = None, False
            raise GeneratorError(str(error)) from error

    def _configure(self, frequency_hz: float) -> Applied:
        campaign = self._rig.campaign
        generator: ArbGenerator = self._generator
        if campaign.pn is None:
            return generator.configure_cw(frequency_hz, campaign.transmitter.power_dbm)
        assert self.period is not None
        return generator.configure_arb(
            frequency_hz, campaign.transmitter.power_dbm, self.period, campaign.pn.sample_rate_hz
        )

    def _accept(self, wanted_hz: float, applied: Applied) -> None:
        campaign = self._rig.campaign
        frequency_hz, power_dbm = (float(applied.settings[name]) for name in ("frequency_hz", "power_dbm"))
        if excess := campaign.transmitter.excess(power_dbm):
            raise InstrumentError(
                f"the generator set itself to {power_dbm:g} dBm, which {excess} in {campaign.source}, "
                "so RF stays off; choose a power that it can give"
            )
        if not abs(frequency_hz - wanted_hz) <= self.tolerance_hz:
            raise mistuned("generator", wanted_hz, frequency_hz)
        if campaign.pn is not None:
            # The chips leave at the rate of the ARB's clock, whatever was asked for.
            rate_hz = float(applied.settings["sample_rate_hz"])
            if not abs(rate_hz / campaign.pn.sample_rate_hz - 1) <= _RATE_TOLERANCE:
                raise InstrumentError(
                    f"the generator plays {format_si(rate_hz, 'S/s')}, not "
                    f"{format_si(campaign.pn.sample_rate_hz, 'S/s')}; "
                    "change pn.chip_rate or pn.samples_per_chip"
                )
            self.sample_rate_hz = rate_hz
        self.frequency_hz, self.power_dbm = frequency_hz, power_dbm


def mistuned(role: str, wanted_hz: float, found_hz: float) -> InstrumentError:
    return InstrumentError(
        f"asked for {wanted_hz / 1e6:.12g} MHz, the {role} tuned to {found_hz / 1e6:.12g} MHz; "
        "choose a frequency that both can tune to"
    )
