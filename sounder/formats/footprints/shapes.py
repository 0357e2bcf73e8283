"""What the readers return."""

import math
from dataclasses import KW_ONLY, dataclass, field

import shapely

from sounder.errors import InputError
from sounder.geo import LocalFrame

LARGEST_FILE_BYTES = 300_000_000
MOST_VERTICES = 1_000_000
WIDEST_M = 200_000.0


@dataclass(frozen=True)
class Material:
    """Relative permittivity, and conductivity in siemens per metre."""

    eps_r: float
    sigma_s_m: float

    def __post_init__(self) -> None:
        if not (1 <= self.eps_r <= 1e6 and 0 <= self.sigma_s_m <= 1e12):
            raise InputError(
                f"eps_r {self.eps_r:g} with sigma {self.sigma_s_m:g} S/m is no material; "
                "eps_r runs from 1 to 1e6 and sigma from 0 to 1e12"
            )


@dataclass(frozen=True)
class Building:
    """A solid block, with its `outline` in metres. With no `height_m` it is taller than any antenna.

    `material` may be an ITU-R P.2040 name; None stands for the scene's own. Messages call it by `name`.
    """

    outline: shapely.Polygon
    _: KW_ONLY
    height_m: float | None = None
    material: Material | str | None = None
    name: str = ""


@dataclass(frozen=True)
class Wall:
    """A thin wall along a `line` in metres, which rays also pass through. `material` is as a building's."""

    line: shapely.LineString
    thickness_m: float
    _: KW_ONLY
    material: Material | str | None = None

    def __post_init__(self) -> None:
        if not 0 < self.thickness_m <= 5:
            raise InputError(f"a wall {self.thickness_m:g} m thick is not thin; give 0 to 5, in metres")


@dataclass(frozen=True, eq=False)
class Footprints:
    """Buildings and thin walls, in metres east and north of the origin of `frame`, or None off the globe.

    `source` is the file that they came from, and `warnings` say what was mended or left out.
    """

    buildings: tuple[Building, ...] = field(default=(), repr=False)
    walls: tuple[Wall, ...] = field(default=(), repr=False)
    _: KW_ONLY
    frame: LocalFrame | None = None
    source: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def shapes(self) -> list[shapely.Geometry]:
        """The buildings' outlines, then the walls' lines."""
        return [*(building.outline for building in self.buildings), *(wall.line for wall in self.walls)]

    @property
    def bounds_m(self) -> tuple[float, float, float, float]:
        """West, south, east, north. NaN if there is nothing."""
        shapes = self.shapes
        west, south, east, north = shapely.total_bounds(shapes).tolist() if shapes else [math.nan] * 4
        return west, south, east, north


@dataclass(frozen=True)
class Feature:
    """One shape of a file, in the file's own coordinates. `tags` has lower-case keys."""

    name: str
    geometry: shapely.Geometry | None
    tags: dict[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class Layer:
    """`crs` is anything pyproj reads, `local` for plain metres, or None if the file does not say."""

    features: list[Feature]
    crs: str | None
    warnings: tuple[str, ...] = ()
