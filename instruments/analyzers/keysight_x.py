"""Keysight (Agilent) X-series analyzers: CXA, EXA, MXA, PXA and UXA."""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from instruments.analyzers.keysight_psa import DETECTOR, LEVEL_OFFSET, LITTLE_ENDIAN, TABLES, KeysightPsa
from instruments.driver import merged
from instruments.roles import Analyzer, Applied, IqCapture, IqReceiver, IqSettings
from instruments.settings import REFERENCE, Fixed, Number, Table

_IQ: Table = {
    "frequency_hz": Number("FREQ:CENT"),
    "preamp": KeysightPsa.settings["preamp"],
    "attenuation_db": Number("POW:ATT"),
    "reference_level_dbm": Number("DISP:WAV:VIEW:WIND:TRAC:Y:RLEV"),
    "sample_rate_hz": Number("WAV:SRAT"),
    "frequency_reference": REFERENCE,
}
_CAPTURE_TIME = Number("WAV:SWE:TIME")
# These survive a preset, and would shift every level unseen.
_INPUT_CORRECTIONS: Fixed = {**TABLES, "external gain": (Number("CORR:SA:GAIN"), 0.0)}

_SQRT_MW_PER_VOLT = math.sqrt(10.0)  # peak volts into 50 ohms: P = |v|² / 100 W
_MEAN_TOLERANCE_DB = 0.5
_SPARE_SAMPLES = 1024  # the instrument rounds a capture's length its own way


def _preset(mode: str, measurement: str) -> tuple[str, ...]:
    # *RST presets only the mode in use, and may leave for the power-on mode.
    return f"INST:SEL {mode}", "*RST", f"INST:SEL {mode}", measurement


class KeysightX(KeysightPsa):
    name = "keysight-x"
    models = r"N90[0-4]\d[AB]"
    roles = (Analyzer, IqReceiver)
    capabilities = replace(KeysightPsa.capabilities, points=(1, 20_001))
    preset = _preset("SA", "CONF:SAN")
    corrections: ClassVar[Fixed] = {**_INPUT_CORRECTIONS, **LEVEL_OFFSET}
    settings: ClassVar[Table] = {**KeysightPsa.settings, "detector": replace(DETECTOR, header="DET:TRAC")}
    max_vbw_hz = 8e6

    def configure_iq(self, settings: IqSettings) -> Applied:
        warnings = self._enter(_preset("BASIC", "CONF:WAV"), LITTLE_ENDIAN, _INPUT_CORRECTIONS)
        table, applied = self._apply_iq(_IQ, settings)
        rate_hz = float(applied.settings["sample_rate_hz"])
        if rate_hz <= 0:
            raise self._link.fault(f"reports a sample rate of {rate_hz:g} Hz; restart the instrument")
        complaints = self._do(_CAPTURE_TIME.spell(settings.samples / rate_hz))
        samples = round(self._link.query_number(_CAPTURE_TIME.query) * rate_hz)
        changed = self._changed("samples", settings.samples, samples) or complaints
        rest = Applied({"samples": samples}, tuple(changed))
        return self._remember(settings, table, merged(applied, rest), warnings)

    def capture(self) -> IqCapture:
        warnings = self._restore(IqSettings, self.configure_iq)
        samples, rate_hz = int(self._number("samples")), self._number("sample_rate_hz")
        timing = self._acquire(samples / rate_hz)
        volts = self._block(self._link, "FETC:WAV0?", "<f4", 2 * (samples + _SPARE_SAMPLES))
        summary = self._block(self._link, "FETC:WAV1?", "<f4", 16).tolist()
        if len(summary) < 4 or summary[0] <= 0 or len(volts) != 2 * summary[3]:
            raise self._disturbed("the IQ data do not match their summary")
        iq = (volts * np.float32(_SQRT_MW_PER_VOLT)).view(np.complex64)
        if not math.isclose(summary[0] * rate_hz, 1.0, rel_tol=1e-6):
            warnings += self._changed("sample_rate_hz", rate_hz, 1 / summary[0])
            rate_hz = 1 / summary[0]
        if len(iq) < samples:
            warnings += self._changed("samples", samples, len(iq))
        warnings += self._check_scale(iq, mean_dbm=summary[1])
        return self._captured(iq[:samples], rate_hz, timing, warnings)

    def _check_scale(self, iq: NDArray[np.complex64], mean_dbm: float) -> list[str]:
        mean_mw = float(np.mean(np.square(np.abs(iq), dtype=np.float64)))
        if mean_mw > 0 and abs(10 * math.log10(mean_mw) - mean_dbm) <= _MEAN_TOLERANCE_DB:
            return []
        return [
            self._note(
                "the power of the IQ samples differs from the analyzer's own mean "
                f"by more than {_MEAN_TOLERANCE_DB} dB; do not trust their absolute level"
            )
        ]
