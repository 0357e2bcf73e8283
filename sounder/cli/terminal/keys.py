"""What the operator types during a run or a replay, turned into calls on its `Desk`."""

import codecs
import math
import os
import re
import select
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from sounder.campaign.watching.desk import Desk
from sounder.errors import InputError

_WAIT_S = 0.05
_SEEK_S = 30.0
_FASTEST = 1024.0
_ESCAPE_SEQUENCE = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|O.)")
WORDS = "take [NAME], redo, skip, mark [TEXT], area TEXT, stop"


class Keys:
    """Single keys, some of which open a line of text."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._finish: Callable[[str], object] | None = None
        self.asking = self.text = self.complaint = ""

    def press(self, keys: str) -> None:
        for key in _ESCAPE_SEQUENCE.sub("", keys):
            self.complaint = ""
            try:
                if self._finish:
                    self._type(key, self._finish)
                elif self._desk.status().phase == "replaying":
                    self._play(key.lower())
                else:
                    self._command(key.lower())
            except InputError as error:
                self.complaint = str(error)

    def _command(self, key: str) -> None:
        desk = self._desk
        questions = {"n": ("Note", desk.mark), "a": ("Area", desk.area), "g": ("Take", desk.take)}
        actions: dict[str, Callable[[], object]] = {"m": desk.mark, "r": desk.redo, "s": desk.skip}
        if key in questions:
            self.asking, self._finish = questions[key]
        elif key in "\r\n":
            desk.take()
        elif key in actions:
            actions[key]()

    def _play(self, key: str) -> None:
        desk, status = self._desk, self._desk.status()
        speed = min(status.replay_speed or math.inf, _FASTEST)
        if key == " ":
            (desk.resume if status.paused else desk.pause)()
        elif key in "bf":
            desk.seek(max(status.elapsed_s + (_SEEK_S if key == "f" else -_SEEK_S), 0.0))
        elif key in "+=-":
            desk.set_speed(speed / 2 if key == "-" else speed * 2)

    def _type(self, key: str, finish: Callable[[str], object]) -> None:
        if key in "\r\n\x1b":
            text, self._finish, self.asking, self.text = self.text.strip(), None, "", ""
            if key != "\x1b":
                finish(text)
        elif key in "\b\x7f":
            self.text = self.text[:-1]
        elif key.isprintable():
            self.text += key


def obey(desk: Desk, line: str) -> None:
    """One line of words. An empty one takes the point."""
    word, _, rest = line.strip().partition(" ")
    actions: dict[str, Callable[[], object]] = {
        "take": lambda: desk.take(rest.strip() or None),
        "redo": desk.redo,
        "skip": desk.skip,
        "mark": lambda: desk.mark(rest.strip()),
        "area": lambda: desk.area(rest.strip()),
        "stop": desk.stop,
    }
    if (action := actions.get(word.lower() or "take")) is None:
        raise InputError(f"{word!r} is not understood; type {WORDS}")
    action()


def has_keyboard() -> bool:
    """False for a job in the background too, which a read would suspend with RF on."""
    with suppress(OSError, ValueError, AttributeError):
        if sys.platform == "win32":
            return sys.stdin.isatty()
        return sys.stdin.isatty() and os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    return False


def lines() -> Iterator[str]:
    """Standard input, read below Python's buffer, whose lock a waiting thread would hold at exit."""
    pending = b""
    with suppress(OSError, ValueError, AttributeError):
        encoding = os.device_encoding(sys.stdin.fileno()) or "utf-8"
        while data := os.read(sys.stdin.fileno(), 4096):
            *whole, pending = (pending + data).split(b"\n")
            yield from (line.decode(encoding, "backslashreplace") for line in whole)
        if pending:
            yield pending.decode(encoding, "backslashreplace")


@contextmanager
def keyboard() -> Iterator[Callable[[], str]]:
    """A function that gives the keys pressed since its last call, after a short wait for some."""
    if sys.platform == "win32":
        import msvcrt

        def read() -> str:
            if not msvcrt.kbhit():
                time.sleep(_WAIT_S)
                return ""
            key = msvcrt.getwch()
            return msvcrt.getwch()[:0] if key in "\0\xe0" else key  # an arrow or function key is two

        yield read
    else:
        import termios
        import tty

        stream = sys.stdin.fileno()
        before = termios.tcgetattr(stream)
        decoder = codecs.getincrementaldecoder(sys.stdin.encoding)("backslashreplace")

        def read() -> str:
            if not select.select([stream], [], [], _WAIT_S)[0]:
                return ""
            if not (data := os.read(stream, 4096)):
                time.sleep(_WAIT_S)  # the terminal has gone
            return decoder.decode(data)

        tty.setcbreak(stream)
        try:
            yield read
        finally:
            with suppress(termios.error):
                termios.tcsetattr(stream, termios.TCSAFLUSH, before)
