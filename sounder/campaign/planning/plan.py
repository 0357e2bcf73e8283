"""The campaign file: what is measured, with which instruments, and the link budget."""

from collections import Counter
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from sounder.campaign.planning.code import Pn
from sounder.campaign.planning.ends import Receiver, ReceiverGps, Transmitter
from sounder.campaign.planning.stations import Calibration, Point, Reference, Station, Survey
from sounder.campaign.planning.tables import Count, Flag, Frequency, Power, Rate, Table, Time, Voltage

# A carrier between two points then reads at most 0.2 dB low.
_POINTS_IN_AN_RBW = 4
# Analysis takes frequencies nearer than this share for one carrier that drifted.
_DISTINCT_FREQUENCIES = 2e-4
_ANALYZER_KEYS = {
    "attenuation_db": "attenuation",
    "reference_level_dbm": "reference_level",
    "preamp": "preamp",
}


class Cw(Table):
    """A carrier, whose level is read in zero-span sweeps or, given a span, as the peak of each sweep."""

    rbw_hz: Frequency = Field(alias="rbw", gt=0)
    sweep_time_s: Time | None = Field(None, alias="sweep_time", gt=0)
    points: Count = Field(1001, ge=2)
    tracking_span_hz: Frequency | None = Field(None, alias="tracking_span", gt=0)
    dwell_s: Time = Field(0.0, alias="dwell", ge=0)

    @model_validator(mode="after")
    def _readable(self) -> Self:
        if self.tracking_span_hz is None:
            if self.sweep_time_s is None:
                raise ValueError('sweep_time is missing; add it, such as "500 ms"')
        elif self.tracking_span_hz < 5 * self.rbw_hz:
            raise ValueError("tracking_span must be 5 times rbw or more; widen it")
        elif self.tracking_span_hz / (self.points - 1) > self.rbw_hz / _POINTS_IN_AN_RBW:
            raise ValueError("the carrier would fall between points; raise points or rbw, or narrow the span")
        return self


class Traces(Table):
    """A spectrum now and then, between the zero-span sweeps."""

    span_hz: Frequency = Field(alias="span", gt=0)
    rbw_hz: Frequency = Field(alias="rbw", gt=0)
    points: Count = Field(1001, ge=2)
    every_s: Time = Field(alias="every", gt=0)


class Scope(Table):
    """An analogue sliding correlator, whose slow I and Q outputs the receiver, a scope, digitizes."""

    slip_rate_hz: Rate = Field(alias="slip_rate", gt=0)
    sample_rate_hz: Rate = Field(alias="sample_rate", gt=0)
    range_v: Voltage = Field(alias="range", gt=0)
    channels: tuple[Count, Count] = (1, 2)
    probe: float = Field(1.0, strict=True, gt=0)
    window_s: Time | None = Field(None, alias="window", gt=0)
    lowpass_hz: Frequency | None = Field(None, alias="lowpass", gt=0)
    lowpass_order: Count = Field(4, ge=1, le=12)
    locked: Flag = False
    one_volt_dbm: Power | None = Field(None, alias="one_volt")

    @model_validator(mode="after")
    def _readable(self) -> Self:
        if self.sample_rate_hz < 2 * self.slip_rate_hz:
            raise ValueError("sample_rate must be twice slip_rate or more; raise it")
        if self.channels[0] == self.channels[1] or min(self.channels) < 1:
            raise ValueError("channels must be those of I and of Q, such as [1, 2]")
        return self


class Campaign(Table):
    """A checked campaign file, which `load_campaign` or `parse_campaign` makes.

    It has an attribute for each table and key, with the unit added to its name: `power` under
    `[transmitter]` is `transmitter.power_dbm`. `text` is the file, and `warnings` the doubts about it.
    """

    name: str = ""
    notes: str = ""
    frequencies_hz: tuple[Frequency, ...] = Field(alias="frequency", min_length=1)
    duration_s: Time | None = Field(None, alias="duration", gt=0)
    transmitter: Transmitter
    receiver: Receiver
    gps: ReceiverGps | None = None
    cw: Cw | None = None
    traces: Traces | None = None
    pn: Pn | None = None
    scope: Scope | None = None
    survey: Survey = Survey.model_construct()
    calibration: Calibration | None = None
    reference: Reference | None = None
    points: tuple[Point, ...] = ()
    # The simulator checks its own table, with `check_table`.
    sim: dict[str, Any] | None = None

    _text: str = PrivateAttr("")
    _source: str = PrivateAttr("campaign")
    _warnings: tuple[str, ...] = PrivateAttr(())
    _folder: Path = PrivateAttr(Path())
    _patterns: Mapping[str, str] = PrivateAttr(default_factory=dict)

    @property
    def frequency_hz(self) -> float:
        """The first frequency."""
        return self.frequencies_hz[0]

    @property
    def folder(self) -> Path:
        """Where its relative paths start."""
        return self._folder

    @property
    def receiver_role(self) -> str:
        return "digitizer" if self.scope else "analyzer"

    @property
    def patterns(self) -> Mapping[str, str]:
        """The text of each antenna pattern file, by the name that the campaign gives it."""
        return self._patterns

    @property
    def stations(self) -> tuple[Station, ...]:
        """The operator's stops, in order."""
        stops = []
        if joined := self.calibration:
            place = Point.model_construct(name="calibration")
            stops.append(Station("calibration", place, joined.profiles, joined.attenuation_db))
        if near := self.reference:
            place = Point.model_construct(name="reference", distance_m=near.distance_m, line_of_sight=True)
            stops.append(Station("reference", place, near.profiles))
        return (*stops, *(Station("measurement", point, self.survey.profiles) for point in self.points))

    @property
    def text(self) -> str:
        """The file as it was written, which goes into the recording."""
        return self._text

    @property
    def source(self) -> str:
        """The file's name, for messages."""
        return self._source

    @property
    def warnings(self) -> tuple[str, ...]:
        """Doubts about the file, which a run passes on."""
        return self._warnings

    @field_validator("frequencies_hz", mode="before")
    @classmethod
    def _one_or_several(cls, given: object) -> object:
        return given if isinstance(given, list) else [given]

    @field_validator("frequencies_hz")
    @classmethod
    def _distinct(cls, frequencies_hz: tuple[float, ...]) -> tuple[float, ...]:
        if min(frequencies_hz) <= 0:
            raise ValueError("must be greater than 0")
        if any(high / low - 1 < _DISTINCT_FREQUENCIES for low, high in pairwise(sorted(frequencies_hz))):
            raise ValueError("two are within 0.02 % of each other and could not be told apart; remove one")
        return frequencies_hz

    @model_validator(mode="after")
    def _one_measurement(self) -> Self:
        if (self.cw is None) == (self.pn is None):
            raise ValueError("give either a [cw] table (levels) or a [pn] table (IQ captures)")
        if self.traces is not None and self.cw is None:
            raise ValueError("[traces] goes with [cw]; remove it from a [pn] campaign")
        if self.scope is not None and self.pn is None:
            raise ValueError("[scope] goes with [pn]; remove it from a [cw] campaign")
        if self.pn is not None and len(self.frequencies_hz) > 1:
            raise ValueError("a [pn] campaign has one frequency; write a campaign for each")
        if self.pn is not None and self.scope is None and self.pn.periods < 2:
            raise ValueError("pn.periods: an IQ capture needs 2 or more; raise it")
        sender = self.transmitter
        if sender.out_of_reach and not sender.by_hand and len(self.frequencies_hz) > 1:
            raise ValueError("a remote transmitter cannot follow the receiver; give one frequency")
        return self

    @model_validator(mode="after")
    def _no_idle_keys(self) -> Self:
        """An `attenuation` that a scope never sees could be believed to be in the link budget."""
        stated = self.receiver.model_fields_set
        if self.scope and (idle := [key for name, key in _ANALYZER_KEYS.items() if name in stated]):
            raise ValueError(
                f"receiver.{idle[0]} sets an analyzer, and a scope has none; remove it. "
                "An outer attenuator goes in cable_loss"
            )
        return self

    @model_validator(mode="after")
    def _points_can_be_placed(self) -> Self:
        names = Counter(station.point.name for station in self.stations)
        if repeated := [name for name, count in names.items() if count > 1]:
            raise ValueError(f"points: the name {repeated[0]!r} is used twice; rename one")
        sender = self.transmitter
        for point in self.points:
            if point.floor and sender.floor is None:  # the ground floor is 1 in many countries
                raise ValueError(f"points: {point.name!r} has a floor, so [transmitter] needs its own too")
            if point.distance_m is not None or point.x_m is None:
                continue
            if sender.x_m is None:
                raise ValueError(f"points: {point.name!r} has x and y, so [transmitter] needs them too")
            if point.floor not in (None, sender.floor or 0) and self.survey.floor_height_m is None:
                raise ValueError(f"points: {point.name!r} is on another floor; add floor_height to [survey]")
        return self
