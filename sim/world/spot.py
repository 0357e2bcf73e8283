"""The channel about one point of a survey, where the antenna moves by less than a metre."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from sim.world.channel import MeanLoss, Paths
from sim.world.fields import scattered_waves
from sounder.geo import Floats
from sounder.units import SPEED_OF_LIGHT_M_S

_CIRCLE_RADIUS_M = 0.5
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
# Below this, three taps would lie within a chip of each other on a 100 Mchip/s sounder.
_THREE_TAPS_FROM_S = 12e-9


class Spot:
    """Delays and mean powers are the centre's. Each tap comes from its own side, and fades by itself."""

    def __init__(
        self,
        rng: np.random.Generator,
        centre_m: tuple[float, float],
        mean_loss: MeanLoss,
        delays_s: Sequence[float],
        powers_db: Sequence[float],
        *,
        rice_k: float,
        shadowing_db: float,
    ) -> None:
        self._centre_m, self._mean_loss = centre_m, mean_loss
        self._delays_s = np.array(delays_s)
        powers = 10 ** (np.array(powers_db) / 10)
        self._amplitudes = np.sqrt(powers / powers.sum()) * 10 ** (rng.normal(0, shadowing_db) / 20)
        self._scattered_share = 1 / (1 + rice_k)
        self._start_cycles, turn = rng.random(powers.size), rng.random()
        self._bearings = 2 * np.pi * turn + _GOLDEN_ANGLE * np.arange(powers.size)
        self._scatterers = [scattered_waves(rng) for _ in delays_s]

    def paths(self, east_m: Floats, north_m: Floats, frequency_hz: float) -> Paths:
        east, north = (each * frequency_hz / SPEED_OF_LIGHT_M_S for each in (east_m, north_m))
        cycles = np.outer(east, np.sin(self._bearings)) + np.outer(north, np.cos(self._bearings))
        taps = math.sqrt(1 - self._scattered_share) * np.exp(2j * np.pi * (cycles + self._start_cycles))
        if self._scattered_share:
            scattered = np.column_stack([ring.at(east, north) for ring in self._scatterers])
            taps = taps + math.sqrt(self._scattered_share) * scattered
        loss_db = self._mean_loss(np.array(self._centre_m[:1]), np.array(self._centre_m[1:]), frequency_hz)
        return Paths(np.tile(self._delays_s, (east.size, 1)), taps * self._amplitudes * 10 ** (-loss_db / 20))


def within_circle_m(reading: int, readings: int) -> tuple[float, float]:
    """East and north of the centre: `readings` places that fill a circle 1 m across evenly."""
    radius_m = _CIRCLE_RADIUS_M * math.sqrt(reading % readings / readings)
    return radius_m * math.sin(reading * _GOLDEN_ANGLE), radius_m * math.cos(reading * _GOLDEN_ANGLE)


def taps_with_spread(spread_s: float) -> tuple[list[float], list[float]]:
    """Delays and powers in dB, each 3 dB below the last, with exactly this RMS delay spread."""
    shape = np.array([0.0, 1.0] if spread_s < _THREE_TAPS_FROM_S else [0.0, 1.0, 2.3])
    powers_db = -3.0 * np.arange(shape.size)
    return (shape * spread_s / rms_spread(shape, powers_db)).tolist(), powers_db.tolist()


def rms_spread(delays: ArrayLike, powers_db: ArrayLike) -> float:
    """The RMS delay spread of taps, in the unit of `delays`."""
    return math.sqrt(np.cov(np.asarray(delays), aweights=10 ** (np.asarray(powers_db) / 10), bias=True))
