"""Antenna patterns, applied to every path as if it left and arrived along the straight line."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sim.world.channel import Channel, Paths
from sounder.formats.antennas import Antenna
from sounder.geo import Floats


@dataclass(frozen=True)
class Pointed:
    channel: Channel
    transmitter: Antenna | None
    receiver: Antenna | None
    drop_m: Callable[[Floats, Floats], Floats]
    """From a place, east and north, to how far the receiver's antenna lies below the transmitter's there."""

    def paths(self, east_m: Floats, north_m: Floats, frequency_hz: float) -> Paths:
        bearing_deg = np.degrees(np.arctan2(east_m, north_m))
        down_deg = np.degrees(np.arctan2(self.drop_m(east_m, north_m), np.hypot(east_m, north_m)))
        loss_db = np.zeros(east_m.size)
        if self.transmitter:
            loss_db += self.transmitter.attenuation_db(bearing_deg, -down_deg)
        if self.receiver:
            loss_db += self.receiver.attenuation_db(bearing_deg + 180, down_deg)
        paths = self.channel.paths(east_m, north_m, frequency_hz)
        return Paths(paths.delay_s, paths.gain * 10 ** (-loss_db[:, None] / 20))
