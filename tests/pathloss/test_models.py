"""The fits beyond one line, and the statistics of the scatter, against known truths."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sounder.pathloss import Link, Measurements, local_means
from sounder.pathloss.analysis import fit_measurements
from sounder.pathloss.fitting.dual_slope import fit_dual_slope
from sounder.pathloss.fitting.problem import Problem
from sounder.pathloss.measurements import Fades
from tests.pathloss import drives
from tests.pathloss.test_fits import LINK_1_GHZ, WAVELENGTH_M, scattered


@pytest.fixture
def fit(cli, tmp_path):
    def run(columns, *options):
        pd.DataFrame(columns).to_csv(tmp_path / "t.csv", index=False)
        return cli("fit", tmp_path / "t.csv", *options)

    return run


def test_close_in_on_a_measured_reference_needs_no_power(fit):
    distance_m, loss_db = scattered()
    columns = {"d (m)": distance_m, "level (dBm)": 7 - loss_db}
    reference = ("--reference-distance", "10m", "--reference-level", "-63dBm", "--json")
    close = fit(columns, *reference).json["groups"][0]["fits"]["close_in"]
    x = 10 * np.log10(distance_m / 10)
    assert (close["reference"], close["exponent"]) == (
        "measured",
        pytest.approx(x @ (loss_db - 70) / (x @ x)),
    )
    mismatched = fit(columns, "--reference-loss", "40dB", "--json").json["groups"][0]["fits"]
    assert "--reference-level" in mismatched["reasons"]["close_in"]


def test_floor_factors_rest_on_the_same_floors_exponent_and_are_censored():
    rng = np.random.default_rng(0)
    floors, distance_m = np.arange(2000) % 4, 10 ** rng.uniform(0.5, 1.7, 2000)
    loss_db = 40 + 25 * np.log10(distance_m) + np.array([0, 13, 19, 24])[floors] + rng.normal(0, 3, 2000)
    points = Measurements.of(distance_m, np.minimum(loss_db, 95), floors=floors, floor_loss_db=95)
    group = fit_measurements(points)
    found = group.fits.floors
    assert found.exponent == pytest.approx(np.polyfit(10 * np.log10(distance_m[::4]), loss_db[::4], 1)[0])
    assert [each.attenuation_db for each in found.factors] == pytest.approx([13, 19, 24], abs=0.5)
    for each, true_db in zip(found.factors, (13, 19, 24), strict=True):
        assert true_db - 1.5 < each.attenuation_ci95_db[0] < true_db < each.attenuation_ci95_db[1]
    assert points.at_floor[floors == 3].mean() > 0.3
    assert any("several floors" in warning for warning in group.warnings)


def test_wall_losses_and_their_error_on_ground_left_out(fit):
    rng = np.random.default_rng(0)
    distance_m, loss_db = scattered(800)
    brick, glass = rng.integers(0, 4, (2, 800))
    loss_db += 7 * brick + 2 * glass
    counts = {"brick walls": brick, "glass walls": glass, "wood walls": 0, "all walls": brick + glass}
    columns = {"d (m)": distance_m, "loss": loss_db, **counts}
    walls = fit(columns, "--json").json["groups"][0]["fits"]["walls"]
    terms = np.c_[np.ones(800), 10 * np.log10(distance_m), brick, glass]
    expected = np.linalg.lstsq(terms, loss_db)[0]
    assert [each["loss_db"] for each in walls["losses"]] == pytest.approx([*expected[2:], None, None])
    errors_db = [
        loss_db[band] - terms[band] @ np.linalg.lstsq(np.delete(terms, band, 0), np.delete(loss_db, band))[0]
        for band in np.split(np.argsort(distance_m), 8)
    ]
    assert walls["cv_rmse_db"] == pytest.approx(np.sqrt(np.mean(np.square(errors_db))))
    assert walls["cv_rmse_without_walls_db"] > 9
    assert f"{expected[2]:.2f}" in fit(columns).out


def test_the_multi_frequency_forms(fit):
    distance_m, loss_db = scattered(900)
    ghz, area = np.tile([2, 28, 73], 300), np.repeat(["a", "b"], 450)
    columns = {"d (m)": distance_m, "frequency (GHz)": ghz, "area": area, "band": ghz}
    loss_db += 23 * np.log10(ghz)
    result = fit(columns | {"loss": loss_db}, "--json").json
    [abg] = result["multi_frequency"]
    expected = np.linalg.lstsq(np.c_[np.ones(900), 10 * np.log10(np.c_[distance_m, ghz])], loss_db)[0]
    assert (abg["intercept_db"], abg["exponent"], abg["frequency_exponent"]) == pytest.approx(expected)
    assert any("differ in frequency" in warning for warning in result["warnings"])
    split = fit(columns | {"loss": loss_db}, "--by", "area", "--by", "band", "--json").json
    assert [(each["name"], each["points"]) for each in split["multi_frequency"]] == [("a", 450), ("b", 450)]
    weighted_db = (
        32.4478 + 20 * np.log10(ghz) + 30 * (1 + 0.1 * (ghz / ghz.mean() - 1)) * np.log10(distance_m)
    )
    close = fit(columns | {"loss": weighted_db}, "--json").json["multi_frequency"][0]["close_in"]
    assert (close["exponent"], close["slope"]) == pytest.approx((3, 0.1), abs=1e-4)
    assert "2 GHz to 73 GHz" in fit(columns | {"loss": loss_db}).out


def on_spiral(loss_db):
    east_m, north_m = drives.spiral()
    lat, lon = drives.degrees(east_m, north_m)
    distance_m = np.hypot(east_m, north_m)
    return Measurements.of(distance_m, loss_db(distance_m), lat=lat, lon=lon)


def test_a_breakpoint_is_believed_where_there_is_one_and_seldom_elsewhere():
    def slopes(seed, change):
        def loss_db(d):
            shadow_db = drives.shadowing_db(np.random.default_rng(seed), len(d), 5.0, 4.0, 20.0)
            return 40 + 20 * np.log10(d) + 10 * change * np.log10(np.maximum(d / 300, 1)) + shadow_db

        return fit_dual_slope(Problem(on_spiral(loss_db)))

    assert sum(slopes(seed, 0).supported for seed in range(20)) <= 2
    believed = [fit for seed in range(20) if (fit := slopes(seed, 3)).supported]
    assert sum(fit.breakpoint_ci95_m[0] < 300 < fit.breakpoint_ci95_m[1] for fit in believed) >= 16


@pytest.mark.parametrize("decorrelation_m", [20, 50])
def test_the_decorrelation_distance(decorrelation_m):
    def found_m(seed):
        rng = np.random.default_rng(seed)
        points = on_spiral(
            lambda d: 30 * np.log10(d) + 40 + drives.shadowing_db(rng, len(d), 5, 6, decorrelation_m)
        )
        return fit_measurements(points).shadowing.decorrelation_m

    assert np.median([found_m(seed) for seed in range(9)]) == pytest.approx(decorrelation_m, rel=0.25)


def test_uncorrelated_scatter_has_no_decorrelation_distance():
    group = fit_measurements(on_spiral(lambda d: np.random.default_rng(0).normal(100, 6, len(d))))
    assert (group.shadowing, group.reasons["shadowing"]) == (
        None,
        "even the nearest points are hardly correlated",
    )


def faded(rice_k, **known):
    law = stats.rice(np.sqrt(2 * rice_k))
    loss_db = 100 - 20 * np.log10(law.rvs(40_000, random_state=np.random.default_rng(0)))
    distance_m = 1000 + np.arange(40_000) * 0.8 * WAVELENGTH_M
    return law, fit_measurements(local_means(Measurements.of(distance_m, loss_db, link=LINK_1_GHZ, **known)))


@pytest.mark.parametrize("rice_k", [0, 1, 4, 30])
def test_fade_depth_and_rice_k_are_those_of_scipys_distribution(rice_k):
    law, group = faded(rice_k)
    assert group.fading.rice_k == pytest.approx(rice_k, rel=0.05, abs=0.15)
    assert group.fading.depth_db == pytest.approx(20 * np.log10(law.median() / law.ppf(0.01)), rel=0.04)


@pytest.mark.parametrize(("span_wavelengths", "warned"), [(0.02, False), (0.1, True), (0.4, False)])
def test_fades_that_a_detector_has_smoothed_are_questioned_or_not_measured(span_wavelengths, warned):
    rng = np.random.default_rng(0)
    place_wavelengths = np.arange(0, 4000, 0.02)
    field = sum(
        np.exp(2j * np.pi * (place_wavelengths * np.cos(angle) + rng.random()))
        for angle in rng.uniform(0, np.pi, 40)
    )
    power = (abs(field) ** 2).reshape(-1, round(span_wavelengths / 0.02)).mean(axis=1)
    distance_m = 1000 + np.arange(len(power)) * span_wavelengths * WAVELENGTH_M
    points = Measurements.of(distance_m, 100 - 10 * np.log10(power), link=LINK_1_GHZ)
    group = fit_measurements(local_means(replace(points, _fades=Fades(swept=True))))
    assert any("smooths the fades" in warning for warning in group.warnings) == warned
    if warned:
        assert 18.4 - 6 < group.fading.depth_db < 18.4 - 1.5
    elif span_wavelengths < 0.1:
        assert group.fading.depth_db == pytest.approx(18.4, abs=1.5)
    else:
        assert group.fading is None
        assert "smooths the fades" in group.reasons["fading"]


def test_fades_that_noise_would_fill_are_not_measured():
    _, group = faded(0, floor_loss_db=105)
    assert group.fading is None
    assert "above the floor" in group.reasons["fading"]


def test_a_fix_that_wanders_at_a_stop_is_no_travel():
    lat, lon = drives.degrees(*np.random.default_rng(0).normal(100, 1, (2, 600)))
    stop = Measurements.of(
        141, np.full(600, 90), lat=lat, lon=lon, time_s=np.arange(600), speed_mps=0.02, link=LINK_1_GHZ
    )
    assert len(local_means(stop)) == 1


def test_frequencies_that_alternate_are_averaged_apart():
    hz = np.tile([1e9, 2e9], 2000)
    points = Measurements.of(
        1000 + np.arange(4000) * 0.03, 20 * np.log10(hz) - 90, frequency_hz=hz, link=Link()
    )
    means = local_means(points)
    assert means.loss_db == pytest.approx(20 * np.log10(means.frequency_hz) - 90)
    assert np.unique(means.frequency_hz, return_counts=True)[1] == pytest.approx([10, 20], abs=1)
