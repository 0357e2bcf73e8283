"""How often the exponent's 95 % interval covers the truth, and how often a breakpoint is wrongly believed.

Shadowing is an exact two-dimensional Gudmundson field of 6 dB; the true exponent is 3 everywhere.
"""

import numpy as np
from scipy import stats

from sounder.geo import LocalFrame
from sounder.pathloss import Measurements
from sounder.pathloss.fitting.dual_slope import fit_dual_slope
from sounder.pathloss.fitting.fits import fit_line
from sounder.pathloss.fitting.problem import Problem

DRIVES = 200
TARGET = (90, 98)


def routes():
    radius_m = np.arange(50, 1000, 2.3)
    angle = 4 * np.pi * np.log(radius_m / 50) / np.log(20)
    yield "spiral", radius_m * np.cos(angle), radius_m * np.sin(angle)
    along_m = np.arange(50, 4000, 10.0)
    yield "straight", along_m, np.zeros_like(along_m)
    street_m = np.arange(-600, 601, 15.0)
    yield "streets", np.tile(street_m, 7), np.repeat(np.arange(-550, 700, 200.0), len(street_m))


def shares(east_m, north_m, decorrelation_m, censored):
    distance_m = np.hypot(east_m, north_m)
    lat, lon = LocalFrame(35, 129).to_degrees(east_m, north_m)
    apart_m = np.hypot(east_m - east_m[:, None], north_m - north_m[:, None])
    field = 6 * np.linalg.cholesky(np.exp(-apart_m / decorrelation_m))
    mean_db = 40 + 30 * np.log10(distance_m)
    counts = np.zeros(3)
    for seed in range(DRIVES):
        loss_db = mean_db + field @ np.random.default_rng(seed).normal(size=len(mean_db))
        floor_db = np.quantile(loss_db, 2 / 3) if censored else np.nan
        points = Measurements.of(
            distance_m, np.fmin(loss_db, floor_db), lat=lat, lon=lon, floor_loss_db=floor_db
        )
        low, high = fit_line(points).exponent_ci95
        textbook = stats.linregress(10 * np.log10(distance_m), points.loss_db)
        believed = np.nan if censored else fit_dual_slope(Problem(points)).supported
        counts += low < 3 < high, abs(textbook.slope - 3) < 1.96 * textbook.stderr, believed
    return 100 * counts / DRIVES


if __name__ == "__main__":
    print(f"{DRIVES} drives each; target {TARGET[0]} to {TARGET[1]} %")
    for name, east_m, north_m in routes():
        for decorrelation_m, censored in ((20, False), (50, False), (100, False), (200, False), (50, True)):
            covered, textbook, believed = shares(east_m, north_m, decorrelation_m, censored)
            verdict = "met" if TARGET[0] <= covered <= TARGET[1] else "MISSED"
            other = "a third at the floor" if censored else f"false breakpoints {believed:.1f} %"
            print(
                f"{name:9}{decorrelation_m:4} m: {covered:.1f} % {verdict}; textbook {textbook:.1f} %;", other
            )
