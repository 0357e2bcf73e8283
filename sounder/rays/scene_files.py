"""A scene from a file, and from the settings that overrule it."""

import os
from pathlib import Path
from types import EllipsisType
from typing import Any

from sounder.errors import InputError
from sounder.formats.antennas import Antenna
from sounder.formats.footprints.reading import read_map
from sounder.formats.footprints.shapes import Material
from sounder.geo import Floats, LocalFrame
from sounder.rays.scene import Scene


def read_scene(
    path: str | os.PathLike[str],
    *,
    tx: tuple[float, float] | None = None,
    tx_height_m: float | None = None,
    frequency_hz: float | None = None,
    crs: str | None = None,
    wall: Material | str | None = None,
    ground: Material | str | EllipsisType | None = ...,
    polarization: str | None = None,
    max_interactions: int | None = None,
    max_diffractions: int | None = None,
    max_loss_db: float | EllipsisType | None = ...,
    min_height_m: float | None = None,
    tx_on_roof: bool = False,
    tx_antenna: Antenna | None = None,
    rx_antenna: Antenna | None = None,
) -> tuple[Scene, Floats]:
    """A scene or footprint file, and the receivers that it lists, as rows of east, north and height.

    `tx` is latitude and longitude, which becomes the origin; or x and y, in a file that is in local metres.
    `crs` overrules the file's coordinate system: `EPSG:32633`, or `local` for plain metres. The rest are as
    in `Scene`, where None means no `ground` and no `max_loss_db`. Whatever is given overrules the file.
    """
    on_globe = tx is not None and abs(tx[0]) <= 90 and abs(tx[1]) <= 360
    footprints, file = read_map(Path(path), LocalFrame(*tx) if tx is not None and on_globe else None, crs)
    given: dict[str, Any] = {
        "frequency_hz": frequency_hz,
        "wall": wall,
        "polarization": polarization,
        "max_interactions": max_interactions,
        "max_diffractions": max_diffractions,
        "min_height_m": min_height_m,
        "tx_on_roof": tx_on_roof,
        "tx_antenna": tx_antenna,
        "rx_antenna": rx_antenna,
    }
    settings = file.settings() | {name: value for name, value in given.items() if value is not None}
    nullable: dict[str, Any] = {"ground": ground, "max_loss_db": max_loss_db}
    settings |= {name: value for name, value in nullable.items() if value is not ...}
    east_m, north_m, height_m = settings.pop("tx_m", (None, None, None))
    if tx is not None:
        if footprints.frame and not on_globe:
            raise InputError(f"{path} is on the globe; give --tx as latitude and longitude, like 52.54,13.42")
        east_m, north_m = (0.0, 0.0) if footprints.frame else tx
    height_m = height_m if tx_height_m is None else tx_height_m
    needed = {
        "--tx LAT,LON" if footprints.frame else "--tx X,Y": east_m,
        "--tx-height": height_m,
        "--frequency": settings.get("frequency_hz"),
    }
    if missing := [flag for flag, value in needed.items() if value is None]:
        raise InputError(f"{path} does not describe the transmitter in full; give {' and '.join(missing)}")
    return Scene(footprints, (east_m, north_m, height_m), **settings), file.receivers_m()
