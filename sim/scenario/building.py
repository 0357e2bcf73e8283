"""From a campaign to the world that it would meet."""

from enum import IntEnum

import numpy as np

from sim.scenario.settings import SimSettings, settings_of
from sim.world.air import THERMAL_NOISE_MW_HZ, Emission, Oscillator, World
from sim.world.antennas import Pointed
from sim.world.channel import Channel, MeanLoss, Site
from sim.world.route import Route
from sim.world.statistical import StatisticalChannel, log_distance
from sounder.campaign import Campaign
from sounder.campaign.planning.ends import End
from sounder.campaign.planning.tables import check_table
from sounder.errors import InputError
from sounder.formats.antennas import Antenna, beam_pattern, read_pattern
from sounder.geo import Floats, LocalFrame

# Where a campaign with no transmitter position is driven.
_SOMEWHERE = (35.135, 129.06)
_WANDERING_M = 30.0


class Stream(IntEnum):
    """Each user of chance has its own, so that a new one leaves the others' numbers as they were."""

    CHANNEL = 0
    ANALYZER = 1
    GPS = 2
    TRANSMITTER_GPS = 3
    POINTS = 4


def random_stream(settings: SimSettings, stream: Stream) -> np.random.Generator:
    return np.random.default_rng([settings.seed, int(stream)])


def frame_of(campaign: Campaign) -> LocalFrame:
    """About the transmitter, or where it starts."""
    lat, lon = campaign.transmitter.lat, campaign.transmitter.lon
    if lat is not None and lon is not None:
        return LocalFrame(lat, lon)
    return LocalFrame(*(settings_of(campaign).transmitter_route or [_SOMEWHERE])[0])


def height_difference_m(campaign: Campaign, receiver_m: float | None = None) -> float:
    high_m = campaign.transmitter.height_m
    low_m = campaign.receiver.height_m if receiver_m is None else receiver_m
    return 0.0 if high_m is None or low_m is None else high_m - low_m


def mean_loss_of(campaign: Campaign, settings: SimSettings, drop_m: float) -> MeanLoss:
    """`drop_m` is how far the receiver's antenna lies below the transmitter's."""
    if settings.terrain is not None:
        from sim.world.terrain import TerrainSettings, terrain_loss

        terrain = check_table(TerrainSettings, settings.terrain, campaign.source, name="sim.terrain")
        ground = terrain_loss(terrain, _site(campaign, settings, "terrain"))
    elif settings.model is not None:
        from sim.world.modelled import model_loss

        ground = model_loss(settings.model, settings.variant, _site(campaign, settings, "model"))
    else:
        ground = log_distance(settings.exponent, drop_m)

    def loss_db(east_m: Floats, north_m: Floats, frequency_hz: float) -> Floats:
        total_db, distance_m = (
            ground(east_m, north_m, frequency_hz),
            np.hypot(np.hypot(east_m, north_m), drop_m),
        )
        for band in settings.bands:
            total_db = total_db + band.correction_db * (
                (band.from_m <= distance_m) & (distance_m < band.to_m)
            )
        return total_db

    return loss_db if settings.bands else ground


def pointed(channel: Channel, campaign: Campaign, drop_m: float) -> Channel:
    """`channel`, through the campaign's antenna patterns."""
    sending, receiving = (_antenna(campaign, end) for end in (campaign.transmitter, campaign.receiver))
    return Pointed(channel, sending, receiving, drop_m) if sending or receiving else channel


def channel_of(campaign: Campaign, settings: SimSettings) -> StatisticalChannel:
    drop_m = height_difference_m(campaign)
    return StatisticalChannel(
        random_stream(settings, Stream.CHANNEL),
        exponent=settings.exponent,
        height_difference_m=drop_m,
        mean_loss=mean_loss_of(campaign, settings, drop_m),
        shadowing_db=settings.shadowing_db,
        shadowing_distance_m=settings.shadowing_distance_m,
        rice_k=settings.rice_k,
        tap_delays_s=[tap.delay_s for tap in settings.taps],
        tap_powers_db=[tap.power_db for tap in settings.taps],
    )


def world_of(campaign: Campaign, settings: SimSettings) -> World:
    # Summed here and not taken from the campaign's totals, so that a slip in those would show.
    sender, receiver = campaign.transmitter, campaign.receiver
    gain_db = (
        sender.amplifier_gain_db + sender.antenna_gain_dbi + receiver.antenna_gain_dbi + receiver.lna_gain_db
    )
    gain_db -= sender.cable_loss_db + receiver.cable_loss_db
    # The LNA stands at the antenna, before the cable, which at 290 K makes up the noise that it absorbs.
    lna_noise = (
        10 ** ((receiver.lna_gain_db + settings.lna_noise_figure_db) / 10) if receiver.lna_gain_db else 1
    )
    added_mw_hz = THERMAL_NOISE_MW_HZ * (lna_noise - 1) * 10 ** (-receiver.cable_loss_db / 10)
    route = _route_of(campaign, settings)
    if settings.city is None:
        channel = pointed(channel_of(campaign, settings), campaign, height_difference_m(campaign))
        try:  # a bad model or a route off the map shows now, and not in mid-run
            channel.paths(*route.corners_m, campaign.frequency_hz)
        except InputError as error:
            raise InputError(f"{campaign.source}: sim: {error}") from None
    else:
        channel = _city(campaign, settings)
    return World(
        route,
        channel,
        gain_db,
        added_mw_hz,
        beacons=_beacons(campaign) if sender.out_of_reach else (),
        oscillator=Oscillator(
            settings.frequency_offset_hz / campaign.frequency_hz,
            settings.frequency_drift_hz / 60 / campaign.frequency_hz,
        ),
        transmitter_route=_transmitter_route(campaign, settings),
    )


def _site(campaign: Campaign, settings: SimSettings, key: str) -> Site:
    high_m, low_m = campaign.transmitter.height_m, campaign.receiver.height_m
    if high_m is None or low_m is None:
        raise InputError(f"{campaign.source}: sim.{key}: needs the height of both antennas; add them")
    return Site(frame_of(campaign), high_m, low_m, campaign.folder, settings.seed)


def _city(campaign: Campaign, settings: SimSettings) -> Channel:
    from sim.world.city import CitySettings, city_channel

    city = check_table(CitySettings, settings.city or {}, campaign.source, name="sim.city")
    antennas = (_antenna(campaign, end) for end in (campaign.transmitter, campaign.receiver))
    return city_channel(city, _site(campaign, settings, "city"), *antennas)


def _antenna(campaign: Campaign, end: End) -> Antenna | None:
    if end.pattern:
        pattern = read_pattern(campaign.folder / end.pattern)
    elif end.horizontal_beamwidth_deg or end.vertical_beamwidth_deg:
        pattern = beam_pattern(end.horizontal_beamwidth_deg, end.vertical_beamwidth_deg)
    else:
        return None
    if pattern.directional and end.azimuth_deg is None:
        return None  # the operator keeps it aimed
    return Antenna(pattern, azimuth_deg=end.azimuth_deg or 0.0, tilt_deg=end.tilt_deg or 0.0)


def _beacons(campaign: Campaign) -> tuple[Emission, ...]:
    """What someone at the far end has switched on."""
    power_dbm, pn = campaign.transmitter.power_dbm, campaign.pn
    if pn is None:
        return tuple(Emission(frequency_hz, power_dbm) for frequency_hz in campaign.frequencies_hz)
    from sounder.wideband.waveform import code_waveform  # slow to load, so not for a CW drive

    iq = code_waveform(pn_taps=pn.code_taps, samples_per_chip=pn.samples_per_chip, pulse=pn.pulse).astype(
        np.complex128
    )
    return (Emission.looping(campaign.frequency_hz, power_dbm, iq, pn.sample_rate_hz),)


def _route_of(campaign: Campaign, settings: SimSettings) -> Route:
    if settings.route is None:
        return Route.star(settings.nearest_m, settings.farthest_m, settings.spokes, settings.speed_mps)
    if campaign.transmitter.lat is None and settings.transmitter_route is None:
        needed = "transmitter_route" if campaign.transmitter.moving else "the transmitter's lat and lon"
        raise InputError(f"{campaign.source}: sim.route: needs {needed}; add that too")
    lat, lon = np.transpose(settings.route)
    return Route(*frame_of(campaign).to_metres(lat, lon), settings.speed_mps)


def _transmitter_route(campaign: Campaign, settings: SimSettings) -> Route:
    if settings.transmitter_route is None:
        side_m = _WANDERING_M * campaign.transmitter.moving
        return Route([0, side_m, side_m, 0], [0, 0, side_m, side_m], settings.transmitter_speed_mps)
    lat, lon = np.transpose(settings.transmitter_route)
    return Route(*frame_of(campaign).to_metres(lat, lon), settings.transmitter_speed_mps)
