"""Whole campaigns on the simulator, in worlds built on published results, must give those results back."""

import math

import numpy as np
import pytest

from sounder.campaign import parse_campaign, run_campaign, simulated_bench, template
from sounder.pathloss import LoadOptions, fit_path_loss

# Kwon, Ha and Park at 2 GHz: floors in between, to dB a decade and dB over the loss at 1 m.
FLOOR_LINES = {0: (7.8, 5.25), 1: (17.71, 10.50), 2: (20.28, 14.99), 3: (23.08, 16.06), 4: (25.25, 17.06)}
ALONG_M = (3, 12, 40)


def simulate(text, out, duration_s=None):
    campaign = parse_campaign(text, source="plan.toml")
    with simulated_bench(campaign, speed=math.inf) as bench:
        run_campaign(campaign, out, bench=bench, duration_s=duration_s)
    return out


def before(text, table):
    return text[: text.index(f"\n{table}\n")]


# Song at 8 GHz, over seven kinds of district.
@pytest.mark.parametrize(("exponent", "slowed"), [(1.8, False), (2.0, True), (2.1, True), (2.2, True)])
def test_a_microcell_drive_returns_its_exponent(tmp_path, exponent, slowed):
    world = f"""
[sim]
seed = {round(10 * exponent)}
exponent = {exponent}
shadowing = "2 dB"
shadowing_distance = "3 m"
fading = "rayleigh"
speed = "30 km/h"
nearest = "20 m"
farthest = "500 m"
"""
    text = before(template("drive"), "[sim]") + world
    path = simulate(
        text.replace("points = 3001", "points = 1001") if slowed else text, tmp_path / "r.h5", 120
    )
    [group] = fit_path_loss(path).groups
    assert group.fits.floating.exponent == pytest.approx(exponent, abs=0.1)
    assert group.fits.close_in.exponent == pytest.approx(exponent, abs=0.1)
    assert group.fading.rice_k < 1
    # The template keeps Rayleigh's 18.4 dB. At a third of its rate, 0.11 wavelengths a sample: 14.7.
    assert group.fading.depth_db == pytest.approx(14.7 if slowed else 18.4, abs=1.5)
    assert any("smooths the fades" in warning for warning in group.warnings) == slowed


def test_a_sliding_correlator_survey_returns_the_line_of_each_floor(tmp_path):
    text = before(template("indoor"), "[[points]]").replace("profiles = 30", "profiles = 2")
    for floors in FLOOR_LINES:
        for x_m in ALONG_M:
            text += f'\n[[points]]\nname = "{floors}-{x_m}"\nx = "{x_m} m"\ny = "0 m"\nfloor = {5 - floors}\n'
    lines = (f'{{floors = {n}, slope = "{a} dB", intercept = "{b} dB"}}' for n, (a, b) in FLOOR_LINES.items())
    text += f'\n[sim]\nshadowing = "0 dB"\nfading = "none"\nloss_lines = [{", ".join(lines)}]\n'
    path = simulate(text, tmp_path / "r.h5")
    groups = fit_path_loss(path, options=LoadOptions(by=("floor",))).groups
    found = {5 - int(group.name): group.fits.floating for group in groups}
    for floors, line in FLOOR_LINES.items():
        fitted = 10 * found[floors].exponent, found[floors].intercept_over_reference_db
        assert fitted == pytest.approx(line, abs=1)
    [whole] = fit_path_loss(path).groups
    fit = whole.fits.floors
    for factor in fit.factors:
        slope_db, over_db = FLOOR_LINES[factor.floors]
        log_d = np.log10(np.hypot(ALONG_M, 3.5 * factor.floors))
        expected_db = np.mean(over_db + (slope_db - 10 * fit.exponent) * log_d)
        assert factor.attenuation_db == pytest.approx(expected_db, abs=1)
    assert len(fit.factors) == 4
