"""One mesh and one tube tree, and the rays that they give at receivers."""

import math
from collections.abc import Iterator

import numpy as np
import shapely
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.formats.footprints.mending import valid_polygons
from sounder.formats.footprints.shapes import WIDEST_M
from sounder.geo import Floats
from sounder.rays import patterns
from sounder.rays.forest import Grower, Limits
from sounder.rays.kernels import reception, records
from sounder.rays.kernels.paths import Scratch
from sounder.rays.kernels.records import NONE, Radio, Records
from sounder.rays.materials import Surfaces
from sounder.rays.mesh import Mesh, build_mesh
from sounder.rays.results import Rays
from sounder.rays.scene import Scene
from sounder.units import SPEED_OF_LIGHT_M_S

# Round coordinates put antennas exactly on shadow boundaries and in line with walls. Half a micrometre in
# an odd direction settles which side they are on, in the same way for the tubes and for the UTD.
_TX_NUDGE_M, _RX_NUDGE_M = complex(3.1415e-7, 1.2599e-7), complex(-1.4142e-7, 2.7182e-7)
# With no limit on loss, only rays that are nothing at all are dropped, such as those through metal.
_NO_LIMIT_DB = 1000.0
_FIRST_ROOM = 1 << 18


class Tracer:
    """Rays among the `kept` buildings. With `only_at`, the tree serves those receivers and no others."""

    def __init__(
        self, scene: Scene, kept: NDArray[np.bool_], limits: Limits, only_at: Floats | None = None
    ) -> None:
        self._scene, self._limits = scene, limits
        surfaces = Surfaces(scene.frequency_hz, scene.wall)
        self._mesh = _mesh_of(scene, kept, surfaces)
        tx_pattern, tx_warnings = patterns.tabulate(scene.tx_antenna, scene.frequency_hz)
        rx_pattern, rx_warnings = patterns.tabulate(scene.rx_antenna, scene.frequency_hz)
        self._radio = Radio(
            wavenumber=2 * math.pi / scene.wavelength_m,
            tx_height_m=float(scene.tx_m[2]),
            vertical=scene.polarization == "vertical",
            ground=NONE if scene.ground is None else surfaces.index(scene.ground),
            max_interactions=int(scene.max_interactions),
            floor=10 ** (-min(scene.max_loss_db or _NO_LIMIT_DB, _NO_LIMIT_DB) / 20),
            tx_pattern=tx_pattern,
            rx_pattern=rx_pattern,
        )
        self.warnings = [*surfaces.warnings(), *tx_warnings, *rx_warnings, *_corner_doubts(scene, self._mesh)]
        wanted = np.full(len(self._mesh.solid), only_at is None)
        if only_at is not None:
            wanted[self.receivers(only_at)["triangle"]] = True
        tx = complex(self._points(np.array([scene.tx_m]), "the transmitter")[0]) + _TX_NUDGE_M
        if self._mesh.solid[self._mesh.triangles_at(np.array([tx]))[0]]:
            raise InputError(scene.about("the transmitter is inside a building; move it into the open"))
        self._forest, self._levels = Grower(
            self._mesh, surfaces.table(), self._radio, limits, tx, wanted
        ).grow()

    @property
    def tubes(self) -> int:
        return len(self._forest.tubes)

    def _points(self, places_m: Floats, what: str) -> records.Points:
        points = places_m[:, 0] + 1j * places_m[:, 1] - self._mesh.origin
        if (farthest_m := abs(points).max(initial=0)) > 2 * WIDEST_M:
            cure = "check its position, and that latitude comes first"
            raise InputError(
                self._scene.about(f"{what} is {farthest_m / 1e3:,.0f} km from the scene; {cure}")
            )
        return points

    def receivers(self, rx_m: Floats) -> Records:
        receivers = np.empty(len(rx_m), records.RECEIVER)
        receivers["point"] = points = self._points(rx_m, "a receiver") + _RX_NUDGE_M
        receivers["height_m"], receivers["triangle"] = rx_m[:, 2], self._mesh.triangles_at(points)
        return receivers

    def _scratch(self) -> Scratch:
        return Scratch(np.zeros(self._radio.max_interactions + 1, records.STEP), np.zeros(2, records.WEDGE))

    def _receive(self, receivers: Records, room: int) -> tuple[Records, Records]:
        totals, rays = np.zeros(len(receivers), records.TOTAL), np.empty(room + 1, records.RAY)
        found, scratch = 0, self._scratch()
        for level in self._levels:
            rest = rays[min(found, room) :]
            found += reception.receive(
                self._forest, self._radio, level.cells, level.starts, receivers, totals, scratch, rest
            )
        return totals, rays[:found]

    def totals(self, receivers: Records) -> Records:
        """The sums alone. It is fastest when neighbours in `receivers` share a triangle."""
        return self._receive(receivers, 0)[0]

    def totals_and_rays(self, receivers: Records) -> tuple[Records, Records]:
        """The sums, and the rays by receiver and then by delay."""
        totals, rays = self._receive(receivers, _FIRST_ROOM)
        if (count := int(totals["count"].sum())) > _FIRST_ROOM:
            if 4 * count * records.RAY.itemsize > self._limits.memory_bytes:
                raise too_many_rays(self._limits.memory_bytes)
            totals, rays = self._receive(receivers, count)
        return totals, rays[np.lexsort((rays["length_m"], rays["receiver"]))]

    def describe(self, receivers: Records, rays: Records) -> Rays:
        """One receiver's `rays`, with their angles and interactions."""
        forest, rays = self._forest, np.ascontiguousarray(rays)
        counts = (
            forest.tubes["depth"][rays["tube"]] + forest.arrivals["depth"][rays["arrival"]] + rays["bounces"]
        )
        points_m, kinds = np.empty((counts.sum(), 3)), np.empty(counts.sum(), np.uint8)
        reception.lay_out(forest, self._radio.tx_height_m, receivers, rays, self._scratch(), points_m, kinds)
        points_m += (self._mesh.origin.real, self._mesh.origin.imag, 0)
        letters = np.frombuffer(records.LETTERS.encode(), np.uint8)[kinds].tobytes().decode()
        spans = [slice(end - count, end) for count, end in zip(counts, np.cumsum(counts), strict=True)]
        angles = []
        for end in ("leaving", "coming"):
            angles += [
                (90 - np.angle(rays[end], deg=True)) % 360,
                np.degrees(np.arcsin(rays[f"{end}_slope"])),
            ]
        return Rays(
            self._scene.frequency_hz,
            rays["length_m"] / SPEED_OF_LIGHT_M_S,
            rays["gain"].copy(),
            angles[0], angles[1], angles[2], angles[3],
            tuple(letters[span] for span in spans),
            tuple(points_m[span] for span in spans),
        )  # fmt: skip


def too_many_rays(memory_bytes: float) -> InputError:
    return InputError(
        f"listing the rays needs more than {memory_bytes / 1e9:g} GB; lower --max-loss or "
        "--max-interactions, take fewer receivers, or raise --max-memory"
    )


def _corner_doubts(scene: Scene, mesh: Mesh) -> Iterator[str]:
    if scene.max_diffractions and (count := mesh.corners.stepping_joints):
        yield (
            "concave corners and joints between walls do not diffract, so the loss steps where a ray "
            f"meets one: {count:,}"
        )
    if scene.max_diffractions > 1:
        yield "loss can be several dB out where the only rays have run along a wall from corner to corner"


def _mesh_of(scene: Scene, kept: NDArray[np.bool_], surfaces: Surfaces) -> Mesh:
    footprints = scene.footprints
    standing = (building for building, keep in zip(footprints.buildings, kept, strict=True) if keep)
    blocks = [(part, building.material) for building in standing for part in valid_polygons(building.outline)]
    indices = [surfaces.index(material) for _, material in blocks]
    indices += [surfaces.index(wall.material, wall.thickness_m) for wall in footprints.walls]
    shapes = [*(outline for outline, _ in blocks), *(wall.line for wall in footprints.walls)]
    west, south, east, north = shapely.total_bounds(shapes) if shapes else scene.tx_m[:2] * 2
    if not max(east - west, north - south) <= WIDEST_M:
        raise InputError(scene.about(f"the scene is over {WIDEST_M / 1e3:g} km across; cut out a district"))
    origin = complex(round((west + east) / 2), round((south + north) / 2))
    return build_mesh(shapes[: len(blocks)], shapes[len(blocks) :], np.array(indices, np.int64), origin)
