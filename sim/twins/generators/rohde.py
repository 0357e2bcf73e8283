"""Rohde & Schwarz generators: the SMB, and the SMW with its ARB and `.wv` files."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from sim.scpi.device import Command
from sim.scpi.errors import Code, Refusal
from sim.scpi.syntax import Parameter
from sim.scpi.values import DB, DBM, HERTZ, Choice, Number, Quoted, Switch, steps_of
from sim.twins.generators.carrier import LEVEL, Generator, GeneratorModel
from sim.world.air import World
from sim.world.channel import Complexes

_SOURCE = "[:SOURce|SOUR1|SOURCE1]"
_ARB = f"{_SOURCE}:BB:ARBitrary"
_PLAIN = ".14g"
_FOLDER = "/var/user/"
_FEWEST_SAMPLES = 512
_FULL_SCALE = 32767
_TAG = re.compile(rb"\{([A-Z][A-Z ]*)(?:-(\d+))?: ?")


class RohdeSmb(Generator):
    """A value out of range is refused, and the old one stays."""

    model = GeneratorModel(
        "Rohde&Schwarz,SMB100A,1406.6000k03/SIMULATED,3.1.19.15-3.20.390.24",
        "SMB-B120",
        Number(100e3, 20e9, HERTZ, steps_of(0.01), _PLAIN),
        Number(-120, 30, DBM, steps_of(0.01), _PLAIN),
        leveled_to_dbm=30,
        preset_hz=1e9,
        preset_dbm=-30,
    )
    clips = False
    no_error = '0,"No error"'
    integer_style = "d"

    def commands(self) -> Iterable[Command]:
        setting, power = self.setting, self.model.power
        yield from self.carrier_commands()
        yield setting(f"{_SOURCE}:FREQuency[:CW|FIXed]", "frequency_hz", self.model.frequency)
        yield setting(":OUTPut1[:STATe]", "rf", Switch())
        yield setting(f"{_SOURCE}:FREQuency:MODE", "frequency_mode", Choice("CW", "FIXed"))
        yield Command(f"{_SOURCE}:POWer{LEVEL}", self._set_shown_power, self._shown_power)
        yield setting(f"{_SOURCE}:POWer:POWer", "power_dbm", power)
        yield setting(
            f"{_SOURCE}:POWer[:LEVel][:IMMediate]:OFFSet", "offset_db", Number(-100, 100, DB, style=_PLAIN)
        )
        yield setting(f"{_SOURCE}:POWer:LIMit[:AMPLitude]", "limit_dbm", replace(power, high=30))
        yield setting(f"{_SOURCE}:MODulation[:ALL][:STATe]", "modulation", Switch())
        yield setting(f"{_SOURCE}:ROSCillator:SOURce", "reference_source", Choice("INTernal", "EXTernal"))
        yield self.fixed(f"{_SOURCE}:ROSCillator:EXTernal:FREQuency", Choice("10MHZ"), "10MHZ")
        yield self.fixed(f"{_SOURCE}:FREQuency:OFFSet", Number(-67e9, 67e9, HERTZ, style=_PLAIN), 0)
        yield self.fixed(f"{_SOURCE}:POWer:MODE", Choice("CW"), "CW")
        yield self.fixed(":UNIT:POWer", Choice("DBM"), "DBM")

    def _set_shown_power(self, level: Parameter) -> None:
        power, offset_db = self.model.power, self.state.offset_db
        shown = replace(power, low=power.low + offset_db, high=power.high + offset_db)
        self.state.power_dbm = self.accept(shown, level) - offset_db

    def _shown_power(self) -> str:
        return self.model.power.write(self.state.power_dbm + self.state.offset_db)


@dataclass(frozen=True)
class _WaveformFile:
    iq: Complexes
    clock_hz: float
    error_db: float
    """The generator believes the LEVEL OFFS tag, so a wrong one gives a wrong power."""


class RohdeSmw(RohdeSmb):
    model = replace(
        RohdeSmb.model,
        identity="Rohde&Schwarz,SMW200A,1412.0000K02/SIMULATED,04.30.005.29 SP2",
        options="SMW-B10,SMW-B13,SMW-B120,SMW-K522",
        power=replace(RohdeSmb.model.power, low=-145, high=20),
        fastest_clock_hz=200e6,
    )

    def __init__(self, world: World) -> None:
        self._files: dict[str, bytes] = {}
        self._error_db = 0.0
        super().__init__(world)

    def waveform_error_db(self) -> float:
        return self._error_db

    def commands(self) -> Iterable[Command]:
        yield from super().commands()
        yield Command(":MMEMory:DATA", self._store)
        yield Command(f"{_ARB}:WAVeform:DATA", self._store)
        yield Command(f"{_ARB}:WAVeform:SELect", self._select, lambda: Quoted().write(self.state.waveform))
        yield Command(
            f"{_ARB}:WAVeform:POINts", query=lambda: str(len(self.waveforms.get(self.state.waveform, ())))
        )
        yield Command(f"{_ARB}:STATe", self.play, lambda: Switch().write(self.state.arb))
        yield self.setting(f"{_ARB}:CLOCk", "clock_hz", self._clock)
        yield self.setting(f"{_SOURCE}:IQ:STATe", "modulation", Switch())
        yield self.fixed(f"{_ARB}[:TRIGger]:SEQuence", Choice("AUTO"), "AUTO")

    @property
    def _clock(self) -> Number:
        return Number(400, self.model.fastest_clock_hz, HERTZ, steps_of(0.001), _PLAIN)

    def _store(self, file: Parameter, data: Parameter) -> None:
        if not isinstance(data, bytes):
            raise Refusal(Code.DATA_TYPE_ERROR, "block data is expected")
        self._files[_path(file)] = data

    def _select(self, file: Parameter) -> None:
        path = _path(file)
        if path not in self._files:
            raise Refusal(Code.FILE_NAME_NOT_FOUND)
        loaded = _read_waveform(self._files[path])
        self.state.clock_hz = self.accept(self._clock, repr(loaded.clock_hz))
        self.waveforms[path], self._error_db, self.state.waveform = loaded.iq, loaded.error_db, path

    def play(self, switch: Parameter) -> None:
        super().play(switch)
        self.state.modulation |= self.state.arb  # the baseband switches the I/Q modulator on


def _path(file: Parameter) -> str:
    name = Quoted().read(file).removesuffix(".wv") + ".wv"
    return name if name.startswith("/") else _FOLDER + name


def _tags(file: bytes) -> dict[bytes, bytes]:
    tags, at = {}, 0
    while at < len(file):
        if (found := _TAG.match(file, at)) is None:
            raise ValueError("a tag is malformed")
        end = found.end() + int(found[2]) if found[2] else file.index(b"}", found.end())
        if file[end : end + 1] != b"}":
            raise ValueError("a tag's length is wrong")
        tags[found[1]], at = file[found.end() : end], end + 1
    return tags


def _read_waveform(file: bytes) -> _WaveformFile:
    try:
        tags = _tags(file)
        if not file.startswith(b"{TYPE:") or not tags[b"TYPE"].startswith(b"SMU-WV"):
            raise ValueError("TYPE must come first")
        if not tags[b"WAVEFORM"].startswith(b"#"):
            raise ValueError("the samples must start with #")
        iq = (np.frombuffer(tags[b"WAVEFORM"][1:], "<i2") / _FULL_SCALE).view(np.complex128)
        if iq.size < _FEWEST_SAMPLES or np.abs(iq).max() > 1 + 1 / _FULL_SCALE:
            raise ValueError(f"{_FEWEST_SAMPLES} or more samples within the unit circle are needed")
        stated_db, _ = map(float, tags[b"LEVEL OFFS"].split(b","))
        return _WaveformFile(iq, float(tags[b"CLOCK"]), stated_db + 10 * math.log10(np.mean(np.abs(iq) ** 2)))
    except (KeyError, ValueError) as error:
        raise Refusal(Code.ILLEGAL_PARAMETER_VALUE, f"not a waveform file: {error}") from None
