"""The `[sim]` table of a campaign file."""

import math
from collections import Counter
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from sim.links.faults import FaultKind, Role
from sounder.campaign import Campaign
from sounder.campaign.planning.tables import (
    Count,
    Distance,
    Flag,
    Frequency,
    Latitude,
    Longitude,
    Ratio,
    Speed,
    Table,
    Time,
    check_table,
)
from sounder.errors import InputError

_STAR_KEYS = {"nearest_m", "farthest_m", "spokes"}
_STATISTICAL_KEYS = {
    "shadowing_db",
    "shadowing_distance_m",
    "fading",
    "taps",
    "bands",
    "loss_lines",
    "points",
}
# A model and terrain go together: the hills add to the model's loss.
_RIVAL_GROUNDS = (
    ("exponent", "model"),
    ("exponent", "terrain"),
    ("exponent", "city"),
    ("model", "city"),
    ("terrain", "city"),
)


class Tap(Table):
    delay_s: Time = Field(alias="delay", ge=0, le=1e-3)
    power_db: Ratio = Field(alias="power", ge=-200, le=200)


class Band(Table):
    """Extra loss over a range of distance."""

    from_m: Distance = Field(alias="from", ge=0)
    to_m: Distance = Field(alias="to")
    correction_db: Ratio = Field(alias="correction", ge=-200, le=200)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.to_m <= self.from_m:
            raise ValueError("to must be beyond from; swap them")
        return self


class LossLine(Table):
    """The loss, over that at 1 m, of the points that are so many floors away, and in or out of sight."""

    floors: Count | None = Field(None, ge=0)
    line_of_sight: Flag | None = None
    slope_db: Ratio = Field(alias="slope", ge=0, le=200)
    intercept_db: Ratio = Field(0.0, alias="intercept", ge=-300, le=300)

    def fits(self, floors: int, line_of_sight: bool | None) -> bool:
        return self.floors in (None, floors) and self.line_of_sight in (None, line_of_sight)


class PointTruth(Table):
    name: str
    loss_db: Ratio | None = Field(None, alias="loss", ge=0, le=400)
    spread_s: Time | None = Field(None, alias="spread", gt=0, le=1e-4)
    taps: tuple[Tap, ...] | None = Field(None, min_length=1)

    @model_validator(mode="after")
    def _one_profile(self) -> Self:
        if self.spread_s is not None and self.taps is not None:
            raise ValueError(f"{self.name!r}: give either spread or taps")
        return self


class PlannedFault(Table):
    kind: FaultKind
    role: Role | None = None
    at_s: Time = Field(alias="at", ge=0)
    duration_s: Time = Field(5.0, alias="duration", gt=0, le=86_400)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.kind == "lost fix" and self.role not in (None, "gps", "transmitter_gps"):
            raise ValueError(f'the {self.role} has no fix to lose; use role = "gps"')
        return self


class SimSettings(Table):
    seed: Count = Field(0, ge=0)

    exponent: float = Field(3.0, strict=True, ge=0, le=20)
    model: str | None = None
    variant: str | None = None
    # Each is checked by its own module, which is slow to import.
    terrain: dict[str, Any] | None = None
    city: dict[str, Any] | None = None
    bands: tuple[Band, ...] = ()
    loss_lines: tuple[LossLine, ...] = ()
    points: tuple[PointTruth, ...] = ()
    shadowing_db: Ratio = Field(6.0, alias="shadowing", ge=0, le=50)
    shadowing_distance_m: Distance = Field(20.0, alias="shadowing_distance", gt=0)
    fading: Literal["rayleigh", "rice", "none"] = "rayleigh"
    rice_k_db: Ratio = Field(6.0, alias="rice_k", ge=-100, le=100)
    taps: tuple[Tap, ...] = Field((Tap.model_construct(delay_s=0.0, power_db=0.0),), min_length=1)

    speed_mps: Speed = Field(30 / 3.6, alias="speed", ge=0, le=350)
    nearest_m: Distance = Field(50.0, alias="nearest", ge=1)
    farthest_m: Distance = Field(1000.0, alias="farthest", le=1e6)
    spokes: Count = Field(8, ge=2, le=10_000)
    route: tuple[tuple[Latitude, Longitude], ...] | None = Field(None, min_length=1)
    transmitter_route: tuple[tuple[Latitude, Longitude], ...] | None = Field(None, min_length=1)
    transmitter_speed_mps: Speed = Field(10 / 3.6, alias="transmitter_speed", ge=0, le=350)
    gps_error_m: Distance = Field(0.3, alias="gps_error", ge=0, le=1000)

    noise_figure_db: Ratio = Field(14.0, alias="noise_figure", ge=0, le=100)
    lna_noise_figure_db: Ratio = Field(2.0, alias="lna_noise_figure", ge=0, le=100)
    frequency_offset_hz: Frequency = Field(0.0, alias="frequency_offset", ge=-1e7, le=1e7)
    drift_hz_per_minute: Frequency = Field(0.0, alias="frequency_drift_per_minute", ge=-1e6, le=1e6)
    faults: tuple[PlannedFault, ...] = ()

    @property
    def rice_k(self) -> float:
        return {"rayleigh": 0.0, "rice": 10 ** (self.rice_k_db / 10), "none": math.inf}[self.fading]

    @field_validator("route", "transmitter_route", mode="before")
    @classmethod
    def _pairs(cls, route: object) -> object:
        if not isinstance(route, list) or any(not isinstance(pair, list) or len(pair) != 2 for pair in route):
            raise ValueError("must be pairs of lat and lon, such as [[35.136, 129.06], [35.14, 129.07]]")
        return route

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.nearest_m > self.farthest_m:
            raise ValueError(
                f"nearest ({self.nearest_m:g} m) is beyond farthest ({self.farthest_m:g} m); change one"
            )
        if self.route is not None and self.model_fields_set & _STAR_KEYS:
            raise ValueError("give either route, or nearest, farthest and spokes")
        if "rice_k_db" in self.model_fields_set and self.fading != "rice":
            raise ValueError('rice_k has no effect without fading = "rice"; set that, or remove rice_k')
        return self

    @model_validator(mode="after")
    def _one_ground(self) -> Self:
        given = self.model_fields_set
        for one, other in _RIVAL_GROUNDS:
            if {one, other} <= given:
                raise ValueError(f"{one} and {other} each set the loss; remove one")
        if self.variant is not None and self.model is None:
            raise ValueError("variant needs a model; add one")
        if self.city is not None and (unused := sorted(given & _STATISTICAL_KEYS)):
            key = type(self).model_fields[unused[0]].alias or unused[0]
            raise ValueError(f"{key} has no effect in a city, whose rays make the whole channel; remove it")
        return self


def settings_of(campaign: Campaign) -> SimSettings:
    settings = check_table(SimSettings, campaign.sim or {}, campaign.source, name="sim")
    names = {point.name for point in campaign.points}
    if unknown := [point.name for point in settings.points if point.name not in names]:
        raise InputError(
            f"{campaign.source}: sim.points: no point is named {unknown[0]!r}; use a name from [[points]]"
        )
    if twice := [name for name, count in Counter(each.name for each in settings.points).items() if count > 1]:
        raise InputError(f"{campaign.source}: sim.points: {twice[0]!r} is there twice; join the two")
    if settings.loss_lines and not names:
        raise InputError(
            f"{campaign.source}: sim.loss_lines: they apply only to [[points]]; add some, or use exponent"
        )
    if settings.transmitter_route is not None and not campaign.transmitter.moving:
        raise InputError(
            f"{campaign.source}: sim.transmitter_route: needs moving = true under [transmitter]; add it"
        )
    if campaign.transmitter.moving and (maps := sorted(settings.model_fields_set & {"terrain", "city"})):
        raise InputError(
            f"{campaign.source}: sim.{maps[0]}: a simulated transmitter cannot move over a map; "
            "use exponent or model"
        )
    return settings
