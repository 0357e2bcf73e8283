"""Other people's measurements, against the figures in each data set's SOURCE.md."""

import numpy as np
import pandas as pd
import pytest

from sounder.pathloss import Link, LoadOptions, load_measurements


@pytest.fixture
def fit(cli, shared):
    return lambda name, *options: cli("fit", shared / "data/pathloss" / name, *options, "--json").json


def assert_line(group, points, exponent, sigma_db):
    line = group["fits"]["floating"]
    assert group["points"] == points
    assert line["exponent"] == pytest.approx(exponent, abs=0.0005)
    assert line["sigma_db"] == pytest.approx(sigma_db, abs=0.005)
    assert line["exponent_ci95"][0] < exponent < line["exponent_ci95"][1]


def warned(result, words):
    return any(words in warning for warning in result["warnings"])


def test_covenant(fit):
    result = fit("covenant-1800/dataset.csv")
    assert_line(result["groups"][0], 3616, 1.129, 8.11)
    assert result["groups"][0]["fits"]["floating"]["intercept_db"] == pytest.approx(148.44 - 33.87, abs=0.03)
    assert warned(result, "taken as metres")
    assert warned(result, "well below free space")


def test_covenant_from_coordinates_with_longitude_first(fit):
    assert_line(fit("covenant-1800/dataset.csv", "--tx", "6.67503,3.162861")["groups"][0], 3616, 1.152, 8.12)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Comms_C1", (718, 4.085, 7.45)),
        ("Library_C1", (343, 2.313, 5.68)),
        ("Library_C2", (344, 2.683, 6.32)),
    ],
)
def test_indoor_with_no_options(fit, name, expected):
    assert_line(fit(f"indoor-3500-walls/PL_{name}.csv")["groups"][0], *expected)


def test_a_loss_of_minus_60_db_is_named_and_dropped(fit):
    result = fit("indoor-3500-walls/PL_Comms_C2.csv")
    assert_line(result["groups"][0], 670, 3.901, 8.31)
    assert result["groups"][0]["dropped"] == {"impossible loss": 1}
    assert warned(result, "line 386")


def test_raw_levels_with_np_give_the_authors_losses(fit):
    result = fit("indoor-3500-walls/RD_Library_C1.csv", "--tx-power", "10dBm")
    [group] = result["groups"]
    assert_line(group, 343, 2.313, 5.68)
    assert group["fits"]["floating"]["intercept_db"] == pytest.approx(52.99, abs=0.005)
    assert group["dropped"] == {"no reading": 332}
    assert warned(result, "too weak to measure")


def test_recife_by_sector(fit):
    options = ("--by", "BTS_ID", "--tx", "-8.076361,-34.908", "--column", "loss=PLreal")
    result = fit("recife-gsm1800/measurements.csv", *options)
    assert [group["name"] for group in result["groups"]] == ["BTS_01", "BTS_02", "BTS_03", "BTS_04"]
    assert_line(result["groups"][3], 2327, 2.585, 7.98)
    assert warned(result, "check that it is their transmitter")  # the other sectors stand elsewhere


def test_duke_by_cell(fit):
    groups = fit("duke-cbrs-osm/Duke_CBRS.csv", "--by", "PCI", "--tx", "35.99918625,-78.93978590")["groups"]
    assert_line(groups[2], 8256, 1.884, 8.71)
    assert_line(groups[3], 6953, 2.984, 9.47)


@pytest.mark.parametrize(
    ("receiver", "site", "expected", "stuck"),
    [
        ("cbrssdr1-honors-comp", "40.7644,-111.83699", (5006, 3.556, 7.28), False),
        ("cbrssdr1-ustar-comp", "40.76895,-111.84167", (4265, 3.589, 8.59), False),
        ("cellsdr1-hospital-comp", "40.77105,-111.83712", (351, 0.028, 0.71), True),
    ],
)
def test_powder_where_minus_101_is_no_reading(fit, receiver, site, expected, stuck):
    columns = (f"--column=level={receiver}", "--column=lat=tx_x_coord", "--column=lon=tx_y_coord")
    result = fit("powder-462/single_tx.csv", "--tx", site, *columns)
    assert_line(result["groups"][0], *expected)
    assert result["groups"][0]["dropped"].get("no reading", 0) == 5006 - expected[0]
    assert warned(result, "stuck at its noise floor") == stuck


RECIFE = """BTS_ID,lat,lon,frequency (MHz)
BTS_01,-8.068361,-34.89272,1835.2
BTS_02,-8.075917,-34.89461,1840.8
BTS_03,-8.075917,-34.89461,1864.0
BTS_04,-8.076361,-34.908,1836.0
"""


def test_recifes_four_sectors_with_and_without_their_antennas(fit, tmp_path):
    (tmp_path / "sites.csv").write_text(RECIFE)
    options = ("recife-gsm1800/measurements.csv", "--sites", tmp_path / "sites.csv", "--by", "BTS_ID")
    raw, corrected = fit(*options), fit(*options, "--attenuation", "attVer", "--attenuation", "attHor")
    expected = [(0.388, 10.43), (0.703, 11.07), (1.633, 11.39), (2.585, 7.98)]
    expected += [(3.917, 9.03), (2.737, 8.95), (1.466, 22.02), (3.040, 7.67)]
    for group, figures in zip(raw["groups"] + corrected["groups"], expected, strict=True):
        assert_line(group, 2327, *figures)
    assert warned(raw, "BTS_01: the loss differs by 31 dB between directions")
    assert warned(corrected, "BTS_03: 100% of the points are corrected by over 20 dB")
    assert not warned(corrected, "their transmitter")


def test_recifes_own_sites_file_has_slipped_longitudes_which_are_pointed_out(cli, shared):
    folder = shared / "data/pathloss/recife-gsm1800"
    outcome = cli(
        "fit", folder / "measurements.csv", "--sites", folder / "BTSs_Data.csv", "--by", "BTS_ID", "--json"
    )
    doubted = [g["name"] for g in outcome.json["groups"] if warned(g, "check that it is their transmitter")]
    assert doubted == ["BTS_01", "BTS_02", "BTS_03"]


@pytest.mark.parametrize("name", ["Comms_C1", "Comms_C2", "Library_C1", "Library_C2"])
def test_wall_losses_lower_the_cross_validated_error(fit, name):
    walls = fit(f"indoor-3500-walls/PL_{name}.csv")["groups"][0]["fits"]["walls"]
    assert walls["sigma_db"] < walls["cv_rmse_db"] < walls["cv_rmse_without_walls_db"]


def test_a_g_nettrack_log_is_read_as_it_is(cli, shared):
    path = shared / "data/pathloss/gnettrack/Orange_log.txt"
    rows = pd.read_csv(path, sep="\t", index_col=False, usecols=range(21))
    groups = load_measurements(
        path, options=LoadOptions(link=Link(tx_lat=14.67, tx_lon=-17.44), by=("NetworkTech",))
    )
    assert sum(len(group) + sum(group.dropped.values()) for group in groups) == len(rows) == 2625
    for group in groups:
        own = rows.iloc[group.line.astype(int) - 2]
        stamps = pd.to_datetime(own.Timestamp, format="%Y.%m.%d_%H.%M.%S", utc=True)
        assert set(own.NetworkTech) == {group.name}
        assert np.c_[group.lat, group.lon, group.level_dbm] == pytest.approx(
            own[["Latitude", "Longitude", "Level"]].to_numpy()
        )
        assert group.time_s.tolist() == [stamp.timestamp() for stamp in stamps]
    assert "--tx LAT,LON" in cli("fit", path).refusal()


def test_a_g_nettrack_logs_codes_for_no_signal_are_not_fitted_in_silence(fit):
    result = fit("gnettrack/Orange_log.txt", "--tx", "14.67,-17.44")
    assert result["groups"][0]["dropped"] == {"impossible loss": 1, "no reading": 1433 + 121 + 2}
    assert warned(result, "1433 of 2624 readings are exactly -24, 31 dB stronger")


def test_a_group_that_holds_only_a_code_has_no_exponent(cli, shared):
    command = ("fit", shared / "data/pathloss/gnettrack/Orange_log.txt", "--tx", "14.67,-17.44")
    umts = cli(*command, "--by", "NetworkTech", "--json").json["groups"][0]
    assert umts["fits"]["floating"] is None
    assert "all 1401 readings are exactly -24" in cli(*command, "--only", "NetworkTech=3G").refusal()
