"""A Keysight InfiniiVision oscilloscope."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sim.scpi.device import Command
from sim.scpi.syntax import Parameter
from sim.scpi.values import SECONDS, VOLTS, Choice, Number, Switch, series
from sim.twins.scopes.acquisition import CHANNELS, Record, Scope, ScopePanel
from sounder.geo import Floats

_STYLE = "+.8E"
_MEMORY_POINTS, _SCREEN_POINTS = 1_000_000, 62_500
_FASTEST_HZ = 2.5e9
_RUNNING = 1 << 3
_NAMES = tuple(f"CHANnel{number}" for number in CHANNELS)
_VOLTS = Number(-1e4, 1e4, VOLTS, style=_STYLE)
_PREAMBLE = ("XINCrement", "XORigin", "XREFerence", "YINCrement", "YORigin", "YREFerence")


@dataclass
class _Transfer:
    source: str = "CHAN1"
    form: str = "BYTE"
    unsigned: bool = True
    byte_order: str = "MSBF"
    points: int = 1000
    points_mode: str = "NORM"
    reference: str = "CENT"
    acquisition: str = "NORM"


class InfiniiVision(Scope):
    identity = "KEYSIGHT TECHNOLOGIES,DSO-X 3024T,SIMULATED,07.30.2019051434"
    steps_per_division = 25.0

    def reset(self) -> None:
        self.state, self._transfer = ScopePanel(trigger_source="CHAN1"), _Transfer()
        self.forget()
        self.settle()

    def settle(self) -> None:
        """It chooses its own sample rate, the fastest that its memory allows."""
        duration_s = self.state.duration_s
        rate_hz = series(
            (1, 1.25, 2, 2.5, 4, 5), 1, min(_MEMORY_POINTS / duration_s * (1 + 1e-9), _FASTEST_HZ)
        )[-1]
        self.state.points = max(round(rate_hz * duration_s), 2)

    def first_sample_s(self) -> float:
        # Left and right are one division in from the edge.
        before = {"LEFT": 0.1, "CENT": 0.5, "RIGH": 0.9}[self._transfer.reference]
        return self.state.position_s - before * self.state.duration_s

    def commands(self) -> Iterable[Command]:
        setting, fixed = self.setting, self.fixed
        own = partial(setting, owner=lambda: self._transfer)
        for number, name in zip(CHANNELS, _NAMES, strict=True):
            yield from self._channel_commands(number, f":{name}")
        yield setting(":TIMebase:RANGe", "duration_s", Number(2e-8, 500, SECONDS, style=_STYLE))
        yield setting(":TIMebase:SCALe", "division_s", Number(2e-9, 50, SECONDS, style=_STYLE))
        yield setting(":TIMebase:POSition", "position_s", Number(-500, 500, SECONDS, style=_STYLE))
        yield own(":TIMebase:REFerence", "reference", Choice("LEFT", "CENTer", "RIGHt"))
        yield fixed(":TIMebase:MODE", Choice("MAIN"), "MAIN")
        yield fixed(":TRIGger:MODE", Choice("EDGE"), "EDGE")
        yield fixed(":TRIGger[:EDGE]:SLOPe", Choice("POSitive"), "POS")
        yield setting(":TRIGger:SWEep", "trigger_sweep", Choice("AUTO", "NORMal"))
        yield setting(":TRIGger[:EDGE]:SOURce", "trigger_source", Choice(*_NAMES, "EXTernal"))
        yield setting(":TRIGger[:EDGE]:LEVel", "trigger_level_v", _VOLTS)
        yield Command(":TRIGger:FORCe", self.force_trigger)
        yield own(":ACQuire:TYPE", "acquisition", Choice("NORMal", "HRESolution"))
        yield fixed(":ACQuire:MODE", Choice("RTIMe"), "RTIM")
        yield fixed(":ACQuire:COMPlete", Number(100, 100, style=".0f"), 100)
        yield Command(":ACQuire:POINts", query=lambda: str(self.state.points))
        yield Command(":ACQuire:SRATe", query=lambda: f"{self.state.points / self.state.duration_s:+.8E}")
        yield Command(":DIGitize", self._digitize)
        yield Command(":SINGle", self._single)
        yield Command(":RUN", lambda: setattr(self.state, "running", True))
        yield Command(":STOP", self.stop)
        yield Command(":OPERegister:CONDition", query=self._operation)
        yield own(":WAVeform:SOURce", "source", Choice(*_NAMES))
        yield own(":WAVeform:FORMat", "form", Choice("BYTE", "WORD"))
        yield own(":WAVeform:UNSigned", "unsigned", Switch())
        yield own(":WAVeform:BYTeorder", "byte_order", Choice("LSBFirst", "MSBFirst"))
        yield own(":WAVeform:POINts:MODE", "points_mode", Choice("NORMal", "MAXimum", "RAW"))
        points = own(":WAVeform:POINts", "points", Number(100, 8e6, snap=round))
        yield replace(points, query=lambda: str(self.state.points // self._stride()))
        yield Command(":WAVeform:PREamble", query=lambda: ",".join(self._preamble()))
        for index, name in enumerate(_PREAMBLE, 4):
            yield Command(f":WAVeform:{name}", query=partial(self._preamble_field, index))
        yield Command(":WAVeform:DATA", query=self._data)

    def _channel_commands(self, number: int, name: str) -> Iterable[Command]:
        setting = partial(self.setting, owner=lambda: self.state.inputs[number])
        yield setting(f"{name}:DISPlay", "shown", Switch())
        yield setting(f"{name}:RANGe", "range_v", replace(_VOLTS, low=1e-4))
        yield setting(f"{name}:SCALe", "shown_scale_v", replace(_VOLTS, low=1e-5))
        yield setting(f"{name}:OFFSet", "offset_v", _VOLTS)
        yield setting(f"{name}:PROBe", "probe", Number(0.1, 1e4, style=_STYLE))
        yield self.fixed(f"{name}:COUPling", Choice("DC"), "DC")
        yield self.fixed(f"{name}:UNITs", Choice("VOLT"), "VOLT")
        for switch in ("INVert", "BWLimit"):
            yield self.fixed(f"{name}:{switch}", Switch(), False)

    def _digitize(
        self,
        a: Parameter | None = None,
        b: Parameter | None = None,
        c: Parameter | None = None,
        d: Parameter | None = None,
    ) -> None:
        """It holds back later commands until the acquisition is over."""
        if named := {int(Choice(*_NAMES).read(name)[-1]) for name in (a, b, c, d) if name is not None}:
            for number, each in self.state.inputs.items():
                each.shown = number in named
        self.state.running = False
        self.acquire()
        self.wait()

    def _single(self) -> None:
        self.state.running = False
        self.acquire()

    def _operation(self) -> str:
        return f"{_RUNNING * (self.state.running or self.now_s < self.operation_ends_s):+d}"

    def _stride(self) -> int:
        """The whole record is given only when stopped, and only if asked for."""
        whole = self._transfer.points_mode != "NORM" and not self.state.running
        most = self._transfer.points if whole else min(self._transfer.points, _SCREEN_POINTS)
        return -(-self.state.points // most)

    def _chosen(self) -> tuple[Record, int, Floats]:
        channel = int(self._transfer.source[-1])
        record = self.record(channel)
        return record, channel, record.steps(self._stride())[channel]

    def _preamble(self) -> list[str]:
        record, channel, steps = self._chosen()
        word = self._transfer.form == "WORD"
        codes_per_step = 256 if word else 1
        return [
            f"{word:+d}",
            "+0" if self._transfer.acquisition == "NORM" else "+3",
            f"{steps.size:+d}",
            "+1",
            f"{record.interval_s * self._stride():+.8E}",
            f"{record.first_s:+.8E}",
            "+0",
            f"{record.step_v[channel] / codes_per_step:+.8E}",
            f"{record.middle_v[channel]:+.8E}",
            f"{128 * codes_per_step * self._transfer.unsigned:+d}",
        ]

    def _preamble_field(self, index: int) -> str:
        return self._preamble()[index]

    def _data(self) -> bytes:
        transfer = self._transfer
        # Code 0 is kept for a hole, so the lowest reading is 1.
        codes = np.maximum(self._chosen()[2], -127) + 128 * transfer.unsigned
        kind = ("<" if transfer.byte_order == "LSBF" else ">") + ("u" if transfer.unsigned else "i")
        data = (
            (256 * codes).astype(f"{kind}2") if transfer.form == "WORD" else codes.astype(f"{kind}1")
        ).tobytes()
        return b"#8%08d" % len(data) + data
