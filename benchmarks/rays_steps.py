"""How far the traced loss steps in line with a wall, and whether each large step is warned of."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from sounder.rays import Building, Footprints, Scene, read_scene, trace

SHARED = Path(os.environ.get("SOUNDER_SHARED", Path(__file__).parents[2] / "shared"))
PAIRS, ASIDE_M, WARNED_SHARE = 2000, 1e-5, 0.1


def astride_walls(outlines, rng):
    """Pairs of receivers on either side of a wall's line, 1 to 30 m past its end."""
    index, places = shapely.STRtree(outlines), []
    while len(places) < 2 * PAIRS:
        ring = shapely.get_coordinates(outlines[rng.integers(len(outlines))].exterior)
        first = rng.integers(len(ring) - 1)
        start, end = rng.permutation(ring[first : first + 2])
        along = (end - start) / np.hypot(*(end - start))
        place = end + along * rng.uniform(1, 30)
        if not len(index.query(shapely.LineString([end + along / 100, place + along / 10]), "intersects")):
            places += [(*(place + side * ASIDE_M * along[::-1] * (-1, 1)), 1.5) for side in (-1, 1)]
    return np.array(places)


def report(name, scene, rx_m):
    result = trace(scene, rx_m)
    mean_db, coherent_db = (abs(each[::2] - each[1::2]) for each in (result.mean_loss_db, result.loss_db))
    warned = (result.diffracted_share > WARNED_SHARE) | np.isnan(result.loss_db)
    unwarned = ~(warned[::2] & warned[1::2])
    spreads = [
        "/".join(f"{v:.2f}" for v in np.nanpercentile(d, (90, 99, 100))) for d in (mean_db, coherent_db)
    ]
    worst_db = [np.nanmax(steps_db[unwarned]) for steps_db in (mean_db, coherent_db)]
    print(
        f"{name}, {scene.polarization}: mean {spreads[0]} dB, coherent {spreads[1]} dB (90 %/99 %/worst); "
        f"{np.mean(result.diffracted_share > WARNED_SHARE):.0%} warned of; "
        f"worst of the rest {worst_db[0]:.2f} and {worst_db[1]:.2f} dB; "
        f"target under 1 dB in the mean: {'met' if worst_db[0] < 1 else 'MISSED'}"
    )


def main():
    downtown, _ = read_scene(SHARED / "reference/rays/downtown.json", max_interactions=6, max_loss_db=None)
    lone = Scene(Footprints((Building(shapely.box(0, 0, 20, 20)),)), (-30, -10, 8), 2.4e9)
    for name, scene in (("downtown", downtown), ("one building", lone)):
        rx_m = astride_walls([each.outline for each in scene.footprints.buildings], np.random.default_rng(1))
        for polarization in ("vertical", "horizontal"):
            report(name, replace(scene, polarization=polarization), rx_m)


if __name__ == "__main__":
    main()
