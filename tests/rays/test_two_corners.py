"""Double diffraction: against a full-wave solution, and as the cure of the steps that one corner leaves."""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy import special
from shapely import affinity

from sounder.rays import Material, Wall, trace
from sounder.rays.kernels.transitions import joint_transition, transition
from tests.rays import moments
from tests.rays.scenes import METAL, WAVELENGTH_M, field, open_places, random_blocks, scene_of
from tests.rays.steps import astride, steps

POLARIZATIONS = ("vertical", "horizontal")
BOX = shapely.box(0, 0, 20, 20)


def brick(*points):
    return Wall(shapely.LineString(points), 0.1, material="brick")


def town(material=None):
    rng = np.random.default_rng(1)
    blocks = [replace(block, material=material or block.material) for block in random_blocks(rng, 4)]
    return blocks, open_places(rng, blocks, 1)[0]


SCENES = {
    "one building": ([BOX], (-30, -10, 8)),
    "the transmitter in line with a wall": ([BOX], (-30, 0, 8)),
    "a terrace": ([shapely.box(x, 0, x + 7, 20) for x in (0, 7, 14)], (-30, -10, 8)),
    "a town": town(),
    "a metal town": town("metal"),
    "screens": ([brick((0, 0), (20, 3)), brick((-3, 20), (11, 31))], (-30, -10, 8)),
}


@pytest.mark.parametrize("polarization", POLARIZATIONS)
@pytest.mark.parametrize("name", SCENES)
def test_a_step_vanishes_when_the_limits_are_raised_by_one(name, polarization):
    scene = scene_of(*SCENES[name], max_interactions=2, polarization=polarization)
    shapes, rng = scene.footprints.shapes, np.random.default_rng(0)
    before, after = steps(scene, np.r_[astride(shapes, rng, 40), astride(shapes, rng, 40, walls=False)])
    # The phase alone turns by 0.0004 between the two receivers.
    assert before.max() > 0.02 and after.max() < 0.002


def test_a_step_at_the_limit_on_interactions_needs_no_more_diffractions():
    mirror, block = shapely.box(-200, 30, 200, 40), shapely.box(40, -50, 50, 20)
    scene = scene_of([mirror, block], (0, 0, 2), ground=None)
    # The transmitter's image is at (0, 60), and the block's corner at (50, 20) cuts its ray off.
    places = [(75 + step_m, 0, 2) for step_m in (-1e-5, 1e-5)]
    one, two = (field(trace(replace(scene, max_interactions=n), places, paths=True)) for n in (1, 2))
    assert one[0] == 0 != one[1]
    assert two[0] == pytest.approx(two[1], rel=0.002)


@pytest.mark.parametrize(
    ("material", "polarization", "within_db"),
    [
        (Material(1, 1e7), "vertical", 0.1),
        (Material(1, 1e7), "horizontal", 1),
        (Material(9, 0.1), "vertical", 2),
        (Material(9, 0.1), "horizontal", 4),
    ],
)
def test_round_a_block_against_the_method_of_moments(material, polarization, within_db):
    error_db = moments.errors_db(material, polarization, 2, [20, 5, 1e-3, -1e-3, -5, -20], (-1, 0))
    assert abs(error_db).max() < within_db


@pytest.mark.parametrize(
    ("a", "b", "coupling"), [(0.01, 0.02, 0.9), (0.5, 1.5, 0.7), (3, 0.1, 0.5), (2, 2, 0.95), (9, 6, 0.6)]
)
def test_the_joint_transition_against_the_integral_over_one_edge(a, b, coupling):
    turn, (nodes, weights) = cmath.exp(0.25j * math.pi), np.polynomial.legendre.leggauss(300)
    t = 6 * (nodes + 1)
    along, against = (
        12j
        * math.sqrt(math.pi)
        * weights
        @ (np.exp(-t * t - 2 * turn * a * t) * special.erfcx(turn * b - w * t))
        for w in (coupling, -coupling)
    )
    expected = a * b * (along + against) / 2, (along - against) / 2
    assert joint_transition(a, b, transition(a), transition(b), coupling) == pytest.approx(
        expected, rel=0.002
    )


def test_two_metal_edges_in_line_with_both_antennas_pass_a_third_of_the_field():
    """Lee (1978): N evenly spaced edges at grazing incidence pass 1 / (N + 1)."""
    screens = [Wall(shapely.LineString([(x, 0), (x, -20_000)]), 0.01, material=METAL) for x in (300, 600)]
    scene = scene_of(screens, (0, 0, 2), ground=None, max_interactions=2, max_diffractions=2)
    [rays] = trace(scene, [(900, 0, 2)], paths=True).paths
    straight = rays.delay_s < rays.delay_s[0] + 1e-9  # his screens do not reflect
    passed = abs(rays.gain[straight].sum()) * 4 * math.pi * 900 / WAVELENGTH_M
    assert passed == pytest.approx(1 / 3, rel=0.02)


@pytest.mark.parametrize("diffractions", [1, 2])
def test_a_scene_in_a_mirror_gives_the_same(diffractions):
    places = np.array([(-30, -10, 8), (30, 9, 2), (28, -4, 1), (5, 12, 2), (40, 50, 3)])
    shapes = shapely.LineString([(0, 0), (20, 3)]), shapely.Polygon([(3, 20), (20, 25), (9, 40)])
    fields = []
    for side in (1, -1):
        line, block = (affinity.scale(shape, side, origin=(0, 0)) for shape in shapes)
        tx_m, *rx_m = places * (side, 1, 1)
        scene = scene_of(
            [Wall(line, 0.1, material="wood"), block], tuple(tx_m), max_diffractions=diffractions
        )
        fields.append(field(trace(scene, rx_m, paths=True)))
    np.testing.assert_allclose(*fields, rtol=1e-3)


def test_needless_vertices_in_a_wall_change_nothing():
    plain = affinity.rotate(BOX, 17, origin=(0, 0))
    whole, cut = (
        field(trace(scene_of([shape], (-30, -10, 8), max_diffractions=2), [(30, 25, 2)], paths=True))
        for shape in (plain, shapely.segmentize(plain, 3))
    )
    assert whole != 0 and cut == pytest.approx(whole, rel=1e-3)


@pytest.mark.parametrize("polarization", POLARIZATIONS)
def test_a_corner_with_a_tiny_chamfer_is_nearly_the_corner(polarization):
    chamfered = shapely.Polygon([(0, 0), (20, 0), (20, 19.998), (19.998, 20), (0, 20)])
    settings = {"wall": "concrete", "max_diffractions": 2, "polarization": polarization, "ground": None}
    sharp, blunt = (
        trace(scene_of([shape], (-10, 30, 8), 2.4e9, **settings), [(34, 15, 2), (30, 8, 2)]).loss_db
        for shape in (BOX, chamfered)
    )
    assert blunt == pytest.approx(sharp, abs=2)


@pytest.mark.parametrize("polarization", POLARIZATIONS)
def test_two_corners_are_reciprocal_and_scale_with_the_wavelength(polarization):
    def twice_diffracted(tx_m, rx_m, size=1):
        shapes = [
            Wall(shapely.LineString(size * np.array([(-5, 8), (-1, 12), (-8, 16)])), 0.1 * size),
            *(
                shapely.Polygon(size * np.array(block))
                for block in ([(-14, -8), (-3, -6), (-9, 2)], [(3, 2), (9, 3), (8, 9), (2, 7)])
            ),
        ]
        materials = {"wall": Material(5, 0.05 / size), "ground": Material(15, 0.01 / size)}
        limits = {"max_interactions": 3, "max_diffractions": 2, "polarization": polarization}
        scene = scene_of(shapes, tuple(size * tx_m), 9e8 / size, **materials, **limits)
        [rays] = trace(scene, [size * rx_m], paths=True).paths
        fields = rays.gain * np.exp(-2j * np.pi * rays.frequency_hz * rays.delay_s)
        return fields[[sequence.count("D") == 2 for sequence in rays.sequence]].sum()

    one, other = np.array([-21, 5, 6]), np.array([19, 7, 1.5])
    there = twice_diffracted(one, other)
    assert abs(there) > 1e-7
    assert twice_diffracted(other, one) == pytest.approx(there, rel=1e-3)
    assert twice_diffracted(one, other, 7) == pytest.approx(there, rel=1e-3)
