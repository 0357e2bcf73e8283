"""Taking readings so that none counts unless its level and its time can be vouched for."""

import math
import statistics
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

from instruments.errors import InstrumentError
from sounder.campaign.modes.measuring import Reading, Step
from sounder.campaign.modes.tracking import doppler_limit_mps
from sounder.campaign.planning.stations import Station
from sounder.campaign.shift import Shift
from sounder.campaign.space import DiskWatch
from sounder.store.events import DOPPLER
from sounder.store.records import Event, Levels, Trace
from sounder.units import KM_H_PER_MPS

_PLACE_ERROR_M = 1.0
_LATE_S = 0.25
_TIME_ERROR_LIMIT_S = 0.1
_REMEMBERED_READINGS = 9
_REMINDER_S = 10.0


class Acquirer:
    def __init__(
        self, shift: Shift, disk: DiskWatch, time_errors_s: Sequence[float], top_speed_mps: float | None
    ) -> None:
        self._shift, self._log, self._disk, self._top_speed_mps = shift, shift.log, disk, top_speed_mps
        self._role = shift.rig.campaign.receiver_role
        self._time_errors_s = deque(time_errors_s, _REMEMBERED_READINGS)

    def drive(self, steps: Sequence[Step]) -> None:
        """Repeat the steps until the run is over."""
        shift = self._shift
        while not shift.over:
            # The step that has waited longest, so that none starves another.
            step = min(steps, key=lambda step: step.due_s)
            shift.wait_until(step.due_s)
            if not shift.over:
                step.reschedule(shift.clock.monotonic_s())
                self.attempt(step.take)

    def attempt(self, take: Callable[[], Reading], station: Station | None = None) -> bool | None:
        """Take and record one reading. True if it counts, False if not, and None after a fault."""
        shift, reading = self._shift, None
        try:
            try:
                reading = take()
            except InstrumentError as error:
                # Told first, and the generator is watched even while the receiver is down.
                wait_s = shift.outages.fault(error)
            shift.sender.verify()
        except InstrumentError as error:
            if reading is not None:
                self._record(reading, station, counts=False)
            reading, wait_s = None, shift.outages.fault(error)
        except BaseException:
            if reading is not None:  # Ctrl-C, between the reading and its check
                self._record(reading, station, counts=False)
            raise
        if reading is None:
            shift.poll_gps()
            shift.wait_until(shift.clock.monotonic_s() + wait_s)
            return None
        counts = self._judge(reading, station)
        shift.outages.well(reading.record.monotonic_s)
        shift.poll_gps()
        self._watch_speed()
        self._watch_doppler(reading)
        self._disk.watch()
        return counts

    def _judge(self, reading: Reading, station: Station | None) -> bool:
        doubt = reading.doubt or self._lateness(reading)
        counts = not (doubt or reading.ranged)
        self._record(reading, station, counts=counts)
        self._log.warn((text for text in reading.warnings if "overload" not in text.lower()), self._role)
        if doubt:
            record = reading.record
            event = Event(
                monotonic_s=record.monotonic_s,
                kind="unverified",
                message=f"a reading does not count: {doubt}",
                role=self._role,
                gap_s=max(self._shift.clock.monotonic_s() - record.monotonic_s, 0.0),
            )
            self._log.add(event)
        elif reading.record.overload and not reading.ranged:
            cure = "scope.range" if self._role == "digitizer" else "reference_level and attenuation"
            message = f"the {self._role} is overloaded, so levels read low; raise {cure}"
            self._log.event("overload", message, self._role)
        return counts and not reading.record.overload

    def _record(self, reading: Reading, station: Station | None, *, counts: bool) -> None:
        record = (
            replace(reading.record, purpose=station.purpose, point=station.point.name)
            if station
            else reading.record
        )
        self._log.add(record if counts else replace(record, purpose="unverified"))

    def _lateness(self, reading: Reading) -> str:
        """A reading lies between its command and the answer, so a late answer blurs its time."""
        if isinstance(reading.record, Trace):
            return ""
        error_s, speed_mps = reading.time_error_s, self._speed_mps
        usual_s = statistics.median_low(self._time_errors_s or [error_s])
        self._time_errors_s.append(error_s)
        if error_s - usual_s > _LATE_S or (error_s - usual_s) * speed_mps > _PLACE_ERROR_M:
            return f"the answer came so late that its time is known only to {error_s:.2f} s"
        if speed_mps and (error_s > _TIME_ERROR_LIMIT_S or error_s * speed_mps > _PLACE_ERROR_M):
            message = (
                f"the {self._role} is slow to answer, so a reading's time may be out by "
                f"{error_s:.2f} s, and its position by {error_s * speed_mps:.1f} m"
            )
            self._log.event("slow", message, self._role, every_s=_REMINDER_S)
        return ""

    @property
    def _speed_mps(self) -> float:
        return self._shift.gps.speed_mps if self._shift.gps else 0.0

    def _watch_doppler(self, reading: Reading) -> None:
        levels = reading.record
        if not (isinstance(levels, Levels) and math.isnan(levels.peak_frequency_hz)):
            return
        if self._speed_mps > (limit_mps := doppler_limit_mps(levels.frequency_hz, levels.bandwidth_hz)):
            message = (
                f"at {self._speed_mps * KM_H_PER_MPS:.0f} km/h the Doppler shift takes the carrier off the "
                f"middle of cw.rbw, so levels may read low; stay under {limit_mps * KM_H_PER_MPS:.0f} km/h"
            )
            self._log.event(DOPPLER, message, every_s=_REMINDER_S)

    def _watch_speed(self) -> None:
        if self._top_speed_mps is not None and self._speed_mps > self._top_speed_mps:
            message = (
                f"too fast: {self._speed_mps * KM_H_PER_MPS:.0f} km/h, where this campaign allows "
                f"{self._top_speed_mps * KM_H_PER_MPS:.0f} km/h"
            )
            self._log.event("too fast", message, every_s=_REMINDER_S)
