"""The one world that joins the generator's output to the analyzer's input."""

from dataclasses import dataclass, field

import numpy as np

from sim.world.channel import Channel, Complexes, Paths
from sim.world.route import Route
from sounder.geo import Floats
from sounder.units import SPEED_OF_LIGHT_M_S

THERMAL_NOISE_MW_HZ = 1.380649e-23 * 290 * 1e3


@dataclass(frozen=True)
class Emission:
    """A periodic signal, as evenly spaced spectral lines about a carrier."""

    frequency_hz: float
    power_dbm: float
    offsets_hz: Floats = field(default_factory=lambda: np.zeros(1))
    lines: Complexes = field(default_factory=lambda: np.ones(1, dtype=np.complex128))
    """Amplitudes, with powers that add up to 1."""

    @classmethod
    def looping(cls, frequency_hz: float, power_dbm: float, iq: Complexes, rate_hz: float) -> "Emission":
        """`iq` played over and over at a mean power of `power_dbm`."""
        lines = np.fft.fftshift(np.fft.fft(iq))
        offsets_hz = np.asarray((np.arange(len(iq)) - len(iq) // 2) * (rate_hz / len(iq)))
        return cls(frequency_hz, power_dbm, offsets_hz, lines / (float(np.linalg.norm(lines)) or 1.0))


@dataclass
class World:
    """Times are seconds since the drive began. Generators set `emission`; receivers ask what arrives."""

    route: Route
    channel: Channel
    chain_gain_db: float = 0.0
    """Amplifiers, cables and antennas at both ends."""
    front_end_noise_mw_hz: float = 0.0
    """What an amplifier before the analyzer adds to thermal noise, at the analyzer's input."""
    emission: Emission | None = None

    def arrivals(self, emission: Emission, time_s: Floats) -> Paths:
        """Paths whose gains are amplitudes at the receiver's input, in √mW."""
        paths = self.channel.paths(*self.route.position_m(time_s), emission.frequency_hz)
        return Paths(paths.delay_s, paths.gain * 10 ** ((emission.power_dbm + self.chain_gain_db) / 20))

    def doppler_hz(self, emission: Emission) -> float:
        """The largest shift, which says how often the channel must be looked at."""
        return self.route.speed_m_s * emission.frequency_hz / SPEED_OF_LIGHT_M_S

    def noise_mw_hz(self, noise_figure_db: float) -> float:
        return float(THERMAL_NOISE_MW_HZ * 10 ** (noise_figure_db / 10) + self.front_end_noise_mw_hz)
