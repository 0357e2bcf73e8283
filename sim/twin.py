"""An instrument as its link sees it, in any dialect."""

import re


def take_line(line: re.Pattern[bytes], pending: bytearray) -> bytes | None:
    """Removes what `line` matches at the start of `pending`, and returns its first group."""
    if (found := line.match(pending)) is None:
        return None
    message = bytes(found[1])
    del pending[: found.end()]
    return message


class LinkDown(Exception):
    """The instrument is not there: a socket is reset, and a GPIB address stays silent."""


class Twin:
    """Times are the bench's, in seconds."""

    busy_until_s = 0.0
    """A reply leaves no sooner than this."""

    def take_message(self, pending: bytearray) -> bytes | None:
        """Removes and returns the first whole message, if one has arrived."""
        raise NotImplementedError

    def respond(self, message: bytes, now_s: float) -> bytes:
        """Obeys one message. The reply may be empty."""
        raise NotImplementedError

    def restart(self) -> None:
        """Back to the state in which it powers up."""
        raise NotImplementedError

    def greeting(self) -> bytes:
        """Sent unasked to each new connection."""
        return b""

    def serial_poll(self, now_s: float) -> int:
        """The GPIB status byte, without its message-available bit."""
        return 0

    def device_clear(self, now_s: float) -> None:
        """GPIB's way to give up a wait."""
        self.busy_until_s = min(self.busy_until_s, now_s)

    def interrupt_query(self) -> None:
        """On GPIB, a message arrived before the last reply was read."""
