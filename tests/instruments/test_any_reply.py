"""Whatever bytes arrive, in whatever pieces, a block is exactly what was sent or our own error."""

import re
from unittest.mock import patch

from hypothesis import given, settings
from hypothesis import strategies as st

from instruments.errors import InstrumentError
from instruments.gnss.epochs import decode
from instruments.gnss.framing import Framer
from instruments.link import Link
from instruments.wires.base import Wire
from tests.instruments.mocks import block, nmea

MAX_BYTES = 50


class Script(Wire):
    """Answers the first two messages, a few bytes at a time."""

    def __init__(self, reply, piece_bytes):
        self.replies, self.due, self.piece_bytes = [b"Maker,Model,1,2\n", reply], b"", piece_bytes

    def open(self, _timeout_s):
        pass

    def close(self):
        pass

    def write(self, _message, _timeout_s):
        self.due += self.replies.pop(0)

    def read(self, _timeout_s, _count=None):
        if not self.due:
            raise TimeoutError
        piece, self.due = self.due[: self.piece_bytes], self.due[self.piece_bytes :]
        return piece


def ask(reply, piece_bytes):
    with patch("instruments.session.wire_for", return_value=Script(reply, piece_bytes)):
        return Link("script").query_block("D?", max_bytes=MAX_BYTES)


@given(st.binary(min_size=1, max_size=MAX_BYTES), st.sampled_from([b"", b"\n", b"\r\n"]), st.integers(1, 60))
def test_any_content_comes_back_whole(data, ending, piece_bytes):
    assert ask(block(data) + ending, piece_bytes) == data


PIECES = st.sampled_from(
    [b"#", b"#1", b"#2", b"#9", b"0", b"1", b"3", b"99", b"-", b" ", b"\n", b"\r", b"\xb2"]
)


@settings(max_examples=500)
@given(
    st.sampled_from([b"", b"#1", b"#20"]),
    st.lists(PIECES | st.binary(max_size=3), max_size=8),
    st.integers(1, 9),
)
def test_any_reply_gives_the_announced_bytes_or_our_error(start, pieces, piece_bytes):
    reply = start + b"".join(pieces)
    try:
        data = ask(reply, piece_bytes)
    except InstrumentError as error:
        cause = error.__cause__
    else:
        cause = None
        digits = int(re.match(rb"\s*#([1-9])", reply)[1])
        rest = reply.lstrip()[2:]
        assert 0 < int(rest[:digits]) == len(data) <= MAX_BYTES
        assert rest[digits:].startswith(data)
    # The link wraps any exception, so a slip in the parser would otherwise pass for a broken wire.
    assert cause is None or isinstance(cause, TimeoutError)


GGA = nmea("GPGGA,081502,3508.1000,N,12903.6000,E,2,09,0.9,12.0,M,26.0,M,3.0,0120")


@settings(max_examples=300)
@given(st.integers(0, len(GGA) - 1), st.characters(max_codepoint=255), st.binary(max_size=40))
def test_a_damaged_byte_never_moves_a_fix(at, character, junk):
    stream = junk.decode("latin-1") + GGA[:at] + character + GGA[at + 1 :] + "\n"
    places = [(round(fix.lat, 9), round(fix.lon, 9)) for fix in decode(Framer().feed(stream)).fixes]
    assert places in ([], [(35.135, 129.06)])
