"""The one world that joins the generator's output to the analyzer's input."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sim.world.channel import Channel, Complexes, Paths
from sim.world.route import Motion, Route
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


@dataclass(frozen=True)
class Oscillator:
    """The transmitter's reference against the receiver's. It paces the carrier and the waveform alike."""

    error: float = 0.0
    """As a share of the frequency."""
    drift_per_s: float = 0.0

    def error_at(self, time_s: ArrayLike) -> Floats:
        return self.error + self.drift_per_s * np.asarray(time_s, dtype=np.float64)

    def lead_s(self, time_s: float) -> float:
        return (self.error + self.drift_per_s * time_s / 2) * time_s


@dataclass(frozen=True)
class Stand:
    """The receiver stands still here, and this is its channel."""

    east_m: float
    north_m: float
    channel: Channel
    raised_m: float = 0.0
    """Above the antenna's height on the route."""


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
    beacons: tuple[Emission, ...] = ()
    """More transmitters at the same place, always on."""
    oscillator: Oscillator = Oscillator()
    transmitter_route: Route = field(default_factory=lambda: Route(0.0, 0.0, 0.0))
    stands: list[tuple[float, Stand | None]] = field(default_factory=list)
    """Each from its time on, in order. None is back on the route."""
    silent_from_s: float = math.inf
    """When the generator will lose power, known ahead since a sweep is worked out as it starts."""

    def heard(self, frequency_hz: float) -> Emission | None:
        """The emission nearest to a receiver's tuning."""
        on_air = [each for each in (self.emission, *self.beacons) if each is not None]
        return min(on_air, key=lambda each: abs(each.frequency_hz - frequency_hz), default=None)

    def position_m(self, time_s: Floats) -> tuple[Floats, Floats]:
        """The receiver's: east, north."""
        east_m, north_m = map(np.array, self.route.position_m(time_s))
        for stand, during in self._stays(time_s):
            if stand:
                east_m[during], north_m[during] = stand.east_m, stand.north_m
        return east_m, north_m

    def motion(self, time_s: float) -> Motion:
        stand = next((stand for since_s, stand in reversed(self.stands) if since_s <= time_s), None)
        return (
            Motion(stand.east_m, stand.north_m, raised_m=stand.raised_m)
            if stand
            else self.route.motion(time_s)
        )

    def paths(self, frequency_hz: float, time_s: Floats) -> Paths:
        """Between isotropic antennas."""
        east_m, north_m = np.subtract(self.position_m(time_s), self.transmitter_route.position_m(time_s))
        parts = [
            (during, (stand or self).channel.paths(east_m[during], north_m[during], frequency_hz))
            for stand, during in self._stays(time_s)
        ]
        if len(parts) == 1:
            return parts[0][1]
        shape = time_s.size, max((part.gain.shape[1] for _, part in parts), default=0)
        whole = Paths(np.zeros(shape), np.zeros(shape, dtype=np.complex128))
        for during, part in parts:
            whole.delay_s[during, : part.gain.shape[1]] = part.delay_s
            whole.gain[during, : part.gain.shape[1]] = part.gain
        return whole

    def arrivals(self, emission: Emission, time_s: Floats) -> Paths:
        """Paths whose gains are amplitudes at the receiver's input, in √mW."""
        paths = self.paths(emission.frequency_hz, time_s)
        amplitude = 10 ** ((emission.power_dbm + self.chain_gain_db) / 20) * (time_s < self.silent_from_s)
        return Paths(paths.delay_s, paths.gain * amplitude[:, None])

    def doppler_hz(self, emission: Emission) -> float:
        """The largest shift, which says how often the channel must be looked at."""
        standing = bool(self.stands and self.stands[-1][1])
        speed_mps = self.transmitter_route.speed_mps + (0.0 if standing else self.route.speed_mps)
        return speed_mps * emission.frequency_hz / SPEED_OF_LIGHT_M_S

    def noise_mw_hz(self, noise_figure_db: float) -> float:
        return float(THERMAL_NOISE_MW_HZ * 10 ** (noise_figure_db / 10) + self.front_end_noise_mw_hz)

    def _stays(self, time_s: Floats) -> Iterator[tuple[Stand | None, NDArray[np.bool_]]]:
        """Each stand, or None for the route, with the times that fall in it."""
        which = np.searchsorted([since_s for since_s, _ in self.stands], time_s, side="right")
        for index in np.flatnonzero(np.bincount(which)):
            yield self.stands[index - 1][1] if index else None, which == index
