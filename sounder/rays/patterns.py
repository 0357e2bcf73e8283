"""Antenna patterns as tables that the compiled loops can read."""

import numpy as np

from sounder.formats.antennas import Antenna
from sounder.geo import Floats

_STEPS_PER_DEG = 4
_MAIN_LOBE_DB, _TOLERANCE_DB = 10.0, 0.2


def tabulate(antenna: Antenna | None, frequency_hz: float) -> tuple[Floats, list[str]]:
    """Amplitudes against bearing and elevation (none for an isotropic antenna), and warnings."""
    if antenna is None:
        return np.empty((0, 0)), []
    bearing_deg = np.linspace(0, 360, 360 * _STEPS_PER_DEG + 1)
    elevation_deg = np.linspace(-90, 90, 180 * _STEPS_PER_DEG + 1)
    down_db = antenna.attenuation_db(bearing_deg[:, None], elevation_deg)
    warnings = list(antenna.pattern.warnings_at(frequency_hz))
    # A straight line misses a curve by an eighth of its second difference. Near the poles, bearings crowd.
    band = down_db[:, abs(elevation_deg) <= 60]
    bends_db = (abs(np.diff(view, 2))[view[:, 1:-1] < _MAIN_LOBE_DB] for view in (band, band.T))
    error_db = max(bend_db.max(initial=0) for bend_db in bends_db) / 8
    if error_db > _TOLERANCE_DB:
        warnings.append(
            f"the pattern {antenna.pattern.name} is sampled every {1 / _STEPS_PER_DEG:g}°, "
            f"which is up to {error_db:.1f} dB out in its main lobe"
        )
    return np.ascontiguousarray(10 ** (-down_db / 20)), warnings
