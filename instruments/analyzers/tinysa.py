"""The tinySA and tinySA Ultra."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from instruments.analyzers.swept import (
    ABOVE_REFERENCE,
    LOG_AVERAGE_BIAS_DB,
    point_times_s,
    sample_detector_warning,
)
from instruments.analyzers.tinysa_shell import ShellLink
from instruments.clock import Clock
from instruments.driver import OWN_SWEEP_TIME
from instruments.errors import InstrumentError
from instruments.receiver import Receiver
from instruments.roles import Analyzer, Applied, Capabilities, Sweep, SweepSettings, Value
from instruments.settings import Setting

_CODES_PER_DB = 32
_MIXER_LEVEL_DBM = -25.0  # the most for a true reading
_SLOWEST_POINT_S = 0.5
_SWEEP_TIME_TOLERANCE = 0.2
_VALUE = re.compile(r"(-?\d+\.?\d*)\s*([mkM]?)(?:Hz|dBm)?")
_PREFIXES = {"m": 1e-3, "": 1.0, "k": 1e3, "M": 1e6}


@dataclass(frozen=True)
class _Model:
    points: int
    rbw_hz: tuple[float, float]
    zero_dbm: float
    low_band_hz: float
    peak_step_rbws: float  # with a wider step, the firmware gives the highest of several readings


_BASIC = _Model(points=290, rbw_hz=(2e3, 600e3), zero_dbm=-128, low_band_hz=350e6, peak_step_rbws=0.5)
_ULTRA = _Model(points=450, rbw_hz=(200, 850e3), zero_dbm=-174, low_band_hz=800e6, peak_step_rbws=1.0)


class _Printed(Setting):
    """With no argument, a command prints its usage and then, except in old firmware, its value."""

    @property
    def query(self) -> str:
        return self.header

    def parse(self, reply: str) -> Value:
        match = _VALUE.fullmatch(reply.rpartition("\n")[2].strip())
        return round(float(match[1]) * _PREFIXES[match[2]], 3) if match else ""


_PRINTED = {"rbw_hz": _Printed("rbw"), "attenuation_db": _Printed("attenuate")}


class TinySa(Receiver[ShellLink]):
    name = "tinysa"
    models = r"tinySA4?"
    roles = (Analyzer,)
    language = ShellLink
    _estimates = ("sweep_time_s",)

    def __init__(self, link: ShellLink, clock: Clock) -> None:
        super().__init__(link, clock)
        self._model = _ULTRA if self.identity.model == "tinySA4" else _BASIC
        self.capabilities = Capabilities(
            points=(2, self._model.points),
            attenuation_db=(0, 31),
            reference_level_dbm=(-100, 6),
            detectors=("sample",),
            preamp=self._model is _ULTRA,
        )
        self._range = (0, 0, 0)  # start, stop and points
        self._zero_dbm = self._model.zero_dbm
        self._duration_s = math.inf
        self._timed_s: dict[tuple[Value, ...], float] = {}

    def close(self) -> None:
        with suppress(InstrumentError):  # only so that the screen moves again
            if self._wanted:
                self._link.command("resume")
        super().close()

    def configure_sweep(self, settings: SweepSettings) -> Applied:
        self._wanted = None
        points = min(max(settings.points, 2), self._model.points)
        step_hz = round(settings.span_hz / (points - 1))
        span_hz = step_hz * (points - 1)
        start_hz = round(settings.frequency_hz - span_hz / 2)
        self._range = (start_hz, start_hz + step_hz * points, points)  # a scan ends one step short
        warnings = self._tune(start_hz, start_hz + span_hz)
        found = self._set_input(settings, warnings)
        self._time_scan((points, span_hz, found["rbw_hz"], start_hz + span_hz > self._model.low_band_hz))
        printed = {name: value for name, value in self._read(_PRINTED).items() if value != ""}
        if len(printed) < len(_PRINTED):
            warnings.append(self._note("this firmware does not read its settings back; update it"))
        found |= printed
        peaks = step_hz > self._model.peak_step_rbws * float(found["rbw_hz"])
        found |= {
            "frequency_hz": start_hz + span_hz / 2,
            "span_hz": float(span_hz),
            "points": points,
            "detector": "peak" if peaks else "sample",
        }
        warnings += self._differences(settings, found)
        found["sweep_time_s"] = self._duration_s
        if not peaks:
            found["noise_bias_db"] = LOG_AVERAGE_BIAS_DB
            warnings.append(self._note(sample_detector_warning(LOG_AVERAGE_BIAS_DB)))
        return self._remember(settings, {name: _PRINTED[name] for name in printed}, Applied(found), warnings)

    def sweep(self) -> Sweep:
        warnings = self._restore(SweepSettings, self.configure_sweep)
        level_dbm, sent_s, done_s = self._scan(self._duration_s)
        start_s, time_error_s = self._centred(sent_s, done_s, self._duration_s)
        self._confirm(warnings, {})
        # The quickest scan stands for the duration, and holds a round trip like the ones just made.
        time_error_s += self._clock.monotonic_s() - done_s
        if level_dbm.max() > self._number("reference_level_dbm"):
            warnings.append(self._note(ABOVE_REFERENCE))
        start_hz, stop_hz, points = self._range
        return Sweep(
            level_dbm=level_dbm,
            frequency_hz=np.linspace(start_hz, stop_hz, points, endpoint=False, dtype=np.float64),
            monotonic_s=point_times_s(start_s, self._duration_s, points),
            time_error_s=time_error_s,
            overload=None,
            warnings=tuple(warnings),
        )

    def _differences(self, settings: SweepSettings, found: dict[str, Value]) -> list[str]:
        warnings = []
        for name, value in found.items():
            if (asked := getattr(settings, name)) is not None:
                warnings += self._changed(name, asked, value)
        asked_s = settings.sweep_time_s
        if asked_s is not None and not math.isclose(asked_s, self._duration_s, rel_tol=_SWEEP_TIME_TOLERANCE):
            warnings.append(self._note(OWN_SWEEP_TIME))
        return warnings

    def _tune(self, start_hz: int, stop_hz: int) -> list[str]:
        above = stop_hz > self._model.low_band_hz
        high_input = above and self._model is _BASIC
        self._do(f"mode {'high' if high_input else 'low'} input")
        if above and self._model is _ULTRA:
            self._do("ultra on")
        # A raw scan takes any frequency, but the screen's sweep shows what the hardware can reach.
        self._do(f"sweep {start_hz} {stop_hz}" if stop_hz > start_hz else f"sweep cw {start_hz}", "pause")
        if self._link.query("sweep").split()[:2] != [str(start_hz), str(stop_hz)]:
            raise self._link.fault(f"cannot tune from {start_hz} to {stop_hz} Hz; check the model's range")
        return (
            [self._note("this band is on the HIGH connector, which is not calibrated")] if high_input else []
        )

    def _set_input(self, settings: SweepSettings, warnings: list[str]) -> dict[str, Value]:
        attenuation_db = settings.attenuation_db
        if attenuation_db is None:  # its own choice would change from scan to scan
            attenuation_db = settings.reference_level_dbm - _MIXER_LEVEL_DBM
        attenuation_db = min(max(math.ceil(attenuation_db), 0), 31)
        rbw_hz = min(max(settings.rbw_hz, self._model.rbw_hz[0]), self._model.rbw_hz[1])
        self._do(f"rbw {rbw_hz / 1e3:g}", f"attenuate {attenuation_db}")
        if self.capabilities.preamp:
            self._do(f"lna {'on' if settings.preamp else 'off'}")
        if not self._accepts("ext_gain 0"):
            warnings.append(self._note("cannot confirm that external gain is off; check it on the display"))
        zero = self._read({"zero": _Printed("zero")})["zero"]  # the owner may have moved it
        self._zero_dbm = self._model.zero_dbm if zero == "" else -float(zero)
        return {
            "rbw_hz": rbw_hz,
            "attenuation_db": float(attenuation_db),
            "reference_level_dbm": settings.reference_level_dbm,
            "preamp": settings.preamp and self.capabilities.preamp,
        }

    def _time_scan(self, kind: tuple[Value, ...]) -> None:
        """Also makes the firmware choose its filter. An earlier scan of this kind says how long to wait."""
        self._duration_s = math.inf
        self._scan(self._timed_s.pop(kind, math.inf))  # forgotten if it fails, in case it was too short
        self._timed_s[kind] = self._duration_s

    def _scan(self, expected_s: float) -> tuple[NDArray[np.float32], float, float]:
        patience_s = min(2 * expected_s, _SLOWEST_POINT_S * self._range[2])
        sent_s = self._clock.monotonic_s()
        codes = self._link.scan(*self._range, extra_wait_s=patience_s)
        done_s = self._clock.monotonic_s()
        self._duration_s = min(self._duration_s, done_s - sent_s)
        return (codes / _CODES_PER_DB + self._zero_dbm).astype(np.float32), sent_s, done_s
