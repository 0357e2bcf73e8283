"""A pattern as two cuts, and its attenuation in any direction."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from sounder.errors import InputError
from sounder.geo import Floats
from sounder.units import format_si

_SAME_BAND = 0.2  # of the frequency

_STEP_DEG = 0.05


@dataclass(frozen=True, eq=False)
class Cut:
    """dB below the peak, linear between the angles and all the way round."""

    angle_deg: Floats
    attenuation_db: Floats

    def at(self, angle_deg: ArrayLike) -> Floats:
        angles = np.asarray(angle_deg, dtype=np.float64)
        return np.asarray(np.interp(angles, self.angle_deg, self.attenuation_db, period=360))


EVEN = Cut(np.zeros(1), np.zeros(1))


@dataclass(frozen=True, kw_only=True, eq=False)
class Pattern:
    """An antenna's shape, from `read_pattern` or `beam_pattern`. Any electrical tilt is part of it.

    `gain_dbi` (at the peak) and `frequency_hz` are None unless the source states them.
    """

    name: str
    gain_dbi: float | None = None
    frequency_hz: float | None = None
    warnings: tuple[str, ...] = ()
    _horizontal: Cut = field(default=EVEN, repr=False)
    _vertical: Cut = field(default=EVEN, repr=False)

    def attenuation_db(self, azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0.0) -> Floats:
        """dB below the peak, clockwise from boresight and upwards from the antenna's own horizon.

        The two cuts are added, and held to the deepest value of either, as in 3GPP TR 38.901 table 7.3-1.
        """
        deepest_db = max(self._horizontal.attenuation_db.max(), self._vertical.attenuation_db.max())
        added_db = self._horizontal.at(azimuth_deg) + self._vertical.at(elevation_deg)
        return np.asarray(np.minimum(added_db, deepest_db))

    def warnings_at(self, frequency_hz: float | None) -> tuple[str, ...]:
        """`warnings`, and one more if the pattern is for another band."""
        own_hz = self.frequency_hz
        if not (frequency_hz and own_hz and abs(frequency_hz / own_hz - 1) > _SAME_BAND):
            return self.warnings
        return *self.warnings, (
            f"the pattern {self.name} is for {format_si(own_hz, 'Hz')}, and is applied at "
            f"{format_si(frequency_hz, 'Hz')}; check that it is the right file"
        )

    @property
    def directional(self) -> bool:
        """Whether the azimuth matters by more than an omnidirectional antenna's ripple."""
        return bool(self._horizontal.attenuation_db.max() > 3)


@dataclass(frozen=True)
class Antenna:
    """A mounted pattern. `azimuth_deg` is clockwise from true north; `tilt_deg` is mechanical, downwards."""

    pattern: Pattern
    azimuth_deg: float = field(default=0.0, kw_only=True)
    tilt_deg: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        if not math.isfinite(self.azimuth_deg):
            raise InputError("an antenna's azimuth must be a number; write it like 120deg")
        _check_tilt(self.tilt_deg)

    def attenuation_db(self, bearing_deg: ArrayLike, elevation_deg: ArrayLike = 0.0) -> Floats:
        """dB below the peak, towards a bearing from true north and an elevation above the horizon."""
        turn = np.radians(np.asarray(bearing_deg, dtype=np.float64) - self.azimuth_deg)
        rise, tilt = np.radians(np.asarray(elevation_deg, dtype=np.float64)), math.radians(self.tilt_deg)
        ahead, right, up = np.cos(rise) * np.cos(turn), np.cos(rise) * np.sin(turn), np.sin(rise)
        # A true rotation: tilting the front down lifts the back, and leaves the sides level.
        ahead, up = ahead * math.cos(tilt) - up * math.sin(tilt), ahead * math.sin(tilt) + up * math.cos(tilt)
        return self.pattern.attenuation_db(
            np.degrees(np.arctan2(right, ahead)), np.degrees(np.arctan2(up, np.hypot(ahead, right)))
        )


def beam_pattern(
    horizontal_deg: float | None,
    vertical_deg: float | None = None,
    *,
    electrical_tilt_deg: float = 0.0,
    front_to_back_db: float = 30.0,
    side_lobe_db: float = 20.0,
    gain_dbi: float | None = None,
) -> Pattern:
    """From half-power beamwidths: 12·(angle/width)² dB in each plane, as in 3GPP TR 36.814 table A.2.1.1-2.

    None, or a width of 360, is even in that plane. `front_to_back_db` limits the horizontal attenuation, and
    `side_lobe_db` the vertical. The tilt is downwards, and `gain_dbi` is the peak gain.
    """
    _check_tilt(electrical_tilt_deg)
    if not (front_to_back_db > 0 and side_lobe_db > 0):
        raise InputError("the front-to-back ratio and the side-lobe level are positive; write them like 25dB")
    horizontal = _parabola(horizontal_deg, 0.0, front_to_back_db)
    vertical = _parabola(vertical_deg, -electrical_tilt_deg, side_lobe_db)
    if electrical_tilt_deg and vertical is EVEN:
        raise InputError("an electrical tilt needs a vertical beamwidth; give both widths, like 65deg,7deg")
    name = " by ".join(f"{width or 360:g}°" for width in (horizontal_deg, vertical_deg))
    return Pattern(name=name, gain_dbi=gain_dbi, _horizontal=horizontal, _vertical=vertical)


def _parabola(width_deg: float | None, peak_deg: float, limit_db: float) -> Cut:
    if width_deg is None or width_deg == 360:
        return EVEN
    if not 0 < width_deg < 360:
        raise InputError(f"{width_deg:g}° is not a beamwidth; give one above 0 and up to 360, like 65deg")
    reach_deg = min(width_deg * math.sqrt(limit_db / 12), 180 - _STEP_DEG)
    off_deg = np.linspace(-reach_deg, reach_deg, 401)
    return Cut(peak_deg + off_deg, 12 * (off_deg / width_deg) ** 2)


def _check_tilt(tilt_deg: float) -> None:
    if not abs(tilt_deg) <= 90:
        raise InputError(f"{tilt_deg:g}° is not a tilt; give degrees below the horizon, from -90 to 90")
