"""Keysight (Agilent) MXG, EXG, ESG and PSG signal generators."""

from numpy.typing import ArrayLike

from instruments.clock import Clock
from instruments.errors import InstrumentError
from instruments.generators.waveform import interleaved_int16
from instruments.link import Link
from instruments.roles import Applied, ArbGenerator, Generator
from instruments.scpi import SLOW_COMMAND_S, Choice, Number, ScpiDriver, Setting, Switch, merged

_CARRIER: dict[str, Setting] = {
    "frequency_hz": Number("FREQ"),
    "power_dbm": Number("POW", suffix=" dBm"),
    "levelling": Switch("POW:ALC"),
    "modulation": Switch("OUTP:MOD"),
    "frequency_reference": Choice("ROSC:SOUR", {"internal": "INT", "external": "EXT"}),
}
_ARB: dict[str, Setting] = {
    "sample_rate_hz": Number("RAD:ARB:SCL:RATE"),
    "scaling_percent": Number("RAD:ARB:RSC"),
    "arb": Switch("RAD:ARB:STAT"),
}
_OUTPUT = Switch("OUTP")
_WAVEFORM = '"WFM1:SOUNDER"'
_SCALING_PERCENT = 70.0  # room for the interpolator's overshoot
_SLOWEST_UPLOAD_BYTES_S = 100e3
_UNLEVELLED = 1 << 1


class KeysightMxg(ScpiDriver):
    name = "keysight-mxg"
    models = r"N51[6-8]\d[AB]|E44[23]8C|E82[4-6]7[CD]|E8663[BD]"
    roles = (Generator, ArbGenerator)

    def __init__(self, link: Link, clock: Clock) -> None:
        super().__init__(link, clock)
        self._closed = False
        self._carrier = Applied({})
        # A preset clears the last user's level offset, sweep and modulation.
        self._do("*RST", extra_wait_s=SLOW_COMMAND_S)
        self.set_output(False)

    def configure_cw(self, frequency_hz: float, power_dbm: float) -> Applied:
        self.set_output(False)
        return self._set_carrier(frequency_hz, power_dbm, modulation=False)

    def configure_arb(
        self, frequency_hz: float, power_dbm: float, waveform: ArrayLike, sample_rate_hz: float
    ) -> Applied:
        words = interleaved_int16(waveform, min_samples=60, multiple_of=2)
        self.set_output(False)
        self._carrier = Applied({})
        warnings = self._do("OUTP:MOD 0", "RAD:ARB:STAT 0")
        warnings += self._do(
            f"MMEM:DATA {_WAVEFORM},",
            block=words.astype(">i2").tobytes(),
            extra_wait_s=words.nbytes / _SLOWEST_UPLOAD_BYTES_S,
        )
        warnings += self._do(f"RAD:ARB:WAV {_WAVEFORM}", extra_wait_s=SLOW_COMMAND_S)
        upload = Applied({"waveform_samples": len(words) // 2}, tuple(warnings))
        arb = self._apply(
            _ARB, {"sample_rate_hz": sample_rate_hz, "scaling_percent": _SCALING_PERCENT, "arb": True}
        )
        return merged(upload, arb, self._set_carrier(frequency_hz, power_dbm, modulation=True))

    def set_output(self, on: bool) -> Applied:
        if on:
            self._check_carrier()
        else:
            self._link.errors()  # an old complaint must not pass for a refusal to switch off
        warnings = self._do(_OUTPUT.spell(on))
        if _OUTPUT.read(self._link) != on:
            raise self._link.fault(f"RF did not go {'on' if on else 'off'}; check the generator's display")
        if on and int(self._link.query_number("STAT:QUES:POW:COND?")) & _UNLEVELLED:
            warnings.append(f"{self.identity.model}: unlevelled, so the power is not as set; lower it")
        return Applied({"output": on}, tuple(warnings))

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        try:
            try:
                self.set_output(False)
            except InstrumentError:
                self.set_output(False)  # on a new session: the old one may have died while idle
        except InstrumentError as error:
            raise InstrumentError(f"RF may still be on, so switch it off by hand. {error}") from error
        finally:
            super().close()

    def _set_carrier(self, frequency_hz: float, power_dbm: float, *, modulation: bool) -> Applied:
        self._carrier = Applied({})
        wanted = {"frequency_hz": frequency_hz, "power_dbm": power_dbm, "modulation": modulation}
        self._carrier = self._apply(_CARRIER, {**wanted, "levelling": True})
        return self._carrier

    def _check_carrier(self) -> None:
        """Never transmit on a frequency or at a power left by a restart or the front panel."""
        for name in ("frequency_hz", "power_dbm"):
            if _CARRIER[name].read(self._link) != self._carrier.settings.get(name):
                raise self._link.fault(f"{name} is not as configured; configure the generator before RF on")
