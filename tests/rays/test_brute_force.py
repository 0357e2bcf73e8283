"""Seeded random scenes against a method that tries every order of walls and corners."""

import numpy as np
import pytest
import shapely

from sounder.rays import Material, Wall, trace
from tests.rays import image_method
from tests.rays.scenes import open_places, random_blocks, scene_of


def agree(scene, places):
    """Returns the letters that were met."""
    letters = set()
    for place, ours in zip(places, trace(scene, places, paths=True).paths, strict=True):
        theirs = sorted(image_method.rays(scene, place), key=lambda ray: ray[:2])
        order = sorted(range(len(ours)), key=lambda n: (ours.sequence[n], ours.delay_s[n]))
        assert [ours.sequence[n] for n in order] == [sequence for sequence, _, _ in theirs]
        for n, (sequence, delay_s, gain) in zip(order, theirs, strict=True):
            assert ours.delay_s[n] == pytest.approx(delay_s, abs=2e-14)
            assert gain is None or ours.gain[n] == pytest.approx(gain, rel=1e-4)
            letters |= set(sequence)
    return letters


@pytest.mark.parametrize("seed", range(6))
def test_blocks(seed):
    rng = np.random.default_rng(seed)
    diffractions = seed % 3
    blocks = random_blocks(rng, 3 if diffractions else 5)
    tx_m, *places = open_places(rng, blocks, 4)
    polarization = ("vertical", "horizontal")[seed % 2]
    scene = scene_of(
        blocks, tx_m, max_interactions=3, max_diffractions=diffractions, polarization=polarization
    )
    assert agree(scene, places) == set("GRD" if diffractions else "GR")


@pytest.mark.parametrize("seed", range(4))
def test_thin_walls_that_cross(seed):
    rng = np.random.default_rng(seed)
    lines = shapely.linestrings(rng.uniform(-50, 50, (5, 2, 2)).round(3))
    walls = [Wall(line, rng.uniform(0.02, 0.3), material=Material(rng.uniform(2, 7), 0.02)) for line in lines]
    tx_m, *places = open_places(rng, [], 5)
    polarization = ("vertical", "horizontal")[seed % 2]
    scene = scene_of(walls, tx_m, max_interactions=3, max_diffractions=seed // 2, polarization=polarization)
    assert agree(scene, places) >= set("GRT")
