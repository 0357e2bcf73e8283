"""A Tektronix MDO3000 oscilloscope."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

from sim.scpi.device import Command
from sim.scpi.headers import any_length, compile_header
from sim.scpi.syntax import Parameter, block
from sim.scpi.values import Choice, Number, Switch, nearest_of, series
from sim.twins.scopes.acquisition import CHANNELS, Record, Scope, ScopePanel
from sounder.geo import Floats

_STYLE = ".6E"
_NAMES = tuple(f"CH{number}" for number in CHANNELS)
_VOLTS = Number(-1e4, 1e4, style=_STYLE)
_DIVISION = Number(4e-10, 1000, snap=nearest_of(series((1, 2, 4), 4e-10, 1000)), style=_STYLE)
_LENGTH = Number(
    1, 1e7, snap=nearest_of((1000, 10_000, 100_000, 1_000_000, 5_000_000, 10_000_000)), style="d"
)
_INDEX = Number(1, 1e10, snap=round, style="d")
_WIDTH = Number(1, 2, snap=round, style="d")
_ENCODINGS = {"RIBINARY": ">i", "RPBINARY": ">u", "SRIBINARY": "<i", "SRPBINARY": "<u", "ASCII": ""}


class _Word(Choice):
    """Any length of abbreviation is taken, and the whole word is given back."""

    def __init__(self, *mnemonics: str) -> None:
        self._short = {form: name.upper() for name in mnemonics for form in any_length(name).split("|")}


@dataclass
class _Options:
    header: bool = True
    verbose: bool = True
    source: str = "CH1"
    encoding: str = "RIBINARY"
    width: int = 1
    start: int = 1
    stop: int = 10_000
    stop_after: str = "RUNSTOP"
    delayed: bool = True
    position_percent: float = 50.0
    acquisition: str = "SAMPLE"


class Tektronix(Scope):
    """Replies repeat their header until `HEADER 0`. Errors are events, which `*ESR?` makes readable."""

    identity = "TEKTRONIX,MDO3024,SIMULATED,CF:91.1CT FV:v1.30"
    steps_per_division = 25.0
    has_error_queue = False
    integer_style = "d"
    _readable = 0
    _options: _Options

    def reset(self) -> None:
        header = self._options.header if hasattr(self, "_options") else True  # `*RST` leaves it
        self.state, self._options = ScopePanel(duration_s=4e-5, trigger_source="CH1"), _Options(header)
        self.forget()

    def restart(self) -> None:
        super().restart()
        self._options.header = True

    def first_sample_s(self) -> float:
        if self._options.delayed:
            return self.state.position_s - self.state.duration_s / 2
        return -self._options.position_percent / 100 * self.state.duration_s

    def commands(self) -> Iterable[Command]:
        return (replace(command, header=any_length(command.header)) for command in self._commands())

    def _obey(self, header: str, parameters: list[Parameter]) -> str | bytes | None:
        reply = super()._obey(header, parameters)
        if reply is None or header.startswith("*") or not self._options.header:
            return reply
        name = header.removesuffix("?")
        printed = next(
            each.header
            for each in self._commands()
            if compile_header(any_length(each.header)).fullmatch(name)
        )
        prefix = re.sub(r"\[.*?\]|\|\w+", "", printed).upper() + " "
        return prefix + reply if isinstance(reply, str) else prefix.encode() + reply

    def _commands(self) -> Iterable[Command]:
        setting, fixed = self.setting, self.fixed
        own = partial(setting, owner=lambda: self._options)
        for number in CHANNELS:
            yield from self._channel_commands(number)
        yield own(":HEADer", "header", Switch())
        yield own(":VERBose", "verbose", Switch())
        yield Command(":ALLEv", query=self._all_events)
        yield Command(":BUSY", query=lambda: Switch().write(self.now_s < self.operation_ends_s))
        yield setting(":HORizontal[:MAIn]:SCAle", "division_s", _DIVISION)
        yield setting(":HORizontal:RECOrdlength", "points", _LENGTH)
        yield Command(
            ":HORizontal:SAMPLERate", query=lambda: f"{self.state.points / self.state.duration_s:.6E}"
        )
        yield own(":HORizontal:POSition", "position_percent", Number(0, 100, style=".4f"))
        yield own(":HORizontal:DELay:MODe", "delayed", Switch())
        yield setting(":HORizontal:DELay:TIMe", "position_s", Number(-5000, 5000, style=_STYLE))
        yield fixed(":TRIGger:A:TYPe", _Word("EDGe"), "EDGE")
        yield fixed(":TRIGger:A:EDGE:SLOpe", _Word("RISe"), "RISE")
        yield setting(":TRIGger:A:MODe", "trigger_sweep", _Word("AUTO", "NORMal"))
        yield setting(":TRIGger:A:EDGE:SOUrce", "trigger_source", _Word(*_NAMES, "AUXiliary"))
        yield setting(f":TRIGger:A:LEVel[:{'|'.join(_NAMES)}|AUXin]", "trigger_level_v", _VOLTS)
        yield Command(":TRIGger", self._force)
        yield own(":ACQuire:MODe", "acquisition", _Word("SAMple", "HIRes"))
        yield own(":ACQuire:STOPAfter", "stop_after", _Word("RUNSTop", "SEQuence"))
        yield Command(":ACQuire:STATE", self._run, self._is_running)
        yield own(":DATa:SOUrce", "source", _Word(*_NAMES))
        yield own(":DATa:ENCdg", "encoding", _Word("RIBinary", "RPBinary", "SRIbinary", "SRPbinary", "ASCIi"))
        yield own(":DATa:STARt", "start", _INDEX)
        yield own(":DATa:STOP", "stop", _INDEX)
        yield own(":DATa:WIDth", "width", _WIDTH)
        yield own(":WFMOutpre:BYT_Nr", "width", _WIDTH)
        for name in ("NR_Pt", "XINcr", "XZEro", "PT_Off", "YMUlt", "YOFf", "YZEro", "YUNit"):
            yield Command(f":WFMOutpre:{name}", query=partial(self._preamble, name))
        yield Command(":CURVe", query=self._curve)

    def _channel_commands(self, number: int) -> Iterable[Command]:
        setting, name = partial(self.setting, owner=lambda: self.state.inputs[number]), f":CH{number}"
        yield setting(f":SELect{name}", "shown", Switch())
        yield setting(f"{name}:SCAle", "shown_scale_v", replace(_VOLTS, low=1e-6))
        yield setting(f"{name}:OFFSet", "offset_v", _VOLTS)
        yield setting(f"{name}:PRObe:GAIN", "gain", Number(1e-3, 1e3, style=_STYLE))
        yield self.fixed(f"{name}:POSition", Number(-8, 8, style=_STYLE), 0)
        yield self.fixed(f"{name}:COUPling", _Word("DC"), "DC")
        yield self.fixed(f"{name}:INVert", Switch(), False)

    def _force(self, what: Parameter) -> None:
        _Word("FORCe").read(what)
        self.force_trigger()

    def _run(self, switch: Parameter) -> None:
        word = switch.upper()
        if word == "STOP" or (word != "RUN" and not Switch().read(switch)):
            self.stop()
            return
        self.state.running = self._options.stop_after == "RUNSTOP"
        if not self.state.running:
            self.acquire()

    def _is_running(self) -> str:
        return Switch().write(self.state.running or self.now_s < self.operation_ends_s)

    def _take_events(self) -> str:
        self._readable = len(self._errors)
        return super()._take_events()

    def _all_events(self) -> str:
        events = [self._errors.popleft() for _ in range(min(self._readable, len(self._errors)))]
        self._readable = 0
        if events:
            return ",".join(f'{-event.code},"{event}"' for event in events)
        if self._errors:
            return '1,"No events to report - new events pending *ESR?"'
        return '0,"No events to report - queue empty"'

    def _chosen(self) -> tuple[Record, int, int, Floats]:
        """The record, the channel, the first point asked for, and the codes."""
        options, channel = self._options, int(self._options.source[-1])
        record = self.record(channel)
        first, last = sorted(min(end, record.steps(1)[channel].size) for end in (options.start, options.stop))
        steps = record.steps(1)[channel][first - 1 : last] + 128 * ("u" in _ENCODINGS[options.encoding])
        return record, channel, first - 1, steps * 256 ** (options.width - 1)

    def _preamble(self, name: str) -> str:
        record, channel, skipped, codes = self._chosen()
        codes_per_step = 256 ** (self._options.width - 1)
        return {
            "NR_Pt": str(codes.size),
            "XINcr": f"{record.interval_s:.6E}",
            "XZEro": f"{record.first_s + skipped * record.interval_s:.6E}",
            "PT_Off": "0",
            "YMUlt": f"{record.step_v[channel] / codes_per_step:.6E}",
            "YOFf": f"{128 * codes_per_step * ('u' in _ENCODINGS[self._options.encoding]):.6E}",
            "YZEro": f"{record.middle_v[channel]:.6E}",
            "YUNit": '"V"',
        }[name]

    def _curve(self) -> str | bytes:
        codes, kind = self._chosen()[3], _ENCODINGS[self._options.encoding]
        if not kind:
            return ",".join(f"{code:.0f}" for code in codes)
        return block(codes.astype(f"{kind}{self._options.width}").tobytes())
