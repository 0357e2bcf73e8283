"""Keysight MXG and PSG vector signal generators."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sim.scpi.device import Command, Device
from sim.scpi.errors import Code, Refusal
from sim.scpi.syntax import Parameter
from sim.scpi.values import DBM, HERTZ, Choice, Number, Quoted, Switch, steps_of
from sim.world.air import Emission, World
from sim.world.channel import Complexes

_FEWEST_SAMPLES = 60
_MOST_SAMPLES = 32 * 2**20
_BYTES_PER_SAMPLE = 4
_UNLEVELED = 1 << 1
_SOURCE, _ARB = "[:SOURce]", "[:SOURce]:RADio:ARB"


@dataclass(frozen=True)
class GeneratorModel:
    identity: str
    options: str
    lowest_hz: float
    highest_hz: float
    fastest_clock_hz: float
    weakest_dbm: float
    strongest_dbm: float
    leveled_to_dbm: float
    """Higher settings are accepted, but the output stays here and is flagged as unleveled."""


MXG = GeneratorModel(
    "Agilent Technologies, N5182B, SIMULATED, B.01.86", "506,656", 9e3, 6e9, 200e6, -144, 30, 24
)
PSG = GeneratorModel(
    "Agilent Technologies, E8267D, SIMULATED, C.06.10", "544,602", 250e3, 44e9, 100e6, -130, 25, 20
)


@dataclass
class _Settings:
    frequency_hz: float
    power_dbm: float
    clock_hz: float = 100e6
    scaling_percent: float = 70
    rf: bool = False
    modulation: bool = True
    alc: bool = True
    arb: bool = False
    waveform: str = ""
    automatic_reference: bool = True
    frequency_mode: str = "CW"
    unit: str = "DBM"


class KeysightGenerator(Device):
    state: _Settings

    def __init__(self, world: World, model: GeneratorModel = MXG) -> None:
        self._world, self._model = world, model
        self.identity, self.options = model.identity, model.options
        self._waveforms: dict[str, Complexes] = {}
        super().__init__()
        self._table = list(self._commands())

    def reset(self) -> None:
        self.state = _Settings(self._model.highest_hz, self._model.weakest_dbm)

    def commands(self) -> Iterable[Command]:
        return self._table

    def settle(self) -> None:
        state = self.state
        power_dbm = min(state.power_dbm, self._model.leveled_to_dbm)
        if not state.rf:
            self._world.emission = None
        elif state.arb and state.modulation:
            iq = self._waveforms[state.waveform]
            self._world.emission = Emission.looping(state.frequency_hz, power_dbm, iq, state.clock_hz)
        else:
            self._world.emission = Emission(state.frequency_hz, power_dbm)

    def _commands(self) -> Iterable[Command]:
        model, setting = self._model, self.setting
        frequency = Number(model.lowest_hz, model.highest_hz, HERTZ, steps_of(0.01), "+.13E")
        power = Number(model.weakest_dbm, model.strongest_dbm, DBM, steps_of(0.01), "+.8E")
        clock = Number(1e3, model.fastest_clock_hz, HERTZ, steps_of(0.001), "+.11E")
        yield setting(f"{_SOURCE}:FREQuency[:CW|FIXed]", "frequency_hz", frequency)
        yield setting(f"{_SOURCE}:FREQuency:MODE", "frequency_mode", Choice("CW", "FIXed"))
        yield setting(f"{_SOURCE}:POWer[:LEVel][:IMMediate][:AMPLitude]", "power_dbm", power)
        yield setting(f"{_SOURCE}:POWer:ALC[:STATe]", "alc", Switch())
        yield setting(":UNIT:POWer", "unit", Choice("DBM"))
        yield setting(":OUTPut[:STATe]", "rf", Switch())
        yield setting(":OUTPut:MODulation[:STATe]", "modulation", Switch())
        yield setting(f"{_SOURCE}:ROSCillator:SOURce:AUTO", "automatic_reference", Switch())
        yield Command(f"{_SOURCE}:ROSCillator:SOURce", query=lambda: "INT")
        yield Command(":STATus:QUEStionable:POWer:CONDition", query=self._power_condition)
        yield Command(":DIAGnostic[:CPU]:INFOrmation:OPTions:DETail", query=lambda: f'"{self.options}"')
        yield Command(":MMEMory|MEMory:DATA", self._store)
        yield Command(f"{_ARB}:WAVeform", self._select, lambda: Quoted().write(self.state.waveform))
        yield Command(f"{_ARB}[:STATe]", self._play, lambda: Switch().write(self.state.arb))
        yield setting(f"{_ARB}:SCLock:RATE", "clock_hz", clock)
        yield setting(f"{_ARB}:RSCaling", "scaling_percent", Number(1, 100, style="+.8E"))

    def _power_condition(self) -> str:
        return f"{_UNLEVELED * (self.state.rf and self.state.power_dbm > self._model.leveled_to_dbm):+d}"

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
        self._waveforms[name] = np.frombuffer(data, ">i2").astype(np.float64).view(np.complex128)

    def _select(self, file: Parameter) -> None:
        name = _waveform_name(file)
        if name not in self._waveforms:
            raise Refusal(Code.FILE_NAME_NOT_FOUND)
        self.state.waveform = name

    def _play(self, switch: Parameter) -> None:
        on = Switch().read(switch)
        if on and not self.state.waveform:
            raise Refusal(Code.SETTINGS_CONFLICT, "no waveform is selected")
        self.state.arb = on


def _waveform_name(file: Parameter) -> str:
    name = Quoted().read(file).upper()
    if not name.startswith("WFM1:") or name == "WFM1:":
        raise Refusal(Code.FILE_NAME_ERROR, "waveforms are named WFM1:name")
    return name
