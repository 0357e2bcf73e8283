"""Opening the instruments of a bench, and recording what they say of themselves."""

from contextlib import ExitStack, suppress
from typing import Any

from instruments import open_instrument
from instruments.errors import InstrumentError
from instruments.roles import Applied
from instruments.roles import Instrument as Opened
from sounder.campaign.bench import Bench
from sounder.campaign.log import Log
from sounder.campaign.planning.plan import Campaign
from sounder.campaign.positioning import GpsFeed
from sounder.store.records import Instrument

_REMEMBERED_STATES = 1000


class Rig:
    """The instruments of one run, which `closing` closes."""

    def __init__(self, campaign: Campaign, bench: Bench, closing: ExitStack) -> None:
        self.campaign, self.bench, self.clock = campaign, bench, bench.clock
        self.log = Log(bench.clock)
        self._closing = closing
        self._instruments: dict[str, Opened] = {}
        self._reported: set[str] = set()

    def open(self, role: str, protocol: Any, more_time_s: float = 0.0) -> Any:
        """The instrument in `role`, which must offer `protocol`."""
        table = "transmitter" if role == "generator" else "receiver"
        end = getattr(self.campaign, table)
        try:
            instrument = open_instrument(
                self.bench.resources[role],
                protocol,
                driver=end.driver,
                clock=self.clock,
                timeout_s=end.timeout_s + more_time_s,
            )
        except InstrumentError as error:
            raise InstrumentError(f"{self.campaign.source}: [{table}]: {error}") from error
        self._closing.callback(_close, instrument)
        self._instruments[role] = instrument
        return instrument

    def open_gps(self, role: str = "gps") -> GpsFeed | None:
        gps = self.campaign.gps if role == "gps" else self.campaign.transmitter.gps
        if gps is None:
            return None
        place = f"{self.campaign.source}: [{role.replace('_', '.')}]"
        return GpsFeed(gps, self.bench.resources[role], self.clock, self._closing, place=place)

    def identity(self, role: str) -> str | None:
        return str(self._instruments[role].identity) if role in self._instruments else None

    def report(self, role: str, applied: Applied) -> None:
        """Record what an instrument read back, and its warnings, the first time that it is in that state."""
        state = repr((role, self.identity(role), applied))
        if state in self._reported:
            return
        if len(self._reported) >= _REMEMBERED_STATES:
            self._reported.clear()
        self._reported.add(state)
        self.log.add(
            Instrument(
                monotonic_s=self.clock.monotonic_s(),
                role=role,
                identity=self.identity(role) or "",
                address=self.bench.resources[role],
                driver=getattr(self._instruments[role], "name", ""),
                settings=dict(applied.settings),
            )
        )
        self.log.warn(applied.warnings, role)


def _close(instrument: Opened) -> None:
    # RF that will not go off has been told by now, and a failing link would only hide how the run ended.
    with suppress(InstrumentError):
        instrument.close()
