"""What the SCPI analyzers have in common. Each family picks from it, and adds its own spellings."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from sim.scpi.device import Command, Device
from sim.scpi.errors import Code, Refusal
from sim.scpi.syntax import Parameter, block
from sim.scpi.values import DB, Choice, Kind, Number, Switch, steps_of
from sim.twins.analyzers.panel import Model, Panel
from sim.twins.analyzers.receiver import Receiver
from sim.world.air import World
from sim.world.capture import Capture
from sim.world.channel import Complexes
from sounder.geo import Floats

Reply = str | bytes

SENSE = "[:SENSe]"
BANDWIDTH = "[:SENSe]:BANDwidth|BWIDth"
WINDOW = ":DISPlay:WINDow[1]:TRACe:Y[:SCALe]"
BYTE_ORDERS = Choice("NORMal", "SWAPped")
_BINARY_FORMATS = {"REAL,32": "f4", "REAL,64": "f8", "INT,32": "i4"}


class ScpiAnalyzer(Device):
    state: Panel
    model: Model
    formats: ClassVar[tuple[str, ...]] = ("REAL,32",)
    ascii_name = "ASC"
    """As `FORM?` gives it."""
    preset_byte_order = "SWAP"
    kept_by_preset: ClassVar[tuple[str, ...]] = ()
    ignores_init_while_running = False

    def __init__(self, world: World, rng: np.random.Generator, noise_figure_db: float) -> None:
        self.identity, self.receiver = self.model.identity, Receiver(world, rng)
        self._noise_figure_db = noise_figure_db
        self._latched = 0
        self.state = self.preset()
        super().__init__()

    @property
    def mode(self) -> str:
        return self.state.mode

    def preset(self) -> Panel:
        return Panel(self.model, self._noise_figure_db, byte_order=self.preset_byte_order)

    def reset(self) -> None:
        self.state = replace(
            self.preset(), **{name: getattr(self.state, name) for name in self.kept_by_preset}
        )
        self.abort()
        self.receiver.forget()
        self.settle()

    def restart(self) -> None:
        self.state = self.preset()
        super().restart()

    def settle(self) -> None:
        self.state.couple()

    def clear_status(self) -> None:
        super().clear_status()
        self._latched = 0

    def condition(self) -> int:
        """The family's register of doubts about the last reading."""
        return 0

    def register(self, header: str) -> Iterable[Command]:
        def take_events() -> str:
            events, self._latched = self._latched, 0
            return format(events, self.integer_style)

        yield Command(f"{header}:CONDition", query=lambda: format(self.condition(), self.integer_style))
        yield Command(f"{header}[:EVENt]", query=take_events)

    def coupled(self, header: str, name: str, kind: Kind, automatic: str) -> Iterable[Command]:
        """A setting that follows the others until it is given a value, and its `:AUTO` switch."""
        yield self.uncoupling(header, name, kind, automatic)
        yield self.setting(f"{header}:AUTO", automatic, Switch())

    def uncoupling(self, header: str, name: str, kind: Kind, automatic: str) -> Command:
        def write(value: Parameter) -> None:
            setattr(self.state, name, self.accept(kind, value))
            setattr(self.state, automatic, False)

        return Command(header, write, self.setting(header, name, kind).query)

    def basic_commands(self) -> Iterable[Command]:
        yield Command(":SYSTem:PRESet", self.reset)
        yield self.setting(":INITiate:CONTinuous", "continuous", Switch())
        yield Command(":INITiate[:IMMediate]", self.initiate)
        yield Command(":ABORt", self.abort)
        yield Command(":FORMat[:TRACe][:DATA]", self._set_format, self._format_name)
        yield self.fixed(":UNIT:POWer", Choice("DBM"), "DBM")
        yield self.setting(f"{SENSE}:FREQuency:CENTer", "center_hz", self.model.frequency)

    def input_commands(self) -> Iterable[Command]:
        attenuation = f"{SENSE}:POWer[:RF]:ATTenuation"
        yield from self.coupled(attenuation, "attenuation_db", self.model.attenuation, "auto_attenuation")
        yield self.setting(f"{SENSE}:POWer[:RF]:GAIN[:STATe]", "preamp", Switch())

    def sweep_commands(self) -> Iterable[Command]:
        model = self.model
        span = replace(model.frequency, snap=lambda span_hz: span_hz and max(round(span_hz), 10))
        yield self.setting(f"{SENSE}:FREQuency:SPAN", "span_hz", span)
        yield self.setting(f"{SENSE}:FREQuency:STARt", "start_hz", model.frequency)
        yield self.setting(f"{SENSE}:FREQuency:STOP", "stop_hz", model.frequency)
        yield from self.coupled(f"{BANDWIDTH}[:RESolution]", "rbw_hz", model.rbw, "auto_rbw")
        yield from self.coupled(f"{BANDWIDTH}:VIDeo", "vbw_hz", model.vbw, "auto_vbw")
        yield from self.coupled(f"{SENSE}:SWEep:TIME", "sweep_time_s", model.sweep_time, "auto_sweep_time")
        if model.points.low < model.points.high:
            yield self.setting(f"{SENSE}:SWEep:POINts", "points", model.points)
        yield self.setting(":CALCulate:MARKer[1]:STATe", "marker_on", Switch())
        yield Command(":CALCulate:MARKer[1]:X", query=partial(self._marker_value, 0))
        yield Command(":CALCulate:MARKer[1]:Y", query=partial(self._marker_value, 1))

    def level_commands(self, window: str = WINDOW) -> Iterable[Command]:
        offset = Number(-200, 200, DB, steps_of(0.01), self.model.reference_level.style)
        yield self.setting(f"{window}:RLEVel", "reference_level_dbm", self.model.reference_level)
        yield self.setting(f"{window}:RLEVel:OFFSet", "offset_db", offset)
        yield self.setting(f"{window}:PDIVision", "scale_db", replace(offset, low=0.1, high=20))

    def corrections_command(self) -> Command:
        return self.fixed(f"{SENSE}:CORRection:CSET:ALL[:STATe]", Switch(), False)

    def zero_span_command(self) -> Command:
        return Command(f"{SENSE}:FREQuency:SPAN:ZERO", lambda: setattr(self.state, "span_hz", 0.0))

    def abort(self) -> None:
        self.operation_ends_s = min(self.operation_ends_s, self.now_s)
        self.receiver.abort(self.now_s)

    def initiate(self) -> None:
        if self.ignores_init_while_running and self.state.continuous:
            return
        take = self.receiver.sweep if self.state.mode == "SA" else self.receiver.capture
        self.operation_ends_s = take(self.state, self.now_s)
        self._latched |= self.condition()

    def read(self, result: Callable[[], Reply]) -> Reply:
        self.initiate()
        return result()

    def displayed(self) -> Floats:
        if (displayed := self.receiver.displayed(self.state, self.now_s)) is None:
            raise Refusal(Code.DATA_CORRUPT_OR_STALE, "no sweep has been taken")
        return displayed

    def captured(self) -> tuple[Capture, Complexes]:
        if self.state.continuous and self.now_s > self.operation_ends_s:
            self.initiate()
        if self.receiver.iq is None:
            raise Refusal(Code.DATA_CORRUPT_OR_STALE, "nothing has been captured")
        self.wait()
        return self.receiver.iq

    def find_peak(self) -> None:
        self.receiver.find_peak(self.displayed())

    def trace_data(self, name: Parameter) -> Reply:
        Choice("TRACE1").read(name)
        return self.formatted(self.displayed()[:, 1], levels=True)

    def formatted(self, values: ArrayLike, *, levels: bool = False) -> Reply:
        numbers = np.ravel(values)
        if self.state.data_format == "ASC":
            return ",".join(f"{number:.9E}" for number in numbers)
        return block(self.packed(numbers, levels=levels))

    def packed(self, numbers: Floats, *, levels: bool = True) -> bytes:
        data_format = self.state.data_format
        if data_format == "INT,32":
            # Integers are thousandths of a dBm, so nothing but a trace has them.
            numbers, data_format = (np.rint(numbers * 1000), data_format) if levels else (numbers, "REAL,32")
        order = ">" if self.state.byte_order == "NORM" else "<"
        return numbers.astype(order + _BINARY_FORMATS[data_format]).tobytes()

    def _set_format(self, kind: Parameter, width: Parameter | None = None) -> None:
        name = Choice("ASCii", "REAL", "INTeger").read(kind)
        bits = 32 if width is None else round(Number(0, 64).read(width))
        if name != "ASC" and f"{name},{bits}" not in self.formats:
            raise Refusal(Code.ILLEGAL_PARAMETER_VALUE)
        self.state.data_format = name if name == "ASC" else f"{name},{bits}"

    def _format_name(self) -> str:
        return self.ascii_name if self.state.data_format == "ASC" else self.state.data_format

    def _marker_value(self, column: int) -> str:
        return f"{self.receiver.marker(self.displayed())[column]:.10E}"
