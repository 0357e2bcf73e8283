"""A conversation with one instrument in any language, and getting back in step after a fault."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TypeVar

from instruments.errors import InstrumentError
from instruments.roles import Identity
from instruments.wires import wire_for

Parsed = TypeVar("Parsed")

_MAX_LINE_BYTES = 65_536
_MAX_STALE_BYTES = 1 << 28
_CURE = "check the address, the cable and the power, and that no other program holds the instrument"


class NoAnswerError(InstrumentError):
    """The way to the instrument is open, but nothing came in time."""


@dataclass(frozen=True)
class QueuedError:
    """As in SCPI, a negative code is a refusal and a positive one is the maker's own notice."""

    code: int
    text: str

    def __str__(self) -> str:
        return f"{self.text} ({self.code})"


class Session(ABC):
    """Not for sharing between threads.

    An exchange that does not finish, for whatever reason, leaves the session out of step. The next one
    then connects again and discards late replies, so that none is taken for its own answer.
    """

    has_error_queue = True  # without one, a command that is refused looks like one that is taken

    def __init__(self, address: str, *, timeout_s: float = 5.0, baud: int = 9600) -> None:
        self.address = address
        self.timeout_s = timeout_s
        self.reconnections = 0
        self._wait_s = timeout_s
        self._received = bytearray()
        self._in_step = True
        self._closed = False
        try:
            self._wire = wire_for(address, baud)
            self._wire.open(timeout_s)
        except Exception as error:  # pyvisa-py raises a bare Exception when it cannot connect
            raise self.fault(
                f"cannot be opened ({_one_line(error)}); {_CURE}. "
                "A VISA address looks like TCPIP::192.0.2.10::5025::SOCKET or GPIB0::18::INSTR"
            ) from error
        try:
            self.identity = self._identify()
        except BaseException:
            self.close()
            raise

    @abstractmethod
    def _identify(self) -> Identity: ...

    @abstractmethod
    def _skip_late_replies(self) -> None:
        """Read up to a known answer: a serial line or a bridge delivers late ones to a new connection."""

    @abstractmethod
    def errors(self) -> list[QueuedError]:
        """Drain the error queue."""

    @abstractmethod
    def command(self, command: str, *, extra_wait_s: float = 0.0) -> list[QueuedError]:
        """Send a command, and return the errors it queued."""

    def clear_errors(self) -> None:
        self.errors()

    def close(self) -> None:
        self._closed = True
        self._release()

    def fault(self, problem: str) -> InstrumentError:
        return InstrumentError(f"{self.address}: {problem}")

    def query(self, command: str, *, extra_wait_s: float = 0.0) -> str:
        return self.ask(command, str, extra_wait_s=extra_wait_s)

    def ask(self, command: str, parse: Callable[[str], Parsed], *, extra_wait_s: float = 0.0) -> Parsed:
        """A reply that `parse` refuses with ValueError may be another query's, so it counts as a fault."""
        with self._exchange(command, extra_wait_s):
            reply = self._converse(command)
            try:
                return parse(reply)
            except ValueError as error:
                raise self.fault(f"{command} gave {reply[:40]!r}, which is {error}") from error

    def resynchronise(self) -> None:
        """Get back in step, if the last exchange did not finish."""
        with self._exchange("a request for its name"):
            pass

    @contextmanager
    def _exchange(self, command: str, extra_wait_s: float = 0.0) -> Iterator[None]:
        if self._closed:
            raise self.fault("the link is closed; open the instrument again")
        was_in_step, self._in_step = self._in_step, False
        try:
            with self._wire.exchange():
                if not was_in_step:
                    self._reconnect()
                self._wait_s = self.timeout_s + extra_wait_s
                yield
        except InstrumentError:
            raise
        except TimeoutError as error:
            problem = f"no answer to {command} within {self._wait_s:g} s; {_CURE}"
            raise NoAnswerError(f"{self.address}: {problem}") from error
        except Exception as error:  # VISA back ends raise anything from OSError to their own RPC errors
            raise self.fault(f"the link failed at {command} ({_one_line(error)}); {_CURE}") from error
        self._in_step = True

    def _release(self) -> None:
        with suppress(Exception):  # a dead connection may fail to close, and is given up either way
            self._wire.close()

    def _reconnect(self) -> None:
        self.reconnections += 1
        self._release()
        self._received.clear()
        self._wait_s = self.timeout_s
        self._wire.open(self.timeout_s)
        self._wire.clear(self.timeout_s)
        self._skip_late_replies()

    def _converse(self, command: str) -> str:
        self._send(command.encode("ascii"))
        return self._read_reply()

    def _send(self, *messages: bytes) -> None:
        for message in [b"\n".join(messages)] if self._wire.is_stream else messages:
            self._wire.write(message + b"\n", self._wait_s)

    def _take(self, count: int) -> bytes:
        taken = bytes(self._received[:count])
        del self._received[:count]
        return taken

    def _read_bytes(self, count: int) -> bytes:
        while (missing := count - len(self._received)) > 0:
            self._received += self._wire.read(self._wait_s, missing)
        return self._take(count)

    def _read_through(self, ending: bytes, max_bytes: int = _MAX_LINE_BYTES) -> bytes:
        searched = 0
        while (found := self._received.find(ending, searched, max_bytes)) < 0:
            if len(self._received) >= max_bytes:
                raise self.fault("sent a reply with no end; check the address, and restart the instrument")
            searched = max(len(self._received) - len(ending), 0)
            self._received += self._wire.read(self._wait_s)
        return self._take(found + len(ending))

    def _read_reply(self) -> str:
        line = self._read_through(b"\n")
        if not line.strip():  # the late ending of a block
            line = self._read_through(b"\n")
        return line.decode("latin-1").strip()

    def _skip_lines_until(self, is_fence: Callable[[str], object]) -> None:
        budget = _MAX_STALE_BYTES
        while not is_fence(line := self._read_through(b"\n", budget).decode("latin-1").rstrip()):
            budget -= len(line) + 1


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split()) or type(error).__name__
