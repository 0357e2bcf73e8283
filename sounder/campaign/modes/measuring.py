"""What every kind of measurement shares: a reading, its conditions, and the steps of a route."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from instruments.roles import Applied
from sounder.campaign.sender import Sender
from sounder.store.records import Capture, Levels, Trace

Measured = Levels | Trace | Capture


@dataclass(frozen=True)
class Reading:
    """A measurement that is yet to be vouched for."""

    record: Measured
    time_error_s: float
    warnings: tuple[str, ...] = ()
    doubt: str = ""  # why it must not count
    ranged: bool = False  # it was taken in the wrong range, which has been changed since


@dataclass
class Step:
    """One kind of reading, taken every `every_s`; 0 is as often as the other steps leave time for."""

    take: Callable[[], Reading]
    every_s: float = 0.0
    due_s: float = -math.inf

    def reschedule(self, started_s: float) -> None:
        # The beat is kept, but beats that were missed are not made up for.
        on_beat_s = self.due_s + self.every_s
        self.due_s = on_beat_s if on_beat_s > started_s else started_s + self.every_s


class Meter(Protocol):
    """A receiver that is set up, and that switches the sender on for each reading."""

    @property
    def steps(self) -> Sequence[Step]:
        """What to take along a route."""

    @property
    def interval_s(self) -> float:
        """Between the readings of a point."""

    def read(self, frequency_hz: float) -> Reading: ...

    def read_noise(self, frequency_hz: float) -> Reading | None:
        """With RF still off. None where the noise cannot be had without the signal."""


def conditions(applied: Applied, overload: bool, sender: Sender) -> dict[str, Any]:
    """The fields that levels, traces and captures have in common."""

    def read_back(name: str) -> float:
        return float(applied.settings.get(name, math.nan))

    return {
        "frequency_hz": sender.frequency_hz,
        "bandwidth_hz": read_back("rbw_hz"),
        "reference_level_dbm": read_back("reference_level_dbm"),
        "attenuation_db": read_back("attenuation_db"),
        "tx_power_dbm": sender.power_dbm,
        "overload": overload,
    }


def overloaded(told: bool | None, peak_dbm: float, applied: Applied) -> bool:
    """An instrument that cannot tell is trusted only up to its reference level."""
    return peak_dbm > float(applied.settings["reference_level_dbm"]) if told is None else told


def mean_db(record: Measured) -> float:
    """The mean power, in dBm where the record's scale is known and otherwise in dB of its unit."""
    with np.errstate(all="ignore"):
        if not isinstance(record, Capture):
            return float(10 * np.log10(np.mean(10 ** (record.level_dbm / 10))))
        power = np.vdot(record.samples, record.samples).real / record.samples.size
        return float(10 * np.log10(power) + np.nan_to_num(record.power_offset_db))


def mean_of_db(levels_db: Sequence[float]) -> float:
    return 10 * math.log10(sum(10 ** (level / 10) for level in levels_db) / len(levels_db))
