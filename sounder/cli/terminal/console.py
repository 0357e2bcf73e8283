"""What the terminal shows while records pass: the panel, or plain lines."""

import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.live import Live

from sounder.campaign.watching.desk import Desk
from sounder.campaign.watching.pipeline import Observer
from sounder.cli.output import say, show_warnings
from sounder.cli.terminal.keys import WORDS, Keys, has_keyboard, keyboard, lines, obey
from sounder.cli.terminal.panel import fix_text, level_text, panel
from sounder.errors import InputError
from sounder.store.events import Warnings, event_text
from sounder.store.records import Event, Record
from sounder.units import KM_H_PER_MPS

_STATUS_EVERY_S = 2.0
_REMINDER_EVERY_S = 30.0
_POLL_S = 0.02


@contextmanager
def console(desk: Desk, *, json: bool, prompted: bool = False) -> Iterator[list[Observer]]:
    """The panel on a terminal, and plain lines elsewhere. Gives the observers that it needs.

    With `prompted`, piped lines answer the prompts one by one.
    """
    if not json and has_keyboard() and sys.stderr.isatty() and not Console(stderr=True).is_dumb_terminal:
        with _panel(desk):
            yield []
        return
    if has_keyboard() or prompted:
        threading.Thread(target=_obey_lines, args=(desk, not has_keyboard()), daemon=True).start()
    yield [Progress(desk)]


@contextmanager
def _panel(desk: Desk) -> Iterator[None]:
    keys, done = Keys(desk), threading.Event()
    live = Live(
        console=Console(stderr=True), get_renderable=lambda: panel(desk.status(), keys), transient=True
    )
    with keyboard() as read:

        def listen() -> None:
            with suppress(OSError):  # a closed terminal ends the run by its signal
                while not done.is_set():
                    keys.press(read())

        listener = threading.Thread(target=listen, name="keys", daemon=True)
        live.start()
        listener.start()
        try:
            yield
        finally:
            done.set()
            listener.join()
            with suppress(OSError):
                live.stop()


def _obey_lines(desk: Desk, piped: bool) -> None:
    answered = 0

    def await_prompt() -> int:
        while (status := desk.status()).prompts <= answered and status.phase != "ended":
            time.sleep(_POLL_S)
        return status.prompts

    for line in lines():
        asked = await_prompt() if piped else 0
        try:
            obey(desk, line)
        except InputError as error:
            say(str(error))
        else:
            answered = answered if line.lower().split()[:1] in (["mark"], ["area"]) else asked
    if piped:  # nobody is left to answer
        await_prompt()
        desk.stop()


class Progress:
    """An observer that tells the operator of each warning and prompt, and now and then how things stand."""

    def __init__(self, desk: Desk) -> None:
        self._desk, self._warnings = desk, Warnings()
        self._status_due_s = time.monotonic() + _STATUS_EVERY_S
        self._reminder_due_s = -math.inf

    def __call__(self, record: Record) -> None:
        if isinstance(record, Event) and record.kind == "prompt":
            say(f"{record.message}, then press Enter. Or type {WORDS}")
        elif isinstance(record, Event) and record.message:
            self._warn(record)
        elif time.monotonic() >= self._status_due_s and not (status := self._desk.status()).prompt:
            self._status_due_s = time.monotonic() + _STATUS_EVERY_S
            speed = "" if status.speed_mps is None else f"{status.speed_mps * KM_H_PER_MPS:.0f} km/h"
            parts = (f"{status.elapsed_s:7.0f} s", status.point, level_text(status), fix_text(status), speed)
            say("   ".join(filter(None, parts)))

    def _warn(self, event: Event) -> None:
        # A fault that lasts or comes back is told again, but not for every sweep.
        if self._warnings.add(event.message) or time.monotonic() >= self._reminder_due_s:
            self._reminder_due_s = time.monotonic() + _REMINDER_EVERY_S
            show_warnings([event_text(event)])
