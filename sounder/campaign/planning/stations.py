"""The places of a point-by-point campaign, and the order in which the operator visits them."""

from dataclasses import dataclass
from typing import Literal, Self

from pydantic import Field, model_validator

from sounder.campaign.planning.tables import Count, Distance, Flag, Latitude, Longitude, Ratio, Table


class Survey(Table):
    """What holds for all the points."""

    profiles: Count = Field(30, ge=1)
    floor_height_m: Distance | None = Field(None, alias="floor_height", gt=0)


class Calibration(Table):
    """The two antenna cables joined through an attenuator."""

    attenuation_db: Ratio = Field(alias="attenuation", ge=0)
    profiles: Count = Field(3, ge=1)


class Reference(Table):
    """The two antennas a short way apart, in sight."""

    distance_m: Distance = Field(1.0, alias="distance", gt=0)
    profiles: Count = Field(3, ge=1)


class Point(Table):
    """A named place for the receiver."""

    name: str = Field(min_length=1)
    x_m: Distance | None = Field(None, alias="x")
    y_m: Distance | None = Field(None, alias="y")
    floor: Count | None = None
    height_m: Distance | None = Field(None, alias="height", ge=0)
    distance_m: Distance | None = Field(None, alias="distance", gt=0)
    lat: Latitude | None = None
    lon: Longitude | None = None
    line_of_sight: Flag | None = None
    labels: dict[str, str] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _whole_pairs(self) -> Self:
        if (self.x_m is None) != (self.y_m is None) or (self.lat is None) != (self.lon is None):
            raise ValueError(f"{self.name!r}: give x with y, and lat with lon")
        return self


@dataclass(frozen=True)
class Station:
    """One stop of the operator. For a reference, `point.distance_m` is the antennas' distance."""

    purpose: Literal["measurement", "calibration", "reference"]
    point: Point
    profiles: int
    attenuation_db: float = 0.0  # between the cables, in a calibration

    @property
    def instruction(self) -> str:
        point = self.point
        if self.purpose == "calibration":
            return f"Take off both antennas, and join their cables through {self.attenuation_db:g} dB"
        if self.purpose == "reference":
            return f"Fit both antennas, {point.distance_m:g} m apart and in sight"
        where = [f"x {point.x_m:g} m, y {point.y_m:g} m"] if point.x_m is not None else []
        where += [f"floor {point.floor}"] if point.floor is not None else []
        return f"Go to {point.name}" + (f" ({', '.join(where)})" if where else "")
