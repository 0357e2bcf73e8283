"""The demo's routes make its tolerances four standard deviations wide, for any seed."""

import numpy as np

from sim.demo.running import EXPONENT_TOLERANCE, SPREAD_TOLERANCE, demo_campaign
from sim.scenario.building import world_of
from sim.scenario.scenery import Scenery
from sim.scenario.settings import settings_of
from tests.sim.helpers import demo_spread_s


def worlds(name, seeds, step_s, **changes):
    campaign = demo_campaign(name, 0)
    for seed in range(seeds):
        world = world_of(
            Scenery(campaign, settings_of(campaign).model_copy(update={"seed": seed, **changes}))
        )
        places = world.route.position_m(np.arange(0, campaign.duration_s, step_s))
        yield world.channel.paths(*places, campaign.frequency_hz)


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


def test_shadows_move_the_exponent_little():
    errors = [
        np.polyfit(np.log10(paths.delay_s[:, 0]), -2 * np.log10(np.abs(paths.gain[:, 0])), 1)[0] - 3.2
        for paths in worlds("drive", 100, 0.45, fading="none")  # a point for each local mean
    ]
    assert rms(errors) < EXPONENT_TOLERANCE / 4


def test_fades_move_the_mean_spread_little():
    errors = []
    for paths in worlds("wideband", 100, 0.5):
        power = np.abs(paths.gain) ** 2
        mean, square = (np.average(paths.delay_s**n, axis=1, weights=power) for n in (1, 2))
        errors.append(np.sqrt(square - mean**2).mean() / demo_spread_s() - 1)
    assert rms(errors) < SPREAD_TOLERANCE / 4
