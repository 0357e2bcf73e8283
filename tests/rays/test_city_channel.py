"""The simulator's channel from the tracer, and a drive that is analysed like a real one."""

import json

import numpy as np
import pytest
import shapely

from sim.world.channel import Site
from sim.world.city import CityChannel, CitySettings
from sounder.pathloss import load_measurements
from sounder.rays import read_scene, trace
from tests.rays.scenes import crossing, field
from tests.rays.test_footprints import FRAME, geojson, in_degrees

FREQUENCY_HZ = 1.8e9
CAMPAIGN = """
frequency = "1.8 GHz"
[transmitter]
address = "TCPIP0::127.0.0.1::5026::SOCKET"
power = "10 dBm"
power_limit = "10 dBm"
antenna_gain = "0 dBi"
height = "8 m"
lat = 48.14
lon = 11.57
[receiver]
address = "TCPIP0::127.0.0.1::5025::SOCKET"
antenna_gain = "0 dBi"
height = "2 m"
[gps]
address = "socket://127.0.0.1:10110"
[cw]
rbw = "1 kHz"
sweep_time = "500 ms"
points = 201
[sim]
speed = "18 km/h"
route = {route}
[sim.city]
buildings = "city.geojson"
"""
PN = """
[pn]
order = 9
chip_rate = "50 MHz"
samples_per_chip = 2
pulse = "rrc:0.25"
periods = 4
every = "2 s"
"""


@pytest.fixture
def city(tmp_path):
    """The transmitter is 60 m west of a crossing."""
    blocks = [shapely.transform(block, lambda xy: xy + np.array([60, -3])) for block in crossing()]
    return geojson(tmp_path / "city.geojson", *((in_degrees(block), {}) for block in blocks))


def traced(city, east_m, north_m, **settings):
    settings |= {"frequency_hz": FREQUENCY_HZ, "max_interactions": 4}
    scene, _ = read_scene(city, tx=(FRAME.lat, FRAME.lon), tx_height_m=8, **settings)
    rx_m = np.column_stack([east_m, north_m, np.full(len(east_m), 2)])
    return trace(scene, rx_m, paths=True, threshold_db=20)


@pytest.mark.parametrize("start_m", [25, 70])
def test_the_channel_fades_as_the_traced_field_does(city, start_m):
    channel = CityChannel(CitySettings(buildings=city.name), Site(FRAME, 8, 2, city.parent))
    north_m = np.linspace(start_m, start_m + 3, 100)
    east_m = np.full(100, 61.3)
    paths, exact = channel.paths(east_m, north_m, FREQUENCY_HZ), field(traced(city, east_m, north_m))
    assert np.linalg.norm(paths.response(np.zeros(100)) - exact) < 0.05 * np.linalg.norm(exact)
    # A column is one path, so its delay changes no faster than the receiver moves.
    assert np.ptp(paths.delay_s, axis=0).max() < 3.1 / 3e8
    assert not channel.paths(np.array([100.0]), np.array([50.0]), FREQUENCY_HZ).gain.any()


def test_a_drive_round_a_corner_measures_the_traced_loss(cli, city, tmp_path):
    route = np.transpose(FRAME.to_degrees([30, 60, 60], [-3, -3, 60])).tolist()
    (tmp_path / "drive.toml").write_text(CAMPAIGN.format(route=json.dumps(route)))
    run = cli(
        "run",
        tmp_path / "drive.toml",
        "--sim",
        "--speed",
        "1000",
        "--duration",
        "16s",
        "--out",
        tmp_path / "a.h5",
    )
    assert run.code == 0, run.err
    [points] = load_measurements([tmp_path / "a.h5"])
    assert np.ptp(points.loss_db) > 15
    expected_db = traced(city, *FRAME.to_metres(points.lat, points.lon)).mean_loss_db
    assert abs(np.median(points.loss_db - expected_db)) < 1.5


@pytest.mark.parametrize("ground", [None, "wet_ground"])
def test_a_pn_sounding_measures_the_traced_delay_spread(cli, tmp_path, ground):
    """In a square, where echoes are chips apart. From campaign file to `pdp`, over the instruments' wires."""
    walls = [(-160, -90, -150, 130), (190, -90, 200, 130), (-140, 140, 180, 150), (-140, -110, 180, -100)]
    square = geojson(tmp_path / "city.geojson", *((in_degrees(shapely.box(*wall)), {}) for wall in walls))
    route = np.transpose(FRAME.to_degrees([70, 130], [-40, 70])).tolist()
    amplified = 'power_limit_at = "generator"\namplifier_gain = "30 dB"\n[receiver]'
    text = CAMPAIGN.format(route=json.dumps(route)).replace("[receiver]", amplified)
    text += f'ground = "{ground}"\n'
    (tmp_path / "pn.toml").write_text(text[: text.index("[cw]")] + PN + text[text.index("[sim]") :])
    options = "--sim", "--speed", "1000", "--duration", "24s", "--out", tmp_path / "pn.h5"
    run = cli("run", tmp_path / "pn.toml", *options)
    assert run.code == 0, run.err
    profiles = [p for p in cli("pdp", tmp_path / "pn.h5", "--json").json["profiles"] if p["lat"]]
    assert len(profiles) >= 10 and all(p["valid"] and p["threshold_db"] == 20 for p in profiles)
    result = traced(
        square, *FRAME.to_metres(*([p[key] for p in profiles] for key in ("lat", "lon"))), ground=ground
    )
    measured_s = np.array([profile["paths_rms_delay_spread_s"] for profile in profiles])
    resolved_s = np.array([resolved_spread_s(rays, 20e-9) for rays in result.paths])
    errors = abs(measured_s / (resolved_s if ground else result.rms_delay_spread_s) - 1)
    assert np.median(errors) < 0.02
    if not ground:
        counted_s = (rays.delay_s[rays.gain_db > rays.gain_db.max() - 20] for rays in result.paths)
        apart = np.array([np.diff(delays_s).min() > 20e-9 for delays_s in counted_s])
        assert apart.sum() >= 6 and errors[apart].max() < 0.01


def resolved_spread_s(rays, chip_s):
    """Rays within half a chip, such as one and its ground bounce, add as fields. Then 20 dB count."""
    firsts = np.flatnonzero(np.diff(rays.delay_s, prepend=-1) > chip_s / 2)
    powers = abs(np.add.reduceat(rays.gain * np.exp(-2j * np.pi * FREQUENCY_HZ * rays.delay_s), firsts)) ** 2
    weights = np.where(powers >= powers.max() / 100, powers, 0)
    return float(np.sqrt(np.cov(rays.delay_s[firsts], aweights=weights, ddof=0)))
