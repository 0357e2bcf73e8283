"""Keysight MXG and PSG vector signal generators."""

from collections.abc import Iterable

import numpy as np

from sim.scpi.device import Command
from sim.scpi.errors import Code, Refusal
from sim.scpi.syntax import Parameter
from sim.scpi.values import DB, DBM, HERTZ, Choice, Number, Quoted, Switch, steps_of
from sim.twins.generators.carrier import LEVEL, SOURCE, Generator, GeneratorModel

_FEWEST_SAMPLES = 60
_MOST_SAMPLES = 32 * 2**20
_BYTES_PER_SAMPLE = 4
_ARB = f"{SOURCE}:RADio:ARB"


class KeysightMxg(Generator):
    model = GeneratorModel(
        "Agilent Technologies, N5182B, SIMULATED, B.01.86",
        "506,656",
        Number(9e3, 6e9, HERTZ, steps_of(0.01), "+.13E"),
        Number(-144, 30, DBM, steps_of(0.01), "+.8E"),
        leveled_to_dbm=24,
        preset_hz=6e9,
        preset_dbm=-144,
        fastest_clock_hz=200e6,
    )

    def commands(self) -> Iterable[Command]:
        model, setting = self.model, self.setting
        clock = Number(1e3, model.fastest_clock_hz, HERTZ, steps_of(0.001), "+.11E")
        yield from self.carrier_commands()
        yield setting(f"{SOURCE}:FREQuency:MODE", "frequency_mode", Choice("CW", "FIXed"))
        yield setting(f"{SOURCE}:POWer{LEVEL}", "power_dbm", model.power)
        yield setting(f"{SOURCE}:POWer:ALC[:STATe]", "alc", Switch())
        yield self.fixed(f"{SOURCE}:POWer[:LEVel][:IMMediate]:OFFSet", Number(-200, 200, DB, style="+.8E"), 0)
        yield self.fixed(f"{SOURCE}:POWer:MODE", Choice("FIXed"), "FIX")
        yield self.fixed(":UNIT:POWer", Choice("DBM"), "DBM")
        yield setting(":OUTPut:MODulation[:STATe]", "modulation", Switch())
        yield setting(f"{SOURCE}:ROSCillator:SOURce:AUTO", "automatic_reference", Switch())
        yield Command(f"{SOURCE}:ROSCillator:SOURce", query=lambda: "INT")
        yield self.unleveled_command()
        yield Command(":DIAGnostic[:CPU]:INFOrmation:OPTions:DETail", query=lambda: f'"{self.options}"')
        yield Command(":MMEMory|MEMory:DATA", self._store)
        yield Command(f"{_ARB}:WAVeform", self._select, lambda: Quoted().write(self.state.waveform))
        yield Command(f"{_ARB}[:STATe]", self.play, lambda: Switch().write(self.state.arb))
        yield setting(f"{_ARB}:SCLock:RATE", "clock_hz", clock)
        yield setting(f"{_ARB}:RSCaling", "scaling_percent", Number(1, 100, style="+.8E"))

    def _store(self, file: Parameter, data: Parameter) -> None:
        name = _waveform_name(file)
        if not isinstance(data, bytes):
            raise Refusal(Code.DATA_TYPE_ERROR, "block data is expected")
        if len(data) % _BYTES_PER_SAMPLE:
            raise Refusal(Code.INVALID_BLOCK_DATA, "a sample is four bytes")
        samples = len(data) // _BYTES_PER_SAMPLE
        if samples > _MOST_SAMPLES:
            raise Refusal(Code.TOO_MUCH_DATA, "waveform memory is full")
        if samples < _FEWEST_SAMPLES or samples % 2:
            raise Refusal(
                Code.ILLEGAL_PARAMETER_VALUE, f"an even count of {_FEWEST_SAMPLES} or more samples is needed"
            )
        self.waveforms[name] = np.frombuffer(data, ">i2").astype(np.float64).view(np.complex128)

    def _select(self, file: Parameter) -> None:
        name = _waveform_name(file)
        if name not in self.waveforms:
            raise Refusal(Code.FILE_NAME_NOT_FOUND)
        self.state.waveform = name


class KeysightPsg(KeysightMxg):
    model = GeneratorModel(
        "Agilent Technologies, E8267D, SIMULATED, C.06.10",
        "544,602",
        Number(250e3, 44e9, HERTZ, steps_of(0.01), "+.13E"),
        Number(-130, 25, DBM, steps_of(0.01), "+.8E"),
        leveled_to_dbm=20,
        preset_hz=44e9,
        preset_dbm=-130,
        fastest_clock_hz=100e6,
    )


def _waveform_name(file: Parameter) -> str:
    name = Quoted().read(file).upper()
    if not name.startswith("WFM1:") or name == "WFM1:":
        raise Refusal(Code.FILE_NAME_ERROR, "waveforms are named WFM1:name")
    return name
