"""The Rigol DSA815."""

from collections.abc import Iterable

from sim.scpi.device import Command
from sim.scpi.syntax import Parameter
from sim.scpi.values import DB, DBM, HERTZ, SECONDS, Choice, Number, series, steps_of
from sim.twins.analyzers.panel import Model
from sim.twins.analyzers.scpi import BYTE_ORDERS, SENSE, Reply, ScpiAnalyzer

_SWEEPING = 1 << 3
_FILTERS_HZ = series((1, 3), 1, 3e6)


def _round_down(width_hz: float) -> float:
    return max(each for each in _FILTERS_HZ if each <= width_hz)


class RigolDsa800(ScpiAnalyzer):
    model = Model(
        "Rigol Technologies,DSA815,SIMULATED,00.01.19.00.02",
        frequency=Number(0, 1.5e9, HERTZ, steps_of(1), ".0f"),
        rbw=Number(10, 1e6, HERTZ, _round_down, ".0f"),
        vbw=Number(1, 3e6, HERTZ, _round_down, ".0f"),
        sweep_time=Number(20e-6, 1500, SECONDS, style=".6e"),
        points=Number(601, 601),
        preset_points=601,
        reference_level=Number(-100, 20, DBM, steps_of(0.01), ".6e"),
        attenuation=Number(0, 30, DB, steps_of(1), ".0f"),
        detectors={
            "POS": "peak",
            "NORM": "peak",
            "NEG": "pit",
            "SAMP": "sample",
            "RMS": "power",
            "VAV": "voltage",
        },
        extra_noise_db=20,
    )
    no_error = '0,"No error"'
    integer_style = "d"
    ascii_name = "ASCII"
    ignores_init_while_running = True

    def _obey(self, header: str, parameters: list[Parameter]) -> Reply | None:
        if header.endswith("?") and not header.startswith(":STAT"):
            self.wait()  # it answers nothing but its status during a single sweep
        return super()._obey(header, parameters)

    def commands(self) -> Iterable[Command]:
        detectors = Choice("POSitive", "NORMal", "NEGative", "SAMPle", "RMS", "VAVerage")
        yield from self.basic_commands()
        yield from self.input_commands()
        yield from self.sweep_commands()
        yield from self.level_commands(":DISPlay:WINdow:TRACe:Y[:SCALe]")
        yield self.zero_span_command()
        yield self.corrections_command()
        yield self.uncoupling(f"{SENSE}:DETector[:FUNCtion]", "detector", detectors, "auto_detector")
        yield self.setting(":FORMat:BORDer", "byte_order", BYTE_ORDERS)
        yield self.fixed(":TRACe[1]:MODE", Choice("WRITe"), "WRIT")
        yield self.fixed(":TRIGger:SEQuence:SOURce", Choice("IMMediate"), "IMM")
        yield Command(":TRACe[:DATA]", query=self.trace_data)
        yield Command(":CALCulate:MARKer[1]:MAXimum:MAX", self.find_peak)
        yield Command(
            ":STATus:OPERation:CONDition", query=lambda: str(_SWEEPING * (self.now_s < self.operation_ends_s))
        )

    def trace_data(self, name: Parameter) -> Reply:
        """Even text comes in a block, whose length always has nine digits."""
        Choice("TRACE1").read(name)
        level_dbm = self.displayed()[:, 1]
        if self.state.data_format == "ASC":
            data = ",".join(f" {level:.6e}" for level in level_dbm).encode()
        else:
            data = self.packed(level_dbm)
        return b"#9%09d" % len(data) + data
