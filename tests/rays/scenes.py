"""Small scenes for the tests."""

import numpy as np
import shapely
from shapely import affinity

from sounder.rays import Building, Footprints, Material, Scene, Wall

STONE, SOIL, METAL = Material(9, 0.1), Material(15, 7), Material(1, 1e12)
FREQUENCY_HZ = 910e6
WAVELENGTH_M = 299_792_458 / FREQUENCY_HZ


def scene_of(shapes, tx_m, frequency_hz=FREQUENCY_HZ, **settings):
    """`shapes` are polygons, Buildings or Walls."""
    shapes = [Building(shape) if isinstance(shape, shapely.Polygon) else shape for shape in shapes]
    kinds = (tuple(shape for shape in shapes if isinstance(shape, kind)) for kind in (Building, Wall))
    return Scene(Footprints(*kinds), tx_m, frequency_hz, **{"wall": STONE, "ground": SOIL} | settings)


def crossing():
    return [shapely.box(x, y, x + 90, y + 90) for x in (-100, 10) for y in (-100, 10)]


def random_blocks(rng, count):
    """Turned boxes, L shapes and triangles that do not touch, each of its own material."""
    blocks = []
    while len(blocks) < count:
        width, depth = rng.uniform(10, 30, 2)
        box = shapely.box(0, 0, width, depth)
        shapes = [
            box,
            box - shapely.box(width / 2, depth / 2, 40, 40),
            shapely.Polygon(box.exterior.coords[:3]),
        ]
        shape = affinity.rotate(shapes[rng.integers(3)], rng.uniform(0, 360))
        shape = shapely.transform(affinity.translate(shape, *rng.uniform(-45, 25, 2)), lambda xy: xy.round(3))
        if all(shape.distance(other.outline) > 1 for other in blocks):
            blocks.append(Building(shape, material=Material(rng.uniform(2, 12), rng.uniform(0, 0.2))))
    return blocks


def open_places(rng, blocks, count):
    places = []
    while len(places) < count:
        place = (*rng.uniform(-50, 50, 2), rng.uniform(1, 12))
        if all(block.outline.distance(shapely.Point(place[:2])) > 0.1 for block in blocks):
            places.append(place)
    return places


def field(result):
    """The complex field at each receiver of a trace with paths."""
    return np.array([rays.response() for rays in result.paths])


def as_line_source(rays):
    """Each ray's field from a line source, whose rays spread as 1/√s where a point's spread as 1/s."""
    phases = 2 * np.pi * rays.frequency_hz * rays.delay_s
    return rays.gain * np.sqrt(8 * phases / np.pi) * np.exp(1j * (np.pi / 4 - phases))
