"""Point by point: the operator is prompted for each station, and may take, redo or skip it."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import Literal

from instruments.errors import InstrumentError
from sounder.campaign.acquiring import Acquirer
from sounder.campaign.bench import Positioner
from sounder.campaign.modes.measuring import Meter
from sounder.campaign.planning.stations import Station
from sounder.campaign.positioning import POLL_S
from sounder.campaign.setups import point_record
from sounder.campaign.shift import Shift
from sounder.campaign.watching.desk import Desk, Order

_SPARE_TRIES = 10
_LAST_PROMPT = "That was the last point"


class Tour:
    """Unattended, it takes each station in turn without waiting."""

    def __init__(
        self,
        shift: Shift,
        acquirer: Acquirer,
        meter: Meter,
        desk: Desk,
        done: Collection[str],
        attended: bool,
    ) -> None:
        self._shift, self._acquirer, self._meter, self._desk = shift, acquirer, meter, desk
        self._campaign, self._log, self._attended = shift.rig.campaign, shift.log, attended
        self._stations = {station.point.name: station for station in self._campaign.stations}
        self._done = set(done)
        self._ahead = [station for name, station in self._stations.items() if name not in done]
        self._behind = [station for name, station in self._stations.items() if name in done]

    def run(self) -> None:
        try:
            while self._stations and (self._ahead or self._attended) and not self._shift.over:
                if (order := self._ask()) is None or not self._obey(order):
                    break
        finally:
            self._place(None, 0)
        if missing := [name for name in self._stations if name not in self._done]:
            self._log.warn([f"not measured in full: {', '.join(missing)}; --resume goes back to them"])

    def _obey(self, order: Order) -> bool:
        """False once the operator has finished."""
        if order.verb == "redo":
            if self._behind:
                self._bring_forward(self._behind[-1])
            return True
        if order.name is not None:
            self._bring_forward(self._stations[order.name])
        if not self._ahead:
            return False
        station = self._ahead[0]
        if order.verb == "take":
            if not self._take(station):
                return True
        elif station.point.name not in self._done:  # a completed take is never voided by a skip
            self._note(station, "skip")
        self._behind.append(self._ahead.pop(0))
        return True

    def _bring_forward(self, station: Station) -> None:
        self._behind = [other for other in self._behind if other is not station]
        self._ahead = [station, *(other for other in self._ahead if other is not station)]

    def _ask(self) -> Order | None:
        shift = self._shift
        if not self._attended:
            return Order("take")
        # Nobody is asked to touch a cable until RF is known to be off.
        while not shift.over:
            try:
                shift.sender.pause()
                break
            except InstrumentError as error:
                shift.wait_until(shift.clock.monotonic_s() + shift.outages.fault(error))
        else:
            return None
        shift.outages.well()
        self._desk.forget_orders()  # a second press must not take a point where nobody stands yet
        self._log.event("prompt", self._prompt())
        while not shift.over:
            order = self._desk.next_order(POLL_S)
            shift.poll_gps()
            if order is not None:
                shift.outages.well()
                return order
        return None

    def _prompt(self) -> str:
        if not self._ahead:
            return _LAST_PROMPT if self._campaign.points else "Fit both antennas for the drive"
        station = self._ahead[0]
        if station.purpose == "measurement" or self._shift.sender.in_reach:
            return station.instruction
        return f"With the transmitter off: {station.instruction}. Then switch it on"

    def _take(self, station: Station) -> bool:
        """False if the station is to be taken again."""
        shift, name = self._shift, station.point.name
        self._note(station, "start")
        for frequency_hz in self._campaign.frequencies_hz:
            counted = refused = 0
            while counted < station.profiles:
                if shift.over:
                    return False
                if (order := self._desk.next_order(0)) and order.verb != "take":
                    self._note(station, "discard" if order.verb == "redo" else "skip")
                    return order.verb == "skip"
                began_s = shift.clock.monotonic_s()
                self._place(station, counted)
                counts = self._acquirer.attempt(partial(self._meter.read, frequency_hz), station)
                counted, refused = counted + (counts is True), refused + (counts is False)
                if refused > station.profiles + _SPARE_TRIES:
                    self._log.warn([f"{name} was given up after {refused} readings that did not count"])
                    return True
                shift.wait_until(began_s + self._meter.interval_s)
        self._note(station, "done")
        self._done.add(name)
        return True

    def _place(self, station: Station | None, reading: int) -> None:
        bench = self._shift.rig.bench
        if self._stations and isinstance(bench, Positioner):
            bench.place(station, reading)

    def _note(self, station: Station, action: Literal["start", "done", "discard", "skip"]) -> None:
        self._log.add(
            replace(point_record(station), monotonic_s=self._shift.clock.monotonic_s(), action=action)
        )
