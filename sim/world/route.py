"""A closed route, driven round and round at one speed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sounder.geo import Floats


@dataclass(frozen=True)
class Motion:
    east_m: float
    north_m: float
    speed_mps: float = 0.0
    course_deg: float = 0.0
    raised_m: float = 0.0


class Route:
    """Straight legs through corners in metres east and north, and back to the first."""

    def __init__(self, east_m: ArrayLike, north_m: ArrayLike, speed_mps: float) -> None:
        corners = np.atleast_1d(np.asarray(east_m) + 1j * np.asarray(north_m))
        closed = np.append(corners, corners[0])
        self._corners = closed[np.append(True, np.diff(closed) != 0)]
        self._along_m = np.append(0.0, np.cumsum(np.abs(np.diff(self._corners))))
        self.length_m = float(self._along_m[-1])
        self.speed_mps = speed_mps if self.length_m else 0.0

    @classmethod
    def star(cls, nearest_m: float, farthest_m: float, spokes: int, speed_mps: float) -> "Route":
        """Out and back along ever new streets, so that each distance meets many different shadows."""
        bearing = np.arange(2 * spokes) * np.pi / spokes
        radius_m = np.tile([nearest_m, farthest_m], spokes)
        return cls(radius_m * np.sin(bearing), radius_m * np.cos(bearing), speed_mps)

    @property
    def corners_m(self) -> tuple[Floats, Floats]:
        return np.real(self._corners), np.imag(self._corners)

    def position_m(self, time_s: ArrayLike) -> tuple[Floats, Floats]:
        """East, north."""
        return self.after_m(self._travelled_m(time_s))

    def after_m(self, travelled_m: Floats | float) -> tuple[Floats, Floats]:
        place = np.asarray(np.interp(travelled_m, self._along_m, self._corners))
        return np.real(place), np.imag(place)

    def motion(self, time_s: float) -> Motion:
        east_m, north_m = self.position_m(time_s)
        return Motion(float(east_m), float(north_m), self.speed_mps, self.course_deg(time_s))

    def course_deg(self, time_s: float) -> float:
        """Clockwise from north."""
        if not self.length_m:
            return 0.0
        leg = int(np.searchsorted(self._along_m[:-1], self._travelled_m(time_s), side="right")) - 1
        step = self._corners[leg + 1] - self._corners[leg]
        return float(np.degrees(np.arctan2(step.real, step.imag)) % 360)

    def _travelled_m(self, time_s: ArrayLike) -> Floats:
        return np.asarray(time_s, dtype=np.float64) * self.speed_mps % (self.length_m or 1.0)
