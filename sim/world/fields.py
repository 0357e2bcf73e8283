"""Random fields over the ground, as sums of plane waves: any place can be asked for, in any order."""

from dataclasses import dataclass

import numpy as np

from sim.world.channel import Complexes
from sounder.geo import Floats

_SHADOW_WAVES = 256
# Odd, so that no two waves arrive from opposite sides and share a Doppler shift.
_SCATTERED_WAVES = 41
_VALUES_IN_CACHE = 1 << 14


@dataclass(frozen=True)
class PlaneWaves:
    cycles_per_unit: Floats
    """Two rows: eastward and northward."""
    start_cycles: Floats

    def at(self, east: Floats, north: Floats) -> Complexes:
        """The sum of the waves, whose mean power is 1."""
        return self._sum(np.cos, east, north) + 1j * self._sum(np.sin, east, north)

    def real_at(self, east: Floats, north: Floats) -> Floats:
        return self._sum(np.cos, east, north)

    def _sum(self, wave: np.ufunc, east: Floats, north: Floats) -> Floats:
        places = np.column_stack([east, north, np.ones(len(east))])
        rates = np.vstack([self.cycles_per_unit, self.start_cycles])
        total, at_once = np.empty(len(places)), _VALUES_IN_CACHE // self.start_cycles.size
        for first in range(0, len(places), at_once):
            cycles = places[first : first + at_once] @ rates
            # Single precision is several times faster, and exact enough once whole cycles are gone.
            cycles -= np.rint(cycles)
            angle = cycles.astype(np.float32)
            angle *= np.float32(2 * np.pi)
            total[first : first + at_once] = wave(angle, out=angle).sum(axis=1)
        return total / float(np.sqrt(self.start_cycles.size))


def shadow_waves(rng: np.random.Generator) -> PlaneWaves:
    """Correlation exp(−distance), as in Gudmundson's model, with distance in correlation lengths."""
    # In two dimensions, that correlation has 1 − 1/√(1 + k²) of its power below wavenumber k.
    share = (np.arange(_SHADOW_WAVES) + rng.random(_SHADOW_WAVES)) / _SHADOW_WAVES
    wavenumber = np.sqrt((1 - share) ** -2 - 1)
    return _waves(wavenumber / (2 * np.pi), rng.random(_SHADOW_WAVES), rng)


def scattered_waves(rng: np.random.Generator) -> PlaneWaves:
    """Clarke's ring of scatterers: correlation J0(2π·distance), with distance in wavelengths."""
    turns = (np.arange(_SCATTERED_WAVES) + rng.random(_SCATTERED_WAVES)) / _SCATTERED_WAVES
    return _waves(np.ones(_SCATTERED_WAVES), turns, rng)


def _waves(cycles_per_unit: Floats, turns: Floats, rng: np.random.Generator) -> PlaneWaves:
    direction = np.array([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])
    return PlaneWaves(cycles_per_unit * direction, rng.random(turns.size))
