"""The two ends of the link, as a campaign file states them."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from sounder.campaign.planning.tables import (
    Angle,
    Count,
    Distance,
    Flag,
    Gain,
    Latitude,
    Longitude,
    Power,
    Ratio,
    Speed,
    Table,
    Time,
)

# Watts and dBm spell the same power a rounding error apart.
_POWER_TOLERANCE_DB = 1e-6
_LIMIT_PLACES = {
    "generator": "at the generator's output",
    "amplifier": "after the amplifier",
    "eirp": "as EIRP",
}


class Gps(Table):
    """An NMEA receiver that travels with one end."""

    address: str = Field(min_length=1)
    baud: Count = Field(9600, gt=0)
    latency_s: Time = Field(0.0, alias="latency", ge=0, le=5)
    max_gap_s: Time | None = Field(None, alias="max_gap", gt=0)
    wait_s: Time = Field(60.0, alias="wait", ge=0)


class ReceiverGps(Gps):
    """The receiver's, by which the driver's speed is watched too."""

    max_speed_mps: Speed | None = Field(None, alias="max_speed", gt=0)


class End(Table):
    """What both ends have: an instrument, a cable and an antenna."""

    address: str = ""
    driver: str | None = None
    timeout_s: Time = Field(5.0, alias="timeout", gt=0, le=600)
    cable_loss_db: Ratio = Field(0.0, alias="cable_loss", ge=0)
    antenna_gain_dbi: Gain = Field(alias="antenna_gain")
    height_m: Distance | None = Field(None, alias="height", ge=0)
    azimuth_deg: Angle | None = Field(None, alias="azimuth", ge=-360, le=360)
    tilt_deg: Angle | None = Field(None, alias="tilt", ge=-90, le=90)
    horizontal_beamwidth_deg: Angle | None = Field(None, alias="horizontal_beamwidth", gt=0, le=360)
    vertical_beamwidth_deg: Angle | None = Field(None, alias="vertical_beamwidth", gt=0, le=180)
    pattern: str | None = Field(None, min_length=1)

    @model_validator(mode="after")
    def _one_pattern(self) -> Self:
        if self.pattern and (self.horizontal_beamwidth_deg or self.vertical_beamwidth_deg):
            raise ValueError("give either pattern or the beamwidths")
        return self


class Transmitter(End):
    """The generator, and all that lies between it and the air."""

    power_dbm: Power = Field(alias="power")
    power_limit_dbm: Power = Field(alias="power_limit")
    power_limit_at: Literal["generator", "amplifier", "eirp"] | None = None
    amplifier_gain_db: Ratio = Field(0.0, alias="amplifier_gain", ge=0)
    lat: Latitude | None = None
    lon: Longitude | None = None
    ground_altitude_m: Distance | None = Field(None, alias="ground_altitude")
    x_m: Distance | None = Field(None, alias="x")
    y_m: Distance | None = Field(None, alias="y")
    floor: Count | None = None
    remote: Flag = False
    moving: Flag = False
    gps: Gps | None = None

    @property
    def eirp_dbm(self) -> float:
        return self.power_dbm + self.amplifier_gain_db - self.cable_loss_db + self.antenna_gain_dbi

    @property
    def by_hand(self) -> bool:
        return self.driver == "manual"

    @property
    def out_of_reach(self) -> bool:
        """True if `run` neither sets nor sees it: it is set by hand, or run by `transmit`."""
        return self.by_hand or self.remote or self.moving

    @property
    def limit_text(self) -> str:
        return f"{self.power_limit_dbm:.4g} dBm {_LIMIT_PLACES[self.power_limit_at or 'generator']}"

    @property
    def power_text(self) -> str:
        """The power at each place where a limit may apply, and the limit."""
        amplified = f", {self.power_dbm + self.amplifier_gain_db:.4g} dBm after the amplifier"
        return (
            f"{self.power_dbm:.4g} dBm from the generator{amplified if self.amplifier_gain_db else ''}, "
            f"{self.eirp_dbm:.4g} dBm EIRP; the limit is {self.limit_text}"
        )

    def excess(self, generator_dbm: float) -> str | None:
        """In words, how this power at the generator would break the limit. None if it would not."""
        gain_db = {"amplifier": self.amplifier_gain_db, "eirp": self.eirp_dbm - self.power_dbm}
        there_dbm = generator_dbm + gain_db.get(self.power_limit_at or "", 0.0)
        if there_dbm <= self.power_limit_dbm + _POWER_TOLERANCE_DB:
            return None
        return f"gives {there_dbm:g} dBm, above the power_limit of {self.limit_text}"

    @field_validator("power_limit_at", mode="before")
    @classmethod
    def _any_case(cls, place: object) -> object:
        return place.lower() if isinstance(place, str) else place

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.address or self.by_hand):
            raise ValueError('address is missing; add it, or driver = "manual" for one that is set by hand')
        if self.amplifier_gain_db and self.power_limit_at is None:
            raise ValueError(
                "is power_limit before or after the amplifier? Add power_limit_at = "
                '"generator", "amplifier" or "eirp"'
            )
        if excess := self.excess(self.power_dbm):
            raise ValueError(f"power ({self.power_dbm:g} dBm at the generator) {excess}; lower the power")
        if (self.lat is None) != (self.lon is None):
            raise ValueError("give both lat and lon, or neither")
        if (self.x_m is None) != (self.y_m is None):
            raise ValueError("give both x and y, or neither")
        if self.moving and self.lat is not None:
            raise ValueError("one that is moving has no lat and lon; remove them, or moving")
        return self


class Receiver(End):
    """The analyzer or scope, and all that lies between the air and it."""

    address: str = Field(min_length=1)
    lna_gain_db: Ratio = Field(0.0, alias="lna_gain", ge=0)
    reference_level_dbm: Power = Field(0.0, alias="reference_level")
    attenuation_db: Ratio | None = Field(None, alias="attenuation", ge=0)
    preamp: Flag = False
    auto_range: Flag = False
    floor_dbm: Power | None = Field(None, alias="level_floor")

    @property
    def gain_db(self) -> float:
        """From an isotropic antenna to the analyzer's input."""
        return self.antenna_gain_dbi - self.cable_loss_db + self.lna_gain_db
