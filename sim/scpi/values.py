"""Kinds of parameter: how each is read, limited and written back."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Protocol

from sim.scpi.errors import Code, Refusal
from sim.scpi.headers import short_form, spellings
from sim.scpi.syntax import Parameter

# Powers of ten. SCPI reads MHZ as megahertz in any case, but MS as milliseconds.
HERTZ = {"HZ": 0, "KHZ": 3, "MHZ": 6, "GHZ": 9}
SECONDS = {"S": 0, "MS": -3, "US": -6, "NS": -9}
DBM = {"DBM": 0}
DB = {"DB": 0}
VOLTS = {"V": 0, "MV": -3}

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d{1,3})?)\s*([A-Z]*)", re.ASCII)


class Kind(Protocol):
    def read(self, parameter: Parameter) -> Any: ...

    def write(self, value: Any) -> str: ...


class Clipped(Refusal):
    """Out of range: the error is queued, and the nearest limit takes effect."""

    def __init__(self, value: float, side: str) -> None:
        super().__init__(Code.DATA_OUT_OF_RANGE, f"value clipped to {side} limit")
        self.value = value


@dataclass(frozen=True)
class Number:
    low: float
    high: float
    suffixes: Mapping[str, int] = field(default_factory=dict)
    snap: Callable[[float], float] = float
    """To the nearest value that the hardware has. This happens without an error."""
    style: str = ".9E"

    def read(self, parameter: Parameter) -> float:
        text = _text(parameter).upper()
        for name, limit in (("MINimum", self.low), ("MAXimum", self.high)):
            if text in spellings(name):
                return self.snap(limit)
        found = _NUMBER.fullmatch(text)
        if found is None:
            raise Refusal(Code.DATA_TYPE_ERROR)
        if found[2] and found[2] not in self.suffixes:
            raise Refusal(Code.INVALID_SUFFIX)
        value = float(Decimal(found[1]).scaleb(self.suffixes.get(found[2], 0)))
        if value < self.low:
            raise Clipped(self.snap(self.low), "lower")
        if value > self.high:
            raise Clipped(self.snap(self.high), "upper")
        return self.snap(value)

    def write(self, value: float) -> str:
        return format(value, self.style)


class Switch:
    def read(self, parameter: Parameter) -> bool:
        text = _text(parameter).upper()
        if text in ("ON", "OFF"):
            return text == "ON"
        found = _NUMBER.fullmatch(text)
        if found is None or found[2]:
            raise Refusal(Code.ILLEGAL_PARAMETER_VALUE)
        return abs(float(found[1])) >= 0.5

    def write(self, value: bool) -> str:
        return str(int(value))


class Choice:
    """One of some mnemonics, kept and answered in its short form."""

    def __init__(self, *mnemonics: str) -> None:
        self._short = {form: short_form(name) for name in mnemonics for form in spellings(name)}

    def read(self, parameter: Parameter) -> str:
        try:
            return self._short[_text(parameter).upper()]
        except KeyError:
            raise Refusal(Code.ILLEGAL_PARAMETER_VALUE) from None

    def write(self, value: str) -> str:
        return value


class Quoted:
    def read(self, parameter: Parameter) -> str:
        text = _text(parameter)
        if not text.startswith(('"', "'")):
            raise Refusal(Code.DATA_TYPE_ERROR, "a quoted string is expected")
        return text[1:-1].replace(2 * text[0], text[0])

    def write(self, value: str) -> str:
        return '"' + value.replace('"', '""') + '"'


def steps_of(step: float) -> Callable[[float], float]:
    return lambda value: round(round(value / step) * step, 12)


def series(mantissas: Sequence[float], low: float, high: float) -> list[float]:
    """Such as 1, 3, 10, 30, from `low` to `high`."""
    values = (float(f"{mantissa}e{decade}") for decade in range(-12, 12) for mantissa in mantissas)
    return [value for value in values if low <= value <= high]


def nearest_of(values: Sequence[float]) -> Callable[[float], float]:
    return lambda wanted: min(values, key=lambda value: abs(math.log(value / wanted)))


def _text(parameter: Parameter) -> str:
    if isinstance(parameter, bytes):
        raise Refusal(Code.DATA_TYPE_ERROR, "block data is not allowed here")
    return parameter
