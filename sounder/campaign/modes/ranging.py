"""Automatic ranging: the most sensitive range that still holds the signal's peaks."""

import math
from dataclasses import dataclass

from sounder.campaign.planning.ends import Receiver

# An overload that the level does not explain comes from outside the band, so the way down waits.
_HELD_READINGS = 10
_ANALYZER_STEP_DB = 10.0


@dataclass
class Ranger:
    """A ladder of ranges, from the campaign's own upwards. Levels are in dB of any unit."""

    lowest_db: float  # the top of the most sensitive range
    step_db: float
    steps: int  # above the lowest; 0 is a fixed range
    headroom_db: float
    leap: int = 1  # after an overload, which hides how strong the signal is
    step: int = 0
    _held: int = 0

    @property
    def raised_db(self) -> float:
        return self.step * self.step_db

    @property
    def top_db(self) -> float:
        return self.lowest_db + self.raised_db

    def follow(self, peak_db: float, overload: bool) -> int:
        """Choose the next reading's range from this one's peak, and return the steps moved."""
        before = self.step
        above_db = max(peak_db - self.lowest_db, -1e3)  # silence is minus infinity
        needed = math.ceil((above_db + self.headroom_db) / self.step_db)
        # Twice the headroom on the way down, so that a steady signal at a border does not hunt.
        roomy = math.ceil((above_db + 2 * self.headroom_db) / self.step_db)
        self._held = _HELD_READINGS if overload and needed <= before else max(self._held - 1, 0)
        if overload:
            self.step = max(needed, before + self.leap)
        elif needed > before:
            self.step = needed
        elif roomy < before and not self._held:
            self.step = roomy
        self.step = min(max(self.step, 0), self.steps)
        return self.step - before


def analyzer_ranger(receiver: Receiver, highest_dbm: float, most_attenuation_db: float) -> Ranger:
    room_db = min(
        highest_dbm - receiver.reference_level_dbm, most_attenuation_db - (receiver.attenuation_db or 0)
    )
    steps = max(int(room_db // _ANALYZER_STEP_DB), 0) if receiver.auto_range else 0
    return Ranger(receiver.reference_level_dbm, _ANALYZER_STEP_DB, steps, headroom_db=5.0)


def attenuation_db(receiver: Receiver, ranger: Ranger) -> float | None:
    """None leaves it coupled to the reference level."""
    return None if receiver.attenuation_db is None else receiver.attenuation_db + ranger.raised_db
