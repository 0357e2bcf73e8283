"""A swept analyzer, whose family only declares its commands."""

import re
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from instruments.clock import Clock
from instruments.driver import Language, merged
from instruments.link import Link
from instruments.receiver import Receiver
from instruments.roles import (
    Analyzer,
    Applied,
    Capabilities,
    IqCapture,
    IqSettings,
    Sweep,
    SweepSettings,
    Value,
)
from instruments.settings import Alarm, Fixed, Number, Setting, Table

LOG_AVERAGE_BIAS_DB = -2.51  # of noise: 10 log10(e) times Euler's constant
ABOVE_REFERENCE = "a level is above the reference level, and may be compressed or clipped; raise it"

_PLAUSIBLE_DBM = (-500.0, 100.0)
_VIDEO_PER_RBW = 10.0
_UNBIASED_VIDEO_PER_RBW = 3.0
# Span first, or the preset's full span would hold the centre in place; time last, since all else limits it.
_ORDER = ("span_hz", "frequency_hz", "preamp", "attenuation_db", "reference_level_dbm", "rbw_hz")
_TEXT_HEADER = re.compile(r"#9\d{9}")


class SweptAnalyzer(Receiver[Language]):
    """The base of a swept analyzer's driver. A family sets these class attributes:

    - `name`, `capabilities`, and `models`: a regular expression for the second field of `*IDN?`.
    - `settings`: one for each field of `SweepSettings` that can be set, and for `vbw_hz`, which goes up
      to `max_vbw_hz`. `if_lacking`: the value that a model has if it refuses one of them.
    - `preset`, then `setup`: commands that bring it to single sweeps, in the format of its trace.
    - `required` and `corrections`: by a name for messages, a setting and the value that it must keep.
      A correction that a model refuses gives only a warning.
    - `sweep_query`: takes one new sweep, and answers at its end.
    - `trace_query`: gives the levels in dBm, as a block of numpy's `trace_dtype` or, with None, as text.
    - `status`: the alarms to read after each sweep.
    - `chains_queries`: whether it answers several queries in one message.
    """

    roles: ClassVar[tuple[type, ...]] = (Analyzer,)
    capabilities: Capabilities
    preset: ClassVar[tuple[str, ...]] = ("*RST",)
    setup: ClassVar[tuple[str, ...]] = ("INIT:CONT 0",)
    preferences: ClassVar[tuple[str, ...]] = ()  # for sweeps; a model that refuses one does not need it
    required: ClassVar[Fixed] = {}
    corrections: ClassVar[Fixed] = {}
    settings: ClassVar[Table]
    if_lacking: ClassVar[Mapping[str, Value]] = {"preamp": False}
    max_vbw_hz: ClassVar[float] = 3e6
    rms_ignores_vbw: ClassVar[bool] = False
    sweep_query: ClassVar[str] = "INIT:IMM;*OPC?"
    trace_query: ClassVar[str] = "TRAC? TRACE1"
    trace_dtype: ClassVar[str | None] = None
    status: ClassVar[tuple[Alarm, ...]] = ()

    def __init__(self, link: Language, clock: Clock) -> None:
        super().__init__(link, clock)
        self._lacking: dict[str, Value] = {}

    def configure_sweep(self, settings: SweepSettings) -> Applied:
        wanted = asdict(settings)
        warnings = [] if self._is_set_up_for(SweepSettings) else self._prepare()
        self._wanted = None
        instead = self._nearest(settings)
        table = self._table(settings, instead["detector"])
        if settings.span_hz > 0:  # a span is cut to fit round the centre, so move that first
            self._do(table["span_hz"].spell(0), table["frequency_hz"].spell(settings.frequency_hz))
        applied = self._apply(table, wanted, instead=instead)
        found = {"points": self.capabilities.points[1], "preamp": False, **self._lacking, **applied.settings}
        for name in ("points", "preamp"):
            if name not in table:
                warnings += self._changed(name, wanted[name], found[name])
        if found["detector"] == "sample":
            wide = float(found.get("vbw_hz", 0)) >= _UNBIASED_VIDEO_PER_RBW * float(found["rbw_hz"])
            found["noise_bias_db"] = bias_db = 0.0 if wide else LOG_AVERAGE_BIAS_DB
            if settings.detector != "sample" or not wide:
                warnings.append(self._note(sample_detector_warning(bias_db)))
        return self._remember(settings, table, Applied(found, applied.warnings), warnings)

    def sweep(self) -> Sweep:
        warnings = self._restore(SweepSettings, self.configure_sweep)
        points, duration_s = int(self._number("points")), self._number("sweep_time_s")
        start_s, time_error_s = self._acquire(duration_s)
        level_dbm = self._levels(points)
        lowest_dbm, highest_dbm = _PLAUSIBLE_DBM
        if len(level_dbm) != points or not lowest_dbm < level_dbm.min() <= level_dbm.max() < highest_dbm:
            raise self._disturbed(f"the trace is not {points} levels in dBm")
        overload = self._overload(warnings)
        if overload is None and level_dbm.max() > self._number("reference_level_dbm"):
            warnings.append(self._note(ABOVE_REFERENCE))
        offset_hz = np.linspace(-0.5, 0.5, points) * self._number("span_hz") if points > 1 else np.zeros(1)
        return Sweep(
            level_dbm=level_dbm,
            frequency_hz=self._number("frequency_hz") + offset_hz,
            monotonic_s=point_times_s(start_s, duration_s, points),
            time_error_s=time_error_s,
            overload=overload,
            warnings=tuple(warnings),
        )

    def _enter(self, preset: tuple[str, ...], required: Fixed, corrections: Fixed) -> list[str]:
        self._wanted = None
        self._link.clear_errors()
        warnings = self._do_slowly(*preset) + self._do(*self.setup)
        warnings += self._hold(required, corrections)
        self._lacking = {
            name: value
            for name, value in self.if_lacking.items()
            if name in self.settings and not self._accepts(self.settings[name].spell(value))
        }
        return warnings

    def _prepare(self) -> list[str]:
        warnings = self._enter(self.preset, self.required, self.corrections)
        for command in self.preferences:
            self._accepts(command)
        return warnings

    def _nearest(self, settings: SweepSettings) -> dict[str, Value]:
        """The nearest that the family can do, since some refuse what others clamp."""
        offer = self.capabilities
        nearest: dict[str, Value] = {
            "detector": settings.detector if settings.detector in offer.detectors else "sample",
            "vbw_hz": min(_VIDEO_PER_RBW * settings.rbw_hz, self.max_vbw_hz),
        }
        for name in ("points", "attenuation_db", "reference_level_dbm"):
            if (value := getattr(settings, name)) is not None:
                least, most = getattr(offer, name)
                nearest[name] = min(max(value, least), most)
        return nearest

    def _table(self, settings: SweepSettings, detector: Value) -> dict[str, Setting]:
        names = dict.fromkeys([*_ORDER, *self.settings])
        table = {name: self.settings[name] for name in names if name in self.settings.keys() - self._lacking}
        if detector == "rms" and self.rms_ignores_vbw:
            del table["vbw_hz"]
        time = table.pop("sweep_time_s")
        if isinstance(time, Number) and settings.span_hz == 0:  # zero span has no automatic time
            time = replace(time, auto=None)
        return {**table, "sweep_time_s": time}

    def _acquire(self, duration_s: float) -> tuple[float, float]:
        sent_s = self._clock.monotonic_s()
        self._run(duration_s)
        return self._centred(sent_s, self._clock.monotonic_s(), duration_s)

    def _run(self, duration_s: float) -> None:
        self._link.query(self.sweep_query, extra_wait_s=2 * duration_s)

    def _levels(self, points: int) -> NDArray[np.float32]:
        if self.trace_dtype and isinstance(self._link, Link):
            return self._block(self._link, self.trace_query, self.trace_dtype, points)
        return self._link.ask(self.trace_query, _listed_levels)

    def _apply_iq(self, table: Table, settings: IqSettings) -> tuple[Table, Applied]:
        """For a family with IQ: the part of `table` that this model has, and what it was set to."""
        table = {name: setting for name, setting in table.items() if name not in self._lacking}
        unmet = [] if "preamp" in table else self._changed("preamp", settings.preamp, False)
        return table, merged(Applied(self._lacking, tuple(unmet)), self._apply(table, asdict(settings)))

    def _captured(
        self, iq: NDArray[np.complex64], rate_hz: float, timing: tuple[float, float], warnings: list[str]
    ) -> IqCapture:
        """For a family with IQ: the capture, once the settings and status have been checked."""
        overload = self._overload(warnings)
        return IqCapture(
            iq_sqrt_mw=iq,
            sample_rate_hz=rate_hz,
            frequency_hz=self._number("frequency_hz"),
            monotonic_s=timing[0],
            time_error_s=timing[1],
            overload=overload,
            warnings=tuple(warnings),
        )

    def _overload(self, warnings: list[str]) -> bool | None:
        found = self._confirm(warnings, {repr(alarm): alarm for alarm in self.status})
        raised = [alarm for alarm in self.status if found[repr(alarm)]]
        for alarm in raised:
            if alarm.spoils:
                raise self._disturbed(alarm.text)
        warnings += dict.fromkeys(self._note(alarm.text) for alarm in raised if alarm.text)
        return any(alarm.overload for alarm in raised) if self.capabilities.reports_overload else None


def point_times_s(start_s: float, duration_s: float, points: int) -> NDArray[np.float64]:
    """The middle of each point's dwell."""
    return start_s + (np.arange(points, dtype=np.float64) + 0.5) * (duration_s / points)


def sample_detector_warning(noise_bias_db: float) -> str:
    bias = f"reads noise up to {-noise_bias_db:.1f} dB low" if noise_bias_db else "is unbiased"
    return (
        f"a point is one sample and not an RMS; averaged in power it {bias}, and a steady carrier reads true"
    )


def _listed_levels(reply: str) -> NDArray[np.float32]:
    try:
        return np.array(_TEXT_HEADER.sub("", reply).rstrip(", ").split(","), dtype=np.float32)
    except ValueError:
        raise ValueError("not a list of levels") from None
