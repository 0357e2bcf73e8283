"""The Siglent SSA3032X. No source shows an error queue, so it has none."""

from collections.abc import Iterable

from sim.scpi.device import Command
from sim.scpi.syntax import Parameter
from sim.scpi.values import DB, DBM, HERTZ, SECONDS, Choice, Number, nearest_of, series, steps_of
from sim.twins.analyzers.panel import Model
from sim.twins.analyzers.scpi import SENSE, Reply, ScpiAnalyzer

_FILTER = nearest_of(series((1, 3), 1, 3e6))


class SiglentSsa3000x(ScpiAnalyzer):
    model = Model(
        "Siglent Technologies,SSA3032X,SIMULATED,1.2.9.3a",
        frequency=Number(0, 3.2e9, HERTZ, steps_of(1)),
        rbw=Number(10, 1e6, HERTZ, _FILTER),
        vbw=Number(1, 3e6, HERTZ, _FILTER),
        sweep_time=Number(1e-3, 3000, SECONDS),
        points=Number(751, 751),
        preset_points=751,
        reference_level=Number(-100, 30, DBM, steps_of(0.01)),
        attenuation=Number(0, 50, DB, steps_of(1), ".0f"),
        # Its average detector works on the video signal, which is logarithmic.
        detectors={"POS": "peak", "NORMAL": "peak", "NEG": "pit", "SAMP": "sample", "AVER": "log"},
        extra_noise_db=15,
    )
    has_error_queue = False
    integer_style = "d"
    ascii_name = "ASCii"

    def commands(self) -> Iterable[Command]:
        detectors = Choice("POSitive", "NORMAL", "NEGative", "SAMPle", "AVERage")
        yield from self.basic_commands()
        yield from self.input_commands()
        for command in self.sweep_commands():
            yield Command(command.header.replace("BANDwidth|", ""), command.write, command.query)
        yield from self.level_commands()
        yield self.zero_span_command()
        yield self.corrections_command()
        yield self.uncoupling(f"{SENSE}:DETector:TRACe[1][:FUNCtion]", "detector", detectors, "auto_detector")
        yield self.fixed(":TRACe[1]:MODE", Choice("WRITe"), "WRIT")
        yield Command(":TRACe[:DATA]", query=self.trace_data)
        yield Command(":CALCulate:MARKer[1]:MAXimum", self.find_peak)

    def trace_data(self, name: Parameter) -> Reply:
        """Neither form has a header, and text ends in a comma."""
        Choice("1").read(name)
        level_dbm = self.displayed()[:, 1]
        if self.state.data_format == "ASC":
            return "".join(f"{level:.8e}," for level in level_dbm)
        return self.packed(level_dbm)
