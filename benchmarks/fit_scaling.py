"""CPU time and memory of `fit` on a drive's table, at a usual size and at ten times it."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from sounder.geo import LocalFrame
from sounder.pathloss import Link, LoadOptions, Mounting, fit_path_loss

ROWS = 20_000
TARGET = 12  # ten times the job, and room for sorting
ANTENNA = Mounting(horizontal_beamwidth_deg=90, vertical_beamwidth_deg=20, azimuth_deg=0)
LINK = Link(tx_lat=35, tx_lon=129, tx_height_m=30, rx_height_m=2, floor_dbm=-135, tx_antenna=ANTENNA)


def cost(path, rows):
    rng = np.random.default_rng(0)
    distance_m, bearing = rng.uniform(50, 2000, rows), rng.uniform(-1, 1, rows)
    lat, lon = LocalFrame(35, 129).to_degrees(distance_m * np.sin(bearing), distance_m * np.cos(bearing))
    level_dbm = -40 - 30 * np.log10(distance_m) + rng.normal(0, 6, rows)
    np.savetxt(path, np.c_[lat, lon, level_dbm], "%.7f", ",", header="lat,lon,level (dBm)", comments="")
    start_s = time.process_time()
    fit_path_loss(path, LoadOptions(link=LINK))
    took_s = time.process_time() - start_s
    tracemalloc.start()
    fit_path_loss(path, LoadOptions(link=LINK))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return took_s, peak_bytes / 1e6


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        _, usual, large = (cost(Path(folder, "drive.csv"), rows) for rows in (1000, ROWS, 10 * ROWS))
    for name, small, big in zip(("CPU s", "MB"), usual, large, strict=True):
        verdict = "met" if big <= TARGET * small else "MISSED"
        print(f"{name}: {small:.1f}, then {big:.1f}: {big / small:.1f} times; target {TARGET}, {verdict}")
