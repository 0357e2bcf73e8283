"""A channel from the ray tracer: the `[sim.city]` table."""

import functools
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from sim.world.channel import Channel, Paths, Site
from sounder.campaign.tables import Count, Flag, Ratio, Table
from sounder.formats.antennas import Antenna
from sounder.geo import Floats
from sounder.units import SPEED_OF_LIGHT_M_S

if TYPE_CHECKING:
    from sounder.rays.tracer import Tracer

# Rays are traced to a lattice this fine, and run on from its nearest point as plane waves.
_LATTICE_WAVELENGTHS, _COARSEST_M = 2.0, 0.5
_REMEMBERED_POINTS = 20_000
_MOST_ENTRIES = 2_000_000


class CitySettings(Table):
    buildings: str
    wall: str | None = None
    ground: str | None = None
    max_interactions: Count = Field(4, ge=0, le=100)
    max_diffractions: Count = Field(1, ge=0, le=2)
    max_loss_db: Ratio = Field(180.0, alias="max_loss", gt=0)
    on_roof: Flag = False
    rays: Count = Field(64, ge=1, le=10_000)
    """The strongest so many are kept at each place."""


def city_channel(
    settings: CitySettings, site: Site, tx_antenna: Antenna | None = None, rx_antenna: Antenna | None = None
) -> Channel:
    return CityChannel(settings, site, tx_antenna, rx_antenna)


class CityChannel:
    """A map in local metres has the transmitter at its `tx`, or else at its origin."""

    def __init__(
        self, settings: CitySettings, site: Site, tx_antenna: Antenna | None, rx_antenna: Antenna | None
    ) -> None:
        from sounder.formats.footprints.reading import read_map
        from sounder.rays import Scene
        from sounder.rays.standing import Standing

        footprints, file = read_map(site.folder / settings.buildings, site.frame, None)
        given: dict[str, Any] = file.settings() if file else {}
        east_m, north_m, _ = given.pop("tx_m", (0.0, 0.0, 0.0))
        self._tx_m = east_m, north_m, site.transmitter_height_m
        # The campaign has the frequency, and the table overrules a scene with the keys that it spells out.
        given.pop("frequency_hz", None)
        table = settings.model_dump(exclude={"buildings", "on_roof", "rays"}, exclude_none=True)
        given = table | given | {name: table[name] for name in settings.model_fields_set & table.keys()}
        given |= {"tx_on_roof": settings.on_roof, "tx_antenna": tx_antenna, "rx_antenna": rx_antenna}
        # Any frequency will do for finding mistakes before the drive starts.
        self._scene = Scene(footprints, self._tx_m, 1e9, **given)
        self._height_m, self._most_rays = site.receiver_height_m, settings.rays
        self._standing = Standing(self._scene)
        self._tracer = functools.cache(self._new_tracer)
        self._rays = functools.lru_cache(_REMEMBERED_POINTS)(self._strongest_rays)

    def _new_tracer(self, frequency_hz: float) -> "Tracer":
        from sounder.rays.forest import Limits
        from sounder.rays.tracer import Tracer
        from sounder.rays.tracing import MEMORY_BYTES

        scene = replace(self._scene, frequency_hz=frequency_hz)
        limits = Limits(scene.max_diffractions, self._height_m, MEMORY_BYTES, None)
        return Tracer(scene, self._standing.kept(self._height_m), limits)

    def _strongest_rays(self, point: complex, frequency_hz: float) -> NDArray[Any]:
        tracer = self._tracer(frequency_hz)
        rx_m = np.array([(self._tx_m[0] + point.real, self._tx_m[1] + point.imag, self._height_m)])
        rays = tracer.totals_and_rays(tracer.receivers(rx_m))[1]
        count = 0 if self._standing.inside(rx_m)[0] else self._most_rays
        return rays[np.argsort(-abs(rays["gain"]), kind="stable")[:count]]

    def paths(self, east_m: Floats, north_m: Floats, frequency_hz: float) -> Paths:
        wavelength_m = SPEED_OF_LIGHT_M_S / frequency_hz
        step_m, places = min(_LATTICE_WAVELENGTHS * wavelength_m, _COARSEST_M), east_m + 1j * north_m
        # The lattice misses the transmitter itself by half a step.
        nearest = (np.floor(east_m / step_m) + 0.5 + 1j * (np.floor(north_m / step_m) + 0.5)) * step_m
        points, point_of = np.unique(nearest, return_inverse=True)
        found = [self._rays(point, frequency_hz) for point in points.tolist()]
        rays = _in_columns(found, len(places))[point_of]
        towards = rays["coming"] * np.sqrt(1 - rays["coming_slope"] ** 2)
        length_m = rays["length_m"] - ((places - nearest)[:, None] * towards.conjugate()).real
        return Paths(
            length_m / SPEED_OF_LIGHT_M_S, rays["gain"] * np.exp(-2j * np.pi * length_m / wavelength_m)
        )


def _in_columns(found: list[NDArray[Any]], places: int) -> NDArray[Any]:
    """A row for each point. A capture follows a path down its column; long sweeps only add rows up."""
    fields = [("gain", "c16"), ("coming", "c16"), ("coming_slope", "f8"), ("length_m", "f8")]
    if not any(map(len, found)):
        return np.zeros((len(found), 1), fields)
    rays, counts = np.concatenate(found), [len(each) for each in found]
    names = np.column_stack([rays["tube"], rays["arrival"], rays["bounces"]])
    _, column = np.unique(names, axis=0, return_inverse=True)
    if places * column.max() > _MOST_ENTRIES:
        column = np.concatenate([np.arange(count) for count in counts])
    table = np.zeros((len(found), column.max() + 1), fields)
    # Where a path does not arrive it has no gain, but still its delay.
    table["length_m"][:, column.ravel()] = rays["length_m"]
    for name, _ in fields:
        table[name][np.repeat(np.arange(len(found)), counts), column.ravel()] = rays[name]
    return table
