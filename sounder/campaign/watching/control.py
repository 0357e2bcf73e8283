"""What a script can ask of a run, and see of it."""

from dataclasses import fields

from sounder.campaign.watching.desk import Desk
from sounder.campaign.watching.status import Status


class Control:
    """Give one to `run_campaign`, `transmit` or `replay`, and call it from any thread.

    It serves one run. No method waits for an instrument.
    """

    def __init__(self) -> None:
        self._desk = Desk()

    def status(self) -> Status:
        """How things stand now."""
        snapshot = self._desk.status()
        return Status(**{each.name: getattr(snapshot, each.name) for each in fields(Status)})

    def mark(self, text: str = "") -> bool:
        """Note this moment and place. False if nothing is being recorded."""
        return self._desk.mark(text)

    def area(self, text: str) -> bool:
        """Label all that follows, until the next label; empty text ends it. False as for `mark`."""
        return self._desk.area(text)

    def take(self, name: str | None = None) -> None:
        """Measure the point that was prompted for, or a named one. After the last point, finish."""
        self._desk.take(name)

    def redo(self) -> None:
        """Void the take in hand or, at a prompt, go back one point. Either way the operator is prompted."""
        self._desk.redo()

    def skip(self) -> None:
        """Pass over this point, and void any take in hand."""
        self._desk.skip()

    def stop(self) -> None:
        """End cleanly, after the reading in hand."""
        self._desk.stop()


def desk_of(control: Control | None) -> Desk:
    """The inside of a control, for the run and for our own displays."""
    return (control or Control())._desk
