"""The tinySA's command shell: an echo, some lines, and a prompt."""

import re

import numpy as np
from numpy.typing import NDArray

from instruments.roles import Identity
from instruments.session import QueuedError, Session

_PROMPT = b"ch> "
_MAX_STALE_BYTES = 1 << 20
_POINT = np.dtype([("mark", "S1"), ("code", "<u2")])


class ShellLink(Session):
    def command(self, command: str, *, extra_wait_s: float = 0.0) -> list[QueuedError]:
        # A command that is taken prints nothing; one that is not prints its usage, or its name and "?".
        complaint = self.query(command, extra_wait_s=extra_wait_s)
        return [QueuedError(-1, " ".join(complaint.split()))] if complaint else []

    def errors(self) -> list[QueuedError]:
        return []

    def scan(self, start_hz: int, stop_hz: int, points: int, *, extra_wait_s: float) -> NDArray[np.uint16]:
        command = f"scanraw {start_hz} {stop_hz} {points}"
        with self._exchange(command, extra_wait_s):
            self._type(command)
            if self._read_bytes(1) != b"{":
                raise self.fault(f"refused {command}; check the frequency against its model")
            data = bytearray()
            for _ in range(points):  # by count, since a level may hold any byte
                data += self._read_bytes(_POINT.itemsize)
                if data[-_POINT.itemsize] != ord("x"):
                    raise self.fault("the scan was cut short; keep hands off the screen and the buttons")
            if self._read_through(_PROMPT).removesuffix(_PROMPT).strip() != b"}":
                raise self.fault(f"{command} sent more than {points} points")
            return np.frombuffer(data, _POINT)["code"]

    def _identify(self) -> Identity:
        with self._exchange("version"):
            version = self._version()
        match = re.match(r"(tinySA4?)_(\S*)", version)
        return Identity("tinySA", match[1], "", match[2]) if match else Identity(version, "", "", "")

    def _skip_late_replies(self) -> None:
        self._version()

    def _version(self) -> str:
        self._wire.write(b"\r", self._wait_s)  # ends whatever was left on the line
        return self._converse("version")

    def _type(self, command: str) -> None:
        """Everything before the echo is a banner, or is left from an earlier command."""
        self._wire.write(command.encode("ascii") + b"\r", self._wait_s)
        self._read_through(command.encode("ascii") + b"\r\n", _MAX_STALE_BYTES)

    def _converse(self, command: str) -> str:
        self._type(command)
        return self._read_through(_PROMPT).removesuffix(_PROMPT).decode("latin-1").strip()
