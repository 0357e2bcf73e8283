"""The campaign file: what is measured, with which instruments, and the link budget."""

from typing import Any, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from sounder.campaign.tables import (
    Count,
    Distance,
    Frequency,
    Gain,
    Latitude,
    Longitude,
    Power,
    Rate,
    Ratio,
    Table,
    Time,
)
from sounder.wideband import m_sequence, pn_taps
from sounder.wideband.waveform import LONGEST_PERIOD_SAMPLES, pulse_roll_off

# Watts and dBm spell the same power a rounding error apart.
POWER_TOLERANCE_DB = 1e-6


class Transmitter(Table):
    """The generator, and all that lies between it and the air."""

    address: str = Field(min_length=1)
    driver: str | None = None
    power_dbm: Power = Field(alias="power")
    power_limit_dbm: Power = Field(alias="power_limit")
    amplifier_gain_db: Ratio = Field(0.0, alias="amplifier_gain", ge=0)
    cable_loss_db: Ratio = Field(0.0, alias="cable_loss", ge=0)
    antenna_gain_dbi: Gain = Field(alias="antenna_gain")
    height_m: Distance | None = Field(None, alias="height", ge=0)
    lat: Latitude | None = None
    lon: Longitude | None = None

    @property
    def eirp_dbm(self) -> float:
        return self.power_dbm + self.amplifier_gain_db - self.cable_loss_db + self.antenna_gain_dbi

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.power_dbm > self.power_limit_dbm + POWER_TOLERANCE_DB:
            raise ValueError(
                f"power ({self.power_dbm:g} dBm) is above power_limit ({self.power_limit_dbm:g} dBm); "
                "lower the power"
            )
        if (self.lat is None) != (self.lon is None):
            raise ValueError("give both lat and lon, or neither")
        return self


class Receiver(Table):
    """The analyzer, and all that lies between the air and it."""

    address: str = Field(min_length=1)
    driver: str | None = None
    antenna_gain_dbi: Gain = Field(alias="antenna_gain")
    cable_loss_db: Ratio = Field(0.0, alias="cable_loss", ge=0)
    lna_gain_db: Ratio = Field(0.0, alias="lna_gain", ge=0)
    height_m: Distance | None = Field(None, alias="height", ge=0)
    reference_level_dbm: Power = Field(0.0, alias="reference_level")
    attenuation_db: Ratio | None = Field(None, alias="attenuation", ge=0)
    floor_dbm: Power | None = Field(None, alias="floor")

    @property
    def gain_db(self) -> float:
        """From an isotropic antenna to the analyzer's input."""
        return self.antenna_gain_dbi - self.cable_loss_db + self.lna_gain_db


class Gps(Table):
    """The NMEA receiver that travels with the analyzer."""

    address: str = Field(min_length=1)
    baud: Count = Field(4800, gt=0)
    latency_s: Time = Field(0.0, alias="latency", ge=0, le=5)
    max_gap_s: Time | None = Field(None, alias="max_gap", gt=0)
    wait_s: Time = Field(60.0, alias="wait", ge=0)


class Cw(Table):
    """A carrier, whose level is read in zero-span sweeps."""

    rbw_hz: Frequency = Field(alias="rbw", gt=0)
    sweep_time_s: Time = Field(alias="sweep_time", gt=0)
    points: Count = Field(1001, ge=2)


class Traces(Table):
    """A spectrum now and then, between the zero-span sweeps."""

    span_hz: Frequency = Field(alias="span", gt=0)
    rbw_hz: Frequency = Field(alias="rbw", gt=0)
    points: Count = Field(1001, ge=2)
    every_s: Time = Field(alias="every", gt=0)


class Pn(Table):
    """An m-sequence from the generator's ARB, captured as IQ."""

    order: Count | None = Field(None, ge=5, le=20)
    taps: tuple[Count, ...] | None = Field(None, min_length=2)
    chip_rate_hz: Rate = Field(alias="chip_rate", gt=0)
    samples_per_chip: Count = Field(4, ge=2, le=64)
    pulse: str = "rrc:0.25"
    periods: Count = Field(8, ge=2)
    every_s: Time = Field(1.0, alias="every", ge=0)
    threshold_db: Ratio = Field(20.0, alias="threshold", gt=0)

    @property
    def sample_rate_hz(self) -> float:
        return self.chip_rate_hz * self.samples_per_chip

    @property
    def code_taps(self) -> tuple[int, ...]:
        """The taps, largest first, whether they or the order were given."""
        return tuple(sorted(self.taps, reverse=True)) if self.taps else pn_taps(self.order or 0)

    @property
    def chips(self) -> int:
        return (1 << self.code_taps[0]) - 1

    @field_validator("taps")
    @classmethod
    def _maximal(cls, taps: tuple[int, ...]) -> tuple[int, ...]:
        m_sequence(taps)
        return taps

    @field_validator("pulse")
    @classmethod
    def _known_pulse(cls, pulse: str) -> str:
        pulse_roll_off(pulse)
        return pulse

    @model_validator(mode="after")
    def _one_code(self) -> Self:
        if (self.order is None) == (self.taps is None):
            raise ValueError("give either order, such as 9, or taps, such as [9, 5]")
        if self.chips * self.samples_per_chip > LONGEST_PERIOD_SAMPLES:
            raise ValueError(f"a period is over {LONGEST_PERIOD_SAMPLES} samples; lower samples_per_chip")
        return self


class Campaign(Table):
    """A checked campaign file. `load_campaign` makes one."""

    name: str = ""
    notes: str = ""
    frequency_hz: Frequency = Field(alias="frequency", gt=0)
    duration_s: Time | None = Field(None, alias="duration", gt=0)
    transmitter: Transmitter
    receiver: Receiver
    gps: Gps | None = None
    cw: Cw | None = None
    traces: Traces | None = None
    pn: Pn | None = None
    # The simulator checks its own table, with `check_table`.
    sim: dict[str, Any] | None = None

    _text: str = PrivateAttr("")
    _source: str = PrivateAttr("campaign")
    _warnings: tuple[str, ...] = PrivateAttr(())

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

    @model_validator(mode="after")
    def _one_measurement(self) -> Self:
        if (self.cw is None) == (self.pn is None):
            raise ValueError("give either a [cw] table (levels) or a [pn] table (IQ captures)")
        if self.traces is not None and self.cw is None:
            raise ValueError("[traces] goes with [cw]; remove it from a [pn] campaign")
        return self
