"""What SCPI drivers share: settings declared once, then sent, checked and read back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from instruments.clock import Clock
from instruments.link import Link
from instruments.roles import Applied, Identity, Value

_OUT_OF_RANGE = -222  # the instrument carries on with its nearest limit, which the read-back shows
_REPLY_PRECISION = 5e-10  # replies have ten digits
SLOW_COMMAND_S = 30.0  # a preset or a change of mode


@dataclass(frozen=True)
class Number:
    header: str
    suffix: str = ""
    whole: bool = False

    def spell(self, value: Value) -> str:
        return f"{self.header} {float(value):.15g}{self.suffix}"

    def read(self, link: Link) -> Value:
        value = link.query_number(f"{self.header}?")
        return round(value) if self.whole else value


@dataclass(frozen=True)
class Switch:
    header: str

    def spell(self, value: Value) -> str:
        return f"{self.header} {int(bool(value))}"

    def read(self, link: Link) -> Value:
        return link.query_number(f"{self.header}?") != 0


@dataclass(frozen=True)
class Choice:
    header: str
    words: Mapping[Value, str]  # our name → the instrument's short form

    def spell(self, value: Value) -> str:
        if value not in self.words:
            raise ValueError(f"{value!r} is not one of {', '.join(map(str, self.words))}")
        return f"{self.header} {self.words[value]}"

    def read(self, link: Link) -> Value:
        reply = link.query(f"{self.header}?")
        return next((name for name, word in self.words.items() if reply.upper().startswith(word)), reply)


Setting = Number | Switch | Choice


def parse_identity(reply: str) -> Identity:
    fields = [field.strip() for field in reply.split(",", 3)]
    return Identity(*fields, *[""] * (4 - len(fields)))


class ScpiDriver:
    """The base of a family's driver."""

    name: ClassVar[str]
    models: ClassVar[str]  # a regular expression for the model field of *IDN?
    roles: ClassVar[tuple[type, ...]]

    def __init__(self, link: Link, clock: Clock) -> None:
        self._link = link
        self._clock = clock
        self.identity = parse_identity(link.identity)
        link.command("*CLS")

    def close(self) -> None:
        self._link.close()

    def _do(self, *commands: str, block: bytes | None = None, extra_wait_s: float = 0.0) -> list[str]:
        """Send commands one by one. Raises at a refusal, and returns lesser complaints as warnings."""
        warnings = []
        for command in commands:
            for error in self._link.command(command, block, extra_wait_s=extra_wait_s):
                # Positive numbers are the maker's own notices, such as an overload.
                if error.code < 0 and error.code != _OUT_OF_RANGE:
                    raise self._link.fault(
                        f"the {self.identity.model} refused {command}: {error}; "
                        "check the setting against its model and options"
                    )
                warnings.append(f"{self.identity.model}: {command} gave {error}")
        return warnings

    def _apply(self, table: Mapping[str, Setting], wanted: Mapping[str, Value | None]) -> Applied:
        """Send the wanted values in the table's order, then read all back, since one may move another."""
        asked = {name: value for name in table if (value := wanted.get(name)) is not None}
        for name, value in asked.items():
            if isinstance(value, float) and not math.isfinite(value):
                raise ValueError(f"{name} must be a finite number, not {value}")
        complaints = {name: self._do(table[name].spell(value)) for name, value in asked.items()}
        found = {name: setting.read(self._link) for name, setting in table.items()}
        warnings = []
        for name, value in asked.items():
            warnings += self._changed(name, value, found[name]) or complaints[name]
        return Applied(found, tuple(warnings))

    def _changed(self, name: str, asked: Value, found: Value) -> list[str]:
        if isinstance(asked, str | bool) or isinstance(found, str):
            if asked == found:
                return []
            return [f"{self.identity.model}: {name} is {found}, not the {asked} asked for"]
        if math.isclose(asked, found, rel_tol=_REPLY_PRECISION):
            return []
        return [f"{self.identity.model}: {name} is {found:.12g}, not the {asked:.12g} asked for"]


def merged(*parts: Applied) -> Applied:
    return Applied(
        {name: value for part in parts for name, value in part.settings.items()},
        tuple(warning for part in parts for warning in part.warnings),
    )
