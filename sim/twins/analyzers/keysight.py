"""Keysight analyzers: the X-series in its swept (SA) and IQ (BASIC) modes, and the older PSA and ESA."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from sim.scpi.device import Command
from sim.scpi.syntax import Parameter
from sim.scpi.values import DB, DBM, HERTZ, SECONDS, Choice, Number, Switch, nearest_of, series, steps_of
from sim.twins.analyzers.panel import Model, Panel
from sim.twins.analyzers.scpi import BYTE_ORDERS, SENSE, WINDOW, Reply, ScpiAnalyzer

_UNCALIBRATED, _OVERLOAD, _STALE = 1 << 3, 1 << 4, 1 << 12
_PEAK_VOLTS_PER_ROOT_MW = math.sqrt(2 * 50 * 1e-3)
_MOST_SAMPLES = 4_000_000
# Steps of about 10 % up to 3 MHz, then four wide filters.
_E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
_FILTERS_HZ = [*series(_E24, 1, 3e6), 4e6, 5e6, 6e6, 8e6]
_EXTERNAL_GAIN = Number(-120, 120, DB, steps_of(0.01), ".3E")
_SAMPLE_RATE = Number(12.5, 200e6, HERTZ, style=".11E")
_CAPTURE_TIME = Number(1e-6, 100, SECONDS, style=".11E")

_X = Model(
    "Keysight Technologies,N9030B,SIMULATED,A.25.08",
    frequency=Number(0, 44e9, HERTZ, steps_of(1), ".10E"),
    rbw=Number(1, 8e6, HERTZ, nearest_of(_FILTERS_HZ)),
    vbw=Number(1, 50e6, HERTZ, nearest_of([*_FILTERS_HZ, 50e6])),
    sweep_time=Number(1e-6, 4000, SECONDS),
    points=Number(1, 20001, snap=round, style="+d"),
    preset_points=1001,
    reference_level=Number(-170, 30, DBM, steps_of(0.01), ".3E"),
    attenuation=Number(0, 70, DB, steps_of(2), ".3E"),
    detectors={"NORM": "peak", "POS": "peak", "SAMP": "sample", "NEG": "pit", "AVER": None},
)
_PSA = replace(
    _X,
    identity="Agilent Technologies, E4440A, SIMULATED, A.11.21",
    frequency=replace(_X.frequency, high=26.5e9),
    sweep_time=Number(1e-6, 2000, SECONDS),
    points=replace(_X.points, low=101, high=8192),
    preset_points=601,
    detectors={**_X.detectors, "RMS": "power"},
)
_ESA = replace(
    _PSA,
    identity="Hewlett-Packard, E4407B, SIMULATED, A.14.01",
    rbw=Number(10, 5e6, HERTZ, nearest_of([*series((1, 3), 10, 3e6), 5e6])),
    vbw=Number(1, 3e6, HERTZ, nearest_of(series((1, 3), 1, 3e6))),
    preset_points=401,
    attenuation=Number(0, 65, DB, steps_of(5), ".3E"),
    detectors={"POS": "peak", "SAMP": "sample", "NEG": "pit", "AVER": None, "RMS": "power"},
    extra_noise_db=8,
)


class _Keysight(ScpiAnalyzer):
    formats = ("REAL,32", "REAL,64", "INT,32")
    ascii_name = "ASC,8"
    preset_byte_order = "NORM"

    def condition(self) -> int:
        too_fast = self.mode == "SA" and self.state.sweep_time_s < self.state.settled_sweep_s
        return _OVERLOAD * self.receiver.overloaded | _UNCALIBRATED * too_fast

    def _shared_commands(self) -> Iterable[Command]:
        yield from self.basic_commands()
        yield from self.input_commands()
        yield from self.register(":STATus:QUEStionable:INTegrity")
        yield self.corrections_command()
        yield Command(":INITiate:RESTart", self.initiate)
        yield self.setting(":FORMat:BORDer", "byte_order", BYTE_ORDERS)

    def _swept_commands(self, detector: str, detectors: Choice, averages: Choice) -> Iterable[Command]:
        yield from self.sweep_commands()
        yield from self.level_commands()
        yield from self.coupled(detector, "detector", detectors, "auto_detector")
        yield from self.coupled(f"{SENSE}:AVERage:TYPE", "average_type", averages, "auto_average_type")
        yield self.fixed(f"{SENSE}:SWEep:TYPE", Choice("SWEep"), "SWE")
        yield Command(":CONFigure:SANalyzer", self.abort)
        yield Command(":TRACe[:DATA]", query=self.trace_data)
        yield Command(":CALCulate:MARKer[1]:MAXimum", self.find_peak)
        yield self.fixed(f"{SENSE}:AVERage[:STATe]", Switch(), False)
        yield self.fixed(f"{WINDOW}:SPACing", Choice("LOGarithmic"), "LOG")
        yield self.fixed(":TRIGger[:SEQuence]:SOURce", Choice("IMMediate"), "IMM")


class KeysightX(_Keysight):
    model = _X
    options = '"544,B1X,P44"'
    # An input setting, which a preset leaves as the last user had it.
    kept_by_preset = ("external_gain_db",)

    def preset(self) -> Panel:
        self._capture_time_s = 2e-3
        return replace(super().preset(), reference_source="SENS")

    def settle(self) -> None:
        state = self.state
        self._capture_time_s = min(self._capture_time_s, _MOST_SAMPLES / state.sample_rate_hz)
        # Both ends of the capture time are sampled.
        state.samples = round(self._capture_time_s * state.sample_rate_hz) + 1
        super().settle()

    def condition(self) -> int:
        trace, iq = self.receiver.trace, self.receiver.iq
        if self.mode == "SA":
            current = trace is not None and trace.sweep == self.state.sweep()
        else:
            current = iq is not None and iq[0] == self.state.capture()
        return super().condition() | _STALE * (not current and not self.state.continuous)

    def commands(self) -> Iterable[Command]:
        yield from self._shared_commands()
        yield self.setting(":INSTrument[:SELect]", "mode", Choice("SA", "BASIC"))
        yield Command(":INSTrument:CATalog", query=lambda: '"SA 1, BASIC 8"')
        yield self.setting(f"{SENSE}:CORRection:SA[:RF]:GAIN", "external_gain_db", _EXTERNAL_GAIN)
        reference = f"{SENSE}:ROSCillator:SOURce"
        yield self.setting(f"{reference}:TYPE", "reference_source", Choice("INTernal", "EXTernal", "SENSe"))
        yield Command(reference, query=lambda: "EXT" if self.state.reference_source == "EXT" else "INT")
        name = "SAN" if self.mode == "SA" else "WAV"
        yield Command(":CONFigure", query=lambda: name)
        yield Command(":CONFigure:CATalog", query=lambda: f'"{name}"')
        yield from self._spectrum_commands() if self.mode == "SA" else self._iq_commands()

    def _spectrum_commands(self) -> Iterable[Command]:
        yield from self._swept_commands(
            f"{SENSE}:DETector:TRACe[1]",
            Choice("NORMal", "AVERage", "POSitive", "SAMPle", "NEGative"),
            Choice("RMS", "LOG", "SCALar"),
        )
        yield Command(":FETCh:SANalyzer[1]", query=self._pairs)
        yield Command(":READ:SANalyzer[1]", query=partial(self.read, self._pairs))
        yield self.fixed(":TRACe[1]:TYPE", Choice("WRITe"), "WRIT")

    def _iq_commands(self) -> Iterable[Command]:
        yield Command(":CONFigure:WAVeform", self.abort)
        for node, result in (("WAVeform0|WAV0", self._samples), ("WAVeform[1]", self._statistics)):
            yield Command(f":FETCh:{node}", query=result)
            yield Command(f":READ:{node}", query=partial(self.read, result))
        yield self.setting(f"{SENSE}:WAVeform:SRATe", "sample_rate_hz", _SAMPLE_RATE)
        yield self.setting(f"{SENSE}:WAVeform:SWEep:TIME", "_capture_time_s", _CAPTURE_TIME, lambda: self)
        level = ":DISPlay:WAVeform:VIEW[1]:WINDow[1]:TRACe:Y[:SCALe]:RLEVel"
        yield self.setting(level, "reference_level_dbm", self.model.reference_level)
        yield self.fixed(":TRIGger:WAVeform[:SEQuence]:SOURce", Choice("IMMediate"), "IMM")

    def _pairs(self) -> Reply:
        self.wait()
        return self.formatted(self.displayed())

    def _samples(self) -> Reply:
        return self.formatted((self.captured()[1] * _PEAK_VOLTS_PER_ROOT_MW).view(np.float64))

    def _statistics(self) -> Reply:
        capture, iq = self.captured()
        power_mw = np.abs(iq) ** 2
        mean, most, least = 10 * np.log10([power_mw.mean(), power_mw.max(), power_mw.min()])
        return self.formatted([1 / capture.rate_hz, mean, mean, capture.samples, most - mean, most, least])


class KeysightPsa(_Keysight):
    model = _PSA
    kept_by_preset = ("data_format", "byte_order")
    detectors: ClassVar = Choice("NORMal", "AVERage", "POSitive", "SAMPle", "NEGative", "RMS")
    averages: ClassVar = Choice("RMS", "LOG", "SCALar")

    def commands(self) -> Iterable[Command]:
        yield from self._shared_commands()
        yield from self._swept_commands(f"{SENSE}:DETector[:FUNCtion]", self.detectors, self.averages)
        yield self.fixed(":INSTrument[:SELect]", Choice("SA"), "SA")
        yield self.fixed(":TRACe[1]:MODE", Choice("WRITe"), "WRIT")
        yield self.setting(f"{SENSE}:CORRection:OFFSet[:MAGNitude]", "external_gain_db", _EXTERNAL_GAIN)
        yield self._reference_command()

    def settle(self) -> None:
        state = self.state
        if state.detector == "RMS":  # shorthand for the average detector, on a power scale
            state.detector, state.average_type, state.auto_average_type = "AVER", "RMS", False
        super().settle()

    def _reference_command(self) -> Command:
        return self.setting(f"{SENSE}:ROSCillator:SOURce", "reference_source", Choice("INTernal", "EXTernal"))


class KeysightEsa(KeysightPsa):
    model = _ESA
    detectors: ClassVar = Choice("AVERage", "POSitive", "SAMPle", "NEGative", "RMS")
    averages: ClassVar = Choice("RMS", "POWer", "VIDeo", "LPOWer")

    def commands(self) -> Iterable[Command]:
        yield Command(":INSTrument[:SELect]", self._select, lambda: '"SA"')
        yield from super().commands()

    def _select(self, name: Parameter) -> None:
        Choice("SA", '"SA"', "'SA'").read(name)

    def _reference_command(self) -> Command:
        """It switches to an external reference by itself."""
        return Command(f"{SENSE}:ROSCillator:SOURce", query=lambda: "INT")
