"""Log-distance loss, log-normal shadowing and a fading tapped delay line."""

import math
from collections.abc import Sequence

import numpy as np

from sim.world.channel import Complexes, MeanLoss, Paths
from sim.world.fields import scattered_waves, shadow_waves
from sounder.geo import Floats
from sounder.units import SPEED_OF_LIGHT_M_S

_REFERENCE_M = 1.0


def first_metre_db(frequency_hz: float) -> float:
    return 20 * math.log10(4 * math.pi * _REFERENCE_M * frequency_hz / SPEED_OF_LIGHT_M_S)


def log_distance(exponent: float, height_difference_m: float = 0.0) -> MeanLoss:
    """Free space to 1 m, and `exponent` beyond."""

    def loss_db(east_m: Floats, north_m: Floats, frequency_hz: float) -> Floats:
        decades = np.log10(_slant_m(east_m, north_m, height_difference_m) / _REFERENCE_M)
        return first_metre_db(frequency_hz) + 10 * exponent * decades

    return loss_db


def _slant_m(east_m: Floats, north_m: Floats, height_difference_m: float) -> Floats:
    return np.maximum(np.hypot(np.hypot(east_m, north_m), height_difference_m), _REFERENCE_M)


class StatisticalChannel:
    """The taps share what `mean_loss` and the shadows leave, in their stated proportions.

    `rice_k` is steady over scattered power, in each tap: 0 is Rayleigh fading and infinity is none.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        mean_loss: MeanLoss,
        *,
        height_difference_m: float = 0.0,
        shadowing_db: float = 0.0,
        shadowing_distance_m: float = 20.0,
        rice_k: float = math.inf,
        tap_delays_s: Sequence[float] = (0.0,),
        tap_powers_db: Sequence[float] = (0.0,),
    ) -> None:
        self._mean_loss = mean_loss
        self._height_difference_m = height_difference_m
        self._shadowing_db, self._shadowing_distance_m = shadowing_db, shadowing_distance_m
        self._scattered_share = 1 / (1 + rice_k)
        self._delays_s = np.array(tap_delays_s)
        powers = 10 ** (np.array(tap_powers_db) / 10)
        self._shares = powers / powers.sum()
        self._steady = _in_quadrature(np.sqrt(self._shares))
        self._shadows = shadow_waves(rng)
        self._scatterers = [scattered_waves(rng) for _ in tap_delays_s]

    def paths(self, east_m: Floats, north_m: Floats, frequency_hz: float) -> Paths:
        wavelength_m = SPEED_OF_LIGHT_M_S / frequency_hz
        distance_m = _slant_m(east_m, north_m, self._height_difference_m)
        loss_db = self._mean_loss(east_m, north_m, frequency_hz) + self._shadow_db(east_m, north_m)
        direct = np.exp(-2j * np.pi * distance_m / wavelength_m)
        taps = math.sqrt(1 - self._scattered_share) * np.outer(direct, self._steady)
        if self._scattered_share:
            scattered = [ring.at(east_m / wavelength_m, north_m / wavelength_m) for ring in self._scatterers]
            taps = taps + np.sqrt(self._scattered_share * self._shares) * np.column_stack(scattered)
        delay_s = distance_m[:, None] / SPEED_OF_LIGHT_M_S + self._delays_s
        return Paths(delay_s, taps * 10 ** (-loss_db[:, None] / 20))

    def _shadow_db(self, east_m: Floats, north_m: Floats) -> Floats | float:
        if not self._shadowing_db:
            return 0.0
        field = self._shadows.real_at(
            east_m / self._shadowing_distance_m, north_m / self._shadowing_distance_m
        )
        return self._shadowing_db * math.sqrt(2) * field


def _in_quadrature(amplitudes: Floats) -> Complexes:
    """Each tap at right angles to the sum before it, so that a carrier reads the taps' total power."""
    taps = amplitudes.astype(np.complex128)
    for index in range(1, len(taps)):
        taps[index] *= 1j * np.exp(1j * np.angle(taps[:index].sum()))
    return taps
