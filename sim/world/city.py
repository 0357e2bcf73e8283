"""A channel from the ray tracer: the `[sim.city]` table."""

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from sim.world.channel import Paths, Site
from sounder.campaign.planning.tables import Count, Flag, Ratio, Table
from sounder.formats.antennas import Antenna
from sounder.geo import Floats
from sounder.units import SPEED_OF_LIGHT_M_S

if TYPE_CHECKING:
    from sounder.rays.tracer import Tracer

# The weakest rays, which together hold this share of the power, are left out: 1 % of the field.
_NEGLIGIBLE_SHARE = 1e-4
_PLACES_AT_ONCE = 64
_MOST_ENTRIES = 2_000_000


class CitySettings(Table):
    buildings: str
    wall: str | None = None
    ground: str | None = None
    max_interactions: Count = Field(4, ge=0, le=100)
    max_diffractions: Count = Field(1, ge=0, le=2)
    max_loss_db: Ratio = Field(180.0, alias="max_loss", gt=0)
    on_roof: Flag = False


class CityChannel:
    """Traces every place that is asked for.

    A map in local metres has the transmitter at its `tx`, or else at its origin.
    """

    def __init__(
        self,
        settings: CitySettings,
        site: Site,
        tx_antenna: Antenna | None = None,
        rx_antenna: Antenna | None = None,
    ) -> None:
        from sounder.formats.footprints.reading import read_map
        from sounder.rays import Scene
        from sounder.rays.standing import Standing

        footprints, file = read_map(site.folder / settings.buildings, site.frame, None)
        given: dict[str, Any] = file.settings()
        east_m, north_m, _ = given.pop("tx_m", (0.0, 0.0, 0.0))
        self._tx_m = east_m, north_m, site.transmitter_height_m
        # The campaign has the frequency, and the table overrules a scene with the keys that it spells out.
        given.pop("frequency_hz", None)
        table = settings.model_dump(exclude={"buildings", "on_roof"}, exclude_none=True)
        given = table | given | {name: table[name] for name in settings.model_fields_set & table.keys()}
        if (settings.ground or "").lower() == "none":
            given["ground"] = None
        given |= {"tx_on_roof": settings.on_roof, "tx_antenna": tx_antenna, "rx_antenna": rx_antenna}
        # Any frequency will do for finding mistakes before the drive starts.
        self._scene = Scene(footprints, self._tx_m, 1e9, **given)
        self._height_m = site.receiver_height_m
        self._standing = Standing(self._scene)
        self._tracer = functools.cache(self._new_tracer)

    def _new_tracer(self, frequency_hz: float) -> "Tracer":
        from sounder.rays.forest import Limits
        from sounder.rays.tracer import Tracer
        from sounder.rays.tracing import MEMORY_BYTES

        scene = replace(self._scene, frequency_hz=frequency_hz)
        limits = Limits(scene.max_diffractions, self._height_m, MEMORY_BYTES, None)
        return Tracer(scene, self._standing.kept(self._height_m), limits)

    def _rays_at(self, points: NDArray[np.complex128], frequency_hz: float) -> Iterator[NDArray[Any]]:
        tracer = self._tracer(frequency_hz)
        for first in range(0, len(points), _PLACES_AT_ONCE):
            some = points[first : first + _PLACES_AT_ONCE] + complex(*self._tx_m[:2])
            rx_m = np.column_stack([some.real, some.imag, np.full(len(some), self._height_m)])
            totals, rays = tracer.totals_and_rays(tracer.receivers(rx_m))
            each = np.split(rays, np.cumsum(totals["count"])[:-1])
            for own, inside in zip(each, self._standing.inside(rx_m), strict=True):
                yield own[:0] if inside else _that_matter(own)

    def paths(self, east_m: Floats, north_m: Floats, frequency_hz: float) -> Paths:
        points, point_of = np.unique(east_m + 1j * north_m, return_inverse=True)
        rays = _in_columns(list(self._rays_at(points, frequency_hz)), len(east_m))[point_of]
        delay_s = rays["length_m"] / SPEED_OF_LIGHT_M_S
        return Paths(delay_s, rays["gain"] * np.exp(-2j * np.pi * delay_s * frequency_hz))


def _that_matter(rays: NDArray[Any]) -> NDArray[Any]:
    powers = abs(rays["gain"]) ** 2
    order = np.argsort(powers, kind="stable")
    return np.asarray(rays[order[np.cumsum(powers[order]) > _NEGLIGIBLE_SHARE * powers.sum()]])


def _in_columns(found: list[NDArray[Any]], places: int) -> NDArray[Any]:
    """A row for each point. A capture follows a path down its column; long sweeps only add rows up."""
    fields = [("gain", "c16"), ("length_m", "f8")]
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
