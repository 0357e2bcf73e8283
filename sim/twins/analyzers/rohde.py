"""Rohde & Schwarz FSV and FSW analyzers, with IQ capture."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from sim.scpi.device import Command
from sim.scpi.errors import Code, Refusal
from sim.scpi.syntax import Parameter
from sim.scpi.values import (
    DB,
    DBM,
    HERTZ,
    SECONDS,
    Choice,
    Number,
    Quoted,
    Switch,
    nearest_of,
    series,
    steps_of,
)
from sim.twins.analyzers.panel import Model, Panel
from sim.twins.analyzers.scpi import SENSE, Reply, ScpiAnalyzer
from sim.world.capture import USABLE_SHARE_OF_RATE

_PLAIN = ".12g"
_RF_OVERLOAD, _IF_OVERLOAD = 1 << 0, 1 << 2
_IF_HEADROOM_DB = 10.0
_RMS_VOLTS_PER_ROOT_MW = math.sqrt(50 * 1e-3)
_COMPATIBLE_RUN = 524_288
_SAMPLE_RATE = Number(100, 200e6, HERTZ, style=_PLAIN)
_SAMPLES = Number(1, 4_000_000, snap=round, style="d")
_FILTERS = Number(1, 10e6, HERTZ, nearest_of(series((1, 2, 3, 5), 1, 10e6)), _PLAIN)
_DETECTORS = Choice("APEak", "POSitive", "NEGative", "SAMPle", "RMS", "AVERage")
_TRACE = ":DISPlay[:WINDow|WINDow1]:TRACe[1]"

_FSV = Model(
    "Rohde&Schwarz,FSV-30,1307.9002K30/SIMULATED,2.30 SP1",
    frequency=Number(0, 30e9, HERTZ, steps_of(0.1), _PLAIN),
    rbw=_FILTERS,
    vbw=_FILTERS,
    sweep_time=Number(1e-6, 16_000, SECONDS, style=_PLAIN),
    points=Number(101, 32_001, snap=round, style="d"),
    preset_points=691,
    reference_level=Number(-130, 30, DBM, steps_of(0.01), _PLAIN),
    attenuation=Number(0, 75, DB, steps_of(5), _PLAIN),
    detectors={
        "APE": "peak",
        "POS": "peak",
        "NEG": "pit",
        "SAMP": "sample",
        "RMS": "power",
        "AVER": "voltage",
    },
)


class RohdeFsv(ScpiAnalyzer):
    """Always little-endian. A value out of range is refused, and the old one stays."""

    model = _FSV
    clips = False
    no_error = '0,"No error"'
    integer_style = "d"
    ascii_name = "ASC,0"

    def preset(self) -> Panel:
        self._layout, self._display = "IQBL", False
        return replace(super().preset(), reference_level_dbm=-10.0, sample_rate_hz=32e6, samples=691)

    def condition(self) -> int:
        above_db = self.receiver.strongest_dbm + self.state.offset_db - self.state.reference_level_dbm
        return _RF_OVERLOAD * self.receiver.overloaded | _IF_OVERLOAD * (above_db > _IF_HEADROOM_DB)

    def commands(self) -> Iterable[Command]:
        setting, fixed = self.setting, self.fixed
        yield from self.basic_commands()
        yield from self.level_commands(f"{_TRACE}:Y[:SCALe]")
        yield from self.coupled(
            ":INPut:ATTenuation", "attenuation_db", self.model.attenuation, "auto_attenuation"
        )
        yield from self.register(":STATus:QUEStionable:POWer")
        yield setting(":INPut:GAIN:STATe", "preamp", Switch())
        yield setting(f"{SENSE}:ROSCillator:SOURce", "reference_source", Choice("INTernal", "EXTernal"))
        yield setting(":SYSTem:DISPlay:UPDate", "_display", Switch(), lambda: self)
        yield fixed(":CALCulate:UNIT:POWer", Choice("DBM"), "DBM")
        yield fixed(":TRIGger[:SEQuence]:SOURce", Choice("IMMediate"), "IMM")
        yield Command(":INSTrument[:SELect]", self._select, lambda: "SAN" if self.mode == "SA" else "IQ")
        yield Command(":TRACe[1]:IQ[:STATe]", self._switch_iq, lambda: Switch().write(self.mode == "IQ"))
        yield from self._swept_commands() if self.mode == "SA" else self._iq_commands()

    def _swept_commands(self) -> Iterable[Command]:
        yield from self.sweep_commands()
        yield from self.coupled(
            f"{SENSE}[:WINDow|WINDow1]:DETector[1][:FUNCtion]", "detector", _DETECTORS, "auto_detector"
        )
        yield self.fixed(f"{SENSE}:SWEep:TYPE", Choice("SWEep"), "SWE")
        yield self.fixed(f"{_TRACE}:MODE", Choice("WRITe"), "WRIT")
        yield Command(":TRACe[1][:DATA]", query=self.trace_data)
        yield Command(":CALCulate:MARKer[1]:MAXimum[:PEAK]", self.find_peak)

    def _iq_commands(self) -> Iterable[Command]:
        iq, layouts = ":TRACe[1]:IQ", Choice("IQBLock", "IQPair", "COMPatible")
        yield self.setting(f"{iq}:SRATe", "sample_rate_hz", _SAMPLE_RATE)
        yield self.setting(f"{iq}:RLENgth", "samples", _SAMPLES)
        yield self.setting(f"{iq}:DATA:FORMat", "_layout", layouts, lambda: self)
        yield Command(
            f"{iq}:BWIDth", query=lambda: f"{USABLE_SHARE_OF_RATE * self.state.sample_rate_hz:.12g}"
        )
        yield Command(f"{iq}:SET", self._set_iq)
        yield Command(f"{iq}:DATA", query=partial(self.read, self._samples))
        yield Command(f"{iq}:DATA:MEMory", query=self._samples)
        yield Command(
            f"{SENSE}:SWEep:TIME",
            self._set_length,
            lambda: f"{self.state.samples / self.state.sample_rate_hz:.12g}",
        )

    def _select(self, name: Parameter) -> None:
        self.state.mode = "IQ" if Choice("SANalyzer", "IQ").read(name) == "IQ" else "SA"

    def _switch_iq(self, switch: Parameter) -> None:
        self.state.mode = "IQ" if Switch().read(switch) else "SA"

    def _set_length(self, time: Parameter) -> None:
        samples = self.accept(self.model.sweep_time, time) * self.state.sample_rate_hz
        self.state.samples = self.accept(_SAMPLES, repr(samples))

    def _set_iq(
        self,
        kind: Parameter,
        _bandwidth: Parameter,
        rate: Parameter,
        trigger: Parameter,
        slope: Parameter,
        before: Parameter,
        samples: Parameter,
    ) -> None:
        for allowed, given in (("NORMal", kind), ("IMMediate", trigger), ("POSitive", slope), ("0", before)):
            Choice(allowed).read(given)
        self.state.sample_rate_hz, self.state.samples = (
            self.accept(_SAMPLE_RATE, rate),
            self.accept(_SAMPLES, samples),
        )

    def _samples(self, offset: Parameter = "0", count: Parameter | None = None) -> Reply:
        volts = self.captured()[1] * _RMS_VOLTS_PER_ROOT_MW
        volts = volts[self.accept(Number(0, volts.size - 1, snap=round), offset) :]
        if count is not None:
            volts = volts[: self.accept(Number(1, volts.size, snap=round), count)]
        if self._layout == "IQP":
            return self.formatted(volts.view(np.float64))
        run = volts.size if self._layout == "IQBL" else _COMPATIBLE_RUN
        runs = (volts[first : first + run] for first in range(0, volts.size, run))
        return self.formatted(np.concatenate([part for each in runs for part in (each.real, each.imag)]))


class RohdeFsw(RohdeFsv):
    """It also keeps named measurement channels."""

    model = replace(
        _FSV,
        identity="Rohde&Schwarz,FSW-26,1331.5003K26/SIMULATED,4.80",
        frequency=replace(_FSV.frequency, high=26.5e9),
        points=replace(_FSV.points, high=100_001),
        preset_points=1001,
        attenuation=Number(0, 79, DB, steps_of(1), _PLAIN),
    )

    def preset(self) -> Panel:
        self._channels = {"Spectrum": "SANALYZER"}
        return super().preset()

    def commands(self) -> Iterable[Command]:
        yield Command(":INSTrument:CREate[:NEW]", self._create)
        yield Command(
            ":INSTrument:LIST",
            query=lambda: ",".join(f"'{kind}','{name}'" for name, kind in self._channels.items()),
        )
        yield from super().commands()

    def _create(self, kind: Parameter, name: Parameter) -> None:
        if Quoted().read(name) in self._channels:
            raise Refusal(Code.SETTINGS_CONFLICT, "a channel has that name")
        super()._select(kind)
        self._channels[Quoted().read(name)] = "IQ" if self.mode == "IQ" else "SANALYZER"

    def _select(self, name: Parameter) -> None:
        named = isinstance(name, str) and name.startswith(("'", '"'))
        super()._select(self._channels.get(Quoted().read(name), "") if named else name)
