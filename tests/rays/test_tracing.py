"""What must not change a result, which buildings count, and what is refused."""

import pickle
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import shapely
from shapely import affinity

from sounder.errors import InputError
from sounder.rays import Building, Wall, trace, trace_grid, tracer
from sounder.rays.results import ReceiverStatus
from tests.rays.scenes import crossing, open_places, random_blocks, scene_of


@pytest.fixture(scope="module")
def town():
    rng = np.random.default_rng(5)
    blocks = [replace(b, height_m=h) for b, h in zip(random_blocks(rng, 7), (9, 11, *[30] * 5), strict=True)]
    tx_m, *places = open_places(rng, blocks, 2001)
    return scene_of(blocks, (*tx_m[:2], 6), max_interactions=4, max_loss_db=130), np.array(places)


def named(rays):
    return Counter(zip(rays.sequence, rays.delay_s.tolist(), rays.gain.tolist(), strict=True))


def test_identical_whatever_the_threads_or_the_other_receivers(town):
    scene, places = town
    crowd = trace(scene, places, threads=1)
    again = trace(pickle.loads(pickle.dumps(scene)), places[::-1], threads=3)
    assert crowd.loss_db.tobytes() == again.loss_db[::-1].tobytes()
    listed = trace(scene, [*places[:40], (90_000, 0, 900)], paths=True)
    for row in range(0, 40, 4):
        alone = trace(scene, places[row], paths=True)
        assert named(alone.paths[0]) == named(listed.paths[row])
        np.testing.assert_array_equal(alone.loss_db, crowd.loss_db[row])
        np.testing.assert_array_equal(alone.mean_loss_db, crowd.mean_loss_db[row])


def test_a_higher_limit_keeps_every_path_and_none_comes_twice():
    earlier = Counter()
    for interactions, diffractions in ((1, 0), (2, 1), (3, 1), (3, 2), (5, 2)):
        scene = scene_of(
            crossing(), (-60, 0, 8), max_interactions=interactions, max_diffractions=diffractions
        )
        [rays] = trace(scene, [(0, 0, 2)], paths=True).paths
        routes = {
            (s, points.round(8).tobytes()) for s, points in zip(rays.sequence, rays.points_m, strict=True)
        }
        assert len(routes) == len(rays)
        assert named(rays) > earlier
        earlier = named(rays)


@pytest.mark.parametrize("diffractions", [0, 1, 2])
@pytest.mark.parametrize("polarization", ["vertical", "horizontal"])
def test_the_limit_on_loss_drops_the_weaker_rays_and_no_others(town, diffractions, polarization):
    scene, places = town
    fence = (Wall(shapely.LineString([(-55, -20), (-52, 20), (-70, 25)]), 0.05, material="wood"),)
    scene = replace(
        scene, footprints=replace(scene.footprints, walls=fence), min_height_m=0, max_loss_db=None
    )
    scene = replace(scene, max_diffractions=diffractions, polarization=polarization)
    every = trace(scene, places[:8], paths=True).paths
    for limit_db in (85, 105, 135):
        kept = trace(replace(scene, max_loss_db=limit_db), places[:8]).path_count
        assert kept.tolist() == [(rays.gain_db >= -limit_db).sum() for rays in every]


def test_more_rays_than_the_first_buffer_holds(town, monkeypatch):
    scene, places = town
    roomy = trace(scene, places[:20], paths=True).paths
    monkeypatch.setattr(tracer, "_FIRST_ROOM", 7)
    assert list(map(named, trace(scene, places[:20], paths=True).paths)) == list(map(named, roomy))


def test_a_scene_in_map_coordinates_gives_the_same(town):
    scene, places = town
    shift = np.array([691_000, 5_334_000, 0])
    moved = [
        replace(b, outline=affinity.translate(b.outline, *shift[:2])) for b in scene.footprints.buildings
    ]
    far = replace(
        scene, footprints=replace(scene.footprints, buildings=moved), tx_m=tuple(scene.tx_m + shift)
    )
    np.testing.assert_allclose(
        trace(far, places[:50] + shift).loss_db, trace(scene, places[:50]).loss_db, atol=1e-4
    )


def test_touching_and_overlapping_buildings_act_as_one():
    pieces = [shapely.box(0, 0, 10, 20), shapely.box(10, 0, 25, 20), shapely.box(20, 0, 40, 20)]
    places = [(30, -15, 2), (50, 30, 2), (10, 30, 2), (35, -10, 2)]
    split, whole = (trace(scene_of(s, (-15, -10, 8)), places) for s in (pieces, [shapely.box(0, 0, 40, 20)]))
    assert split.path_count.tolist() == whole.path_count.tolist()
    np.testing.assert_allclose(split.loss_db, whole.loss_db, atol=1e-6)


def test_no_ray_slips_between_corners_that_touch_or_into_a_courtyard():
    ring = [shapely.box(x, y, x + 10, y + 10) for x, y in ((10, 0), (0, 10), (20, 10), (10, 20))]
    result = trace(scene_of(ring, (5, 5, 8), max_diffractions=2), [(15, 15, 2), (15, 5, 2), (10, 3, 2)])
    assert result.status.tolist() == [
        ReceiverStatus.NO_PATH,
        ReceiverStatus.INSIDE_BUILDING,
        ReceiverStatus.INSIDE_BUILDING,
    ]
    assert "receivers with no value (inside a building): 2 of 3" in result.warnings


def test_lower_buildings_are_left_out_and_that_is_said():
    scene = scene_of([Building(shapely.box(10, -5, 20, 5), height_m=6)], (0, 0, 10), max_diffractions=0)
    result = trace(scene, [(30, 0, 2), (15, 0, 2), (15, 0, 7)])
    assert result.status.tolist() == [
        ReceiverStatus.REACHED,
        ReceiverStatus.INSIDE_BUILDING,
        ReceiverStatus.REACHED,
    ]
    assert "under 10 m are left out: 1 of 1; 1 of them rise above the receiver" in result.warnings[0]
    kept = trace(replace(scene, min_height_m=0), [(30, 0, 2)])
    assert kept.status[0] == ReceiverStatus.NO_PATH and "count as taller: 1" in kept.warnings[0]


def test_a_transmitter_inside_a_building_or_on_its_roof():
    hall = Building(shapely.box(-5, -5, 5, 5), name="the hall")
    for tx_m in ((0, 0, 10), (5, 0, 10)):
        with pytest.raises(InputError, match=r"inside a building \(the hall\).*--on-roof"):
            trace(scene_of([hall], tx_m), [(30, 0, 2)])
    expected_db = trace(scene_of([], (0, 0, 10)), [(30, 0, 2)]).mean_loss_db
    for scene in (
        scene_of([hall], (0, 0, 10), tx_on_roof=True),
        scene_of([replace(hall, height_m=8)], (0, 0, 10)),
    ):
        result = trace(scene, [(30, 0, 2)])
        assert result.mean_loss_db == pytest.approx(expected_db) and "left out" in result.warnings[0]


def test_work_too_large_for_memory_is_refused_and_names_the_limit(town):
    scene, places = town
    maze = [
        Wall(line, 0.1, material="wood")
        for n in range(9)
        for line in shapely.linestrings([[(n, 0), (n, 8)], [(0, n), (8, n)]])
    ]
    with pytest.raises(InputError, match=r"0.05 GB; lower --max-interactions \(now 100\)"):
        trace(scene_of(maze, (4.3, 4.4, 2), max_interactions=100), [(1.5, 1.5, 1)], max_memory_bytes=5e7)
    with pytest.raises(InputError, match="listing the rays needs more"):
        trace(scene, places, paths=True, max_memory_bytes=2e6)
    with pytest.raises(InputError, match="cells, over the limit"):
        trace_grid(scene, 0.001, 2)
    with pytest.raises(InputError, match="coarser --grid"):
        trace_grid(scene, 0.05, 2, max_memory_bytes=1e8)


@pytest.mark.parametrize("rx_m", [[], [(1, 2)], [(1, 2, 0)], [(1, np.nan, 2)], [(1e9, 0, 2)]])
def test_receivers_that_are_nowhere(rx_m):
    with pytest.raises(InputError, match="receiver"):
        trace(scene_of(crossing(), (0, 0, 5)), rx_m)


def test_progress_counts_up_to_the_total(town):
    calls = []
    trace(town[0], town[1][:500], progress=lambda *call: calls.append(call))
    assert len(calls) > 2 and calls == sorted(calls) and calls[-1] == (500, 500)


@pytest.mark.parametrize("seed", range(8))
def test_the_mesh_of_a_mess_keeps_lines_of_sight(seed):
    """Whole-metre shapes overlap, touch and line up in every way."""
    rng = np.random.default_rng(seed)
    corners = rng.integers(0, 30, (25, 1, 2)) + rng.integers(0, 6, (25, 4, 2))
    shapes = [s for s in shapely.convex_hull(shapely.multipoints(corners)) if s.area]
    walls = [Wall(line, 0.1) for line in shapely.linestrings(rng.integers(0, 35, (4, 2, 2)))]
    tx_m, *places = open_places(rng, [Building(shape) for shape in shapes], 400)
    sight = shapely.linestrings([(tx_m[:2], place[:2]) for place in places])
    blocked = shapely.intersects(sight, shapely.GeometryCollection([*shapes, *(wall.line for wall in walls)]))
    result = trace(scene_of([*shapes, *walls], tx_m, max_interactions=0), places)
    assert result.path_count.tolist() == np.where(blocked, 0, 2).tolist()
