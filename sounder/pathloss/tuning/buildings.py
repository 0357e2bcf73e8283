"""Ray tracing among footprints, as one more model to compare."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sounder.errors import InputError
from sounder.formats.footprints.reading import read_footprints
from sounder.geo import Floats, LocalFrame
from sounder.pathloss.measurements import Measurements
from sounder.pathloss.tuning.ground import LINKED, Ground, steady
from sounder.rays import Scene, trace

_MOST_TRANSMITTERS = 64


def traced_loss(
    path: Path, points: Measurements, ground: Ground, tracing: Mapping[str, Any]
) -> tuple[Floats, tuple[str, ...]]:
    """Over level ground, with foliage. NaN inside a building and where no ray arrives."""
    if not ground.link.keys() >= set(LINKED):
        raise InputError("--buildings needs --frequency, --tx-height and --rx-height")
    frequency_hz, tx_height_m, rx_height_m = (
        np.broadcast_to(ground.link[name], len(points)) for name in LINKED
    )
    sources = np.column_stack([steady(points.tx_lat), steady(points.tx_lon), tx_height_m, frequency_hz])
    sources, source = np.unique(sources, axis=0, return_inverse=True)
    if len(sources) > _MOST_TRANSMITTERS:
        raise InputError(
            f"--buildings traces from up to {_MOST_TRANSMITTERS} fixed transmitters, not {len(sources)}; "
            "for one that moves, give the fixed end as --tx"
        )
    frame = LocalFrame(*sources[0, :2])
    footprints = read_footprints(path, frame=frame)
    if footprints.frame is None:
        raise InputError(
            f"{path} is in local metres, so positions cannot be placed on it; give a map's footprints"
        )

    loss_db, warnings = np.full(len(points), np.nan), list(footprints.warnings)
    for number, (lat, lon, height_m, carrier_hz) in enumerate(sources.tolist()):
        rows = source.ravel() == number
        rx_m = np.column_stack([*frame.to_metres(points.lat[rows], points.lon[rows]), rx_height_m[rows]])
        east_m, north_m = frame.to_metres(lat, lon)
        scene = Scene(footprints, (float(east_m), float(north_m), height_m), carrier_hz, **tracing)
        traced = trace(scene, rx_m)
        loss_db[rows] = traced.mean_loss_db
        warnings += traced.warnings
    if np.isnan(loss_db).any():
        warnings.append("points with no ray are left out for every model, which may flatter the tracer")
    if ground.geometry.terrain is not None:
        warnings.append("rays are traced over level ground, with no diffraction by the terrain")
    if ground.excess.foliage_db is not None:
        loss_db += ground.excess.foliage_db
    return loss_db, tuple(f"rays: {warning}" for warning in dict.fromkeys(warnings))
