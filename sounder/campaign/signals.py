"""Signals that would kill the process with RF on, turned into a request to stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from sounder.campaign.watching.control import Control, desk_of

# Ctrl-C, `kill`, a closed terminal, Ctrl-\ and Windows' Ctrl-Break.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")


@contextmanager
def stop_on_signals(control: Control) -> Iterator[None]:
    """A signal stops the run once the reading in hand is finished. A second Ctrl-C does not wait."""
    # Not `control.stop`, which takes a lock that the interrupted thread may hold.
    stop = desk_of(control).stopping

    def handle(number: int, _frame: FrameType | None) -> None:
        if stop.is_set() and number == signal.SIGINT:
            raise KeyboardInterrupt
        stop.set()

    previous = {}
    if threading.current_thread() is threading.main_thread():
        for name in _NAMES:
            number = getattr(signal, name, None)
            # Under nohup, a closed terminal is meant to leave the run going.
            if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
                previous[number] = signal.signal(number, handle)
        if number := getattr(signal, "SIGTSTP", None):  # Ctrl-Z would leave RF on with nobody watching
            previous[number] = signal.signal(number, signal.SIG_IGN)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
