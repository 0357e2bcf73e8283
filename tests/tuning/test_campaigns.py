"""Simulated campaigns, from the instruments' wire to `compare`, against the world that was put in."""

import pytest

from tests.campaign.plans import simulate

RIG = """
name = "trial"
frequency = "{frequency}"
[transmitter]
driver = "manual"
power = "10 W"
power_limit = "10 W"
antenna_gain = "8 dBd"
cable_loss = "8 dB"
height = "{mast}"
lat = 37.2
lon = 128.9
[receiver]
address = "TCPIP0::127.0.0.1::5025::SOCKET"
antenna_gain = "3 dBd"
cable_loss = "3 dB"
lna_gain = "12 dB"
height = "3 m"
reference_level = "-30 dBm"
attenuation = "0 dB"
[gps]
address = "socket://127.0.0.1:10110"
[cw]
rbw = "3 kHz"
sweep_time = "1 s"
points = 1001
[sim]
seed = 1
shadowing = "4 dB"
shadowing_distance = "30 m"
speed = "100 m/s"
"""
PARK_AND_CHO = """
model = "hata"
variant = "open"
nearest = "5 km"
farthest = "20 km"
bands = [
    {from = "5 km", to = "10 km", correction = "6 dB"},
    {from = "10 km", to = "15 km", correction = "14 dB"},
    {from = "15 km", to = "20 km", correction = "18 dB"},
]
"""
MOUNTAINS = """
nearest = "1 km"
farthest = "15 km"
[sim.terrain]
foliage = "20 m"
"""


def test_park_and_chos_band_corrections_come_back(cli, tmp_path):
    simulate(RIG.format(frequency="850 MHz", mast="50 m") + PARK_AND_CHO, tmp_path / "rural.h5", 160)
    result = cli(
        "compare", tmp_path / "rural.h5", "--band", "5km", "--model", "hata:open,free_space", "--json"
    )
    hata, free = (
        {band["from_m"]: band["correction_db"] for band in model["bands"] if 5e3 <= band["from_m"] < 20e3}
        for model in result.json["models"]
    )
    assert hata == pytest.approx({5e3: 6, 10e3: 14, 15e3: 18}, abs=1)
    # Hata lies 11.5, 14.7 and 16.7 dB over free space in these bands; the paper rounds to 17, 28 and 35.
    assert free == pytest.approx({5e3: 17.5, 10e3: 28.7, 15e3: 34.7}, abs=1)


def test_a_drive_over_hills_is_explained_by_them(cli, tmp_path):
    drive, file = tmp_path / "mountain.h5", tmp_path / "tuned.json"
    simulate(RIG.format(frequency="1.4 GHz", mast="10 m") + MOUNTAINS, drive, 80)
    how = "compare", drive, "--foliage", "20m", "--model", "free_space,egli", "--json"
    best = cli(*how, "--terrain", "hills", "--save", file).json["models"][0]
    assert best["model"] == "free_space"
    for part in best["in_sight"], best["out_of_sight"]:
        assert part["points"] > 200
        assert (part["mean_error_db"], part["std_db"]) == pytest.approx((0, 4), abs=1.2)
    for blind in (), ("--terrain", "hills:1"):
        assert min(model["tuned"]["cv_rmse_db"] for model in cli(*how, *blind).json["models"]) > 8
    again = cli("predict", file, "--terrain", "hills", "--tx", "37.2,128.9", "--at", "37.23,128.9", "--json")
    assert again.json["in_range"] == [True]
    assert again.json["correction_db"] == pytest.approx([0], abs=1)
