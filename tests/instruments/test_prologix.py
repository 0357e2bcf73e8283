"""The bytes that reach an adapter, here a USB one on a pseudo-terminal."""

import os
import re
import threading
from contextlib import closing, suppress

import pytest

from instruments.errors import InstrumentError
from instruments.link import Link

pytestmark = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")

_LINE = re.compile(rb"((?:\x1b.|[^\x1b\n])*)\n", re.S)


class Adapter:
    """Each instrument answers A? with its address. SLOW? needs a second read, and LATE? is never in time."""

    def __init__(self):
        self._ours, self._theirs = os.openpty()
        self.lines = []
        self._address, self._replies, self._late = b"", [], b""
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def link(self, address, **options):
        port = os.ttyname(self._theirs)
        return closing(Link(f"GPIB0::{address}::INSTR via PRLGX-ASRL0::{port}::INTFC", **options))

    def close(self):
        os.close(self._theirs)
        self._thread.join()
        os.close(self._ours)

    def _serve(self):
        pending = b""
        with suppress(OSError):
            while data := os.read(self._ours, 4096):
                pending += data
                while match := _LINE.match(pending):
                    pending = pending[match.end() :]
                    self.lines.append(match[1])
                    late, self._late = self._late, b""
                    os.write(self._ours, late + self._answer(match[1]))

    def _answer(self, line):
        if line == b"++ver":
            return b"Prologix GPIB-USB Controller version 6.107\r\n"
        if line == b"++read eoi":
            reply = self._replies.pop(0) if self._replies else b""
            self._late = b"99\n" if reply is None else b""
            return reply or b""
        if line.startswith(b"++addr"):
            self._address = line.split()[1]
        elif not line.startswith(b"++"):
            self._replies = {
                b"*IDN?": [b"M,X,1,2\n"],
                b"SYST:ERR?": [b"0\n"],
                b"A?": [self._address + b"\n"],
                b"SLOW?": [b"", b"done\n"],
                b"LATE?": [None],
            }.get(line, [])
        return b""


@pytest.fixture
def adapter():
    with closing(Adapter()) as adapter:
        yield adapter


def test_two_instruments_share_one_connection(adapter):
    with adapter.link(18) as first:
        with adapter.link(19) as second:
            assert [first.query("A?"), second.query("A?")] == ["18", "19"]
        assert first.query("A?") == "18"
    assert adapter.lines.count(b"++ver") == 1
    assert {b"++mode 1", b"++auto 0", b"++eos 3", b"++eoi 1", b"++savecfg 0"} <= set(adapter.lines)


def test_the_adapters_own_characters_are_escaped_in_data(adapter):
    with adapter.link(18) as link:
        link.command("D ", b"+\r\x1b\n")
    assert b"D #14\x1b+\x1b\r\x1b\x1b\x1b\n" in adapter.lines


def test_a_reply_slower_than_the_adapter_is_asked_for_again(adapter, monkeypatch):
    monkeypatch.setattr("instruments.wires.prologix._LONGEST_LISTEN_S", 0.05)
    with adapter.link(18) as link:
        assert link.query("SLOW?") == "done"


def test_one_instruments_late_reply_does_not_answer_its_neighbour(adapter):
    with adapter.link(18) as analyzer, adapter.link(19) as generator:
        with pytest.raises(InstrumentError, match="no answer"):
            analyzer.query("LATE?", extra_wait_s=-4.8)
        assert generator.query("A?") == "19"
        assert analyzer.query("A?") == "18"
