"""What the world asks of a propagation model, whether statistical, over terrain or ray-traced."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from sounder.geo import Floats, LocalFrame

Complexes = NDArray[np.complex128]


@dataclass(frozen=True)
class Paths:
    """One row for each position and one column for each path, with zero gain where it does not arrive."""

    delay_s: Floats
    gain: Complexes
    """Amplitude between isotropic antennas, with the carrier's phase."""

    def response(self, offset_hz: Floats) -> Complexes:
        """The coherent sum at each position, at that position's offset from the carrier."""
        turn = np.exp(-2j * np.pi * offset_hz[:, None] * self.delay_s) if offset_hz.any() else 1.0
        return np.asarray((self.gain * turn).sum(axis=1))


class Channel(Protocol):
    def paths(self, east_m: Floats, north_m: Floats, frequency_hz: float) -> Paths:
        """From the transmitter, at the origin. The same place always gives the same answer."""


class MeanLoss(Protocol):
    def __call__(self, east_m: Floats, north_m: Floats, frequency_hz: float, /) -> Floats:
        """Decibels from the transmitter, at the origin, before shadows and fades."""


@dataclass(frozen=True)
class Site:
    """What a campaign says of its ground, for a model that needs a map."""

    frame: LocalFrame
    """Its origin is the transmitter."""
    transmitter_height_m: float
    receiver_height_m: float
    folder: Path
    """Where the campaign's relative paths start."""


@dataclass(frozen=True)
class Cable:
    """The same loss at every place and frequency, and no delay."""

    loss_db: float

    def paths(self, east_m: Floats, north_m: Floats, frequency_hz: float) -> Paths:
        shape = east_m.size, 1
        return Paths(np.zeros(shape), np.full(shape, 10 ** (-self.loss_db / 20), dtype=np.complex128))
