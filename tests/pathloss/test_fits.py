import numpy as np
import pytest
from scipy import optimize, stats

from sounder.errors import InputError
from sounder.pathloss import Link, Measurements, local_means, measure_levels
from sounder.pathloss.analysis import fit_measurements
from sounder.pathloss.fitting.fits import fit_line
from tests.pathloss import drives

LINK_1_GHZ = Link(frequency_hz=1e9)
WAVELENGTH_M = 0.299792458


def scattered(count=2000, seed=0):
    rng = np.random.default_rng(seed)
    distance_m = 10 ** rng.uniform(1, 3, count)
    return distance_m, 40 + 30 * np.log10(distance_m) + rng.normal(0, 6, count)


def test_the_line_is_scipys_and_its_interval_is_no_narrower():
    distance_m, loss_db = scattered()
    fit = fit_measurements(Measurements.of(distance_m, loss_db)).fits.floating
    other = stats.linregress(10 * np.log10(distance_m), loss_db)
    assert (fit.exponent, fit.intercept_db) == pytest.approx((other.slope, other.intercept))
    assert fit.sigma_db == pytest.approx(np.std(loss_db - fit.loss_db(distance_m)))
    assert 1.96 * other.stderr <= fit.exponent_ci95[1] - fit.exponent < 5 * other.stderr


def test_close_in_is_anchored_on_free_space_at_one_metre():
    distance_m, loss_db = scattered()
    fit = fit_measurements(Measurements.of(distance_m, loss_db, link=LINK_1_GHZ)).fits.close_in
    x = 10 * np.log10(distance_m)
    assert fit.loss_db(1.0) == pytest.approx(32.4478, abs=1e-4)
    assert fit.exponent == pytest.approx(x @ (loss_db - 32.4478) / (x @ x), abs=1e-4)


def test_dual_slope_finds_the_breakpoint():
    distance_m = np.geomspace(10, 5000, 500)
    loss_db = 30 + 20 * np.log10(distance_m) + 20 * np.log10(np.maximum(distance_m / 300, 1))
    link = Link(frequency_hz=8e9, tx_height_m=9, rx_height_m=1.5)
    fit = fit_measurements(Measurements.of(distance_m, loss_db, link=link)).fits.dual_slope
    assert (fit.near_exponent, fit.far_exponent, fit.breakpoint_m) == pytest.approx((2, 4, 300), rel=0.005)
    assert fit.fresnel_breakpoint_m == pytest.approx(1441, abs=0.5)
    assert fit.loss_db(distance_m) == pytest.approx(loss_db, abs=0.05)


def test_a_shadow_at_the_end_of_a_route_is_no_second_slope():
    distance_m = np.linspace(100, 900, 600)
    loss_db = 60 + 28 * np.log10(distance_m) + np.random.default_rng(0).normal(0, 2, distance_m.size)
    shadow_db = np.interp(distance_m, [850, 900], [0, 8])
    fit = fit_measurements(Measurements.of(distance_m, loss_db + shadow_db)).fits.dual_slope
    assert not fit.supported
    assert fit.breakpoint_m <= 600.01

    fits = fit_measurements(Measurements.of(distance_m[300:], loss_db[300:])).fits
    assert fits.dual_slope is None
    assert "too close together" in fits.reasons["dual_slope"]


def test_with_a_third_at_the_floor_the_exponent_is_the_likeliest_and_near_the_truth():
    distance_m, loss_db = scattered()
    limit_db = np.quantile(loss_db, 2 / 3)
    hidden, x = loss_db >= limit_db, 10 * np.log10(distance_m)
    group = fit_measurements(
        Measurements.of(distance_m, np.minimum(loss_db, limit_db), floor_loss_db=limit_db)
    )

    def cost(p):
        law = stats.norm(p[0] + p[1] * x, p[2])
        return -np.where(hidden, law.logsf(limit_db), law.logpdf(loss_db)).sum()

    likeliest = optimize.minimize(cost, [40, 3, 6], method="Nelder-Mead").x
    fit = group.fits.floating
    assert group.censored == hidden.sum()
    assert (fit.intercept_db, fit.exponent, fit.sigma_db) == pytest.approx(likeliest, abs=1e-3)
    assert fit.exponent == pytest.approx(3, abs=0.1)
    assert np.polyfit(x[~hidden], loss_db[~hidden], 1)[0] < 2.8  # what dropping them would give


@pytest.mark.parametrize(("located", "decorrelation_m"), [(True, 50), (True, 100), (False, 50)])
def test_the_interval_covers_the_truth_under_correlated_shadowing(located, decorrelation_m):
    east_m, north_m = drives.spiral()
    distance_m = np.hypot(east_m, north_m)
    place = dict(zip(("lat", "lon"), drives.degrees(east_m, north_m), strict=True)) if located else {}
    covered = covered_if_independent = 0
    for seed in range(200):
        loss_db = 40 + 30 * np.log10(distance_m)
        loss_db += drives.shadowing_db(
            np.random.default_rng(seed), len(distance_m), 5.0, 6.0, decorrelation_m
        )
        low, high = fit_line(Measurements.of(distance_m, loss_db, **place)).exponent_ci95
        covered += low < 3 < high
        naive = stats.linregress(10 * np.log10(distance_m), loss_db)
        covered_if_independent += abs(naive.slope - 3) < 1.96 * naive.stderr
    assert 180 <= covered <= 196
    assert covered_if_independent < 100


@pytest.mark.parametrize("distance_m", [[], [5.0], [5.0, 9.0], [7.0] * 30])
def test_too_little_gives_no_exponent_and_says_why(distance_m):
    group = fit_measurements(Measurements.of(distance_m, 80.0 + np.arange(len(distance_m))))
    assert group.fits.floating is None
    assert group.fits.reasons["floating"] in group.warnings[-1]


def test_a_sound_drive_has_no_warning_and_doubtful_ones_have():
    distance_m, loss_db = scattered()

    def warnings(distance_m, loss_db):
        return " ".join(fit_measurements(Measurements.of(distance_m, loss_db, link=LINK_1_GHZ)).warnings)

    assert warnings(distance_m, loss_db) == ""
    assert "under half a decade" in warnings(distance_m[distance_m > 500], loss_db[distance_m > 500])
    assert "below free space; check the link budget" in warnings(distance_m, loss_db - 45)
    assert "1 kept" in warnings(distance_m, np.append(loss_db[:-1], 11.0))
    noise_db = np.random.default_rng(1).normal(105, 0.4, len(loss_db))
    assert "noise floor" in warnings(distance_m, np.minimum(loss_db, noise_db))


def test_the_link_budget_of_a_rural_rig():
    link = Link(
        tx_lat=drives.TX_LAT, tx_lon=drives.TX_LON, tx_height_m=31.5, rx_height_m=1.5, tx_power_dbm=40,
        tx_cable_loss_db=8, tx_gain_dbi=10.15, rx_gain_dbi=5.15, rx_cable_loss_db=3, lna_gain_db=12,
    )  # fmt: skip
    points = measure_levels([-70, -71], *drives.degrees(np.array([40, np.nan]), np.zeros(2)), link)
    assert points.loss_db == pytest.approx([42.15 - (-70 - 12 + 3 - 5.15)])
    assert points.distance_m == pytest.approx([50], abs=0.001)
    assert points.dropped == {"no position": 1}


def test_fading_is_averaged_in_linear_power_over_40_wavelengths():
    distance_m = 1000 + np.arange(20_000) * 0.4 * WAVELENGTH_M
    loss_db = 100 - drives.rayleigh_db(np.random.default_rng(0), len(distance_m))
    means = local_means(Measurements.of(distance_m, loss_db, link=LINK_1_GHZ))
    assert loss_db.mean() == pytest.approx(102.5, abs=0.1)
    assert means.loss_db.mean() == pytest.approx(100, abs=0.1)
    assert np.diff(means.distance_m) == pytest.approx(40 * WAVELENGTH_M, rel=0.02)
    assert means.warnings == ()


def test_a_stop_weighs_no_more_than_passing_by():
    moving_m = 100 + (np.arange(1, 50) + 0.5) * 0.8 * WAVELENGTH_M
    points = Measurements.of(
        np.r_[[100.0] * 5000, moving_m], np.r_[[140.0] * 5000, [100.0] * 49], link=LINK_1_GHZ
    )
    assert local_means(points).loss_db == pytest.approx([100 - 10 * np.log10(49 / 50)], abs=1e-3)


def test_local_means_follow_time_and_cross_the_date_line():
    lon = [179.99998, 179.9, -179.99998]
    points = Measurements.of([90, 900, 90], [80, 99, 80], lat=0, lon=lon, time_s=[0, 9, 1], link=LINK_1_GHZ)
    means = local_means(points)
    assert means.lon == pytest.approx([180, 179.9])
    assert "fewer than 36" in means.warnings[0]


def test_local_means_need_the_frequency():
    with pytest.raises(InputError, match="--frequency"):
        local_means(Measurements.of([1, 2], [80, 90]))
