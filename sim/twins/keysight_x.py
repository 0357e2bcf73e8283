"""A Keysight X-series signal analyzer, in its swept (SA) and IQ (BASIC) modes."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from sim.scpi.device import Command, Device
from sim.scpi.errors import Code, Refusal
from sim.scpi.syntax import Parameter, block
from sim.scpi.values import Choice, Kind, Number, Switch
from sim.twins import keysight_x_settings as limits
from sim.twins.keysight_x_settings import Settings
from sim.world.air import World
from sim.world.capture import Capture, capture_iq
from sim.world.channel import Complexes
from sim.world.sweep import Sweep, sweep_dbm
from sounder.geo import Floats

_UNCALIBRATED, _OVERLOAD, _STALE = 1 << 3, 1 << 4, 1 << 12
_EMPTY_TRACE_DBM = -1000.0
_PEAK_VOLTS_PER_ROOT_MW = math.sqrt(2 * 50 * 1e-3)
_BINARY_FORMATS = {"REAL,32": "f4", "REAL,64": "f8", "INT,32": "i4"}
_SENSE, _BANDWIDTH = "[:SENSe]", "[:SENSe]:BANDwidth|BWIDth"
_LEVEL = "WINDow[1]:TRACe:Y[:SCALe]:RLEVel"

Reply = str | bytes


@dataclass(frozen=True)
class _Trace:
    sweep: Sweep
    start_s: float
    level_dbm: Floats
    overwritten_dbm: Floats
    """What shows where the sweep has not reached yet."""


class KeysightX(Device):
    identity = "Keysight Technologies,N9030B,SIMULATED,A.25.08"
    options = '"544,B1X,P44"'
    state: Settings

    def __init__(self, world: World, rng: np.random.Generator, noise_figure_db: float) -> None:
        self._world, self._rng, self._noise_figure_db = world, rng, noise_figure_db
        self._integrity_events = 0
        self.state = Settings()
        super().__init__()
        shared = list(self._shared_commands())
        self._tables = {"SA": [*shared, *self._swept_commands()], "BASIC": [*shared, *self._iq_commands()]}

    def reset(self) -> None:
        # External gain is an input setting, which a preset leaves as the last user had it.
        self.state = Settings(external_gain_db=self.state.external_gain_db)
        self._trace: _Trace | None = None
        self._iq: tuple[Capture, Complexes] | None = None
        self._marker = 500
        self._overloaded = False
        self._abort()
        self.settle()

    def commands(self) -> Iterable[Command]:
        return self._tables[self.state.mode]

    def settle(self) -> None:
        self.state.couple()

    def clear_status(self) -> None:
        super().clear_status()
        self._integrity_events = 0

    def _shared_commands(self) -> Iterable[Command]:
        setting = self.setting
        yield setting(":INSTrument[:SELect]", "mode", Choice("SA", "BASIC"))
        yield Command(":INSTrument:CATalog", query=lambda: '"SA 1, BASIC 8"')
        yield Command(":SYSTem:PRESet", self.reset)
        yield setting(":INITiate:CONTinuous", "continuous", Switch())
        yield Command(":INITiate[:IMMediate]", self._initiate)
        yield Command(":INITiate:RESTart", self._initiate)
        yield Command(":ABORt", self._abort)
        yield Command(":FORMat[:TRACe][:DATA]", self._set_format, lambda: self.state.data_format)
        yield setting(":FORMat:BORDer", "byte_order", Choice("NORMal", "SWAPped"))
        yield setting(":UNIT:POWer", "unit", Choice("DBM"))
        yield setting(f"{_SENSE}:FREQuency:CENTer", "center_hz", limits.FREQUENCY)
        yield from self._coupled(
            f"{_SENSE}:POWer[:RF]:ATTenuation", "attenuation_db", limits.ATTENUATION, "auto_attenuation"
        )
        yield setting(f"{_SENSE}:CORRection:SA[:RF]:GAIN", "external_gain_db", limits.EXTERNAL_GAIN)
        yield setting(f"{_SENSE}:POWer[:RF]:GAIN[:STATe]", "preamp", Switch())
        yield setting(
            f"{_SENSE}:ROSCillator:SOURce:TYPE", "reference_source", Choice("INTernal", "EXTernal", "SENSe")
        )
        yield Command(
            f"{_SENSE}:ROSCillator:SOURce",
            query=lambda: "EXT" if self.state.reference_source == "EXT" else "INT",
        )
        yield Command(":STATus:QUEStionable:INTegrity:CONDition", query=lambda: f"{self._integrity():+d}")
        yield Command(":STATus:QUEStionable:INTegrity[:EVENt]", query=self._take_integrity_events)

    def _swept_commands(self) -> Iterable[Command]:
        setting, coupled = self.setting, self._coupled
        yield from self._measurement("SAN", "SANalyzer")
        yield Command(":FETCh:SANalyzer[1]", query=self._pairs)
        yield Command(":READ:SANalyzer[1]", query=partial(self._read, self._pairs))
        yield setting(f"{_SENSE}:FREQuency:SPAN", "span_hz", limits.SPAN)
        yield setting(f"{_SENSE}:FREQuency:STARt", "start_hz", limits.FREQUENCY)
        yield setting(f"{_SENSE}:FREQuency:STOP", "stop_hz", limits.FREQUENCY)
        yield from coupled(f"{_BANDWIDTH}[:RESolution]", "rbw_hz", limits.RBW, "auto_rbw")
        yield from coupled(f"{_BANDWIDTH}:VIDeo", "vbw_hz", limits.VBW, "auto_vbw")
        yield from coupled(f"{_SENSE}:SWEep:TIME", "sweep_time_s", limits.SWEEP_TIME, "auto_sweep_time")
        yield setting(f"{_SENSE}:SWEep:POINts", "points", limits.POINTS)
        detectors = Choice("NORMal", "AVERage", "POSitive", "SAMPle", "NEGative")
        yield from coupled(f"{_SENSE}:DETector:TRACe[1]", "detector", detectors, "auto_detector")
        yield from coupled(
            f"{_SENSE}:AVERage:TYPE", "average_type", Choice("RMS", "LOG", "SCALar"), "auto_average_type"
        )
        yield setting(f":DISPlay:{_LEVEL}", "reference_level_dbm", limits.REFERENCE_LEVEL)
        yield Command(":TRACe[:DATA]", query=self._trace_data)
        yield Command(":CALCulate:MARKer[1]:MAXimum", self._find_peak)
        yield Command(":CALCulate:MARKer[1]:X", query=partial(self._marker_value, 0))
        yield Command(":CALCulate:MARKer[1]:Y", query=partial(self._marker_value, 1))

    def _iq_commands(self) -> Iterable[Command]:
        yield from self._measurement("WAV", "WAVeform")
        for node, result in (("WAVeform0|WAV0", self._samples), ("WAVeform[1]", self._statistics)):
            yield Command(f":FETCh:{node}", query=result)
            yield Command(f":READ:{node}", query=partial(self._read, result))
        yield self.setting(f"{_SENSE}:WAVeform:SRATe", "sample_rate_hz", limits.SAMPLE_RATE)
        yield self.setting(f"{_SENSE}:WAVeform:SWEep:TIME", "capture_time_s", limits.CAPTURE_TIME)
        yield self.setting(
            f":DISPlay:WAVeform:VIEW[1]:{_LEVEL}", "iq_reference_level_dbm", limits.REFERENCE_LEVEL
        )
        yield self.setting(":TRIGger:WAVeform[:SEQuence]:SOURce", "trigger", Choice("IMMediate"))

    def _measurement(self, name: str, mnemonic: str) -> Iterable[Command]:
        yield Command(f":CONFigure:{mnemonic}", self._abort)
        yield Command(":CONFigure", query=lambda: name)
        yield Command(":CONFigure:CATalog", query=lambda: f'"{name}"')

    def _coupled(self, header: str, name: str, kind: Kind, automatic: str) -> Iterable[Command]:
        """A setting that follows the others until it is given a value, and its `:AUTO` switch."""

        def write(value: Parameter) -> None:
            setattr(self.state, name, self.accept(kind, value))
            setattr(self.state, automatic, False)

        yield Command(header, write, self.setting(header, name, kind).query)
        yield self.setting(f"{header}:AUTO", automatic, Switch())

    def _set_format(self, kind: Parameter, width: Parameter | None = None) -> None:
        name = Choice("ASCii", "REAL", "INTeger").read(kind)
        bits = 32 if width is None else round(Number(0, 64).read(width))
        if name != "ASC" and f"{name},{bits}" not in _BINARY_FORMATS:
            raise Refusal(Code.ILLEGAL_PARAMETER_VALUE)
        self.state.data_format = "ASC,8" if name == "ASC" else f"{name},{bits}"

    def _formatted(self, values: ArrayLike, *, levels: bool = False) -> Reply:
        numbers, data_format = np.ravel(values), self.state.data_format
        if data_format == "ASC,8":
            return ",".join(f"{number:.9E}" for number in numbers)
        if data_format == "INT,32":
            # Integers are thousandths of a dBm, so nothing but a trace has them.
            numbers, data_format = (np.rint(numbers * 1000), data_format) if levels else (numbers, "REAL,32")
        order = ">" if self.state.byte_order == "NORM" else "<"
        return block(numbers.astype(order + _BINARY_FORMATS[data_format]).tobytes())

    def _abort(self) -> None:
        self.operation_ends_s = min(self.operation_ends_s, self.now_s)
        self._cut_short_s = self.now_s

    def _initiate(self) -> None:
        self.operation_ends_s = self.now_s + self._acquire(self.now_s)

    def _read(self, result: Callable[[], Reply]) -> Reply:
        self._initiate()
        return result()

    def _acquire(self, start_s: float) -> float:
        """Takes a sweep or a capture, and returns how long that lasts."""
        state = self.state
        self._cut_short_s = math.inf
        if state.mode == "SA":
            sweep, before = state.sweep(self._noise_figure_db), self._trace
            level_dbm = sweep_dbm(self._world, sweep, start_s, self._rng)
            self._overloaded = bool(level_dbm.max() > state.overload_dbm)
            same_size = before is not None and before.sweep.points == sweep.points
            old_dbm = before.level_dbm if before and same_size else np.full(sweep.points, _EMPTY_TRACE_DBM)
            shown_dbm = np.minimum(level_dbm, state.overload_dbm) - state.external_gain_db
            self._trace = _Trace(sweep, start_s, shown_dbm, old_dbm)
            duration_s = sweep.duration_s
        else:
            capture = state.capture(self._noise_figure_db)
            iq = capture_iq(self._world, capture, start_s, self._rng)
            excess = np.abs(iq) / 10 ** (state.overload_dbm / 20)
            self._overloaded = bool(excess.max() > 1)
            self._iq = capture, iq / np.maximum(excess, 1) / 10 ** (state.external_gain_db / 20)
            duration_s = state.capture_time_s
        self._integrity_events |= self._integrity()
        return duration_s

    def _integrity(self) -> int:
        state = self.state
        if state.mode == "SA":
            current = self._trace is not None and self._trace.sweep == state.sweep(self._noise_figure_db)
        else:
            current = self._iq is not None and self._iq[0] == state.capture(self._noise_figure_db)
        too_fast = state.mode == "SA" and state.sweep_time_s < state.settled_sweep_s
        return (
            _OVERLOAD * self._overloaded
            | _UNCALIBRATED * too_fast
            | _STALE * (not current and not state.continuous)
        )

    def _take_integrity_events(self) -> str:
        events, self._integrity_events = self._integrity_events, 0
        return f"{events:+d}"

    def _displayed(self) -> Floats:
        """Two columns: frequency (time, in zero span) and level. It does not wait for the sweep to end."""
        if self.state.continuous and self.now_s > self.operation_ends_s:
            self._acquire(self.now_s - self.state.sweep_time_s)
        trace = self._trace
        if trace is None:
            raise Refusal(Code.DATA_CORRUPT_OR_STALE, "no sweep has been taken")
        sweep = trace.sweep
        reached = trace.start_s + sweep.times_s <= min(self.now_s, self._cut_short_s) + 1e-9
        level_dbm = np.where(reached, trace.level_dbm, trace.overwritten_dbm)
        return np.column_stack([sweep.frequencies_hz if sweep.span_hz else sweep.times_s, level_dbm])

    def _trace_data(self, name: Parameter) -> Reply:
        Choice("TRACE1").read(name)
        return self._formatted(self._displayed()[:, 1], levels=True)

    def _pairs(self) -> Reply:
        self.wait()
        return self._formatted(self._displayed())

    def _find_peak(self) -> None:
        self._marker = int(self._displayed()[:, 1].argmax())

    def _marker_value(self, column: int) -> str:
        displayed = self._displayed()
        return f"{displayed[min(self._marker, len(displayed) - 1), column]:.10E}"

    def _captured(self) -> tuple[Capture, Complexes]:
        if self.state.continuous and self.now_s > self.operation_ends_s:
            self._initiate()
        if self._iq is None:
            raise Refusal(Code.DATA_CORRUPT_OR_STALE, "nothing has been captured")
        self.wait()
        return self._iq

    def _samples(self) -> Reply:
        return self._formatted((self._captured()[1] * _PEAK_VOLTS_PER_ROOT_MW).view(np.float64))

    def _statistics(self) -> Reply:
        capture, iq = self._captured()
        power_mw = np.abs(iq) ** 2
        mean, most, least = 10 * np.log10([power_mw.mean(), power_mw.max(), power_mw.min()])
        return self._formatted([1 / capture.rate_hz, mean, mean, capture.samples, most - mean, most, least])
