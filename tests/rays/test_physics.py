"""Closed forms, reciprocity and continuity."""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy import special

from sounder.formats.antennas import Antenna, beam_pattern
from sounder.rays import Building, Material, Wall, route_averages, trace, trace_grid
from sounder.rays.results import ReceiverStatus
from tests.rays.scenes import (
    METAL,
    STONE,
    WAVELENGTH_M,
    as_line_source,
    field,
    open_places,
    random_blocks,
    scene_of,
)

POLARIZATIONS = ("vertical", "horizontal")
FAR_M = 20_000
CORNER = shapely.box(0, -FAR_M, FAR_M, 0)


def polar(radius_m, angle_deg, height_m):
    point = cmath.rect(radius_m, math.radians(angle_deg))
    return point.real, point.imag, height_m


def free_space_db(distance_m):
    return 20 * np.log10(4 * math.pi * distance_m / WAVELENGTH_M)


@pytest.mark.parametrize("polarization", POLARIZATIONS)
def test_metal_corner_against_the_exact_series(polarization):
    source_m, source_deg, radius_m, n = 15.0, 40.0, 8.0, 1.5
    angles_deg = np.array([5, 60, 100, 139, 140, 141, 180, 219, 220, 221, 250, 265])
    scene = scene_of(
        [CORNER], polar(source_m, source_deg, 5), wall=METAL, ground=None, polarization=polarization
    )
    result = trace(scene, [polar(radius_m, angle, 5) for angle in angles_deg], paths=True)
    k, orders = 2 * math.pi / WAVELENGTH_M, np.arange(400) / n
    mode = np.sin if polarization == "vertical" else np.cos
    radial = (
        special.jv(orders, k * radius_m) * special.hankel2(orders, k * source_m) * np.where(orders, 4, 2) / n
    )
    for angle_deg, rays in zip(angles_deg, result.paths, strict=True):
        exact = (
            radial * mode(orders * math.radians(angle_deg)) * mode(orders * math.radians(source_deg))
        ).sum()
        assert as_line_source(rays)[rays.delay_s < 300e-9].sum() == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("polarization", POLARIZATIONS)
@pytest.mark.parametrize(
    "shape",
    [
        Building(CORNER),
        Building(CORNER, material=METAL),
        Building(shapely.Polygon([(0, 0), (FAR_M, 0), (FAR_M / 2, -FAR_M)]), material="glass"),
        Wall(shapely.LineString([(0, 0), (FAR_M, 0)]), 0.1, material="brick"),
        Wall(shapely.LineString([(FAR_M, 0), (0, 0), (0, -FAR_M)]), 0.05, material="wood"),
    ],
)
@pytest.mark.parametrize(("source", "boundaries"), [((30, 30), (-1 + 1j, -1 - 1j)), ((-30, 30), (1 + 1j,))])
def test_the_field_is_continuous_across_boundaries_and_on_them(shape, polarization, source, boundaries):
    scene = scene_of([shape], (*source, 25), polarization=polarization, max_interactions=2)
    for boundary in boundaries:
        places = [(10 * boundary.real + step_m, 10 * boundary.imag, 1.5) for step_m in (-1e-5, 0, 1e-5)]
        result = trace(scene, places, paths=True)
        # A ray that appears or goes is about as strong as the direct one, so a jump would show.
        np.testing.assert_allclose(
            field(result), field(result)[1], atol=2e-3 * 10 ** (-free_space_db(60) / 20)
        )
        assert result.paths[0].sequence != result.paths[2].sequence


def test_the_second_corner_makes_the_first_one_s_ray_continuous():
    blocks = [
        shapely.box(-FAR_M, -FAR_M, 0, 0),
        shapely.Polygon([(30, -30), (FAR_M, -30), (FAR_M, -FAR_M / 2)]),
    ]
    scene = scene_of(blocks, (-40, 5, 8), max_interactions=2, max_diffractions=2)
    places = [(50 + step_m, -50, 2) for step_m in (-1e-5, 1e-5)]
    two, one = (
        abs(np.diff(field(trace(replace(scene, max_diffractions=n), places, paths=True)))) for n in (2, 1)
    )
    assert two < 0.01 * one


@pytest.mark.parametrize("tx_m", [(-30, -10, 8), (-30, 0, 8)])
def test_antennas_in_line_with_walls(tx_m):
    scene = scene_of([shapely.box(0, 0, 20, 20)], tx_m)
    places = np.array([(0, -15, 2), (20, -15, 2), (-15, 0, 2), (-15, 20, 2), (0, 35, 2), (35, -1, 2)])
    on = field(trace(scene, places, paths=True))
    assert (abs(on) > 0).all()
    for step_m in np.array([(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0)]) * 1e-5:
        np.testing.assert_allclose(field(trace(scene, places + step_m, paths=True)), on, rtol=0.01)
        moved = replace(scene, tx_m=tuple(tx_m + step_m))
        np.testing.assert_allclose(field(trace(moved, places, paths=True)), on, rtol=0.01)


@pytest.mark.parametrize("polarization", POLARIZATIONS)
def test_in_line_with_a_wall_the_loss_is_continuous_or_warned_of(polarization):
    scene = scene_of([shapely.box(0, 0, 20, 20)], (-30, -10, 8), polarization=polarization)
    outside_m = np.r_[-30:0:2, 22:50:2]
    on = np.array([(*xy, 2) for far in outside_m for line in (0, 20) for xy in ((far, line), (line, far))])
    one, other = (trace(scene, on + side * np.array([1e-5, 1e-5, 0]), paths=True) for side in (-1, 1))
    steps_db = abs(one.mean_loss_db - other.mean_loss_db)
    warned = np.minimum(one.diffracted_share, other.diffracted_share) > 0.1
    assert np.nanmax(steps_db[warned]) > 0.5 and np.nanmax(steps_db[~warned]) < 0.05
    assert f"diffracted_share): {(one.diffracted_share > 0.1).sum()} of" in one.warnings[-1]
    for rays, share in zip(one.paths, one.diffracted_share, strict=True):
        if len(rays):
            bent = ["D" in sequence for sequence in rays.sequence]
            assert share == pytest.approx(np.average(bent, weights=abs(rays.gain) ** 2))
    assert "edge of every shadow" in trace(replace(scene, max_diffractions=0), on).warnings[-1]


def test_the_mean_loss_steps_by_7_db_at_a_shadow_s_edge_and_is_warned_of():
    """The diffracted ray is half of the direct one there: 1 + ¼ of the power on one side, ¼ on the other."""
    scene = scene_of([CORNER], (300, 300, 2), wall=METAL, ground=None, max_interactions=1)
    result = trace(scene, [(-300 + step_m, -300, 2) for step_m in (-1e-5, 1e-5)])
    assert np.diff(result.mean_loss_db) == pytest.approx(10 * math.log10(5), abs=0.2)
    assert np.diff(result.loss_db) == pytest.approx(0, abs=0.01)
    assert "diffracted_share): 2 of 2" in result.warnings[-1]


@pytest.mark.parametrize("polarization", POLARIZATIONS)
def test_a_right_angled_recess_is_continuous_and_other_joints_are_warned_of(polarization):
    def across(shapes, place):
        scene = scene_of(shapes, (30, 40, 2), ground=None, polarization=polarization, max_interactions=3)
        result = trace(scene, [(place[0] + step_m, place[1], 2) for step_m in (-1e-5, 1e-5)], paths=True)
        one, other = field(result)
        return abs(one / other - 1), any("do not diffract" in each for each in result.warnings)

    floor = shapely.box(-FAR_M, -10, FAR_M, 0)
    step, warned = across([floor, shapely.box(-10, 0, 0, FAR_M)], (15, 20))
    assert step < 0.002 and not warned
    kink = shapely.Polygon([(0, 0), (-FAR_M, 500), (-FAR_M, 0)])
    for other in (kink, Building(shapely.box(-FAR_M, -10, 0, 0), material=METAL)):
        step, warned = across([floor, other], (-15, 20))
        assert step > 0.1 and warned


def test_past_the_breakpoint_the_mean_loss_is_warned_of():
    """There the ground's ray cancels the direct one everywhere, and the loss is the plane earth's."""
    scene = scene_of([], (0, 0, 6), polarization="horizontal")
    result = trace(scene, [(300, 0, 1.5), (400, 0, 1.5), (3000, 0, 1.5)])
    assert result.loss_db[2] == pytest.approx(20 * math.log10(3000**2 / 9), abs=0.1)
    assert result.loss_db[2] - result.mean_loss_db[2] > 20
    [warning] = result.warnings
    assert "mean_loss_db can read low" in warning and warning.endswith("2 of 3")
    assert not trace(replace(scene, ground=None), [(3000, 0, 1.5)]).warnings


def test_a_ray_along_a_metal_wall_carries_the_field_round_its_far_corner():
    scene = scene_of(
        [shapely.box(0, -FAR_M, 20, 0)], (-30, -20, 2), wall=METAL, ground=None, max_diffractions=2
    )
    result = trace(replace(scene, polarization="horizontal"), [(35, 0.005, 2), (35, -0.005, 2)], paths=True)
    assert "D" in result.paths[0].sequence and "D" not in result.paths[1].sequence
    assert field(result)[1] == pytest.approx(field(result)[0], rel=0.02)


@pytest.mark.parametrize("polarization", POLARIZATIONS)
@pytest.mark.parametrize(
    ("diffractions", "metal"), [(0, False), (1, True), (1, False), (2, True), (2, False)]
)
def test_swapping_the_ends_changes_nothing(polarization, diffractions, metal):
    rng = np.random.default_rng(3)
    yard = Building(
        shapely.box(-70, -70, 70, 70) - shapely.Polygon([(-60, -55), (62, -60), (55, 61), (-57, 58)])
    )
    blocks = [replace(block, material=METAL) if metal else block for block in (*random_blocks(rng, 6), yard)]
    ends = open_places(rng, blocks, 2)
    settings = {"max_interactions": 5, "max_diffractions": diffractions, "polarization": polarization}
    there, back = (trace(scene_of(blocks, a, **settings), [b], paths=True) for a, b in (ends, ends[::-1]))
    assert any("R" in sequence for sequence in there.paths[0].sequence)
    assert sorted(there.paths[0].sequence) == sorted(sequence[::-1] for sequence in back.paths[0].sequence)
    assert there.mean_loss_db == pytest.approx(back.mean_loss_db, abs=1e-4)
    assert field(there) == pytest.approx(field(back), rel=1e-3)


def test_a_wall_of_air_and_a_half_wave_window_let_everything_through():
    line = shapely.LineString([(5, -FAR_M), (5, FAR_M)])
    for wall in (
        Wall(line, 0.3, material=Material(1, 0)),
        Wall(line, WAVELENGTH_M / 4, material=Material(4, 0)),
    ):
        result = trace(scene_of([wall], (0, 0, 2), ground=None, max_diffractions=0), [(10, 0, 2)], paths=True)
        assert result.paths[0].sequence == ("T",)
        assert result.loss_db[0] == pytest.approx(free_space_db(10), abs=1e-4)


def test_named_materials_follow_itu_r_p2040():
    wall = [shapely.box(10, -FAR_M, 20, FAR_M)]
    named, given = (
        trace(scene_of(wall, (0, 0, 2), 10e9, wall=material), [(3, 4, 2)])
        for material in ("Concrete", Material(5.24, 0.0462 * 10**0.7822))
    )
    assert named.loss_db == pytest.approx(given.loss_db) and not named.warnings
    assert "extended to 0.91 GHz" in trace(scene_of(wall, (0, 0, 2), wall="brick"), [(3, 4, 2)]).warnings[0]
    odd = trace(
        scene_of([Building(wall[0], material="straw")], (0, 0, 2), 10e9, wall="concrete"), [(3, 4, 2)]
    )
    assert odd.loss_db == named.loss_db and "'straw' (1)" in odd.warnings[0]


def test_each_ray_meets_the_patterns_at_its_own_angles():
    plain = scene_of([shapely.box(-FAR_M, 20, FAR_M, 30)], (0, 0, 20), max_diffractions=0)
    tx, rx = (Antenna(beam_pattern(65, 40), azimuth_deg=a, tilt_deg=t) for a, t in ((70, 10), (290, -5)))
    bare, aimed = (
        trace(scene, [(40, 0, 2)], paths=True).paths[0]
        for scene in (plain, replace(plain, tx_antenna=tx, rx_antenna=rx))
    )
    assert bare.sequence == ("", "G", "R", "RG")
    falls = np.degrees(np.arctan2([18, 22, 18, 22], [40, 40, 40 * 2**0.5, 40 * 2**0.5]))
    leaving, coming = ([90, 90, 45, 45], -falls), ([270, 270, 315, 315], falls * [1, -1, 1, -1])
    np.testing.assert_allclose((bare.departure_bearing_deg, bare.departure_elevation_deg), leaving, atol=1e-4)
    np.testing.assert_allclose((bare.arrival_bearing_deg, bare.arrival_elevation_deg), coming, atol=1e-4)
    expected_db = tx.attenuation_db(*leaving) + rx.attenuation_db(*coming)
    np.testing.assert_allclose(bare.gain_db - aimed.gain_db, expected_db, atol=0.01)
    pencil = replace(plain, tx_antenna=Antenna(beam_pattern(0.5, 0.5)))
    assert "out in its main lobe" in trace(pencil, [(40, 0, 2)]).warnings[0]
    other_band = replace(plain, rx_antenna=Antenna(replace(rx.pattern, frequency_hz=2.6e9)))
    assert "is for 2.6 GHz" in trace(other_band, [(40, 0, 2)]).warnings[0]


@pytest.mark.parametrize(("limit", "cut_short"), [(6, True), (20, True), (100, False)])
def test_a_metal_corridor_that_the_limit_on_interactions_cuts_short(limit, cut_short):
    """The images lie a width apart, and the sum of all their powers has a closed form."""
    walls = [shapely.box(-FAR_M, south_m, FAR_M, south_m + 9) for south_m in (1.5, -10.5)]
    scene = scene_of(walls, (0, 0, 2), wall=METAL, ground=None, max_diffractions=0, max_interactions=limit)
    result, ratio = trace(scene, [(50, 0, 2)]), math.pi * 50 / 3
    high_db = result.mean_loss_db[0] - free_space_db(50) + 10 * math.log10(ratio / math.tanh(ratio))
    assert high_db > 1 if cut_short else 0 < high_db < 0.5
    assert any("--max-interactions" in warning for warning in result.warnings) == cut_short


def test_a_material_as_people_type_it():
    def loss_db(name):
        block = Building(shapely.box(-50, 5, 50, 9), material=name)
        return trace(scene_of([block], (0, 0, 2)), [(30, 0, 2)]).loss_db[0]

    assert loss_db("brick") == loss_db(" Brick.") == loss_db("\uff42rick") != loss_db(None)


def test_a_street_of_stone_needs_no_more_interactions_and_is_not_warned_of():
    scene = scene_of([shapely.box(-FAR_M, y, FAR_M, y + 9) for y in (10, -19)], (0, 1, 6))
    few, many = (trace(replace(scene, max_interactions=limit), [(200, 3, 1.5)]) for limit in (6, 30))
    assert few.mean_loss_db == pytest.approx(many.mean_loss_db, abs=0.05) and not few.warnings


def test_a_sliver_at_the_end_of_a_route_is_no_stretch_of_its_own():
    averages = route_averages(scene_of([], (0, 0, 2), ground=None), [(100, 0, 2), (120.001, 0, 2)])
    assert [each.to_m for each in averages.stretches] == pytest.approx([10, 20.001])
    assert averages.stretches[1].loss_db == pytest.approx(free_space_db(math.sqrt(110 * 120)), abs=0.001)


def test_delay_figures_of_two_rays():
    scene = scene_of(
        [shapely.box(-FAR_M, 20, FAR_M, 30)], (0, 0, 2), wall=METAL, ground=None, max_diffractions=0
    )
    gap_s, share = 20 / 299_792_458, 0.36 / 1.36  # 30 m and 50 m
    result = trace(scene, [(30, 0, 2)], threshold_db=20)
    assert result.mean_excess_delay_s[0] == pytest.approx(share * gap_s, rel=1e-4, abs=0)
    assert result.rms_delay_spread_s[0] == pytest.approx(
        math.sqrt(share * (1 - share)) * gap_s, rel=1e-4, abs=0
    )
    assert trace(scene, [(30, 0, 2)], threshold_db=3).rms_delay_spread_s[0] == 0


def test_route_averages_are_of_power_and_count_what_they_drop():
    """In front of a mirror, the standing wave averages to twice the incident power; in dB it would not."""
    scene = scene_of(
        [shapely.box(0, -FAR_M, 50, FAR_M)], (-5000, 0, 2), wall=METAL, ground=None, max_diffractions=0
    )
    averages = route_averages(scene, [(-15, 0, 2), (7, 0, 2)])
    first, second, last = averages.stretches
    assert "samples of the route with no value (inside a building)" in averages.warnings[0]
    assert (first.from_m, first.to_m, first.east_m, first.dropped) == (0, 10, -10, 0)
    assert first.loss_db == pytest.approx(free_space_db(5000) - 10 * math.log10(2), abs=0.05)
    assert second.loss_db == pytest.approx(first.loss_db, abs=0.1) and second.samples == second.dropped
    assert (last.to_m, last.loss_db, last.samples) == (22, None, 0)


def test_no_cell_has_more_power_than_was_sent():
    shaft = shapely.box(-2, -2, 2, 2) - shapely.box(-0.5, -0.5, 0.5, 0.5)
    scene = scene_of([shaft], (0.05, 0.05, 1), 600e6, wall=METAL, ground=METAL, max_interactions=60)
    result = trace_grid(scene, 0.1, 1, bounds_m=(-0.7, -0.7, 0.7, 0.7))
    reached = result.status == ReceiverStatus.REACHED
    assert {ReceiverStatus.REACHED, ReceiverStatus.TOO_CLOSE, ReceiverStatus.INSIDE_BUILDING} == set(
        result.status
    )
    assert (result.loss_db[reached] >= 0).all() and (result.mean_loss_db[reached] >= 0).all()
    assert np.isnan(result.loss_db[~reached]).all()
    assert trace(scene_of([], (1, 2, 3), wall=STONE), [(1, 2, 3)]).status[0] == ReceiverStatus.TOO_CLOSE


def test_a_receiver_straight_under_the_transmitter():
    result = trace(scene_of([], (0, 0, 12), ground=None), [(0, 0, 2)])
    assert result.loss_db[0] == pytest.approx(free_space_db(10))
