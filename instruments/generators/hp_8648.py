"""HP (Agilent) 8648A to 8648D signal generators."""

from typing import ClassVar

from instruments.generators.scpi import SignalGenerator
from instruments.roles import Value
from instruments.settings import Number, Switch, Table


class _Megahertz(Number):
    """Sent in megahertz, and answered in hertz."""

    def spell(self, value: Value) -> str:
        return f"{self.header} {float(value) / 1e6:.15G} MHZ"


class Hp8648(SignalGenerator):
    name = "hp-8648"
    models = r"8648[A-D]"
    settings: ClassVar[Table] = {
        "frequency_hz": _Megahertz("FREQ:CW"),
        "power_dbm": Number("POW:AMPL", suffix=" DBM"),
    }
    output = Switch("OUTP:STAT")
