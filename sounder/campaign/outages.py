"""Faults as events: one when the data stops, and one with the gap's length when it is back."""

from instruments.errors import InstrumentError
from sounder.campaign.rig import Rig
from sounder.campaign.sender import GeneratorError
from sounder.store.records import Event

_RETRY_S = 0.5


class Outages:
    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._well_s = rig.clock.monotonic_s()
        self._roles: list[str] = []

    def fault(self, error: InstrumentError) -> float:
        """Log the first fault of each instrument in an outage, and return how long to wait."""
        role = "generator" if isinstance(error, GeneratorError) else self._rig.campaign.receiver_role
        if role in self._roles:
            return _RETRY_S
        self._roles.append(role)
        self._rig.log.event("fault", f"the {role} failed, and is being retried: {error}", role)
        return 0.0

    def well(self, since_s: float | None = None) -> None:
        """All is in order now, and has been since `since_s`."""
        self._close("recovered", since_s)
        self._well_s = self._rig.clock.monotonic_s()

    def end(self) -> None:
        self._close("not recovered", None)

    def _close(self, kind: str, until_s: float | None) -> None:
        if not self._roles:
            return
        gap_s = (self._rig.clock.monotonic_s() if until_s is None else until_s) - self._well_s
        message = f"nothing counts for {gap_s:.1f} s after a fault of the {' and the '.join(self._roles)}"
        message += "" if kind == "recovered" else ", which was not mended"
        role, self._roles = self._roles[0], []
        self._rig.log.add(Event(monotonic_s=self._well_s, kind=kind, message=message, role=role, gap_s=gap_s))
