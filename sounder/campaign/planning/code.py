"""The `[pn]` table. It imports `wideband` late, which spares a CW run that time and memory."""

from typing import Any, Self

from numpy.typing import NDArray
from pydantic import Field, field_validator, model_validator

from sounder.campaign.planning.tables import Count, Rate, Ratio, Table, Time


class Pn(Table):
    """An m-sequence from the generator's ARB, captured as IQ or by a sliding correlator."""

    order: Count | None = Field(None, ge=5, le=20)
    taps: tuple[Count, ...] | None = Field(None, min_length=2)
    chip_rate_hz: Rate = Field(alias="chip_rate", gt=0)
    samples_per_chip: Count = Field(4, ge=2, le=64)
    pulse: str = "rrc:0.25"
    periods: Count = Field(8, ge=1)
    every_s: Time = Field(1.0, alias="every", ge=0)
    threshold_db: Ratio = Field(20.0, alias="threshold", gt=0)

    @property
    def sample_rate_hz(self) -> float:
        return self.chip_rate_hz * self.samples_per_chip

    @property
    def code_taps(self) -> tuple[int, ...]:
        """The taps, largest first, whether they or the order were given."""
        from sounder.wideband.codes import default_taps

        return tuple(sorted(self.taps, reverse=True)) if self.taps else default_taps(self.order or 0)

    @property
    def chips(self) -> int:
        return (1 << self.code_taps[0]) - 1

    @property
    def roll_off(self) -> float:
        from sounder.wideband.waveform import pulse_roll_off

        return pulse_roll_off(self.pulse) or 0.0

    def period(self) -> NDArray[Any]:
        """One period of the waveform, for the ARB."""
        from sounder.wideband import code_waveform

        return code_waveform(pn_taps=self.code_taps, samples_per_chip=self.samples_per_chip, pulse=self.pulse)

    @field_validator("taps")
    @classmethod
    def _maximal(cls, taps: tuple[int, ...]) -> tuple[int, ...]:
        from sounder.wideband.codes import m_sequence

        m_sequence(taps)
        return taps

    @field_validator("pulse")
    @classmethod
    def _known_pulse(cls, pulse: str) -> str:
        from sounder.wideband.waveform import pulse_roll_off

        pulse_roll_off(pulse)
        return pulse

    @model_validator(mode="after")
    def _one_code(self) -> Self:
        from sounder.wideband.waveform import LONGEST_PERIOD_SAMPLES

        if (self.order is None) == (self.taps is None):
            raise ValueError("give either order, such as 9, or taps, such as [9, 5]")
        if self.chips * self.samples_per_chip > LONGEST_PERIOD_SAMPLES:
            raise ValueError(f"a period is over {LONGEST_PERIOD_SAMPLES} samples; lower samples_per_chip")
        return self
