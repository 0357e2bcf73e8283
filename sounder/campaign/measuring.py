"""What CW and PN measurements share: the steps of a run, and the conditions on each record."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from instruments.errors import InstrumentError
from instruments.roles import Applied, IqCapture, Sweep
from sounder import store
from sounder.campaign.rig import warning_events

# At 30 m/s this is 3 m, more than a DGPS fix is out.
_TIME_ERROR_LIMIT_S = 0.1


@dataclass
class Step:
    """One kind of reading, taken every `every_s`; 0 is as often as the other steps leave time for."""

    take: Callable[[], Iterable[store.Record]]
    every_s: float = 0.0
    due_s: float = -math.inf

    def reschedule(self, started_s: float) -> None:
        # The beat is kept, but beats that were missed are not made up for.
        on_beat_s = self.due_s + self.every_s
        self.due_s = on_beat_s if on_beat_s > started_s else started_s + self.every_s


@dataclass(frozen=True)
class Prepared:
    """A configured bench with RF still off. Frequency and power are as read back."""

    records: Sequence[store.Record]
    steps: Sequence[Step]
    frequency_hz: float
    power_dbm: float


def common_frequency_hz(
    wanted_hz: float, generator: Applied, analyzer: Applied, tolerance_hz: float
) -> float:
    """The generator's frequency, unless it would transmit off the plan or the analyzer would miss it."""
    sent_hz, heard_hz = (float(end.settings["frequency_hz"]) for end in (generator, analyzer))
    if not max(abs(sent_hz - wanted_hz), abs(sent_hz - heard_hz)) <= tolerance_hz:
        raise InstrumentError(
            f"asked for {wanted_hz / 1e6:.12g} MHz, the generator tuned to {sent_hz / 1e6:.12g} MHz and the "
            f"analyzer to {heard_hz / 1e6:.12g} MHz; choose a frequency that both can tune to"
        )
    return sent_hz


def conditions(applied: Applied, reading: Sweep | IqCapture, power_dbm: float) -> dict[str, Any]:
    """The fields that levels, traces and captures have in common."""

    def read_back(name: str) -> float:
        return float(applied.settings.get(name, math.nan))

    return {
        "frequency_hz": read_back("frequency_hz"),
        "bandwidth_hz": read_back("rbw_hz"),
        "reference_level_dbm": read_back("reference_level_dbm"),
        "attenuation_db": read_back("attenuation_db"),
        "tx_power_dbm": power_dbm,
        "overload": bool(reading.overload),
    }


def doubts(reading: Sweep | IqCapture, monotonic_s: float) -> list[store.Record]:
    """A warning for each reason to distrust a reading."""
    found = reading.warnings
    if reading.overload and not any("overload" in warning.lower() for warning in found):
        found += ("the analyzer is overloaded, so levels read low; raise reference_level or attenuation",)
    if reading.time_error_s > _TIME_ERROR_LIMIT_S:
        found += (
            f"the analyzer was slow to answer, so a reading's time may be out by "
            f"{reading.time_error_s:.2f} s, and its position by the distance driven in that time",
        )
    return warning_events(found, monotonic_s, "analyzer")
