"""A SCPI signal generator, whose family only declares its commands."""

from collections.abc import Mapping
from typing import ClassVar

from instruments.checks import require_finite
from instruments.clock import Clock
from instruments.driver import Driver, merged, shown
from instruments.errors import InstrumentError
from instruments.link import Link
from instruments.roles import Applied, Generator, Value
from instruments.settings import Alarm, Setting, Switch, Table

_SLOWEST_UPLOAD_BYTES_PER_S = 100e3


class SignalGenerator(Driver[Link]):
    """The base of a generator's driver. A family sets these class attributes:

    - `name`, and `models`: a regular expression for the second field of `*IDN?`.
    - `settings`: `frequency_hz`, `power_dbm` and any others to record, in the order to send them.
    - `cw_values`: what those others must be for a plain carrier.
    - `output`: the RF switch. `unlevelled`: an `Alarm` for a power that is not as set.
    - `setup`: commands to follow `*RST`.
    - `chains_queries`: whether it answers several queries in one message.
    """

    roles: ClassVar[tuple[type, ...]] = (Generator,)
    setup: ClassVar[tuple[str, ...]] = ()
    settings: ClassVar[Table]
    cw_values: ClassVar[Mapping[str, Value]] = {}
    output: ClassVar[Setting] = Switch("OUTP")
    unlevelled: ClassVar[Alarm | None] = None

    def __init__(self, link: Link, clock: Clock) -> None:
        super().__init__(link, clock)
        self._closed = False
        self._table: Table = {}
        self._expected: dict[str, Value] = {}
        self._state: dict[str, Value] = {}  # the output, and whether it was levelled
        self._clean_in: int | None = None  # the link's count of reconnections at the last preset
        self._preset()

    def configure_cw(self, frequency_hz: float, power_dbm: float) -> Applied:
        carrier = {"frequency_hz": frequency_hz, "power_dbm": power_dbm}
        self._begin(carrier)
        return self._finish((self.settings, {**carrier, **self.cw_values}))

    def set_output(self, on: bool) -> Applied:
        if on:
            self._check_carrier()
        else:
            self._link.errors()  # an old complaint must not pass for a refusal to switch off
        self._state = {"output": on}
        warnings = self._do(self.output.spell(on))
        state = self._read(self._state_table())
        if state["output"] != on:
            raise self._link.fault(f"RF did not go {'on' if on else 'off'}; check the generator's display")
        if state.get("unlevelled"):
            warnings.append(self._note("unlevelled, so the power is not as set; lower it"))
        self._state = state
        return Applied({"output": on}, tuple(warnings))

    def changes(self) -> tuple[str, ...]:
        found = self._read({**self._table, **self._state_table()})
        changes = tuple(
            self._note(f"{name} is {shown(found[name])}, but was {shown(value)}")
            for name, value in (self._expected | self._state).items()
            if found[name] != value
        )
        if changes:
            self._clean_in = None
        return changes

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        try:
            try:
                self.set_output(False)
            except InstrumentError:
                self.set_output(False)  # on a new connection: the old one may have died while idle
        except InstrumentError as error:
            raise InstrumentError(f"RF may still be on, so switch it off by hand. {error}") from error
        finally:
            super().close()

    def _preset(self) -> None:
        """Clears the level offset, sweep and modulation of the last user, or of the power-on state."""
        self._do_slowly("*RST", *self.setup)
        self.set_output(False)
        self._clean_in = self._link.reconnections

    def _begin(self, wanted: Mapping[str, Value]) -> None:
        require_finite(wanted)
        self.set_output(False)
        disturbed = self.changes()
        self._table, self._expected = {}, {}
        if disturbed or self._clean_in != self._link.reconnections:
            self._preset()

    def _upload(self, command: str, block: bytes) -> list[str]:
        self._clean_in = None  # a carrier after this starts from a preset
        wait_s = len(block) / _SLOWEST_UPLOAD_BYTES_PER_S
        return self._judge(command, self._link.command(command, block, extra_wait_s=wait_s))

    def _finish(self, *steps: tuple[Table, Mapping[str, Value]]) -> Applied:
        applied = merged(*(self._apply(table, wanted) for table, wanted in steps))
        self._table = {name: setting for table, _ in steps for name, setting in table.items()}
        self._expected = dict(applied.settings)
        return applied

    def _state_table(self) -> Table:
        if self.unlevelled and self._state.get("output"):
            return {"output": self.output, "unlevelled": self.unlevelled}
        return {"output": self.output}

    def _check_carrier(self) -> None:
        """Never transmit on a frequency or at a power left by a restart or the front panel."""
        if not self._expected:
            raise self._link.fault("nothing is set; configure the generator before RF on")
        for name, value in self._read(self._table).items():
            if value != self._expected[name] and name != "frequency_reference":
                self._clean_in = None
                raise self._link.fault(f"{name} is not as configured; configure the generator before RF on")
