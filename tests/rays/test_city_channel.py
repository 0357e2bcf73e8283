"""The simulator's channel from the tracer, and a drive that is analysed like a real one."""

import json

import numpy as np
import pytest
import shapely

from sim.world.channel import Site
from sim.world.city import CitySettings, city_channel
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


@pytest.fixture
def city(tmp_path):
    """The transmitter is 60 m west of a crossing."""
    blocks = [shapely.transform(block, lambda xy: xy + np.array([60, -3])) for block in crossing()]
    return geojson(tmp_path / "city.geojson", *((in_degrees(block), {}) for block in blocks))


def traced(city, east_m, north_m):
    settings = {"frequency_hz": FREQUENCY_HZ, "max_interactions": 4}
    scene, _ = read_scene(city, tx=(FRAME.lat, FRAME.lon), tx_height_m=8, **settings)
    return trace(scene, np.column_stack([east_m, north_m, np.full(len(east_m), 2)]), paths=True)


def test_the_channel_fades_as_the_traced_field_does(city):
    channel = city_channel(CitySettings(buildings=city.name), Site(FRAME, 8, 2, city.parent))
    north_m = np.linspace(25, 28, 100)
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
