"""What lies between a campaign's two ends: the ground, the antennas and the loss."""

from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from sim.scenario.chance import Stream, random_stream
from sim.scenario.settings import SimSettings
from sim.world.antennas import Pointed
from sim.world.channel import Channel, MeanLoss, Site
from sim.world.statistical import StatisticalChannel, log_distance
from sounder.campaign import Campaign
from sounder.campaign.planning.ends import End
from sounder.campaign.planning.stations import Point
from sounder.campaign.planning.tables import check_table
from sounder.errors import InputError
from sounder.formats.antennas import Antenna, beam_pattern, read_pattern
from sounder.geo import Floats, LocalFrame

if TYPE_CHECKING:
    from sim.world.terrain import Landscape

# Where a campaign with no transmitter position is driven.
_SOMEWHERE = (35.135, 129.06)


class Scenery:
    """Places are metres east and north of the transmitter, or of where it starts.

    A `point` gives the receiver that point's floor and height. Without one, it is on the route.
    Models, terrain and the tracer are slow to import, so each is loaded only by a world that has it.
    """

    def __init__(self, campaign: Campaign, settings: SimSettings) -> None:
        self.campaign, self.settings = campaign, settings
        lat, lon = campaign.transmitter.lat, campaign.transmitter.lon
        if lat is None or lon is None:
            lat, lon = (settings.transmitter_route or [_SOMEWHERE])[0]
        self.frame = LocalFrame(lat, lon)

    def ground_m(self, east_m: Floats, north_m: Floats) -> Floats:
        """Above sea level: the map's, or else level with the foot of the transmitter's mast."""
        if self.settings.terrain is not None:
            return self._landscape.ground_m(east_m, north_m)
        return np.full(east_m.size, self.campaign.transmitter.ground_altitude_m or 0.0)

    def floors_down(self, point: Point | None) -> int:
        return (
            0
            if point is None or point.floor is None
            else (self.campaign.transmitter.floor or 0) - point.floor
        )

    def level_drop_m(self, point: Point | None = None) -> float:
        """How far the receiver's antenna lies below the transmitter's, where the ground is level."""
        high_m, low_m = self.campaign.transmitter.height_m, self._receiver_height_m(point)
        masts_m = 0.0 if high_m is None or low_m is None else high_m - low_m
        return masts_m + self.floors_down(point) * (self.campaign.survey.floor_height_m or 0.0)

    def mean_loss(self, point: Point | None = None) -> MeanLoss:
        plain = self._plain_loss(point)

        def banded_db(east_m: Floats, north_m: Floats, frequency_hz: float) -> Floats:
            loss_db = plain(east_m, north_m, frequency_hz)
            slant_m = np.hypot(np.hypot(east_m, north_m), self._drop_m(point, east_m, north_m))
            for band in self.settings.bands:
                loss_db = loss_db + band.correction_db * ((band.from_m <= slant_m) & (slant_m < band.to_m))
            return loss_db

        return banded_db if self.settings.bands else plain

    def pointed(self, channel: Channel, point: Point | None = None) -> Channel:
        """`channel`, through the campaign's antenna patterns."""
        return (
            Pointed(channel, *self._antennas, partial(self._drop_m, point))
            if any(self._antennas)
            else channel
        )

    def route_channel(self) -> Channel:
        settings = self.settings
        if settings.city is not None:
            from sim.world.city import CityChannel, CitySettings

            city = check_table(CitySettings, settings.city, self.campaign.source, name="sim.city")
            return CityChannel(city, self._site("city"), *self._antennas)
        statistical = StatisticalChannel(
            random_stream(settings.seed, Stream.CHANNEL),
            self.mean_loss(),
            height_difference_m=self.level_drop_m(),
            shadowing_db=settings.shadowing_db,
            shadowing_distance_m=settings.shadowing_distance_m,
            rice_k=settings.rice_k,
            tap_delays_s=[tap.delay_s for tap in settings.taps],
            tap_powers_db=[tap.power_db for tap in settings.taps],
        )
        return self.pointed(statistical)

    def _plain_loss(self, point: Point | None) -> MeanLoss:
        model, variant = self.settings.model, self.settings.variant
        if self.settings.terrain is not None:
            return self._landscape.mean_loss(model or "free_space", variant, self._site("terrain", point))
        if model is None:
            return log_distance(self.settings.exponent, self.level_drop_m(point))
        from sim.world.modelled import model_loss

        site = self._site("model", point)
        return model_loss(model, variant, site, self.level_drop_m(point), abs(self.floors_down(point)))

    def _drop_m(self, point: Point | None, east_m: Floats, north_m: Floats) -> Floats:
        slope_m = self.ground_m(np.zeros(1), np.zeros(1)) - self.ground_m(east_m, north_m)
        return self.level_drop_m(point) + slope_m

    def _receiver_height_m(self, point: Point | None) -> float | None:
        return self.campaign.receiver.height_m if point is None or point.height_m is None else point.height_m

    def _site(self, key: str, point: Point | None = None) -> Site:
        high_m, low_m = self.campaign.transmitter.height_m, self._receiver_height_m(point)
        if high_m is None or low_m is None:
            raise InputError(
                f"{self.campaign.source}: sim.{key}: needs the height of both antennas; add them"
            )
        return Site(self.frame, high_m, low_m, self.campaign.folder)

    @cached_property
    def _landscape(self) -> "Landscape":
        from sim.world.terrain import Landscape, TerrainSettings

        table, campaign = self.settings.terrain or {}, self.campaign
        terrain = check_table(TerrainSettings, table, campaign.source, name="sim.terrain")
        return Landscape(terrain, self.frame, campaign.folder)

    @cached_property
    def _antennas(self) -> tuple[Antenna | None, Antenna | None]:
        return self._antenna(self.campaign.transmitter), self._antenna(self.campaign.receiver)

    def _antenna(self, end: End) -> Antenna | None:
        if end.pattern:
            pattern = read_pattern(self.campaign.folder / end.pattern)
        elif end.horizontal_beamwidth_deg or end.vertical_beamwidth_deg:
            pattern = beam_pattern(end.horizontal_beamwidth_deg, end.vertical_beamwidth_deg)
        else:
            return None
        if pattern.directional and end.azimuth_deg is None:
            return None  # the operator keeps it aimed
        return Antenna(pattern, azimuth_deg=end.azimuth_deg or 0.0, tilt_deg=end.tilt_deg or 0.0)
