"""The tracer on real cities: python benchmarks/rays_cities.py [munich|berlin|duke|growth]

Munich and Berlin on a 5 m grid, the Duke walk test against a log-distance fit, and growth with the job.
"""

import subprocess
import sys
import time

import numpy as np
import pandas as pd
from rays import SCENE, SHARED, peak_bytes

from sounder.formats.antennas import Antenna, beam_pattern
from sounder.rays import read_scene, trace, trace_grid
from sounder.rays.results import ReceiverStatus

TARGET_BYTES = 2e9
CITIES = {
    "munich": ("munich-cost231/Munich_buildings.res", (1281.36, 1381.27), 13, 947e6),
    "berlin": ("footprints-osm/lln.geojson", (52.5400, 13.4188), 6, 2.4e9),
}
# From the Geo2SigMap authors' notebook (Li et al. 2024): position, azimuth and carrier.
WEST, EAST = (35.99918625, -78.93978590), (36.00307128, -78.93706071)
DUKE_CELLS = {
    "A": (WEST, 212, 3.69e9), "B": (WEST, 212, 3.64e9), "C": (WEST, 30, 3.58e9),
    "D": (WEST, 30, 3.56e9), "E": (EAST, 216, 3.69e9), "F": (EAST, 216, 3.64e9),
}  # fmt: skip
DUKE_MAP = {"latitude": (35.99738, 36.00379), "longitude": (-78.94371, -78.93097)}


def city(name: str) -> bool:
    file, tx, height_m, frequency_hz = CITIES[name]
    started_s, cpu_s = time.perf_counter(), time.process_time()
    link = {"tx": tx, "tx_height_m": height_m, "frequency_hz": frequency_hz}
    scene, _ = read_scene(SHARED / "data" / "buildings" / file, **link, max_interactions=10, max_loss_db=150)
    result = trace_grid(scene, 5, 1.5)
    met = peak_bytes() < TARGET_BYTES
    print(
        f"{name}: {len(result.status):,} cells, {(result.status == ReceiverStatus.REACHED).sum():,} reached, "
        f"{result.path_count.sum():,} rays in {time.perf_counter() - started_s:.1f} s "
        f"({time.process_time() - cpu_s:.1f} s of CPU); "
        f"{peak_bytes() / 1e9:.2f} GB, target under 2: {'met' if met else 'MISSED'}"
    )
    return met


def duke() -> bool:
    """Power and patterns are unknown, so each model has a fitted offset. The sector's width is a guess."""
    folder = SHARED / "data" / "pathloss" / "duke-cbrs-osm"
    table = (
        pd.read_csv(folder / "Duke_CBRS.csv", encoding="utf-8-sig")
        .rename(columns=str.strip)
        .drop_duplicates()
    )
    for column, edges in DUKE_MAP.items():
        table = table[table[column].between(*edges)]
    print("duke: cell, rows, rows reached; RMS dB of the tracer and a line; the same with a 65° sector")
    pooled = []
    for cell, (tx, azimuth_deg, frequency_hz) in DUKE_CELLS.items():
        rows, sector = table[table["PCI"] == cell], Antenna(beam_pattern(65), azimuth_deg=azimuth_deg)
        link = {"tx": tx, "tx_height_m": 24, "frequency_hz": frequency_hz, "tx_on_roof": True}
        plain, aimed = (read_scene(folder / "duke.osm", **link, tx_antenna=a)[0] for a in (None, sector))
        east_m, north_m = plain.footprints.frame.to_metres(rows["latitude"], rows["longitude"])
        rx_m = np.column_stack([east_m, north_m, np.full(len(rows), 2.0)])
        plain_db, aimed_db = (trace(scene, rx_m).mean_loss_db for scene in (plain, aimed))
        reached = np.isfinite(plain_db)
        loss_db = -rows["rsrp"].to_numpy()[reached]
        decades = np.log10(np.linalg.norm(rx_m[reached] - plain.tx_m, axis=1))
        pattern_db = sector.attenuation_db(np.degrees(np.arctan2(east_m, north_m)))[reached]
        errors = []
        for traced_db, levelled_db in ((plain_db, loss_db), (aimed_db, loss_db - pattern_db)):
            errors.append(loss_db - traced_db[reached] - np.mean(loss_db - traced_db[reached]))
            errors.append(levelled_db - np.polyval(np.polyfit(decades, levelled_db, 1), decades))
        pooled.append(errors)
        print(f"  {cell} {len(rows):6} {reached.sum():6}", *(f"{np.std(error):6.1f}" for error in errors))
    errors = np.concatenate(pooled, axis=1)
    print(f"all {len(table):6} {errors.shape[1]:6}", *(f"{np.std(error):6.1f}" for error in errors))
    return True


def growth() -> bool:
    scene, rx_m = read_scene(SCENE, max_loss_db=150)
    trace(scene, rx_m[:1])
    costs = []
    for receivers in (rx_m[::10], rx_m):
        cpu_s = time.process_time()
        trace(scene, receivers)
        costs.append((time.process_time() - cpu_s, peak_bytes()))
    slower, larger = np.divide(costs[1], costs[0])
    met = max(slower, larger) <= 10
    verdict = "met" if met else "MISSED"
    print(
        f"ten times the receivers: {slower:.1f} times the CPU, {larger:.1f} the memory, target 10: {verdict}"
    )
    return met


def main() -> int:
    if sys.argv[1:]:
        name = sys.argv[1]
        return 0 if (city(name) if name in CITIES else {"duke": duke, "growth": growth}[name]()) else 1
    # A process each, for its own peak of memory. The first warms the cache.
    names = ("growth", *CITIES, "duke")
    return max(subprocess.run([sys.executable, __file__, name], check=False).returncode for name in names)


if __name__ == "__main__":
    sys.exit(main())
