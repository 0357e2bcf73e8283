"""One VISA session: queries, binary blocks, the error queue, and getting back in step after a fault."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import pyvisa
from pyvisa.constants import StatusCode
from pyvisa.resources import MessageBasedResource

from instruments.errors import InstrumentError

_MAX_LINE_BYTES = 65_536
_MAX_STALE_BYTES = 1 << 28
_MAX_QUEUED_ERRORS = 100
_BLOCK_CHUNK_BYTES = 1 << 18
_BLOCK_ENDING_WAIT_MS = 100
_FENCE_VARIANTS = 8
_ERROR_QUERY = "SYST:ERR?"
_ERROR_REPLY = re.compile(r'([+-]?\d{1,9})\s*(?:,\s*"?(.*?)"?)?')
_SCPI_INFINITY = 9.9e37  # and 9.91e37 is its not-a-number
_CURE = "check the address, the cable and the power, and that no other program holds the instrument"


@dataclass(frozen=True)
class QueuedError:
    code: int
    text: str

    def __str__(self) -> str:
        return f"{self.text} ({self.code})"


class Link:
    """A session with one SCPI instrument. Not for sharing between threads.

    An exchange that does not finish, for whatever reason, leaves the link out of step. The next one
    then opens a new session and discards late replies, so that none is taken for its own answer.
    """

    def __init__(self, address: str, *, timeout_s: float = 5.0) -> None:
        self.address = address
        self.reconnections = 0
        self._timeout_s = timeout_s
        self._is_socket = address.upper().endswith("::SOCKET")
        self._in_step = True
        self._closed = False
        self._fences_sent = 0
        self._resource = self._open()
        try:
            self.identity = self.query("*IDN?")
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._closed = True
        self._release()

    def fault(self, problem: str) -> InstrumentError:
        return InstrumentError(f"{self.address}: {problem}")

    def query(self, command: str, *, extra_wait_s: float = 0.0) -> str:
        with self._exchange(command, extra_wait_s):
            self._send(command.encode("ascii"))
            return self._read_reply()

    def query_number(self, command: str) -> float:
        with self._exchange(command):
            self._send(command.encode("ascii"))
            reply = self._read_reply()
            try:
                value = float(reply)
            except ValueError:
                value = math.nan
            if not abs(value) < _SCPI_INFINITY:
                raise self.fault(f"{command} gave {reply[:40]!r}, which is not a number")
            return value

    def query_block(self, command: str, *, max_bytes: int) -> bytes:
        """The content of a definite-length block. A header that claims more than `max_bytes` is refused."""
        with self._exchange(command):
            self._send(command.encode("ascii"))
            length = self._read_block_length(command)
            if not 0 < length <= max_bytes:
                raise self.fault(f"{command} announced {length} bytes, where 1 to {max_bytes} were expected")
            self._resource.read_termination = None  # data bytes may be line feeds
            data = self._resource.read_bytes(length, chunk_size=_BLOCK_CHUNK_BYTES)
            self._resource.read_termination = "\n"
            if self._read_block_ending().strip():
                raise self.fault(f"{command} sent more than the {length} bytes it announced")
            return data

    def command(
        self, command: str, block: bytes | None = None, *, extra_wait_s: float = 0.0
    ) -> list[QueuedError]:
        """Send a command, with a block as its last argument if given, and return the errors it queued."""
        message = command.encode("ascii")
        if block is not None:
            length = str(len(block))
            message += f"#{len(length)}{length}".encode() + block
        with self._exchange(command, extra_wait_s):
            self._send(message, _ERROR_QUERY.encode())
            return self._read_errors()

    def errors(self) -> list[QueuedError]:
        """Drain the error queue."""
        with self._exchange(_ERROR_QUERY):
            self._send(_ERROR_QUERY.encode())
            return self._read_errors()

    def resynchronise(self) -> None:
        """Get back in step, if the last exchange did not finish."""
        with self._exchange("*IDN?"):
            pass

    @contextmanager
    def _exchange(self, command: str, extra_wait_s: float = 0.0) -> Iterator[None]:
        if self._closed:
            raise self.fault("the link is closed; open the instrument again")
        wait_s = self._timeout_s + extra_wait_s
        was_in_step, self._in_step = self._in_step, False
        try:
            if not was_in_step:
                self._reconnect()
            self._resource.timeout = wait_s * 1e3
            yield
        except InstrumentError:
            raise
        except Exception as error:  # VISA back ends raise anything from OSError to their own RPC errors
            if _is_timeout(error):
                raise self.fault(f"no answer to {command} within {wait_s:g} s; {_CURE}") from error
            raise self.fault(f"the link failed at {command} ({_one_line(error)}); {_CURE}") from error
        self._in_step = True

    def _open(self) -> MessageBasedResource:
        try:
            resource = pyvisa.ResourceManager().open_resource(
                self.address, open_timeout=round(self._timeout_s * 1e3)
            )
        except Exception as error:  # pyvisa-py raises a bare Exception when it cannot connect
            raise self.fault(
                f"cannot be opened ({_one_line(error)}); {_CURE}. "
                "A VISA address looks like TCPIP::192.0.2.10::5025::SOCKET or GPIB0::18::INSTR"
            ) from error
        if not isinstance(resource, MessageBasedResource):
            resource.close()
            raise self.fault("does not take commands; give an address that ends in ::INSTR or ::SOCKET")
        resource.read_termination = "\n"
        return resource

    def _release(self) -> None:
        with suppress(Exception):  # a dead session may fail to close, and is given up either way
            self._resource.close()

    def _reconnect(self) -> None:
        self.reconnections += 1
        self._release()
        self._resource = self._open()
        self._resource.timeout = self._timeout_s * 1e3
        if not self._is_socket:
            with suppress(pyvisa.VisaIOError, NotImplementedError):  # a serial port has no device clear
                self._resource.clear()
        self._skip_late_replies()
        self._send(b"*CLS")  # the broken exchange may have queued "query interrupted"

    def _skip_late_replies(self) -> None:
        # A serial line or a bridge delivers late replies even to a new session, so read up to a known
        # answer. Each attempt asks for a different one, since an earlier attempt's may be late too.
        extras = self._fences_sent % _FENCE_VARIANTS
        self._fences_sent += 1
        self._send(b"*IDN?" + b";*OPC?" * extras)
        fence = re.compile(re.escape(self.identity) + r"\s*;\s*\+?1" * extras + r"\s*$")
        skipped = 0
        while not fence.search(line := self._read_line().decode("latin-1")):
            skipped += len(line) + 1
            if skipped > _MAX_STALE_BYTES:
                raise self.fault("keeps sending data that nobody asked for; restart the instrument")
        self._fences_sent = 0

    def _send(self, *messages: bytes) -> None:
        # On a socket, a second small write would wait some 40 ms for the first to be acknowledged.
        for message in [b"\n".join(messages)] if self._is_socket else messages:
            self._resource.write_raw(message + b"\n")

    def _read_line(self) -> bytes:
        return self._resource.read_bytes(_MAX_LINE_BYTES, break_on_termchar=True)

    def _read_reply(self) -> str:
        line = self._read_line()
        if not line.strip():  # the late ending of a block
            line = self._read_line()
        if len(line) >= _MAX_LINE_BYTES:
            raise self.fault("sent a reply with no end; check that the address is that of a SCPI instrument")
        return line.decode("latin-1").strip()

    def _read_errors(self) -> list[QueuedError]:
        errors: list[QueuedError] = []
        while len(errors) < _MAX_QUEUED_ERRORS:
            reply = self._read_reply()
            if not (match := _ERROR_REPLY.fullmatch(reply)):
                raise self.fault(f"{_ERROR_QUERY} gave {reply[:40]!r}, which is not an error number")
            if int(match[1]) == 0:
                return errors
            errors.append(QueuedError(int(match[1]), match[2] or "error"))
            self._send(_ERROR_QUERY.encode())
        raise self.fault(f"reports errors without end, starting with {errors[0]}; restart the instrument")

    def _read_block_length(self, command: str) -> int:
        start = self._resource.read_bytes(2)
        for _ in b"\r\n":  # the late ending of an earlier block
            if start[:1].isspace():
                start = start[1:] + self._resource.read_bytes(1)
        if start == b"#0":
            raise self.fault(f"{command} gave a block of no stated length (#0), so no data can be trusted")
        if re.fullmatch(rb"#[1-9]", start):
            start += self._resource.read_bytes(int(start[1:]))
            if start[2:].isdigit():
                return int(start[2:])
        raise self.fault(f"{command} gave {start!r}, which does not start a binary block")

    def _read_block_ending(self) -> bytes:
        self._resource.timeout = _BLOCK_ENDING_WAIT_MS
        try:
            return self._resource.read_bytes(2, break_on_termchar=True)
        except pyvisa.VisaIOError as error:
            if _is_timeout(error):
                return b""  # some instruments send none
            raise


def _is_timeout(error: Exception) -> bool:
    return isinstance(error, pyvisa.VisaIOError) and error.error_code == StatusCode.error_timeout


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split()) or type(error).__name__
