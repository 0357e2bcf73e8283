"""Keysight (Agilent) MXG, EXG, ESG and PSG signal generators."""

from typing import ClassVar

from numpy.typing import ArrayLike

from instruments.driver import merged
from instruments.generators.scpi import SignalGenerator
from instruments.generators.waveform import interleaved_int16
from instruments.roles import Applied, ArbGenerator, Generator
from instruments.settings import REFERENCE, Alarm, Number, Switch, Table

_ARB: Table = {
    "sample_rate_hz": Number("RAD:ARB:SCL:RATE"),
    "scaling_percent": Number("RAD:ARB:RSC"),
    "arb": Switch("RAD:ARB:STAT"),
}
_WAVEFORM = '"WFM1:SOUNDER"'
_SCALING_PERCENT = 70.0  # room for the interpolator's overshoot


class KeysightMxg(SignalGenerator):
    name = "keysight-mxg"
    models = r"N51[6-8]\d[AB]|E44[23]8C|E82[4-6]7[CD]|E8663[BD]"
    roles = (Generator, ArbGenerator)
    chains_queries = True
    settings: ClassVar[Table] = {
        "frequency_hz": Number("FREQ"),
        "power_dbm": Number("POW", suffix=" dBm"),
        "levelling": Switch("POW:ALC"),
        "modulation": Switch("OUTP:MOD"),
        "frequency_reference": REFERENCE,
    }
    cw_values: ClassVar = {"levelling": True, "modulation": False}
    unlevelled = Alarm("STAT:QUES:POW:COND", 1 << 1)

    def configure_arb(
        self, frequency_hz: float, power_dbm: float, waveform: ArrayLike, sample_rate_hz: float
    ) -> Applied:
        words = interleaved_int16(waveform, min_samples=60, multiple_of=2)
        wanted = {"frequency_hz": frequency_hz, "power_dbm": power_dbm, "sample_rate_hz": sample_rate_hz}
        self._begin(wanted)
        warnings = self._do("OUTP:MOD 0", "RAD:ARB:STAT 0")
        warnings += self._upload(f"MMEM:DATA {_WAVEFORM},", words.astype(">i2").tobytes())
        warnings += self._do_slowly(f"RAD:ARB:WAV {_WAVEFORM}")
        wanted |= {"scaling_percent": _SCALING_PERCENT, "arb": True, "levelling": True, "modulation": True}
        upload = Applied({"waveform_samples": len(words) // 2}, tuple(warnings))
        return merged(upload, self._finish((_ARB, wanted), (self.settings, wanted)))
