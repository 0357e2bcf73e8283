"""The simulated operator of a point-by-point campaign: where each station is, and what is heard there."""

import math
import zlib

import numpy as np

from sim.scenario.chance import Stream, random_stream
from sim.scenario.scenery import Scenery
from sim.scenario.settings import PointTruth
from sim.world.air import Stand, World
from sim.world.channel import Cable, Channel, MeanLoss
from sim.world.spot import Spot, taps_with_spread, within_circle_m
from sim.world.statistical import first_metre_db
from sounder.campaign.planning.stations import Point, Station
from sounder.geo import Floats
from sounder.units import SPEED_OF_LIGHT_M_S


class Operator:
    def __init__(self, scenery: Scenery, world: World) -> None:
        self._scenery, self._world = scenery, world
        self._campaign, self._settings = scenery.campaign, scenery.settings
        self._channels: dict[str, Channel] = {}

    def stand(self, station: Station, reading: int) -> Stand:
        sender, point = self._campaign.transmitter, station.point
        if station.purpose == "calibration":
            # The world's chain includes the antennas, which are off.
            antennas_db = sender.antenna_gain_dbi + self._campaign.receiver.antenna_gain_dbi
            return Stand(0.0, 0.0, Cable(station.attenuation_db + antennas_db))
        if station.purpose == "reference":
            distance_m = point.distance_m or 1.0
            in_sight = _line(20.0, 0.0, distance_m)
            spot = Spot(
                self._rng(point),
                (0.0, distance_m),
                in_sight,
                [distance_m / SPEED_OF_LIGHT_M_S],
                [0.0],
                rice_k=math.inf,
                shadowing_db=0.0,
            )
            return Stand(0.0, distance_m, spot)
        centre_m = self._centre_m(point)
        if point.name not in self._channels:
            self._channels[point.name] = self._channel(point, centre_m)
        east_m, north_m = np.add(centre_m, within_circle_m(reading, station.profiles))
        raised_m = self._scenery.level_drop_m() - self._scenery.level_drop_m(point)
        return Stand(east_m, north_m, self._channels[point.name], raised_m)

    def _centre_m(self, point: Point) -> tuple[float, float]:
        """East and north of the transmitter. A stated distance overrules the place's, as it does in a fit."""
        place_m = self._stated_place_m(point)
        if point.distance_m is not None:
            ground_m = math.sqrt(max(point.distance_m**2 - self._scenery.level_drop_m(point) ** 2, 0.0))
            ahead = math.radians(self._campaign.transmitter.azimuth_deg or 0.0)
            bearing = ahead if place_m is None else math.atan2(*place_m)
            return ground_m * math.sin(bearing), ground_m * math.cos(bearing)
        if place_m is not None:
            return place_m
        names, route = [each.name for each in self._campaign.points], self._world.route
        east_m, north_m = route.after_m(route.length_m * names.index(point.name) / (len(names) + 0.5))
        return float(east_m), float(north_m)

    def _stated_place_m(self, point: Point) -> tuple[float, float] | None:
        sender = self._campaign.transmitter
        if (
            point.x_m is not None
            and point.y_m is not None
            and sender.x_m is not None
            and sender.y_m is not None
        ):
            return point.x_m - sender.x_m, point.y_m - sender.y_m
        if point.lat is not None and point.lon is not None and sender.lat is not None:
            east_m, north_m = self._scenery.frame.to_metres(point.lat, point.lon)
            return float(east_m), float(north_m)
        return None

    def _channel(self, point: Point, centre_m: tuple[float, float]) -> Channel:
        settings = self._settings
        if settings.city is not None:
            return self._world.channel
        truth = next(
            (each for each in settings.points if each.name == point.name),
            PointTruth.model_construct(name=point.name),
        )
        distance_m = self._distance_m(point, centre_m)
        if truth.spread_s is None:
            taps = truth.taps or settings.taps
            delays_s, powers_db = [tap.delay_s for tap in taps], [tap.power_db for tap in taps]
        else:
            delays_s, powers_db = taps_with_spread(truth.spread_s)
        spot = Spot(
            self._rng(point),
            centre_m,
            self._mean_loss(point, truth.loss_db, centre_m),
            [distance_m / SPEED_OF_LIGHT_M_S + delay_s for delay_s in delays_s],
            powers_db,
            rice_k=settings.rice_k,
            shadowing_db=settings.shadowing_db if truth.loss_db is None else 0.0,
        )
        return self._scenery.pointed(spot, point)

    def _mean_loss(self, point: Point, stated_db: float | None, centre_m: tuple[float, float]) -> MeanLoss:
        if stated_db is not None:
            return lambda east_m, *_: np.full(east_m.size, stated_db)
        for line in self._settings.loss_lines:
            if line.fits(abs(self._scenery.floors_down(point)), point.line_of_sight):
                return _line(line.slope_db, line.intercept_db, self._distance_m(point, centre_m))
        return self._scenery.mean_loss(point)

    def _distance_m(self, point: Point, centre_m: tuple[float, float]) -> float:
        return point.distance_m or max(math.hypot(*centre_m, self._scenery.level_drop_m(point)), 1.0)

    def _rng(self, point: Point) -> np.random.Generator:
        """By name, so that a point that is redone, or reached after a skip, is the same place."""
        return random_stream(self._settings.seed, Stream.POINTS, zlib.crc32(point.name.encode()))


def _line(slope_db: float, intercept_db: float, distance_m: float) -> MeanLoss:
    """A loss over that of free space at 1 m."""

    def loss_db(east_m: Floats, _: Floats, frequency_hz: float) -> Floats:
        return np.full(
            east_m.size, first_metre_db(frequency_hz) + slope_db * math.log10(distance_m) + intercept_db
        )

    return loss_db
