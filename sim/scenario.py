"""From a campaign to the world that it would meet."""

from enum import IntEnum

import numpy as np

from sim.settings import SimSettings
from sim.world.air import THERMAL_NOISE_MW_HZ, World
from sim.world.route import Route
from sim.world.statistical import StatisticalChannel
from sounder.campaign import Campaign
from sounder.errors import InputError
from sounder.geo import LocalFrame

# Where a campaign with no transmitter position is driven.
_SOMEWHERE = (35.135, 129.06)


class Stream(IntEnum):
    """Each user of chance has its own, so that a new one leaves the others' numbers as they were."""

    CHANNEL = 0
    ANALYZER = 1
    GPS = 2


def random_stream(settings: SimSettings, stream: Stream) -> np.random.Generator:
    return np.random.default_rng([settings.seed, int(stream)])


def frame_of(campaign: Campaign) -> LocalFrame:
    lat, lon = campaign.transmitter.lat, campaign.transmitter.lon
    return LocalFrame(*_SOMEWHERE) if lat is None or lon is None else LocalFrame(lat, lon)


def channel_of(campaign: Campaign, settings: SimSettings) -> StatisticalChannel:
    high_m, low_m = campaign.transmitter.height_m, campaign.receiver.height_m
    return StatisticalChannel(
        random_stream(settings, Stream.CHANNEL),
        exponent=settings.exponent,
        height_difference_m=0.0 if high_m is None or low_m is None else high_m - low_m,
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
    return World(_route_of(campaign, settings), channel_of(campaign, settings), gain_db, added_mw_hz)


def _route_of(campaign: Campaign, settings: SimSettings) -> Route:
    if settings.route is None:
        return Route.star(settings.nearest_m, settings.farthest_m, settings.spokes, settings.speed_m_s)
    if campaign.transmitter.lat is None:
        raise InputError(f"{campaign.source}: sim.route: needs the transmitter's lat and lon; add them")
    lat, lon = np.transpose(settings.route)
    return Route(*frame_of(campaign).to_metres(lat, lon), settings.speed_m_s)
