"""Timeouts that a busy machine cannot cause."""

import threading
import time
from contextlib import contextmanager
from unittest import mock

from instruments.wires.streams import TcpWire

_GLANCE_S = 0.02
_HUNG_S = 120


@contextmanager
def timeouts_only_in_silence(clock):
    """A read times out when a twin has kept its reply back, and not after so many real seconds."""
    silent = threading.Event()
    skip_to, read, write = clock.skip_to, TcpWire.read, TcpWire.write

    def keep_silent(time_s):
        skip_to(time_s)
        silent.set()

    def ask(wire, message, timeout_s):
        silent.clear()
        write(wire, message, _HUNG_S)

    def listen(wire, timeout_s, count=None):
        hung_s = time.monotonic() + _HUNG_S
        while True:
            last = silent.is_set()
            try:
                return read(wire, _GLANCE_S, count)
            except TimeoutError:
                if last or time.monotonic() > hung_s:
                    raise

    with (
        mock.patch.object(clock, "skip_to", keep_silent),
        mock.patch.multiple(TcpWire, read=listen, write=ask),
    ):
        yield
