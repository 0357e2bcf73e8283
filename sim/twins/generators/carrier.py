"""What the SCPI generators have in common: a carrier, and a waveform that may ride on it."""

from collections.abc import Iterable
from dataclasses import dataclass

from sim.scpi.device import Command, Device
from sim.scpi.errors import Code, Refusal
from sim.scpi.syntax import Parameter
from sim.scpi.values import Number, Switch
from sim.world.air import Emission, World
from sim.world.channel import Complexes

SOURCE = "[:SOURce]"
LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"
_UNLEVELED = 1 << 1


@dataclass(frozen=True)
class GeneratorModel:
    identity: str
    options: str
    frequency: Number
    power: Number
    leveled_to_dbm: float
    """Higher settings are accepted, but the output stays here."""
    preset_hz: float
    preset_dbm: float
    fastest_clock_hz: float = 0.0


@dataclass
class Output:
    frequency_hz: float
    power_dbm: float
    offset_db: float = 0.0
    """Added to the power shown, and not to the power sent."""
    limit_dbm: float = 30.0
    clock_hz: float = 100e6
    scaling_percent: float = 70
    rf: bool = False
    modulation: bool = True
    alc: bool = True
    arb: bool = False
    waveform: str = ""
    automatic_reference: bool = True
    reference_source: str = "INT"
    frequency_mode: str = "CW"
    unit: str = "DBM"


class Generator(Device):
    state: Output
    model: GeneratorModel

    def __init__(self, world: World) -> None:
        self._world = world
        self.identity, self.options = self.model.identity, self.model.options
        self.waveforms: dict[str, Complexes] = {}
        super().__init__()

    def reset(self) -> None:
        self.state = Output(self.model.preset_hz, self.model.preset_dbm)

    def restart(self) -> None:
        self.waveforms.clear()
        super().restart()

    def waveform_error_db(self) -> float:
        """How far the mean power of the waveform that plays lies above the setting."""
        return 0.0

    def settle(self) -> None:
        state = self.state
        power_dbm = min(state.power_dbm, state.limit_dbm, self.model.leveled_to_dbm)
        if not state.rf:
            self._world.emission = None
        elif state.arb and state.modulation:
            iq, power_dbm = self.waveforms[state.waveform], power_dbm + self.waveform_error_db()
            self._world.emission = Emission.looping(state.frequency_hz, power_dbm, iq, state.clock_hz)
        else:
            self._world.emission = Emission(state.frequency_hz, power_dbm)

    def carrier_commands(self) -> Iterable[Command]:
        yield Command(":SYSTem:PRESet", self.reset)
        yield self.setting(f"{SOURCE}:FREQuency[:CW|FIXed]", "frequency_hz", self.model.frequency)
        yield self.setting(":OUTPut[:STATe]", "rf", Switch())
        for modulation in ("AM", "FM", "PM", "PULM"):
            yield self.fixed(f"{SOURCE}:{modulation}:STATe", Switch(), False)

    def play(self, switch: Parameter) -> None:
        """Switches the ARB."""
        on = Switch().read(switch)
        if on and not self.state.waveform:
            raise Refusal(Code.SETTINGS_CONFLICT, "no waveform is selected")
        self.state.arb = on

    def unleveled_command(self) -> Command:
        def condition() -> str:
            return f"{_UNLEVELED * (self.state.rf and self.state.power_dbm > self.model.leveled_to_dbm):+d}"

        return Command(":STATus:QUEStionable:POWer:CONDition", query=condition)
