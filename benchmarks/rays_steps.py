"""The traced field in line with a wall.

How far it steps, whether higher limits cure that, and how far it is from a full-wave solution.
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

sys.path.insert(0, str(Path(__file__).parents[1]))

from sounder.rays import Building, Footprints, Material, Scene, read_scene, trace
from tests.rays.moments import errors_db
from tests.rays.steps import astride, steps

SHARED = Path(os.environ.get("SOUNDER_SHARED", Path(__file__).parents[2] / "shared"))
POLARIZATIONS = ("vertical", "horizontal")
PAIRS, WARNED_SHARE = 2000, 0.1
# Every ray is listed for these, with two diffractions.
CURED_PAIRS, CURED_INTERACTIONS = 300, 2
ANGLES_DEG = np.array([40, 20, 10, 5, 1, 1e-3, -1e-3, -1, -5, -10, -20, -40, -60, -80])


def spread(values, digits=2):
    return "/".join(f"{value:.{digits}f}" for value in np.nanpercentile(values, (90, 99, 100)))


def report_steps(name, scene, rx_m):
    result = trace(scene, rx_m)
    mean_db, coherent_db = (abs(each[::2] - each[1::2]) for each in (result.mean_loss_db, result.loss_db))
    warned = (result.diffracted_share > WARNED_SHARE) | np.isnan(result.loss_db)
    unwarned = ~(warned[::2] & warned[1::2])
    worst_db = [np.nanmax(steps_db[unwarned]) for steps_db in (mean_db, coherent_db)]
    print(
        f"{name}: mean {spread(mean_db)} dB, coherent {spread(coherent_db)} dB (90 %/99 %/worst); "
        f"{np.mean(result.diffracted_share > WARNED_SHARE):.0%} warned of; "
        f"worst of the rest {worst_db[0]:.2f} and {worst_db[1]:.2f} dB; "
        f"target under 1 dB in the mean: {'met' if worst_db[0] < 1 else 'MISSED'}"
    )


def report_cure(name, scene, rx_m):
    before, after = steps(scene, rx_m)
    print(
        f"{name}, {scene.max_interactions} interactions: {spread(100 * before)} % of the RMS field; "
        f"with the limits raised by one, {spread(100 * after)} %; "
        f"target under 1 %: {'met' if after.max() < 0.01 else 'MISSED'}"
    )


def report_full_wave(name, material, polarization):
    error_db = abs(errors_db(material, polarization, 2, ANGLES_DEG, (-10, -2, 0), 14.3 + 21.7j, 30))
    print(
        f"{name} block, {polarization}, against the method of moments: worst "
        f"{error_db[:, ANGLES_DEG >= -40].max():.1f} dB to 40° into shadow, {error_db.max():.1f} dB to 80°"
    )


def main():
    downtown, _ = read_scene(SHARED / "reference/rays/downtown.json", max_interactions=6)
    lone = Scene(Footprints((Building(shapely.box(0, 0, 20, 20)),)), (-30, -10, 8), 2.4e9)
    for name, plain in (("downtown", downtown), ("one building", lone)):
        rx_m = astride(plain.footprints.shapes, np.random.default_rng(1), PAIRS)
        for polarization in POLARIZATIONS:
            scene, title = replace(plain, polarization=polarization), f"{name}, {polarization}"
            report_steps(title, scene, rx_m)
            if plain is downtown:
                report_cure(
                    title, replace(scene, max_interactions=CURED_INTERACTIONS), rx_m[: 2 * CURED_PAIRS]
                )
            else:
                report_cure(title, scene, rx_m)
                report_steps(f"{title}, two diffractions", replace(scene, max_diffractions=2), rx_m)
    for name, material in (("metal", Material(1, 1e7)), ("stone", Material(9, 0.1))):
        for polarization in POLARIZATIONS:
            report_full_wave(name, material, polarization)


if __name__ == "__main__":
    main()
