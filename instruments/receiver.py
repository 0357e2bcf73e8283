"""What analyzers and oscilloscopes share: no reading is given under settings other than those read back."""

from collections.abc import Callable, Mapping
from typing import ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray

from instruments.clock import Clock
from instruments.driver import SENT_AGAIN, Driver, Language, shown
from instruments.errors import InstrumentError
from instruments.link import Link
from instruments.roles import Applied, Value
from instruments.settings import Fixed, Setting, Table

Wanted = TypeVar("Wanted")

_SHORTEST_SHARE = 0.9
_FOLLOWS_A_CABLE = "frequency_reference"  # so it cannot be set back
_PLAIN_NAMES = {"frequency_hz": "the centre frequency"}


class Receiver(Driver[Language]):
    # Read-back values that are measured or chosen afresh, and so may differ after a fault.
    _estimates: ClassVar[tuple[str, ...]] = ()

    def __init__(self, link: Language, clock: Clock) -> None:
        super().__init__(link, clock)
        self._wanted: object = None
        self._applied = Applied({})
        self._held: dict[str, tuple[Setting, Value]] = {}  # since the last preset
        self._watched: Table = {}
        self._expected: dict[str, Value] = {}
        self._configured_in: int | None = None  # the link's count of reconnections at the time

    def _hold(self, required: Fixed, corrections: Fixed) -> list[str]:
        """Set what must never change. A model may lack a correction, or the command that clears it."""
        warnings = self._do(*(setting.spell(value) for setting, value in required.values()))
        self._held = dict(required)
        for name, (setting, value) in corrections.items():
            if self._accepts(setting.spell(value)) and self._link.has_error_queue:
                self._held[name] = setting, value
            else:
                warnings.append(self._note(f"cannot confirm that {name} is off; check it on the display"))
        found = self._read({name: setting for name, (setting, _) in self._held.items()})
        for name, (_, value) in self._held.items():
            if found[name] != value:
                raise self._disturbed(f"{name} stays at {shown(found[name])}, and must be {shown(value)}")
        return warnings

    def _remember(self, wanted: object, table: Table, applied: Applied, warnings: list[str]) -> Applied:
        self._wanted, self._applied, self._configured_in = wanted, applied, self._link.reconnections
        self._watched = {**table, **{name: setting for name, (setting, _) in self._held.items()}}
        self._expected = {name: applied.settings[name] for name in table}
        self._expected |= {name: value for name, (_, value) in self._held.items()}
        return Applied(applied.settings, (*warnings, *applied.warnings))

    def _number(self, name: str) -> float:
        return float(self._applied.settings[name])

    def _same_session(self) -> bool:
        self._link.resynchronise()
        return self._configured_in == self._link.reconnections

    def _is_set_up_for(self, kind: type) -> bool:
        """Whether a preset can be spared. On GPIB a restart leaves the session open, so look as well."""
        if not (isinstance(self._wanted, kind) and self._same_session()):
            return False
        return self._read(self._watched) == self._expected

    def _restore(self, kind: type[Wanted], configure: Callable[[Wanted], Applied]) -> list[str]:
        """Send the settings again after a fault, since the instrument may have restarted."""
        wanted, before = self._wanted, self._applied
        if not isinstance(wanted, kind):
            raise self._link.fault(f"is not set up for this measurement; call {configure.__name__} first")
        if self._same_session():
            return []
        self._configured_in = None
        try:
            after = configure(wanted)
        finally:
            self._wanted, self._applied = wanted, before
        warnings = [self._note(SENT_AGAIN)]
        # Readings are filed under the settings first read back, so none is given under others.
        for name, value in before.settings.items():
            if (now := after.settings.get(name, "unknown")) != value and name not in self._estimates:
                change = f"{name} is {shown(now)} after a fault, but was {shown(value)}"
                if name != _FOLLOWS_A_CABLE:
                    raise self._disturbed(change)
                warnings.append(self._note(change))
        return warnings

    def _disturbed(self, problem: str) -> InstrumentError:
        self._configured_in = None
        return self._link.fault(f"{problem}; keep the front panel and other programs off the instrument")

    def _centred(self, sent_s: float, done_s: float, duration_s: float) -> tuple[float, float]:
        """A reading's start, and that time's greatest error."""
        elapsed_s = done_s - sent_s
        if elapsed_s < _SHORTEST_SHARE * duration_s:
            raise self._disturbed(f"a sweep of {duration_s:g} s ended after {elapsed_s:.3g} s")
        # All that is known is that it lies between the command and the answer: either may have been late.
        slack_s = (elapsed_s - duration_s) / 2
        return sent_s + slack_s, abs(slack_s)

    def _confirm(self, warnings: list[str], status: Table) -> Mapping[str, Value]:
        """After a reading: refuse it if a setting has moved, add to `warnings`, and read `status`."""
        found = self._read({**self._watched, **status})
        for name, value in self._expected.items():
            if found[name] != value:
                change = f"{_PLAIN_NAMES.get(name, name)} has changed to {shown(found[name])}"
                if name != _FOLLOWS_A_CABLE:
                    raise self._disturbed(change)
                warnings.append(self._note(change))
                self._expected[name] = found[name]
        for error in self._link.errors():
            if error.code < 0:
                raise self._disturbed(f"the reading gave {error}")
            warnings.append(self._note(error))
        return found

    def _block(self, link: Link, query: str, dtype: str, max_count: int) -> NDArray[np.float32]:
        size = np.dtype(dtype).itemsize
        data = link.query_block(query, max_bytes=size * max_count)
        values = np.frombuffer(data, dtype, count=len(data) // size).astype(np.float32)
        if len(data) % size or not np.isfinite(values).all():
            raise self._disturbed(f"{query} did not give {8 * size}-bit numbers")
        return values
