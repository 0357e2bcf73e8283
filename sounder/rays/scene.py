"""Everything about a trace except its receivers."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from sounder.errors import InputError
from sounder.formats.antennas import Antenna
from sounder.formats.footprints.shapes import Footprints, Material
from sounder.rays.materials import check_material
from sounder.units import SPEED_OF_LIGHT_M_S

MOST_INTERACTIONS = 100
HIGHEST_M = 10_000.0


@dataclass(frozen=True)
class Scene:
    """`tx_m` is east, north and height above the ground, in the footprints' own metres.

    `wall` is for buildings that name no material. With no `ground`, no ray bounces. `max_interactions` counts
    walls and corners, not the ground, and `max_diffractions` the corners alone: 0, 1 or 2. Rays that lose
    more than `max_loss_db` are dropped.

    Buildings lower than `min_height_m` are left out: by default, those lower than either antenna.
    `tx_on_roof` also leaves out the one under the transmitter.

    `polarization` is `vertical` or `horizontal`, at both ends. Antennas are isotropic unless given.
    Losses include their patterns, but not their peak gains.
    """

    footprints: Footprints
    tx_m: tuple[float, float, float]
    frequency_hz: float
    _: KW_ONLY
    wall: Material | str = "concrete"
    ground: Material | str | None = "medium_dry_ground"
    polarization: str = "vertical"
    max_interactions: int = 10
    max_diffractions: int = 1
    max_loss_db: float | None = None
    min_height_m: float | None = None
    tx_on_roof: bool = False
    tx_antenna: Antenna | None = None
    rx_antenna: Antenna | None = None

    def __post_init__(self) -> None:
        tx, loss_db = self.tx_m, self.max_loss_db
        checks = {
            "the transmitter needs east, north and a height above the ground, in metres": (
                len(tx) == 3 and all(map(math.isfinite, tx)) and 0 < tx[2] <= HIGHEST_M
            ),
            f"{self.frequency_hz:g} Hz is no frequency for rays; give 10 MHz to 1 THz": (
                1e7 <= self.frequency_hz <= 1e12
            ),
            f"{self.polarization!r} is not a polarization; use vertical or horizontal": (
                self.polarization in ("vertical", "horizontal")
            ),
            f"the limit on interactions is {self.max_interactions}; give 0 to {MOST_INTERACTIONS}": (
                self.max_interactions in range(MOST_INTERACTIONS + 1)
            ),
            f"the limit on diffractions is {self.max_diffractions}; give 0, 1 or 2": (
                self.max_diffractions in range(3)
            ),
            f"the limit on loss is {loss_db} dB; loss is positive, like 150dB": loss_db is None
            or loss_db > 0,
            "the lowest building to keep needs a height of 0 or more": (self.min_height_m or 0) >= 0,
        }
        for message, passed in checks.items():
            if not passed:
                raise InputError(self.about(message))
        check_material(self.wall, self.about("wall"))
        if self.ground is not None:
            check_material(self.ground, self.about("ground"))

    @property
    def wavelength_m(self) -> float:
        return SPEED_OF_LIGHT_M_S / self.frequency_hz

    def about(self, message: str) -> str:
        """`message`, after the name of the scene's file."""
        return f"{self.footprints.source}: {message}" if self.footprints.source else message

    def conditions(self) -> dict[str, Any]:
        """The settings as plain values, to keep beside a result."""

        def plain(value: object) -> object:
            if isinstance(value, Antenna):
                return {**vars(value), "pattern": value.pattern.name}
            return vars(value) if isinstance(value, Material) else np.asarray(value).tolist()

        frame = self.footprints.frame
        origin = frame and {"lat": float(frame.lat), "lon": float(frame.lon)}
        settings = {name: plain(value) for name, value in vars(self).items() if name != "footprints"}
        return {"source": self.footprints.source, "origin": origin, **settings}
