"""The Anritsu MS2720T. No source shows an error queue, or `*OPC?` waiting for a sweep, so it has neither."""

from collections.abc import Iterable

from sim.scpi.device import Command
from sim.scpi.syntax import Parameter, block
from sim.scpi.values import DB, DBM, HERTZ, SECONDS, Choice, Number, nearest_of, series, steps_of
from sim.twins.analyzers.panel import Model
from sim.twins.analyzers.scpi import SENSE, Reply, ScpiAnalyzer

_SWEEP_COMPLETE = 1 << 8
_FILTERS = Number(1, 10e6, HERTZ, nearest_of(series((1, 3), 1, 10e6)), ".0f")


class AnritsuMs27xx(ScpiAnalyzer):
    model = Model(
        "Anritsu,MS2720T/9/720,SIMULATED,1.21",
        frequency=Number(0, 20e9, HERTZ, steps_of(1), ".0f"),
        rbw=_FILTERS,
        vbw=_FILTERS,
        sweep_time=Number(10e-6, 600, SECONDS, style=".6f"),
        points=Number(551, 551),
        preset_points=551,
        reference_level=Number(-120, 30, DBM, steps_of(0.01), ".2f"),
        attenuation=Number(0, 65, DB, steps_of(5), ".0f"),
        detectors={"POS": "peak", "RMS": "power", "NEG": "pit", "SAMP": "sample"},
        extra_noise_db=12,
    )
    formats = ("REAL,32", "INT,32")
    has_error_queue = False
    integer_style = "d"
    ignores_init_while_running = True

    def wait(self) -> None:
        """Only polling tells when a sweep has ended."""

    def commands(self) -> Iterable[Command]:
        detectors = Choice("POSitive", "RMS", "NEGative", "SAMPle")
        yield from self.basic_commands()
        yield from self.input_commands()
        yield from self.sweep_commands()
        yield from self.level_commands()
        yield self.uncoupling(f"{SENSE}:DETector[:FUNCtion]", "detector", detectors, "auto_detector")
        yield Command(":TRACe[:DATA]", query=self.trace_data)
        yield Command(":CALCulate:MARKer[1]:MAXimum", self.find_peak)
        yield Command(":STATus:OPERation", query=self._operation)

    def trace_data(self, name: Parameter = "1") -> Reply:
        Choice("1").read(name)
        if (displayed := self.receiver.displayed(self.state, self.now_s)) is None:
            return "#0"
        data = self.formatted(displayed[:, 1], levels=True)
        return block(data.encode()) if isinstance(data, str) else data

    def _operation(self) -> str:
        return str(
            _SWEEP_COMPLETE * (self.receiver.trace is not None and self.now_s >= self.operation_ends_s)
        )
