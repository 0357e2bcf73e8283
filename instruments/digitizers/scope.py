"""What oscilloscopes share. None is preset, so a probe's ratio and a set-up made by hand are kept."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from instruments.link import Link
from instruments.receiver import Receiver
from instruments.roles import Acquisition, Applied, Digitizer, DigitizerSettings, Value
from instruments.session import NoAnswerError
from instruments.settings import Fixed, Setting, Table

MAX_POINTS = 50_000_000


@dataclass(frozen=True)
class Record:
    """One channel of an acquisition."""

    samples_v: NDArray[np.float32]
    interval_s: float
    after_trigger_s: float
    clipped: bool


class Oscilloscope(Receiver[Link], ABC):
    roles = (Digitizer,)
    chains_queries = True
    setup: tuple[str, ...]
    required: ClassVar[Fixed]

    _channels: tuple[int, ...] = ()

    @abstractmethod
    def _horizontal(self) -> Table:
        """duration_s, and points where the scope can be asked."""

    @abstractmethod
    def _vertical(self, channel: int) -> Table:
        """shown, coupling, inverted, any extra_ratio, probe_ratio, full_scale_v, and offsets to be zero."""

    @abstractmethod
    def _triggering(self, source: int | str | None) -> Table:
        """trigger_mode, and where they apply trigger_type, trigger, trigger_slope and trigger_level_v."""

    @abstractmethod
    def _start(self) -> str:
        """The query that takes one acquisition and answers at its end."""

    @abstractmethod
    def _fetch(self, channel: int) -> Record: ...

    @abstractmethod
    def _choose_transfer(self, settings: DigitizerSettings, applied: Applied) -> list[str]:
        """Say how much of a record is to be sent."""

    def configure_acquisition(self, settings: DigitizerSettings) -> Applied:
        return self._configure(settings, {})

    def acquire(self) -> Acquisition:
        earlier = self._applied.settings

        def configure_acquisition(settings: DigitizerSettings) -> Applied:
            return self._configure(settings, earlier)

        warnings = self._restore(DigitizerSettings, configure_acquisition)
        sent_s = self._clock.monotonic_s()
        try:
            self._link.query(self._start(), extra_wait_s=2 * self._number("duration_s"))
        except NoAnswerError as error:
            raise NoAnswerError(f"{error}; check too that the trigger arrives") from error
        done_s = self._clock.monotonic_s()
        first, *_ = records = [self._fetch(channel) for channel in self._channels]
        if len({(len(each.samples_v), each.interval_s) for each in records}) > 1 or first.interval_s <= 0:
            raise self._disturbed("the channels do not share one time base")
        self._confirm(warnings, {})
        start_s, time_error_s = self._centred(sent_s, done_s, len(first.samples_v) * first.interval_s)
        return Acquisition(
            samples_v=np.stack([record.samples_v for record in records]),
            sample_rate_hz=1 / first.interval_s,
            after_trigger_s=first.after_trigger_s,
            monotonic_s=start_s,
            time_error_s=time_error_s,
            overload=any(record.clipped for record in records),
            warnings=tuple(warnings),
        )

    def _configure(self, settings: DigitizerSettings, earlier: Mapping[str, Value]) -> Applied:
        """`earlier` has what the front panel had at first, which a restart may have lost."""
        self._wanted, self._channels = None, settings.channels
        self._link.clear_errors()
        warnings = self._do(*self.setup) + self._hold(self.required, {})
        table: dict[str, Setting] = {}
        wanted: dict[str, Value | None] = {"points": settings.points, "duration_s": settings.duration_s}
        for channel in settings.channels:
            for name, setting in self._vertical(channel).items():
                table[f"ch{channel}_{name}"] = setting
                wanted[f"ch{channel}_{name}"] = _vertical_value(name, settings)
        table |= {**self._horizontal(), **self._triggering(settings.trigger)}
        wanted |= {**_trigger_values(settings), **earlier}
        for name in (f"ch{channel}_probe_ratio" for channel in settings.channels):
            # A probe that the scope senses cannot be overruled; then its own ratio is read back.
            if (ratio := wanted[name]) is not None and not self._accepts(table[name].spell(ratio)):
                wanted[name] = None
                warnings += self._changed(name, ratio, self._read({name: table[name]})[name])
        applied = self._apply(table, wanted)
        warnings += self._choose_transfer(settings, applied)
        return self._remember(settings, table, applied, warnings)


def _vertical_value(name: str, settings: DigitizerSettings) -> Value | None:
    # AC coupling would tilt the floor under every path, and an inverted Q would mirror the spectrum.
    values = {"shown": True, "coupling": "dc", "inverted": False, "extra_ratio": 1.0, **asdict(settings)}
    return values.get(name, None if settings.full_scale_v is None else 0.0)


def _trigger_values(settings: DigitizerSettings) -> dict[str, Value | None]:
    if settings.trigger is None:
        return {}
    return {
        "trigger_mode": "free" if settings.trigger == "free" else "wait",
        "trigger_type": "edge",
        "trigger": settings.trigger,
        "trigger_slope": "rising",
        "trigger_level_v": settings.trigger_level_v,
    }
