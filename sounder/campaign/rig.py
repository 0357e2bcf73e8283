"""Opening the instruments of a bench, and keeping the transmitter safe."""

from contextlib import ExitStack
from typing import Any

from instruments import open_instrument
from instruments.errors import InstrumentError
from instruments.roles import Applied, Generator, Instrument
from sounder import store
from sounder.campaign.bench import Bench
from sounder.campaign.plan import POWER_TOLERANCE_DB, Campaign

_SWITCH_OFF_ATTEMPTS = 3


class Rig:
    """The instruments of one run, which `closing` closes."""

    def __init__(self, campaign: Campaign, bench: Bench, closing: ExitStack) -> None:
        self.campaign, self.bench, self.clock = campaign, bench, bench.clock
        self._closing = closing
        self._drivers = {"generator": campaign.transmitter.driver, "analyzer": campaign.receiver.driver}
        self._instruments: dict[str, Instrument] = {}
        self._generator: Generator | None = None
        self._rf_unaccounted = False

    def open(self, role: str, protocol: Any) -> Any:
        """The instrument in `role`, which must offer `protocol`."""
        address = self.bench.resources[role]
        # A driver named for the real bench need not suit the instrument that stands in for it.
        driver = None if self.bench.simulated else self._drivers[role]
        try:
            instrument = open_instrument(address, protocol, driver=driver, clock=self.clock)
        except InstrumentError as error:
            table = "transmitter" if role == "generator" else "receiver"
            raise InstrumentError(f"{self.campaign.source}: [{table}]: {error}") from error
        self._closing.callback(self._close, instrument)
        self._instruments[role] = instrument
        if isinstance(instrument, Generator):
            self._generator = instrument
        return instrument

    def report(self, role: str, applied: Applied) -> list[store.Record]:
        """What an instrument read back, and its warnings, as records."""
        now_s = self.clock.monotonic_s()
        settings = store.Instrument(
            monotonic_s=now_s,
            role=role,
            identity=str(self._instruments[role].identity),
            resource=self.bench.resources[role],
            settings=dict(applied.settings),
        )
        return [settings, *warning_events(applied.warnings, now_s, role)]

    def check_power(self, applied: Applied) -> float:
        """The power that the generator read back, unless it is above the campaign's limit."""
        power_dbm = float(applied.settings["power_dbm"])
        limit_dbm = self.campaign.transmitter.power_limit_dbm
        if not power_dbm <= limit_dbm + POWER_TOLERANCE_DB:
            raise InstrumentError(
                f"the generator set itself to {power_dbm:g} dBm, above the power_limit of {limit_dbm:g} dBm "
                f"in {self.campaign.source}, so RF stays off; choose a power that it can give"
            )
        return power_dbm

    def switch_on(self) -> list[store.Record]:
        self._rf_unaccounted = True
        return self._switch(True)

    def switch_off(self) -> list[store.Record]:
        """RF off, in spite of a dropped link or an impatient Ctrl-C."""
        for _ in range(_SWITCH_OFF_ATTEMPTS):
            try:
                records = self._switch(False)
            except (InstrumentError, KeyboardInterrupt) as error:
                cause = str(error) or "interrupted"
            else:
                self._rf_unaccounted = False
                return records
        self._rf_unaccounted = False  # the operator is told
        raise InstrumentError(f"RF MAY STILL BE ON: switch the generator off by hand ({cause})")

    def _close(self, instrument: Instrument) -> None:
        try:
            instrument.close()
        except InstrumentError:
            # Otherwise a link that fails on closing would only hide how the run really ended.
            if self._rf_unaccounted:
                raise

    def _switch(self, on: bool) -> list[store.Record]:
        if self._generator is None:
            return []
        applied = self._generator.set_output(on)
        now_s = self.clock.monotonic_s()
        switched = store.Event(monotonic_s=now_s, kind="rf on" if on else "rf off", role="generator")
        return [switched, *warning_events(applied.warnings, now_s, "generator")]


def warning_events(warnings: tuple[str, ...], monotonic_s: float, role: str) -> list[store.Record]:
    return [
        store.Event(monotonic_s=monotonic_s, kind="warning", message=text, role=role) for text in warnings
    ]
