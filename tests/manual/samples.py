"""Small made-up inputs, under the names that the manual's examples use.

Losses follow an exponent of 3. Captures hold two paths, 400 ns apart and the second 6 dB down.
"""

import json
import math
import re
import shutil
from datetime import UTC, datetime, timedelta
from functools import partial, reduce
from operator import xor

import numpy as np
import pandas as pd

from sim.bench import open_bench
from sim.world.sliding import correlator_output
from sounder.campaign import parse_campaign, run_campaign, template
from sounder.geo import LocalFrame
from sounder.wideband import code_waveform
from sounder.wideband.analogue.rig import SlidingRig
from sounder.wideband.codes import default_taps

MAST = 35.135, 129.06
BERLIN = 52.54, 13.4188
CAMPUS = 36.0, -78.94
START = datetime(2025, 5, 6, 1, tzinfo=UTC)


def shortened(text):
    """A campaign file with two profiles at each point, few points in a sweep, and a short code."""
    text = re.sub(r"(?m)^profiles = \d+", "profiles = 2", text)
    return re.sub(r"(?m)^points = \d+", "points = 101", text).replace("order = 15", "order = 9")


def _recording(name, path, duration_s=None, **changes):
    text = shortened(template(name))
    for key, value in changes.items():
        text = re.sub(rf"(?m)^{key} = .*", f"{key} = {value}", text)
    campaign = parse_campaign(text)
    with open_bench(campaign, speed=math.inf) as bench:
        run_campaign(campaign, path, bench=bench, duration_s=duration_s)


def _walk(origin=MAST, farthest_m=1500, rows=240):
    """A row a second, away from the mast."""
    distance_m = np.geomspace(40, farthest_m, rows)
    lat, lon = LocalFrame(*origin).to_degrees(distance_m, np.zeros(rows))
    loss_db = 31.5 + 30 * np.log10(distance_m) + np.random.default_rng(0).normal(0, 1, rows)
    times = [START + timedelta(seconds=second) for second in range(rows)]
    columns = {"time": times, "lat": lat, "lon": lon, "distance (m)": distance_m, "path loss (dB)": loss_db}
    return pd.DataFrame(columns | {"level (dBm)": 40 - loss_db, "cell": "A", "area": "town"})


def _table(columns, path, **walk):
    _walk(**walk)[columns].to_csv(path, index=False)


def _levels(path, columns=("time", "lat", "lon", "distance (m)", "level (dBm)", "cell")):
    """Stamped by a clock 9 hours ahead of UTC, which does not say so."""
    walk = _walk()
    walk["time"] = walk["time"].dt.tz_localize(None) + timedelta(hours=9)
    walk[list(columns)].to_csv(path, index=False)


def _old_log(path):
    walk = _walk()
    columns = {"Pos": walk["distance (m)"] / 1e3, "Marker 1": walk["level (dBm)"]}
    pd.DataFrame(columns).to_csv(path, sep="\t", index=False, float_format="%.4f")


def _gpx(path):
    point = '<trkpt lat="{0.lat}" lon="{0.lon}"><time>{0.time:%Y-%m-%dT%H:%M:%SZ}</time></trkpt>'
    points = "".join(map(point.format, _walk().itertuples()))
    path.write_text(f'<gpx version="1.1"><trk><trkseg>{points}</trkseg></trk></gpx>')


def _nmea(path):
    lines = []
    for row in _walk().itertuples():
        lat, lon = (100 * int(degrees) + 60 * (degrees % 1) for degrees in (row.lat, row.lon))
        body = f"GPRMC,{row.time:%H%M%S},A,{lat:.5f},N,{lon:.5f},E,10.0,90.0,{row.time:%d%m%y},,,A"
        lines.append(f"${body}*{reduce(xor, body.encode()):02X}\n")
    path.write_text("".join(lines))


def _pattern(path):
    cut = [f"{angle} {min(12 * (min(angle, 360 - angle) / 65) ** 2, 25):.2f}" for angle in range(360)]
    path.write_text("\n".join(["NAME panel", "GAIN 15 dBi", "HORIZONTAL 360", *cut, "VERTICAL 360", *cut]))


def _sites(path, at=MAST):
    path.write_text(f"cell,lat,lon,height,frequency (MHz),eirp (dBm)\nA,{at[0]},{at[1]},30,900,40\n")


def _sent():
    return code_waveform(pn_taps=(9, 5), samples_per_chip=2).astype(np.complex64)


def _heard(echo):
    sent = np.tile(_sent(), 8)
    noise = np.random.default_rng(0).normal(0, 1e-3, (sent.size, 2)) @ [1, 1j]
    return (0.1 * (sent + echo * np.roll(sent, 8)) + noise).astype(np.complex64)


def _sigmf(path, echo=0.5):
    _heard(echo).tofile(path.with_suffix(".sigmf-data"))
    header = {"core:datatype": "cf32_le", "core:sample_rate": 20e6, "core:version": "1.0.0"}
    path.write_text(json.dumps({"global": header, "captures": [{"core:sample_start": 0}], "annotations": []}))


def _scope(path):
    rig = SlidingRig(taps=default_taps(15), chip_rate_hz=100e6, slip_rate_hz=10e3)
    volts = correlator_output(rig, [0, 400e-9], [1, 0.5], start_s=-0.05, rate_hz=50e3, samples=5000)
    rows = np.c_[np.arange(volts.size) / 50e3, volts.real, volts.imag]
    np.savetxt(path, rows, "%.6e", ",", header="x-axis,1,2\nsecond,Volt,Volt", comments="")


def _sweep(echo=0.5):
    frequency_hz = np.linspace(4.9e9, 5.3e9, 801)
    noise = np.random.default_rng(0).normal(0, 1e-6, (frequency_hz.size, 2)) @ [1, 1j]
    turn = -2j * np.pi * frequency_hz
    return frequency_hz, 1e-3 * (np.exp(turn * 50e-9) + echo * np.exp(turn * 450e-9)) + noise


def _touchstone(path):
    frequency_hz, s21 = _sweep()
    rows = np.zeros((s21.size, 9))
    rows[:, 0], rows[:, 3], rows[:, 4] = frequency_hz, s21.real, s21.imag
    np.savetxt(path, rows, header="# Hz S RI R 50", comments="")


def _mat(path, echo=0.5):
    from scipy.io import savemat

    frequency_hz, s21 = _sweep(echo)
    savemat(path, {"freq": frequency_hz, "s21": np.tile(s21, (3, 1))})


def _taps(path):
    taps = np.random.default_rng(0).normal(0, 1e-4, (256, 2)) @ [1, 1j]
    taps[[20, 60]] = 1, 0.5
    np.save(path, taps)


def _blocks(origin=None):
    """Closed outlines round a crossing: in metres, or as longitude and latitude about `origin`."""
    square = np.array([[0, 0], [40, 0], [40, 40], [0, 40], [0, 0]])
    rings = np.array([square + np.array([x, y]) for x in (-50, 10) for y in (-50, 10)], float)
    if origin:
        rings = np.stack(LocalFrame(*origin).to_degrees(rings[..., 0], rings[..., 1])[::-1], axis=-1)
    return rings.tolist()


def _scene(path):
    link = {"tx": [0, 0, 8.5], "rx": [[80, 2, 1.5], [-3, 40, 1.5]], "frequency_hz": 2.4e9}
    path.write_text(json.dumps({"buildings": _blocks(), **link}))


def _geojson(path):
    shapes = [{"type": "Polygon", "coordinates": [ring]} for ring in _blocks(BERLIN)]
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in shapes]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def _osm(origin, path):
    nodes, ways = [], []
    for number, ring in enumerate(_blocks(origin), 1):
        ids = [10 * number + corner for corner in range(4)]
        nodes += [f'<node id="{i}" lat="{y}" lon="{x}"/>' for i, (x, y) in zip(ids, ring[:4], strict=True)]
        corners = "".join(f'<nd ref="{i}"/>' for i in [*ids, ids[0]])
        ways.append(f'<way id="{number}">{corners}<tag k="building" v="yes"/></way>')
    path.write_text("\n".join(['<?xml version="1.0"?>', '<osm version="0.6">', *nodes, *ways, "</osm>"]))


def _srtm(path):
    ridges = np.sin(np.arange(1201) / 20)
    (700 + 100 * np.outer(ridges, ridges)).astype(">i2").tofile(path)


def _tuned(path):
    from sounder.pathloss import Link, LoadOptions
    from sounder.pathloss.tuning import compare_models

    _LOSSES(table := path.with_name("tuning.csv"))
    link = Link(frequency_hz=900e6, tx_height_m=30, rx_height_m=1.5)
    compare_models(table, options=LoadOptions(link=link)).best().save(path)


_LOSSES = partial(_table, ["distance (m)", "path loss (dB)"])
_POSITIONS = ["lat", "lon", "path loss (dB)"]
_DRIVE = partial(_recording, "drive", duration_s=20, speed='"25 km/h"')
_SOUNDING = partial(_recording, "wideband")
MAKERS = {
    "drive.toml": lambda path: path.write_text(shortened(template("drive"))),
    "rural.toml": lambda path: path.write_text(shortened(template("rural"))),
    "drive.h5": _DRIVE,
    "day1.h5": _DRIVE,
    "mountain.h5": partial(_recording, "rural", duration_s=20, lat=44.27, lon=-71.3),
    "run.h5": _SOUNDING,
    "sounding.h5": _SOUNDING,
    "indoor.h5": partial(_recording, "indoor"),
    "losses.csv": _LOSSES,
    "levels.csv": _levels,
    "analyzer.csv": partial(_levels, columns=["time", "level (dBm)"]),
    "old.txt": _old_log,
    "drive.csv": partial(_table, ["lat", "lon", "level (dBm)", "area"]),
    "phone-log.txt": _levels,
    "walk.csv": partial(_table, _POSITIONS, origin=CAMPUS, farthest_m=300, rows=60),
    "places.csv": partial(_table, ["lat", "lon"], origin=(36.35, 127), rows=5),
    "sites.csv": _sites,
    "masts.csv": partial(_sites, at=BERLIN),
    "route.csv": partial(_table, _POSITIONS, origin=BERLIN, farthest_m=80, rows=5),
    "panel.msi": _pattern,
    "drive.gpx": _gpx,
    "drive.nmea": _nmea,
    "sent.cf32": lambda path: _sent().tofile(path),
    "capture.cf32": lambda path: _heard(0.5).tofile(path),
    "capture.sigmf-meta": _sigmf,
    "captures/*.sigmf-meta": _sigmf,
    "cable.sigmf-meta": partial(_sigmf, echo=0),
    "scope.csv": _scope,
    "room.s2p": _touchstone,
    "sweeps.mat": _mat,
    "room-*.mat": _mat,
    "cables.mat": partial(_mat, echo=0),
    "taps.npy": _taps,
    "scene.json": _scene,
    "city.geojson": _geojson,
    "city.osm": partial(_osm, BERLIN),
    "campus.osm": partial(_osm, CAMPUS),
    "N44W072.hgt": _srtm,
    "tuned.json": _tuned,
}
# Where a page means another kind of file by the same name.
ON_PAGE = {
    ("cluster.md", "sites.csv"): MAKERS["masts.csv"],
    ("ray-tracing.md", "drive.csv"): MAKERS["route.csv"],
}


def provide(name, folder, recordings, page=""):
    """Put the sample `name` in `folder`, or two for a name with a star. Recordings are made only once."""
    make = ON_PAGE.get((page, name), MAKERS[name])
    for path in {folder / name.replace("*", number) for number in "12"}:
        if path.exists():
            continue
        path.parent.mkdir(exist_ok=True)
        if path.suffix != ".h5":
            make(path)
            continue
        kept = recordings / next(first for first, maker in MAKERS.items() if maker is make)
        if not kept.exists():
            make(kept)
        shutil.copy(kept, path)
