"""A setting, declared once: how it is spelled, asked for and understood."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field

from instruments.roles import Value

_SCPI_INFINITY = 9.9e37  # and 9.91e37 is its not-a-number


def number(reply: str) -> float:
    try:
        value = float(reply)
    except ValueError:
        value = math.nan
    if not abs(value) < _SCPI_INFINITY:
        raise ValueError("not a number")
    return value


@dataclass(frozen=True)
class Setting:
    header: str

    @property
    def query(self) -> str:
        return f"{self.header}?"

    def spell(self, value: Value) -> str:
        return f"{self.header} {value}"

    def parse(self, reply: str) -> Value:
        return reply


@dataclass(frozen=True)
class Number(Setting):
    """A setting sent as `header value`, then `suffix`, and read with `header?`.

    `unit` is what the instrument's 1 is worth in our unit, and `whole` rounds the reply. `auto` is the
    command that leaves the choice to the instrument, and `zero` the command for 0, where it has its own.
    """

    _: KW_ONLY
    suffix: str = ""
    whole: bool = False
    unit: float = 1.0
    auto: str | None = None
    zero: str | None = None

    def spell(self, value: Value) -> str:
        if self.zero and value == 0:
            return self.zero
        return f"{self.header} {float(value) / self.unit:.15G}{self.suffix}"

    def parse(self, reply: str) -> Value:
        value = number(reply) * self.unit
        return round(value) if self.whole else value


@dataclass(frozen=True)
class Switch(Setting):
    """A setting sent as `header 1` or `header 0`."""

    def spell(self, value: Value) -> str:
        return f"{self.header} {int(bool(value))}"

    def parse(self, reply: str) -> Value:
        return number({"ON": "1", "OFF": "0"}.get(reply.upper(), reply)) != 0


@dataclass(frozen=True)
class Choice(Setting):
    """A setting that takes one of a few words.

    `words` maps our names to the instrument's words, in capitals. `replies` maps any other words that it
    answers with to our names.
    """

    words: Mapping[Value, str]
    _: KW_ONLY
    replies: Mapping[str, Value] = field(default_factory=dict)

    def spell(self, value: Value) -> str:
        if value not in self.words:
            raise ValueError(f"{value!r} is not one of {', '.join(map(str, self.words))}")
        return f"{self.header} {self.words[value]}"

    def parse(self, reply: str) -> Value:
        known = {word: name for name, word in self.words.items()} | dict(self.replies)
        return next((name for word, name in known.items() if reply.upper().startswith(word)), reply)


@dataclass(frozen=True)
class Alarm(Setting):
    """Raised when any of `bits` is set in the status register that `header?` reads.

    A reading then gets the warning `text`, is marked if `overload`, and is refused if `spoils`.
    """

    bits: int
    _: KW_ONLY
    text: str = ""
    overload: bool = False
    spoils: bool = False

    def parse(self, reply: str) -> Value:
        return bool(int(number(reply)) & self.bits)


Table = Mapping[str, Setting]
Fixed = Mapping[str, tuple[Setting, Value]]  # settings with the one value that each must have

REFERENCE = Choice("ROSC:SOUR", {"internal": "INT", "external": "EXT"})


def fixed_word(header: str, word: str) -> tuple[Setting, Value]:
    return Choice(header, {word: word}), word
