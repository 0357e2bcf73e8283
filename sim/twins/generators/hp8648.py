"""The HP 8648C, which speaks a small part of SCPI."""

from collections.abc import Iterable

from sim.scpi.device import Command
from sim.scpi.values import DBM, HERTZ, Number, Switch, steps_of
from sim.twins.generators.carrier import LEVEL, SOURCE, Generator, GeneratorModel


class _ThreeDigitExponent(Number):
    def write(self, value: float) -> str:
        mantissa, exponent = f"{value:+.14E}".split("E")
        return f"{mantissa}E{int(exponent):+04d}"


class Hp8648(Generator):
    model = GeneratorModel(
        "Hewlett-Packard, 8648C, SIMULATED, B.04.03",
        "",
        _ThreeDigitExponent(9e3, 3.2e9, HERTZ, steps_of(10)),
        _ThreeDigitExponent(-136, 14.5, DBM, steps_of(0.1)),
        leveled_to_dbm=13,
        preset_hz=100e6,
        preset_dbm=-136,
    )
    no_error = '+0,"No error; "'

    def commands(self) -> Iterable[Command]:
        yield from self.carrier_commands()
        yield self.setting(f"{SOURCE}:POWer{LEVEL}", "power_dbm", self.model.power)
        yield self.fixed(f"{SOURCE}:POWer:ATTenuation:AUTO", Switch(), True)
        for quantity in ("POWer", "FREQuency"):
            yield self.fixed(f"{SOURCE}:{quantity}:REFerence:STATe", Switch(), False)
        yield self.unleveled_command()
