"""A session in SCPI: the error queue and binary blocks."""

import re

from instruments.roles import Identity
from instruments.session import NoAnswerError, QueuedError, Session
from instruments.settings import number

_MAX_QUEUED_ERRORS = 100
_BLOCK_ENDING_WAIT_S = 0.1
_FENCE_VARIANTS = 8
_ERROR_REPLY = re.compile(r'([+-]?\d{1,9})\s*(?:,\s*"?(.*?)"?)?')


class Link(Session):
    chains_queries = True  # the instrument answers several queries in one message
    _error_query = "SYST:ERR?"
    _name = ""
    _fences_sent = 0

    def write(self, command: str) -> None:
        """Send a command, and leave its errors in the queue."""
        with self._exchange(command):
            self._send(command.encode("ascii"))

    def query_number(self, command: str) -> float:
        return self.ask(command, number)

    def query_block(self, command: str, *, max_bytes: int) -> bytes:
        """The content of a definite-length block. A header that claims more than `max_bytes` is refused."""
        with self._exchange(command):
            self._send(command.encode("ascii"))
            length = self._read_block_length(command)
            if not 0 < length <= max_bytes:
                raise self.fault(f"{command} announced {length} bytes, where 1 to {max_bytes} were expected")
            data = self._read_bytes(length)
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
            if not self.has_error_queue:
                self._send(message, b"*IDN?")  # its answer shows that the command has been taken
                self._skip_lines_until(lambda line: line.endswith(self._name))
                return []
            self._send(message, self._error_query.encode())
            return self._read_errors()

    def errors(self) -> list[QueuedError]:
        if not self.has_error_queue:
            return []
        with self._exchange(self._error_query):
            self._send(self._error_query.encode())
            return self._read_errors()

    def clear_errors(self) -> None:
        self.command("*CLS")

    def look_for_error_queue(self) -> None:
        """For a family in which some models ignore the question."""
        if self._wire.is_stream:
            with self._exchange(self._error_query):
                self._send(self._error_query.encode(), b"*IDN?")
                self.has_error_queue = super()._read_reply() != self._name
                if self.has_error_queue:
                    super()._read_reply()
            return
        try:
            self.errors()
        except NoAnswerError:
            self.has_error_queue = False

    def _identify(self) -> Identity:
        self._name = self.query("*IDN?")
        fields = [field.strip() for field in self._name.split(",", 3)]
        return Identity(*fields, *[""] * (4 - len(fields)))

    def _skip_late_replies(self) -> None:
        # Each attempt asks for a different answer, since an earlier attempt's may be late too.
        extras = self._fences_sent % _FENCE_VARIANTS if self.chains_queries else 0
        self._fences_sent += 1
        self._send(b"*IDN?" + b";*OPC?" * extras)
        self._skip_lines_until(re.compile(re.escape(self._name) + r"\s*;\s*\+?1" * extras + "$").search)
        self._fences_sent = 0
        self._send(b"*CLS")  # the broken exchange may have queued "query interrupted"

    def _read_reply(self) -> str:
        reply = super()._read_reply()
        for _ in range(_FENCE_VARIANTS):  # without chained queries, every attempt had the same answer
            if not self._name or reply != self._name:
                break
            reply = super()._read_reply()
        return reply

    def _read_errors(self) -> list[QueuedError]:
        errors: list[QueuedError] = []
        while len(errors) < _MAX_QUEUED_ERRORS:
            reply = self._read_reply()
            if not (match := _ERROR_REPLY.fullmatch(reply)):
                raise self.fault(f"{self._error_query} gave {reply[:40]!r}, which is not an error number")
            if int(match[1]) == 0:
                return errors
            errors.append(QueuedError(int(match[1]), match[2] or "error"))
            self._send(self._error_query.encode())
        raise self.fault(f"reports errors without end, starting with {errors[0]}; restart the instrument")

    def _read_block_length(self, command: str) -> int:
        start = self._read_bytes(2)
        for _ in b"\r\n":  # the late ending of an earlier block
            if start[:1].isspace():
                start = start[1:] + self._read_bytes(1)
        if start == b"#0":
            raise self.fault(f"{command} gave a block of no stated length (#0), so no data can be trusted")
        if re.fullmatch(rb"#[1-9]", start):
            start += self._read_bytes(int(start[1:]))
            if start[2:].isdigit():
                return int(start[2:])
        raise self.fault(f"{command} gave {start!r}, which does not start a binary block")

    def _read_block_ending(self) -> bytes:
        self._wait_s = _BLOCK_ENDING_WAIT_S
        try:
            return self._read_through(b"\n")
        except TimeoutError:  # some instruments send none
            return self._take(len(self._received))
