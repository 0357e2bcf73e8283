"""Keysight (Agilent) X-series analyzers: CXA, EXA, MXA, PXA and UXA."""

import math
from dataclasses import asdict
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from instruments.clock import Clock
from instruments.errors import InstrumentError
from instruments.link import Link
from instruments.roles import Analyzer, Applied, IqCapture, IqReceiver, IqSettings, Sweep, SweepSettings
from instruments.scpi import SLOW_COMMAND_S, Choice, Number, ScpiDriver, Setting, Switch, merged

_INPUT: dict[str, Setting] = {
    "frequency_hz": Number("FREQ:CENT"),
    "preamp": Switch("POW:GAIN:STAT"),
    "attenuation_db": Number("POW:ATT"),
    "frequency_reference": Choice("ROSC:SOUR", {"internal": "INT", "external": "EXT"}),
}
_SWEEP: dict[str, Setting] = {
    "span_hz": Number("FREQ:SPAN"),  # first, or the preset's full span would hold the centre in place
    **_INPUT,
    "reference_level_dbm": Number("DISP:WIND:TRAC:Y:RLEV"),
    "rbw_hz": Number("BAND:RES"),
    "points": Number("SWE:POIN", whole=True),
    "detector": Choice("DET:TRAC", {"rms": "AVER", "sample": "SAMP", "peak": "POS"}),
    "sweep_time_s": Number("SWE:TIME"),
}
_IQ: dict[str, Setting] = {
    **_INPUT,
    "reference_level_dbm": Number("DISP:WAV:VIEW:WIND:TRAC:Y:RLEV"),
    "sample_rate_hz": Number("WAV:SRAT"),
}
_CAPTURE_TIME = Number("WAV:SWE:TIME")
_SINGLE_BINARY = ("INIT:CONT 0", "FORM REAL,32", "FORM:BORD SWAP")
# External gain survives a preset, and would shift every level unseen.
_NO_EXTERNAL_GAIN = "CORR:SA:GAIN 0"

# Bits of the questionable integrity register.
_UNCALIBRATED, _OVERLOAD, _STALE = 1 << 3, 1 << 4 | 1 << 5, 1 << 12

_SQRT_MW_PER_VOLT = math.sqrt(10.0)  # peak volts into 50 ohms: P = |v|² / 100 W
_MEAN_TOLERANCE_DB = 0.5
_SPARE_SAMPLES = 1024  # the instrument rounds a capture's length its own way
_SHORTEST_SWEEP_SHARE = 0.9
_MAX_LEVEL_DBM = 100.0

Settings = TypeVar("Settings", SweepSettings, IqSettings)


class KeysightX(ScpiDriver):
    name = "keysight-x"
    models = r"N90[0-4]\d[AB]"
    roles = (Analyzer, IqReceiver)

    def __init__(self, link: Link, clock: Clock) -> None:
        super().__init__(link, clock)
        self._wanted: SweepSettings | IqSettings | None = None
        self._applied = Applied({})
        self._configured_in: int | None = None  # the link's count of reconnections at the time

    def configure_sweep(self, settings: SweepSettings) -> Applied:
        warnings = []
        if not (self._still_configured() and isinstance(self._wanted, SweepSettings)):
            warnings += self._enter("SA", "CONF:SAN")
            # The average detector is an RMS detector only with this average type.
            warnings += self._do("UNIT:POW DBM", "AVER:TYPE RMS")
        self._wanted = None
        if settings.attenuation_db is None:
            warnings += self._do("POW:ATT:AUTO 1")
        if settings.sweep_time_s is None and settings.span_hz > 0:  # zero span has no automatic time
            warnings += self._do("SWE:TIME:AUTO 1")
        if settings.span_hz > 0:  # a span is cut to fit round the centre, so move that first
            self._do("FREQ:SPAN 0", _INPUT["frequency_hz"].spell(settings.frequency_hz))
        return self._remember(settings, self._apply(_SWEEP, asdict(settings)), warnings)

    def configure_iq(self, settings: IqSettings) -> Applied:
        warnings = self._enter("BASIC", "CONF:WAV")
        applied = self._apply(_IQ, asdict(settings))
        rate_hz = float(applied.settings["sample_rate_hz"])
        if rate_hz <= 0:
            raise self._link.fault(f"reports a sample rate of {rate_hz:g} Hz; restart the instrument")
        complaints = self._do(_CAPTURE_TIME.spell(settings.samples / rate_hz))
        samples = round(float(_CAPTURE_TIME.read(self._link)) * rate_hz)
        changed = self._changed("samples", settings.samples, samples) or complaints
        length = Applied({"samples": samples}, tuple(changed))
        return self._remember(settings, merged(applied, length), warnings)

    def sweep(self) -> Sweep:
        warnings = self._restore(SweepSettings)
        points, duration_s = int(self._number("points")), self._number("sweep_time_s")
        start_s, time_error_s = self._acquire(duration_s)
        level_dbm = self._floats("TRAC? TRACE1", points)
        if len(level_dbm) != points or level_dbm.max() > _MAX_LEVEL_DBM:
            raise self._disturbed(f"the trace is not {points} levels in dBm")
        overload = self._check_result(warnings)
        offset_hz = np.linspace(-0.5, 0.5, points) * self._number("span_hz") if points > 1 else np.zeros(1)
        return Sweep(
            level_dbm=level_dbm,
            frequency_hz=self._number("frequency_hz") + offset_hz,
            monotonic_s=start_s + (np.arange(points) + 0.5) * (duration_s / points),
            time_error_s=time_error_s,
            overload=overload,
            warnings=tuple(warnings),
        )

    def capture(self) -> IqCapture:
        warnings = self._restore(IqSettings)
        samples, rate_hz = int(self._number("samples")), self._number("sample_rate_hz")
        start_s, time_error_s = self._acquire(samples / rate_hz)
        volts = self._floats("FETC:WAV0?", 2 * (samples + _SPARE_SAMPLES))
        summary = self._floats("FETC:WAV1?", 16).tolist()
        if len(summary) < 4 or summary[0] <= 0 or len(volts) != 2 * summary[3]:
            raise self._disturbed("the IQ data do not match their summary")
        iq = (volts * np.float32(_SQRT_MW_PER_VOLT)).view(np.complex64)
        if not math.isclose(summary[0] * rate_hz, 1.0, rel_tol=1e-6):
            warnings += self._changed("sample_rate_hz", rate_hz, 1 / summary[0])
            rate_hz = 1 / summary[0]
        if len(iq) < samples:
            warnings += self._changed("samples", samples, len(iq))
        warnings += self._check_scale(iq, mean_dbm=summary[1])
        overload = self._check_result(warnings)
        return IqCapture(
            iq_sqrt_mw=iq[:samples],
            sample_rate_hz=rate_hz,
            frequency_hz=self._number("frequency_hz"),
            monotonic_s=start_s,
            time_error_s=time_error_s,
            overload=overload,
            warnings=tuple(warnings),
        )

    def _enter(self, mode: str, measurement: str) -> list[str]:
        self._wanted = None
        self._link.command("*CLS")
        # *RST presets only the mode in use, and may leave for the power-on mode.
        select = f"INST:SEL {mode}"
        warnings = self._do(select, "*RST", select, measurement, extra_wait_s=SLOW_COMMAND_S)
        if self._link.command(_NO_EXTERNAL_GAIN):
            warnings.append(f"{self.identity.model}: cannot clear the external gain; check that it is 0 dB")
        return warnings + self._do(*_SINGLE_BINARY)

    def _remember(self, wanted: SweepSettings | IqSettings, applied: Applied, warnings: list[str]) -> Applied:
        self._wanted, self._applied, self._configured_in = wanted, applied, self._link.reconnections
        return Applied(applied.settings, (*warnings, *applied.warnings))

    def _number(self, name: str) -> float:
        return float(self._applied.settings[name])

    def _still_configured(self) -> bool:
        self._link.resynchronise()
        return self._configured_in == self._link.reconnections

    def _restore(self, kind: type[Settings]) -> list[str]:
        """Send the settings again after a fault, since the instrument may have restarted."""
        wanted, before = self._wanted, self._applied
        if not isinstance(wanted, kind):
            step = "configure_sweep" if kind is SweepSettings else "configure_iq"
            raise self._link.fault(f"is not set up for this measurement; call {step} first")
        if self._still_configured():
            return []
        self._configured_in = None
        try:
            if isinstance(wanted, SweepSettings):
                after = self.configure_sweep(wanted)
            else:
                after = self.configure_iq(wanted)
        finally:
            self._wanted, self._applied = wanted, before
        warnings = [f"{self.identity.model}: the settings were sent again after a fault"]
        # Readings are filed under the settings first read back, so none is given under others.
        for name, value in before.settings.items():
            if after.settings[name] != value:
                change = f"{name} is {after.settings[name]} after a fault, but was {value}"
                if name != "frequency_reference":  # that one follows a cable, and cannot be set back
                    raise self._disturbed(change)
                warnings.append(f"{self.identity.model}: {change}")
        return warnings

    def _disturbed(self, problem: str) -> InstrumentError:
        self._configured_in = None
        return self._link.fault(f"{problem}; keep the front panel and other programs off the analyzer")

    def _acquire(self, duration_s: float) -> tuple[float, float]:
        """Take one sweep, and return its start and that time's greatest error."""
        sent_s = self._clock.monotonic_s()
        self._link.query("*CLS;:INIT:IMM;*OPC?", extra_wait_s=2 * duration_s)
        elapsed_s = self._clock.monotonic_s() - sent_s
        if elapsed_s < _SHORTEST_SWEEP_SHARE * duration_s:
            raise self._disturbed(f"a sweep of {duration_s:g} s ended after {elapsed_s:.3g} s")
        # All that is known is that the sweep lies between the command and its answer.
        slack_s = (elapsed_s - duration_s) / 2
        return sent_s + slack_s, abs(slack_s)

    def _floats(self, query: str, max_count: int) -> NDArray[np.float32]:
        data = self._link.query_block(query, max_bytes=4 * max_count)
        values = np.frombuffer(data, "<f4", count=len(data) // 4).astype(np.float32)
        if len(data) % 4 or not np.isfinite(values).all():
            raise self._disturbed(f"{query} did not give 32-bit numbers")
        return values

    def _check_result(self, warnings: list[str]) -> bool:
        """Refuse a reading that is not what was set up, add warnings, and say whether it overloaded."""
        now = int(self._link.query_number("STAT:QUES:INT:COND?"))
        during = now | int(self._link.query_number("STAT:QUES:INT?"))  # latched, so a brief overload shows
        if _INPUT["frequency_hz"].read(self._link) != self._number("frequency_hz"):
            raise self._disturbed("the centre frequency has changed")
        if now & _STALE:
            raise self._disturbed("the analyzer marks its data as stale")
        for error in self._link.errors():
            if error.code < 0:
                raise self._disturbed(f"the sweep gave {error}")
            warnings.append(f"{self.identity.model}: {error}")
        if during & _UNCALIBRATED:
            warnings.append(f"{self.identity.model}: levels are uncalibrated; lengthen the sweep time")
        return bool(during & _OVERLOAD)

    def _check_scale(self, iq: NDArray[np.complex64], mean_dbm: float) -> list[str]:
        mean_mw = float(np.mean(np.square(np.abs(iq), dtype=np.float64)))
        if mean_mw > 0 and abs(10 * math.log10(mean_mw) - mean_dbm) <= _MEAN_TOLERANCE_DB:
            return []
        return [
            f"{self.identity.model}: the power of the IQ samples differs from the analyzer's own mean "
            f"by more than {_MEAN_TOLERANCE_DB} dB; do not trust their absolute level"
        ]
