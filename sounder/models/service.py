"""From a loss to the level received, and the chance that it is enough."""

from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from sounder.errors import InputError
from sounder.formats.antennas import Antenna
from sounder.geo import Floats
from sounder.models.geometry import Geometry, has_heights


@dataclass(frozen=True, kw_only=True)
class Service:
    """`eirp_dbm` is at the peak of `antenna`, and `rx_gain_dbi` is net of the receiver's cable.

    `threshold_dbm` is the level to exceed. `sigma_db` replaces the model's own spread.
    """

    eirp_dbm: float
    rx_gain_dbi: float = 0.0
    antenna: Antenna | None = None
    threshold_dbm: float | None = None
    sigma_db: float | None = None

    def __post_init__(self) -> None:
        if self.sigma_db is not None and not self.sigma_db > 0:
            raise InputError("--sigma must be above zero; write it like 8dB")

    def level_dbm(self, loss_db: Floats, geometry: Geometry) -> Floats:
        level_dbm = self.eirp_dbm + self.rx_gain_dbi - loss_db
        if self.antenna is None:
            return level_dbm
        if geometry.bearing_deg is None or geometry.rise_m is None:
            raise InputError(
                "an antenna's pattern needs positions; give --tx with --at, --points or --radius"
            )
        elevation_deg = np.degrees(np.arctan2(geometry.rise_m, geometry.ground_m))
        return level_dbm - self.antenna.attenuation_db(geometry.bearing_deg, elevation_deg)

    def doubts(self, settings: dict[str, Any]) -> tuple[str, ...]:
        if self.antenna is None:
            return ()
        level = (
            "the receivers are taken as level with the antenna, which misplaces them in its vertical "
            "pattern; give --tx-height and --rx-height"
        )
        bands_hz = np.ravel(settings.get("frequency_hz", 0.0))
        ends = (self.antenna.pattern.warnings_at(float(end(bands_hz))) for end in (np.min, np.max))
        return (*dict.fromkeys(chain(*ends)), *([] if has_heights(settings) else [level]))

    def chance(self, level_dbm: Floats, sigma_db: Floats | None) -> Floats | None:
        """That the local mean exceeds the threshold, if the model's error is normal in dB."""
        from scipy.special import ndtr

        if self.threshold_dbm is None:
            return None
        if sigma_db is None:
            raise InputError("this model states no spread, so a chance needs --sigma, such as 8dB")
        return np.asarray(ndtr((level_dbm - self.threshold_dbm) / np.maximum(sigma_db, 1e-9)))
