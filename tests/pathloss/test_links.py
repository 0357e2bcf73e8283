"""Antennas, heights, sites and filters: tables made from a known loss must give it back."""

import numpy as np
import pandas as pd
import pyproj
import pytest

from sounder.errors import InputError
from sounder.pathloss import (
    Filters,
    Link,
    LoadOptions,
    Mounting,
    TableOptions,
    fit_path_loss,
    load_measurements,
)
from tests.pathloss import drives
from tests.tables.test_antennas import horizontal_db, msi, vertical_db

TX = ("--tx", "0.5,30")


def ring():
    east_m, north_m = drives.spiral(step_m=10)
    lat, lon = drives.degrees(east_m, north_m)
    bearing_deg = np.degrees(np.arctan2(east_m, north_m))
    return pd.DataFrame({"lat": lat, "lon": lon}), np.hypot(east_m, north_m), bearing_deg


def true_db(distance_m):
    return 40 + 30 * np.log10(distance_m)


@pytest.fixture
def fit(cli, tmp_path):
    def run(frame, *options):
        frame.to_csv(tmp_path / "t.csv", index=False)
        return cli("fit", tmp_path / "t.csv", *options, "--json")

    return run


def line(group):
    return group["fits"]["floating"]["exponent"], group["fits"]["floating"]["intercept_db"]


def sector_levels():
    frame, ground_m, bearing_deg = ring()
    down_deg = np.degrees(np.arctan(30 / ground_m))
    attenuation_db = np.minimum(horizontal_db(bearing_deg - 120) + vertical_db(down_deg), 28)
    return frame.assign(level=40 + 18 - attenuation_db - true_db(np.hypot(ground_m, 30)))


SECTOR = (*TX, "--tx-power", "10W", "--tx-height", "31.5m", "--rx-height", "1.5m")


def test_a_pattern_file_brings_its_gain_and_is_taken_out(fit, tmp_path):
    (tmp_path / "p.msi").write_text(msi())
    pattern = ("--tx-pattern", tmp_path / "p.msi")
    [group] = fit(sector_levels(), *SECTOR, *pattern, "--tx-azimuth", "120deg").json["groups"]
    assert line(group) == pytest.approx((3, 40), abs=0.05)
    assert group["fits"]["floating"]["sigma_db"] < 0.05
    assert "--tx-azimuth" in fit(sector_levels(), *SECTOR, *pattern).refusal()
    assert "--tx-height" in fit(sector_levels(), *TX, *pattern, "--tx-azimuth", "120deg").refusal()
    other = fit(sector_levels(), *SECTOR, *pattern, "--tx-azimuth", "120deg", "--tx-gain", "12dBi").json
    assert any("its pattern states 18.00 dBi" in warning for warning in other["warnings"])


def test_an_uncorrected_antenna_is_warned_of(fit):
    frame, ground_m, bearing_deg = ring()
    down_deg = np.degrees(np.arctan(30 / ground_m))
    for collinear in (True, False):
        level_dbm = -true_db(np.hypot(ground_m, 30)) - collinear * np.minimum(12 * (down_deg / 10) ** 2, 20)
        warnings = fit(frame.assign(level=level_dbm), *SECTOR, "--tx-gain", "10dBi").json["warnings"]
        assert ("outside its beam" in " ".join(warnings)) == collinear
    frame["loss"] = true_db(ground_m) + horizontal_db(bearing_deg)
    assert "between directions" in " ".join(fit(frame, *TX).json["warnings"])
    assert "no pattern" in " ".join(fit(frame, *TX, "--tx-azimuth", "0deg").json["warnings"])


def test_the_receivers_pattern_looks_back_and_up(fit):
    frame, ground_m, bearing_deg = ring()
    off_deg, up_deg = (bearing_deg + 180 - 90 + 180) % 360 - 180, np.degrees(np.arctan(30 / ground_m))
    attenuation_db = 12 * (off_deg / 300) ** 2 + 12 * ((up_deg - 10) / 40) ** 2
    frame["loss"] = true_db(np.hypot(ground_m, 30)) + attenuation_db
    beam = ("--rx-beamwidth", "300deg,40deg", "--rx-azimuth", "90deg", "--rx-electrical-tilt", "-10deg")
    [group] = fit(frame, *TX, "--tx-height", "31.5m", "--rx-height", "1.5m", *beam).json["groups"]
    assert line(group) == pytest.approx((3, 40), abs=0.01)


def test_a_floor_is_still_found_under_a_pattern(tmp_path):
    frame, ground_m, bearing_deg = ring()
    shadow_db = np.random.default_rng(0).normal(0, 3, len(frame))
    level_dbm = shadow_db - true_db(ground_m) - np.minimum(12 * (bearing_deg / 120) ** 2, 30)
    frame.assign(level=np.maximum(level_dbm, -135)).to_csv(tmp_path / "t.csv", index=False)
    link = Link(tx_lat=0.5, tx_lon=30, tx_antenna=Mounting(horizontal_beamwidth_deg=120, azimuth_deg=0))
    [points] = load_measurements(tmp_path / "t.csv", options=LoadOptions(link=link))
    assert (points.at_floor == (level_dbm <= -135)).all()
    assert points.at_floor.sum() > 50


@pytest.mark.parametrize(("heading", "above_ground_m"), [("elevation (m)", 0), ("GPS altitude", 2)])
def test_distance_is_the_straight_line_between_the_antennas(tmp_path, heading, above_ground_m):
    frame, ground_m, _ = ring()
    hills_m = 300 + 0.2 * ground_m
    frame.assign(**{heading: hills_m + above_ground_m}, loss=100).to_csv(tmp_path / "t.csv", index=False)
    link = Link(tx_lat=0.5, tx_lon=30, tx_ground_m=1420, tx_height_m=10, rx_height_m=2)
    [points] = load_measurements(tmp_path / "t.csv", options=LoadOptions(link=link))
    centred = pyproj.Transformer.from_crs(4979, 4978).transform
    apart_m = np.transpose(centred(frame.lat.to_numpy(), frame.lon.to_numpy(), hills_m + 2)) - centred(
        0.5, 30, 1430
    )
    assert points.distance_m == pytest.approx(np.linalg.norm(apart_m, axis=1), rel=2e-4)
    assert points.ground_distance_m == pytest.approx(ground_m, rel=1e-4)


def two_sites():
    """One drive hears both, row by row. B stands 500 m east, and is 10 dB stronger."""
    frame, _, _ = ring()
    east_m, north_m = drives.spiral(step_m=10)
    a = frame.assign(cell="A", level=30 - true_db(np.hypot(np.hypot(east_m, north_m), 20)))
    b = frame.assign(cell="B", level=40 - true_db(np.hypot(np.hypot(east_m - 500, north_m), 50)))
    return pd.concat([a, b]).sort_index(kind="stable"), drives.degrees(500, 0)[1]


def test_each_row_takes_its_own_sites_link(fit, tmp_path):
    frame, lon = two_sites()
    sites = tmp_path / "sites.csv"
    sites.write_text(
        f"Cell;Lat;Lon;Height (m);EIRP;Freq (MHz)\nA;0,5;30;22;1 W;900\nB;0,5;{lon};52;10 W;920\n"
    )
    options = ("--sites", sites, "--rx-height", "2m")
    stray = frame.iloc[:3].assign(cell="C")
    [both] = fit(pd.concat([frame, stray]), *options).json["groups"]
    assert line(both) == pytest.approx((3, 40), abs=0.002)
    assert (both["points"], both["dropped"]) == (len(frame), {"site not listed": 3})
    groups = fit(frame, *options, "--by", "cell").json["groups"]
    assert [(g["name"], g["link"]["frequency_hz"]) for g in groups] == [("A", 900e6), ("B", 920e6)]
    [points] = load_measurements(tmp_path / "t.csv", options=LoadOptions(sites=sites))
    assert set(zip(points.frequency_hz, points.tx_height_m, strict=True)) == {(900e6, 22), (920e6, 52)}


def test_the_transmitter_may_stand_in_columns(fit):
    frame, lon = two_sites()
    b = (frame.cell == "B").to_numpy()
    own = {"Tx Lat": 0.5, "tx_lon": np.where(b, lon, 30), "tx height": np.where(b, 52, 22), "rx_height_m": 2}
    [group] = fit(frame.assign(**own, **{"Tx power (W)": np.where(b, 10, 1)})).json["groups"]
    assert line(group) == pytest.approx((3, 40), abs=0.002)


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("cell,lat,lon,frequency\nA,0.5,30,900\n", "'frequency (MHz)'"),
        ("cell,lat,lon\nA,0.5,30\nA,0.6,30\n", "line 3: the site 'A' is listed twice"),
        ("cell,lat,lon,height\nA,0.5,30,tall\nB,0.5,30,20\n", "line 2: 'height' is unreadable"),
        ("cell,lat,lon\nX,0.5,30\n", "--sites lists 'X'"),
        ("name,lat,lon\nA,0.5,30\n", "--site-column"),
        ("cell,lat,lon,pattern\nA,0.5,30,gone.msi\n", "gone.msi cannot be read"),
    ],
)
def test_a_faulty_sites_table_is_refused_with_the_cure(fit, tmp_path, text, cure):
    (tmp_path / "sites.csv").write_text(text)
    assert cure in fit(two_sites()[0], "--sites", tmp_path / "sites.csv").refusal()


@pytest.mark.parametrize(
    ("power", "options"),
    [
        ("EIRP (dBm)=58", ()),
        ("ERP (dBm)=55.85", ()),
        ("EIRP (dBm)=58", ("--tx-gain", "18dBi", "--tx-cable-loss", "2dB")),
        ("EIRP (dBm)=70", ("--tx-power", "10W")),
    ],
)
def test_a_sites_radiated_power_counts_each_gain_once(fit, tmp_path, power, options):
    heading, value = power.split("=")
    (tmp_path / "p.msi").write_text(msi())
    (tmp_path / "s.csv").write_text(
        f"Site,Cell,lat,lon,height,azimuth,{heading}\nA,1,0.5,30,31.5,120,{value}\nA,2,0.5,30,TBD,240,50\n"
    )
    sites = "--sites", tmp_path / "s.csv", "--site-column", "cell", "--tx-pattern", tmp_path / "p.msi"
    result = fit(sector_levels().assign(cell=1), *sites, "--rx-height", "1.5m", *options).json
    assert line(result["groups"][0]) == pytest.approx((3, 40), abs=0.05)
    warnings = " ".join(result["warnings"])
    assert "--tx-gain" not in warnings
    assert (heading in warnings) == bool(options)


def plain_losses():
    frame, ground_m, _ = ring()
    return frame.assign(loss=true_db(ground_m))


def alternate(frame):
    return np.arange(len(frame)) % 2


@pytest.mark.parametrize(
    ("change", "options", "doubt", "cure"),
    [
        (lambda t: t.assign(PCI=alternate), (), "2 values of 'PCI'", ("--only", "pci=1")),
        (lambda t: t.assign(Floor=alternate), (), "2 values of 'Floor'", ("--by", "floor")),
        (lambda t: t.assign(altitude=0), ("--tx-ground", "90m"), "exactly 0", ("--rx-ground", "90m")),
        (lambda t: t.round({"lat": 3, "lon": 3}), (), "only 3 decimals", None),
        (
            lambda t: t.assign(freq_mhz=np.where(t.index == 0, 900, np.nan)),
            (),
            "'freq_mhz' has no value",
            ("--frequency", "900MHz"),
        ),
        (
            lambda t: t.assign(level=-t.pop("loss")),
            ("--tx-power", "0dBm", "--tx-beamwidth", "65deg", "--tx-azimuth", "0deg"),
            "a pattern but no gain",
            ("--tx-gain", "0dBi"),
        ),
        (lambda t: t.assign(loss=t.loss.astype(object).mask(t.loss > 127, ">127")), (), "too weak", None),
    ],
)
def test_a_table_that_misleads_is_warned_of_until_it_is_cured(fit, change, options, doubt, cure):
    frame = change(plain_losses())
    assert doubt in " ".join(fit(frame, *TX, *options).json["warnings"])
    cured = fit(frame, *TX, *options, *cure) if cure else fit(plain_losses(), *TX)
    assert doubt not in " ".join(cured.json["warnings"])


def test_a_site_numbered_as_a_float_is_the_same_site(fit, tmp_path):
    (tmp_path / "s.csv").write_text("cell,lat,lon\n101,0.5,30\n")
    [group] = fit(plain_losses().assign(cell=101.0), "--sites", tmp_path / "s.csv").json["groups"]
    assert line(group) == pytest.approx((3, 40), abs=0.002)


def test_megahertz_given_as_hertz_are_warned_of(fit):
    assert "under a wavelength" in fit(plain_losses(), *TX, "--frequency", "900Hz").json["warnings"][0]
    assert fit(plain_losses(), *TX, "--frequency", "900MHz").json["warnings"] == []


def test_a_data_frame_is_not_taken_for_a_list_of_files():
    with pytest.raises(InputError, match="a data frame"):
        fit_path_loss(plain_losses())


def test_tilts_that_point_upwards_are_questioned(fit, tmp_path):
    for tilt in (-4, 4):
        (tmp_path / "s.csv").write_text(f"cell,lat,lon,tilt\nA,0.5,30,{tilt}\n")
        warnings = fit(plain_losses().assign(cell="A"), "--sites", tmp_path / "s.csv").json["warnings"]
        assert ("points upwards" in " ".join(warnings)) == (tilt < 0)


def test_the_cure_for_a_voltage_gives_the_true_loss(fit):
    frame = plain_losses()
    volts = np.sqrt(50 * 10 ** (-frame.pop("loss") / 10))
    frame["level (dBµV)"] = 20 * np.log10(volts * 1e6)
    assert "--lna-gain 107dB" in fit(frame, *TX).refusal()
    result = fit(frame, *TX, "--tx-power", "1W", "--column", "level=level:dB", "--lna-gain", "107dB").json
    assert line(result["groups"][0]) == pytest.approx((3, 40), abs=0.02)


def test_a_refusal_shows_the_cause_when_no_row_is_usable(fit):
    assert "line 2: 'north' is not a readable lat" in fit(plain_losses().assign(lat="north"), *TX).refusal()
    assert "km away; check --tx" in fit(plain_losses(), "--tx", "0.5,-120").refusal()


def test_our_export_of_a_sector_is_fitted_again_without_a_doubt(fit, cli, tmp_path):
    sector_levels().to_csv(tmp_path / "levels.csv", index=False)
    (tmp_path / "p.msi").write_text(msi())
    antenna = "--tx-pattern", tmp_path / "p.msi", "--tx-azimuth", "120deg"
    cli("export", tmp_path / "levels.csv", *SECTOR, *antenna, "--out", tmp_path / "o.csv")
    result = cli("fit", tmp_path / "o.csv", "--json").json
    assert (line(result["groups"][0]), result["warnings"]) == (pytest.approx((3, 40), abs=0.05), [])


def test_every_filter_has_its_own_count(fit):
    distance_m = np.arange(10.0, 1010, 10)
    good = {"speed (km/h)": 20.0, "fix quality": 2, "HDOP": 1.0, "overload": "no", "att": 0.0, "area": "town"}
    frame = pd.DataFrame({"d (m)": distance_m, "loss": true_db(distance_m), **good})
    faults = [
        ("speed (km/h)", 30, "too fast"), ("speed (km/h)", 0.5, "standing still"),
        ("fix quality", 1, "poor fix"), ("HDOP", 4, "high HDOP"), ("overload", "yes", "overload"),
        ("att", 21, "outside the beam"), ("area", "park", "not chosen"),
        ("speed (km/h)", np.nan, "speed not known"),
    ]  # fmt: skip
    expected = {"too near": 9, "too far": 10}
    for number, (column, value, reason) in enumerate(faults, 1):
        rows = slice(10 * number, 10 * number + number - 1)
        frame.loc[rows, column], frame.loc[rows, "loss"], expected[reason] = value, 60, number
    options = "--max-speed 30km/h --min-speed 1km/h --min-fix dgps --max-hdop 2 --min-distance 100m "
    options += "--max-distance 900m --attenuation att --max-attenuation 20dB --only area=town"
    [group] = fit(frame, *options.split()).json["groups"]
    assert group["dropped"] == expected
    assert line(group) == pytest.approx((3, 40))


def test_speed_comes_from_positions_where_none_is_logged(tmp_path):
    north_m = 100 + np.cumsum(np.r_[[5.0] * 50, [10.0] * 30])
    lat, lon = drives.degrees(0.0, np.repeat(north_m, 4))
    frame = pd.DataFrame({"time (s)": np.arange(320) / 4, "lat": lat, "lon": lon, "loss": 90})
    frame.to_csv(tmp_path / "t.csv", index=False)
    options = LoadOptions(link=Link(tx_lat=0.5, tx_lon=30), filters=Filters(max_speed_mps=30 / 3.6))
    assert load_measurements(tmp_path / "t.csv", options=options)[0].dropped == {"too fast": 31 * 4}


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ("--max-speed 30km/h", "no speed to filter on"),
        ("--min-fix best", "rtk-float"),
        ("--min-distance 5km", "loosen the filters"),
        ("--min-distance 5km --max-distance 1km", "swap them"),
        ("--only cell=Z", "one of 'A', 'B'"),
        ("--attenuation level", "change its sign"),
        ("--tx-beamwidth 65", "65deg,7deg"),
        ("--tx-track x.gpx", "give one of them"),
    ],
)
def test_options_that_cannot_work_say_so(fit, options, cure):
    refusal = fit(two_sites()[0], *TX, *options.split()).refusal()
    assert cure in refusal


def test_sites_serve_a_table_of_distances_and_an_unlisted_one_stops_nothing(fit, tmp_path):
    (tmp_path / "sites.csv").write_text("cell,lat,lon,power (dBm)\n-,-,-,-\nA,0.5,30,30\nB,0.6,30,40\n")
    distance_m, power_dbm = np.geomspace(10, 1000, 30), np.tile([30, 40, 50], 10)
    frame = pd.DataFrame(
        {"cell": list("ABC") * 10, "d (m)": distance_m, "level": power_dbm - true_db(distance_m)}
    )
    [group] = fit(frame, "--sites", tmp_path / "sites.csv").json["groups"]
    assert (line(group), group["dropped"]) == (pytest.approx((3, 40)), {"site not listed": 10})


def test_a_blank_power_is_not_guessed_and_a_table_with_no_reading_is_refused(fit):
    distance_m = np.geomspace(10, 1000, 10)
    frame = pd.DataFrame({"d (m)": distance_m, "level": 30 - true_db(distance_m), "brick walls": 1})
    [group] = fit(frame.assign(tx_power_dbm=[30] * 9 + [None])).json["groups"]
    assert (line(group), group["dropped"]) == (pytest.approx((3, 40)), {"transmitted power not known": 1})
    assert "10 dropped: no reading" in fit(frame.assign(level="NP")).refusal()


def test_a_pattern_of_another_band_and_a_lone_height_are_warned_of(fit, tmp_path):
    (tmp_path / "p.msi").write_text(msi())
    antenna = (*SECTOR, "--tx-pattern", tmp_path / "p.msi", "--tx-azimuth", "120deg", "--frequency")

    def warnings(*options):
        return " ".join(fit(sector_levels(), *options).json["warnings"])

    assert "is for 1.8 GHz" in warnings(*antenna, "900MHz")
    assert "is for" not in warnings(*antenna, "1850MHz")
    assert "give --rx-height" in warnings(*TX, "--tx-height", "30m")
    assert "give --rx-height" not in warnings(*TX, "--tx-height", "3m")


def test_a_sites_table_keeps_its_units_its_code_page_and_its_bandwidth(tmp_path):
    (tmp_path / "t.csv").write_text("cell,d_m,loss\nЮг,10,70\n", encoding="cp1251")
    (tmp_path / "s.csv").write_text("cell,HEIGHTFT,BW,EIRPdBW\nЮг,100,20,10\n", encoding="cp1251")
    options = LoadOptions(sites=tmp_path / "s.csv", table=TableOptions(encoding="cp1251"))
    [points] = load_measurements(tmp_path / "t.csv", options=options)
    assert (points.link.tx_height_m, points.link.tx_power_dbm) == pytest.approx((30.48, 40))
    assert points.link.tx_antenna == Mounting()
    assert "s.csv: columns not used: 'BW'" in points.warnings
    (tmp_path / "s.csv").write_text('cell,freq (MHz)\nA,"1,800"\n')
    with pytest.raises(InputError, match="does not reach this file"):
        load_measurements(tmp_path / "t.csv", options=options)


def test_local_means_of_clipped_samples_keep_the_slope(fit):
    distance_m = np.arange(100, 3000, 0.25)
    level_dbm = -true_db(distance_m) + drives.rayleigh_db(np.random.default_rng(0), len(distance_m))
    frame = pd.DataFrame({"d_m": distance_m, "level": np.maximum(level_dbm, -135).round(1)})
    [group] = fit(frame, "--local-mean", "--frequency", "1GHz", "--tx-power", "0dBm").json["groups"]
    assert line(group)[0] == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize("clipped", [True, False])
def test_rows_flagged_at_the_floor_are_censored(fit, clipped):
    rng = np.random.default_rng(0)
    distance_m = 10 ** rng.uniform(1, 3, 1000)
    loss_db = true_db(distance_m) + rng.normal(0, 4, 1000)
    floor_db = rng.choice([105, 115], 1000) if clipped else 110
    noise_db = 0 if clipped else rng.uniform(0, 8, 1000)
    lost = loss_db > floor_db
    frame = pd.DataFrame(
        {"d_m": distance_m, "loss": np.where(lost, floor_db + noise_db, loss_db), "at_floor": 1 * lost}
    )
    [group] = fit(frame).json["groups"]
    assert (group["censored"], line(group)[0]) == (lost.sum(), pytest.approx(3, abs=0.07))


def test_levels_against_full_scale_are_no_true_losses(fit):
    frame = pd.DataFrame({"d_m": [10, 100, 1000], "level (dBFS)": [-20, -50, -81]})
    for options, warned in (((), False), (("--tx-power", "1W"), True)):
        assert ("dBFS is taken as dBm" in " ".join(fit(frame, *options).json["warnings"])) == warned
