"""An instrument's command table, error queue and common commands."""

import inspect
import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from sim.scpi import syntax
from sim.scpi.errors import Code, Refusal
from sim.scpi.headers import compile_header
from sim.scpi.syntax import Parameter
from sim.scpi.values import Clipped, Kind, Number, Quoted
from sim.twin import Twin

_QUEUE_LENGTH = 30
_MASK = Number(0, 255, snap=round, style="+d")
_OPERATION_COMPLETE, _EXECUTION_ERROR, _COMMAND_ERROR, _POWER_ON = 1, 16, 32, 128
_ERROR_WAITING, _EVENT_SUMMARY, _SERVICE_REQUEST = 4, 32, 64


@dataclass(frozen=True)
class Command:
    """A header and what it does. The handlers' signatures say how many parameters are allowed."""

    header: str
    write: Callable[..., object] | None = None
    query: Callable[..., str | bytes] | None = None


class _Stalled(Exception):
    """A wait for a trigger that never comes."""


class Device(Twin):
    """Subclasses give `identity`, `commands()` and `reset()`, and keep their settings in `state`."""

    identity: str
    options = ""
    state: Any
    clips = True
    """A value out of range takes the nearest limit. Otherwise the setting stays as it was."""
    has_error_queue = True
    no_error = '+0,"No error"'
    integer_style = "+d"

    def __init__(self) -> None:
        self.operation_ends_s = 0.0
        """When the sweep or capture in progress ends: what `*WAI` and `*OPC?` wait for."""
        self._arrived_s = 0.0
        self._errors: deque[Refusal] = deque()
        self._events = self._event_mask = self._request_mask = 0
        self._announce_completion = False
        self.reset()
        self._common = list(self._common_commands())
        self._handlers: dict[tuple[str, str], tuple[Callable[..., Any], int, int]] = {}

    @property
    def mode(self) -> str:
        """Each mode has its own commands."""
        return ""

    def commands(self) -> Iterable[Command]:
        """Those that exist in the present mode."""
        raise NotImplementedError

    def reset(self) -> None:
        raise NotImplementedError

    def restart(self) -> None:
        self.busy_until_s = self.operation_ends_s = 0.0
        self._event_mask = self._request_mask = 0
        self.reset()
        self.settle()
        self.clear_status()
        self._events = _POWER_ON

    def serial_poll(self, now_s: float) -> int:
        self._arrived_s = now_s
        return int(self._status_byte())

    def interrupt_query(self) -> None:
        self.queue(Refusal(Code.QUERY_INTERRUPTED))

    def settle(self) -> None:
        """Called after each command that is not a query."""

    @property
    def now_s(self) -> float:
        return max(self._arrived_s, self.busy_until_s)

    def take_message(self, pending: bytearray) -> bytes | None:
        return syntax.take_message(pending)

    def respond(self, message: bytes, now_s: float) -> bytes:
        """Obeys one message. The reply is empty unless a query was answered."""
        self._arrived_s = now_s
        replies: list[bytes] = []
        try:
            for header, parameters in syntax.commands(message):
                if (reply := self._obey(header, parameters)) is not None:
                    replies.append(reply.encode("latin-1") if isinstance(reply, str) else reply)
        except Refusal as refusal:
            self.queue(refusal)
        except _Stalled:
            return b""
        return b";".join(replies) + b"\n" if replies else b""

    def queue(self, refusal: Refusal) -> None:
        self._events |= _COMMAND_ERROR if refusal.is_command_error else _EXECUTION_ERROR
        if len(self._errors) < _QUEUE_LENGTH:
            self._errors.append(refusal)
        else:
            self._errors[-1] = Refusal(Code.QUEUE_OVERFLOW)

    def wait(self) -> None:
        if math.isinf(self.operation_ends_s):
            raise _Stalled
        self.busy_until_s = max(self.now_s, self.operation_ends_s)

    def setting(
        self, header: str, name: str, kind: Kind, owner: Callable[[], object] | None = None
    ) -> Command:
        """A command that sets, and a query that reads, the attribute `name` of `state` or of `owner()`."""
        holder = owner or (lambda: self.state)

        def query(limit: Parameter | None = None) -> str:
            if limit is None:
                return kind.write(getattr(holder(), name))
            if isinstance(kind, Number) and limit[:3].upper() in ("MIN", "MAX"):
                return kind.write(kind.read(limit))
            raise Refusal(Code.PARAMETER_NOT_ALLOWED)

        return Command(header, lambda value: setattr(holder(), name, self.accept(kind, value)), query)

    def fixed(self, header: str, kind: Kind, value: object) -> Command:
        """A setting of which only `value` is simulated. Another is refused, and never silently ignored."""

        def write(parameter: Parameter) -> None:
            if kind.read(parameter) != value:
                raise Refusal(Code.ILLEGAL_PARAMETER_VALUE, "not simulated")

        return Command(header, write, lambda: kind.write(value))

    def accept(self, kind: Kind, parameter: Parameter) -> Any:
        try:
            return kind.read(parameter)
        except Clipped as clipped:
            if not self.clips:
                raise Refusal(Code.DATA_OUT_OF_RANGE) from None
            self.queue(clipped)
            return clipped.value

    def clear_status(self) -> None:
        self._errors.clear()
        self._events, self._announce_completion = 0, False

    def _obey(self, header: str, parameters: list[Parameter]) -> str | bytes | None:
        if (self.mode, header) not in self._handlers:
            found = self._handler(header)
            allowed = inspect.signature(found).parameters.values()
            needed = sum(parameter.default is parameter.empty for parameter in allowed)
            self._handlers[self.mode, header] = found, needed, len(allowed)
        handler, fewest, most = self._handlers[self.mode, header]
        if len(parameters) > most:
            raise Refusal(Code.PARAMETER_NOT_ALLOWED)
        if len(parameters) < fewest:
            raise Refusal(Code.MISSING_PARAMETER)
        try:
            reply: str | bytes = handler(*parameters)
        except Refusal as refusal:
            if refusal.is_command_error:
                raise
            self.queue(refusal)
            return None
        if header.endswith("?"):
            return reply
        self.settle()
        return None

    def _handler(self, header: str) -> Callable[..., Any]:
        name = header.removesuffix("?")
        for command in (*self.commands(), *self._common):
            handler = command.write if name == header else command.query
            if handler and compile_header(command.header).fullmatch(name):
                return handler
        raise Refusal(Code.UNDEFINED_HEADER)

    def _common_commands(self) -> Iterable[Command]:
        yield Command("*IDN", query=lambda: self.identity)
        yield Command("*OPT", query=lambda: self.options)
        yield Command("*RST", self.reset)
        yield Command("*CLS", self.clear_status)
        yield Command("*WAI", self.wait)
        yield Command("*OPC", lambda: setattr(self, "_announce_completion", True), self._when_complete)
        yield Command("*TST", query=lambda: "+0")
        yield Command("*ESR", query=self._take_events)
        yield Command("*STB", query=self._status_byte)
        yield self._mask("*ESE", "_event_mask")
        yield self._mask("*SRE", "_request_mask")
        if self.has_error_queue:
            yield Command(":SYSTem:ERRor[:NEXT]", query=self._next_error)

    def _mask(self, header: str, name: str) -> Command:
        return Command(
            header,
            lambda mask: setattr(self, name, _MASK.read(mask)),
            lambda: format(getattr(self, name), self.integer_style),
        )

    def _when_complete(self) -> str:
        self.wait()
        return "1"

    def _current_events(self) -> int:
        if self._announce_completion and self.now_s >= self.operation_ends_s:
            self._events |= _OPERATION_COMPLETE
            self._announce_completion = False
        return self._events

    def _take_events(self) -> str:
        events, self._events = self._current_events(), 0
        return format(events, self.integer_style)

    def _status_byte(self) -> str:
        status = _ERROR_WAITING * bool(self._errors)
        status |= _EVENT_SUMMARY * bool(self._current_events() & self._event_mask)
        return format(status | _SERVICE_REQUEST * bool(status & self._request_mask), self.integer_style)

    def _next_error(self) -> str:
        if not self._errors:
            return self.no_error
        refusal = self._errors.popleft()
        return f"{refusal.code:+d},{Quoted().write(str(refusal))}"
