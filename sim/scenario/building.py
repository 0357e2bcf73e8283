"""From a campaign to the world that it would meet: the link's gain and noise, its routes and its channel."""

import numpy as np

from sim.scenario.scenery import Scenery
from sim.world.air import THERMAL_NOISE_MW_HZ, Emission, Oscillator, World
from sim.world.route import Route
from sounder.campaign import Campaign
from sounder.campaign.planning.ends import Receiver
from sounder.errors import InputError

_WANDERING_M = 30.0


def world_of(scenery: Scenery) -> World:
    campaign, settings = scenery.campaign, scenery.settings
    route, channel = _receiver_route(scenery), scenery.route_channel()
    if settings.city is None:
        try:  # a bad model or a route off the map shows now, and not in mid-run
            channel.paths(*route.corners_m, campaign.frequency_hz)
        except InputError as error:
            raise InputError(f"{campaign.source}: sim: {error}") from None
    return World(
        route,
        channel,
        _chain_gain_db(campaign),
        _lna_noise_mw_hz(campaign.receiver, settings.lna_noise_figure_db),
        beacons=_beacons(campaign) if campaign.transmitter.out_of_reach else (),
        oscillator=Oscillator(
            settings.frequency_offset_hz / campaign.frequency_hz,
            settings.drift_hz_per_minute / 60 / campaign.frequency_hz,
        ),
        transmitter_route=_transmitter_route(scenery),
    )


def _chain_gain_db(campaign: Campaign) -> float:
    # Summed here and not taken from the campaign's totals, so that a slip in those would show.
    sender, receiver = campaign.transmitter, campaign.receiver
    sending_db = sender.amplifier_gain_db - sender.cable_loss_db + sender.antenna_gain_dbi
    return sending_db + receiver.antenna_gain_dbi + receiver.lna_gain_db - receiver.cable_loss_db


def _lna_noise_mw_hz(receiver: Receiver, noise_figure_db: float) -> float:
    """The LNA stands at the antenna, before the cable, which at 290 K makes up the noise that it absorbs."""
    if not receiver.lna_gain_db:
        return 0.0
    over_thermal = 10 ** ((receiver.lna_gain_db + noise_figure_db) / 10) - 1
    return THERMAL_NOISE_MW_HZ * over_thermal * 10 ** (-receiver.cable_loss_db / 10)


def _beacons(campaign: Campaign) -> tuple[Emission, ...]:
    """What someone at the far end has switched on."""
    power_dbm, pn = campaign.transmitter.power_dbm, campaign.pn
    if pn is None:
        return tuple(Emission(frequency_hz, power_dbm) for frequency_hz in campaign.frequencies_hz)
    from sounder.wideband.waveform import code_waveform  # slow to load, so not for a CW drive

    iq = code_waveform(pn_taps=pn.code_taps, samples_per_chip=pn.samples_per_chip, pulse=pn.pulse)
    return (Emission.looping(campaign.frequency_hz, power_dbm, iq.astype(np.complex128), pn.sample_rate_hz),)


def _receiver_route(scenery: Scenery) -> Route:
    campaign, settings = scenery.campaign, scenery.settings
    if settings.route is None:
        return Route.star(settings.nearest_m, settings.farthest_m, settings.spokes, settings.speed_mps)
    if campaign.transmitter.lat is None and settings.transmitter_route is None:
        needed = "transmitter_route" if campaign.transmitter.moving else "the transmitter's lat and lon"
        raise InputError(f"{campaign.source}: sim.route: needs {needed}; add that too")
    return Route(*scenery.frame.to_metres(*np.transpose(settings.route)), settings.speed_mps)


def _transmitter_route(scenery: Scenery) -> Route:
    corners, speed_mps = scenery.settings.transmitter_route, scenery.settings.transmitter_speed_mps
    if corners is None:
        side_m = _WANDERING_M * scenery.campaign.transmitter.moving
        return Route([0, side_m, side_m, 0], [0, 0, side_m, side_m], speed_mps)
    return Route(*scenery.frame.to_metres(*np.transpose(corners)), speed_mps)
