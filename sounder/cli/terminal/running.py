"""What `run`, `transmit` and `replay` show while records pass, and at the end."""

import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress

from rich.console import Console
from rich.live import Live

from sounder import store
from sounder.campaign import Bench, Campaign, Control, simulated_bench
from sounder.campaign.watching.pipeline import Observer, RunResult, Warnings
from sounder.campaign.watching.status import event_text
from sounder.cli.output import jsonable, say, show, show_json, show_warnings
from sounder.cli.terminal.keys import WORDS, Keys, has_keyboard, keyboard, lines, obey
from sounder.cli.terminal.panel import KM_H, fix_text, level_text, panel
from sounder.errors import InputError
from sounder.units import format_si

_STATUS_EVERY_S = 2.0
_REMINDER_EVERY_S = 30.0
_POLL_S = 0.02


def chosen_bench(
    plan: Campaign, *, sim: bool, speed: float | None, ends: bool
) -> AbstractContextManager[Bench | None]:
    if speed is not None and not sim:
        raise InputError("--speed is for simulated runs; add --sim, or leave it out")
    if speed == math.inf and not ends:
        raise InputError("--speed inf with no end would fill the disk; add a --duration, such as 10min")
    return simulated_bench(plan, speed=1.0 if speed is None else speed) if sim else nullcontext()


@contextmanager
def console(control: Control, *, json: bool, prompted: bool = False) -> Iterator[list[Observer]]:
    """The panel on a terminal, and plain lines elsewhere. Gives the observers that it needs.

    With `prompted`, piped lines answer the prompts one by one.
    """
    if not json and has_keyboard() and sys.stderr.isatty() and not Console(stderr=True).is_dumb_terminal:
        with _panel(control):
            yield []
        return
    if has_keyboard() or prompted:
        threading.Thread(target=_obey_lines, args=(control, not has_keyboard()), daemon=True).start()
    yield [Progress(control)]


@contextmanager
def _panel(control: Control) -> Iterator[None]:
    keys, done = Keys(control), threading.Event()
    live = Live(
        console=Console(stderr=True), get_renderable=lambda: panel(control.status(), keys), transient=True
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


def _obey_lines(control: Control, piped: bool) -> None:
    answered = 0

    def await_prompt() -> int:
        while (status := control.status()).prompts <= answered and status.phase != "ended":
            time.sleep(_POLL_S)
        return status.prompts

    for line in lines():
        asked = await_prompt() if piped else 0
        try:
            obey(control, line)
        except InputError as error:
            say(str(error))
        else:
            answered = answered if line.lower().split()[:1] in (["mark"], ["area"]) else asked
    if piped:  # nobody is left to answer
        await_prompt()
        control.stop()


class Progress:
    """An observer that tells the operator of each warning and prompt, and now and then how things stand."""

    def __init__(self, control: Control) -> None:
        self._control, self._warnings = control, Warnings()
        self._status_due_s = time.monotonic() + _STATUS_EVERY_S
        self._reminder_due_s = -math.inf

    def __call__(self, record: store.Record) -> None:
        if isinstance(record, store.Event) and record.kind == "prompt":
            say(f"{record.message}, then press Enter. Or type {WORDS}")
        elif isinstance(record, store.Event) and record.message:
            self._warn(record)
        elif time.monotonic() >= self._status_due_s and not (status := self._control.status()).prompt:
            self._status_due_s = time.monotonic() + _STATUS_EVERY_S
            speed = "" if status.speed_mps is None else f"{status.speed_mps * KM_H:.0f} km/h"
            parts = (f"{status.elapsed_s:7.0f} s", status.point, level_text(status), fix_text(status), speed)
            say("   ".join(filter(None, parts)))

    def _warn(self, event: store.Event) -> None:
        # A fault that lasts or comes back is told again, but not for every sweep.
        if self._warnings.add(event.message) or time.monotonic() >= self._reminder_due_s:
            self._reminder_due_s = time.monotonic() + _REMINDER_EVERY_S
            show_warnings([event_text(event)])


def show_committed(records: int) -> None:
    with suppress(OSError):  # a reader that has gone away must not end the run
        show_json({"committed": records})


def show_result(result: RunResult, *, json: bool, **more: object) -> None:
    if json:
        show_json(jsonable(result) | more, result.warnings)
        return
    counts = {
        "level samples": result.level_samples,
        "traces": result.traces,
        "captures": result.captures,
        "fixes": result.fixes,
        "points": result.points,
        "unverified readings": result.unverified,
    }
    held = "".join(f", {name} {count:,}" for name, count in counts.items() if count)
    show(
        f"{result.file}: {result.ended}{' (simulated)' * result.simulated}; records {result.records:,}{held}"
    )
    for loss in result.path_loss:
        if loss.exponent is None or loss.exponent_ci95 is None:
            show(f"No exponent: {loss.reason}")
        else:
            low, high = loss.exponent_ci95
            show(
                f"Running exponent at {format_si(loss.frequency_hz, 'Hz', 7)}: "
                f"{loss.exponent:.2f} (95 %: {low:.2f} to {high:.2f}), "
                f"sigma {loss.sigma_db:.1f} dB, from {loss.points:,} local means; "
                "`sounder fit` gives the final one"
            )
    if spread := result.delay_spread:
        if spread.rms_delay_spread_s is None:
            show(f"No delay spread: {spread.reason}")
        else:
            show(
                f"Median RMS delay spread {format_si(spread.rms_delay_spread_s, 's')} at a threshold of "
                f"{spread.threshold_db:g} dB, from {spread.valid:,} profiles; `sounder pdp` gives each one"
            )
    show_warnings(result.warnings)
