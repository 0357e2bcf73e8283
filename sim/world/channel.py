"""What the world asks of a propagation model, whether statistical, over terrain or ray-traced."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from sounder.geo import Floats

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
