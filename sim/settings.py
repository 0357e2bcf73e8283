"""The `[sim]` table of a campaign file."""

import math
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from sounder.campaign import Campaign
from sounder.campaign.tables import (
    Count,
    Distance,
    Latitude,
    Longitude,
    Ratio,
    Speed,
    Table,
    Time,
    check_table,
)

_STAR_KEYS = {"nearest_m", "farthest_m", "spokes"}


class Tap(Table):
    delay_s: Time = Field(alias="delay", ge=0, le=1e-3)
    power_db: Ratio = Field(alias="power", ge=-200, le=200)


class SimSettings(Table):
    seed: Count = Field(0, ge=0)

    exponent: float = Field(3.0, strict=True, ge=0, le=20)
    shadowing_db: Ratio = Field(6.0, alias="shadowing", ge=0, le=50)
    shadowing_distance_m: Distance = Field(20.0, alias="shadowing_distance", gt=0)
    fading: Literal["rayleigh", "rice", "none"] = "rayleigh"
    rice_k_db: Ratio = Field(6.0, alias="rice_k", ge=-100, le=100)
    taps: tuple[Tap, ...] = Field((Tap.model_construct(delay_s=0.0, power_db=0.0),), min_length=1)

    speed_m_s: Speed = Field(30 / 3.6, alias="speed", ge=0, le=350)
    nearest_m: Distance = Field(50.0, alias="nearest", ge=1)
    farthest_m: Distance = Field(1000.0, alias="farthest", le=1e6)
    spokes: Count = Field(8, ge=2, le=10_000)
    route: tuple[tuple[Latitude, Longitude], ...] | None = Field(None, min_length=1)
    gps_error_m: Distance = Field(0.3, alias="gps_error", ge=0, le=1000)

    noise_figure_db: Ratio = Field(14.0, alias="noise_figure", ge=0, le=100)
    lna_noise_figure_db: Ratio = Field(2.0, alias="lna_noise_figure", ge=0, le=100)

    @property
    def rice_k(self) -> float:
        return {"rayleigh": 0.0, "rice": 10 ** (self.rice_k_db / 10), "none": math.inf}[self.fading]

    @field_validator("route", mode="before")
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


def settings_of(campaign: Campaign) -> SimSettings:
    return check_table(SimSettings, campaign.sim or {}, campaign.source, name="sim")
