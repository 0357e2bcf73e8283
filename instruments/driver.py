"""What all drivers share: settings sent, checked and read back."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar, Generic, TypeVar

from instruments.clock import Clock
from instruments.link import Link
from instruments.roles import Applied, Value
from instruments.session import QueuedError, Session
from instruments.settings import Number, Table

Language = TypeVar("Language", bound=Session)

_OUT_OF_RANGE = -222  # the instrument carries on with a limit or its old value, which the read-back shows
_REPLY_PRECISION = 5e-10  # replies have ten digits
_SLOW_COMMAND_S = 30.0
_ASKED_FOR = "asked for"
SENT_AGAIN = "the settings were sent again after a fault"
OWN_SWEEP_TIME = "the sweep time cannot be set; the points and the RBW decide it"


def is_routine(warning: str) -> bool:
    """True if it tells only of a setting that was then read back, and so casts no doubt on a reading."""
    return warning.endswith((_ASKED_FOR, SENT_AGAIN, OWN_SWEEP_TIME, f"({_OUT_OF_RANGE})"))


class Driver(Generic[Language]):
    name: ClassVar[str]
    models: ClassVar[str]  # a regular expression for the model field of *IDN?
    roles: ClassVar[tuple[type, ...]]
    language: ClassVar[type[Session]] = Link
    chains_queries: ClassVar[bool] = False  # takes several queries in one message
    may_lack_error_queue: ClassVar[bool] = False
    completion_query: ClassVar[str | None] = "*OPC?"  # answers when all earlier commands are done

    def __init__(self, link: Language, clock: Clock) -> None:
        self._link = link
        self._clock = clock
        self.identity = link.identity
        if isinstance(link, Link):
            link.chains_queries = self.chains_queries
            if self.may_lack_error_queue:
                link.look_for_error_queue()
        link.clear_errors()

    def close(self) -> None:
        self._link.close()

    def _note(self, text: object) -> str:
        return f"{self.identity.model}: {text}"

    def _do(self, *commands: str) -> list[str]:
        """Send commands one by one. Raises at a refusal, and returns lesser complaints as warnings."""
        return [warning for each in commands for warning in self._judge(each, self._link.command(each))]

    def _do_slowly(self, *commands: str) -> list[str]:
        """For a preset, a change of mode or a load, which would otherwise overlap the next command."""
        warnings = []
        for command in commands:
            warnings += self._judge(command, self._link.command(command, extra_wait_s=_SLOW_COMMAND_S))
            if self.completion_query:
                self._link.query(self.completion_query, extra_wait_s=_SLOW_COMMAND_S)
        return warnings

    def _judge(self, command: str, errors: list[QueuedError]) -> list[str]:
        for error in errors:
            if error.code < 0 and error.code != _OUT_OF_RANGE:
                raise self._link.fault(
                    f"the {self.identity.model} refused {command}: {error}; "
                    "check the setting against its model and options"
                )
        return [self._note(f"{command} gave {error}") for error in errors]

    def _accepts(self, command: str) -> bool:
        """Send a command that not every model has."""
        return not any(error.code < 0 for error in self._link.command(command))

    def _read(self, table: Table) -> dict[str, Value]:
        # Each query goes once, since reading an event register clears it.
        queries = list(dict.fromkeys(setting.query for setting in table.values()))
        found: dict[str, Value] = {}
        for group in [queries] if self.chains_queries and queries else [[query] for query in queries]:
            message = ";:".join([group[0], *(query.lstrip(":") for query in group[1:])])
            found |= self._link.ask(message, partial(_parse, table, group))
        return found

    def _apply(
        self, table: Table, wanted: Mapping[str, Any], *, instead: Mapping[str, Value] | None = None
    ) -> Applied:
        """Send the wanted values in the table's order, then read all back, since one may move another.

        `instead` holds what to send where the instrument cannot do, or the user did not ask for, a value.
        """
        sending = {**wanted, **(instead or {})}
        complaints = {}
        for name, setting in table.items():
            if (value := sending.get(name)) is not None:
                complaints[name] = self._do(setting.spell(value))
            elif isinstance(setting, Number) and setting.auto and name in sending:
                complaints[name] = self._do(setting.auto)
        found = self._read(table)
        warnings = []
        for name, complaint in complaints.items():
            if wanted.get(name) is not None:
                warnings += self._changed(name, wanted[name], found[name]) or complaint
        return Applied(found, tuple(warnings))

    def _changed(self, name: str, asked: Value, found: Value) -> list[str]:
        if isinstance(asked, str | bool) or isinstance(found, str):
            same = asked == found
        else:
            same = math.isclose(asked, found, rel_tol=_REPLY_PRECISION)
        return [] if same else [self._note(f"{name} is {shown(found)}, not the {shown(asked)} {_ASKED_FOR}")]


def _parse(table: Table, queries: list[str], reply: str) -> dict[str, Value]:
    parts = reply.split(";") if len(queries) > 1 else [reply]
    if len(parts) != len(queries):
        raise ValueError(f"not {len(queries)} answers")
    texts = dict(zip(queries, map(str.strip, parts), strict=True))
    return {name: each.parse(texts[each.query]) for name, each in table.items() if each.query in texts}


def shown(value: Value) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def merged(*parts: Applied) -> Applied:
    return Applied(
        {name: value for part in parts for name, value in part.settings.items()},
        tuple(warning for part in parts for warning in part.warnings),
    )
