"""The simulated operator of a point-by-point campaign: where each station is, and what is heard there."""

import math
import zlib

import numpy as np

from sim.scenario.building import Stream, frame_of, height_difference_m, mean_loss_of, pointed
from sim.scenario.settings import PointTruth, SimSettings
from sim.world.air import Stand, World
from sim.world.channel import Cable, Channel, MeanLoss
from sim.world.spot import Spot, taps_with_spread, within_circle_m
from sim.world.statistical import first_metre_db
from sounder.campaign import Campaign
from sounder.campaign.planning.stations import Point, Station
from sounder.geo import Floats
from sounder.units import SPEED_OF_LIGHT_M_S


class Operator:
    def __init__(self, campaign: Campaign, settings: SimSettings, world: World) -> None:
        self._campaign, self._settings, self._world = campaign, settings, world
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
        return Stand(east_m, north_m, self._channels[point.name])

    def _centre_m(self, point: Point) -> tuple[float, float]:
        """East and north of the transmitter. A point that states no place gets one along the route."""
        sender, route = self._campaign.transmitter, self._world.route
        if (
            point.x_m is not None
            and point.y_m is not None
            and sender.x_m is not None
            and sender.y_m is not None
        ):
            return point.x_m - sender.x_m, point.y_m - sender.y_m
        if point.lat is not None and point.lon is not None and sender.lat is not None:
            east_m, north_m = frame_of(self._campaign).to_metres(point.lat, point.lon)
        elif point.distance_m is not None:
            ground_m = math.sqrt(max(point.distance_m**2 - self._drop_m(point) ** 2, 0.0))
            bearing = math.radians(sender.azimuth_deg or 0.0)
            return ground_m * math.sin(bearing), ground_m * math.cos(bearing)
        else:
            names = [each.name for each in self._campaign.points]
            east_m, north_m = route.after_m(route.length_m * names.index(point.name) / (len(names) + 0.5))
        return float(east_m), float(north_m)

    def _floors_down(self, point: Point) -> int:
        return 0 if point.floor is None else (self._campaign.transmitter.floor or 0) - point.floor

    def _drop_m(self, point: Point) -> float:
        floors_m = self._floors_down(point) * (self._campaign.survey.floor_height_m or 0.0)
        return floors_m + height_difference_m(self._campaign, point.height_m)

    def _channel(self, point: Point, centre_m: tuple[float, float]) -> Channel:
        settings = self._settings
        if settings.city is not None:
            return self._world.channel
        truth = next(
            (each for each in settings.points if each.name == point.name),
            PointTruth.model_construct(name=point.name),
        )
        distance_m = point.distance_m or max(math.hypot(*centre_m, self._drop_m(point)), 1.0)
        if truth.spread_s is None:
            taps = truth.taps or settings.taps
            delays_s, powers_db = [tap.delay_s for tap in taps], [tap.power_db for tap in taps]
        else:
            delays_s, powers_db = taps_with_spread(truth.spread_s)
        spot = Spot(
            self._rng(point),
            centre_m,
            self._mean_loss(point, truth.loss_db, distance_m),
            [distance_m / SPEED_OF_LIGHT_M_S + delay_s for delay_s in delays_s],
            powers_db,
            rice_k=settings.rice_k,
            shadowing_db=settings.shadowing_db if truth.loss_db is None else 0.0,
        )
        return pointed(spot, self._campaign, self._drop_m(point))

    def _mean_loss(self, point: Point, stated_db: float | None, distance_m: float) -> MeanLoss:
        if stated_db is not None:
            return lambda east_m, *_: np.full(east_m.size, stated_db)
        for line in self._settings.lines:
            if line.floors in (None, abs(self._floors_down(point))) and line.line_of_sight in (
                None,
                point.line_of_sight,
            ):
                return _line(line.slope_db, line.intercept_db, distance_m)
        return mean_loss_of(self._campaign, self._settings, self._drop_m(point))

    def _rng(self, point: Point) -> np.random.Generator:
        """By name, so that a point that is redone, or reached after a skip, is the same place."""
        return np.random.default_rng(
            [self._settings.seed, int(Stream.POINTS), zlib.crc32(point.name.encode())]
        )


def _line(slope_db: float, intercept_db: float, distance_m: float) -> MeanLoss:
    """A loss over that of free space at 1 m."""

    def loss_db(east_m: Floats, _: Floats, frequency_hz: float) -> Floats:
        return np.full(
            east_m.size, first_metre_db(frequency_hz) + slope_db * math.log10(distance_m) + intercept_db
        )

    return loss_db
