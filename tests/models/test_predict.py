"""The command: ranges, refusals, places, maps and tuned files."""

import json
from statistics import NormalDist

import h5py
import numpy as np
import pandas as pd
import pytest

from sounder.models import TunedModel, list_models, predict
from tests.tables.test_antennas import msi

LINK = ("--frequency", "850MHz", "--tx-height", "50m", "--rx-height", "3m")
# Files of version 1 must load for ever, so this text never changes.
VERSION_1 = """{"format": "sounder tuned model", "version": 1, "model": "hata", "variant": "open",
"correction": {"method": "band", "offset_db": 0.0, "slope_db_per_decade": 0.0, "bands": [
  {"from_m": 5000.0, "to_m": 10000.0, "correction_db": 6.0, "points": 40},
  {"from_m": 15000, "to_m": 20000, "correction_db": 18.0, "points": 40}]},
"sigma_db": 8.0, "settings": {"frequency_hz": 850e6, "tx_height_m": 50, "rx_height_m": 3.0},
"obstacles": {"diffraction": "none", "foliage_depth_m": 0.0, "tree_height_m": 0.0,
  "effective_height": false, "k_factor": 1.3333333333333333},
"tuned_on": {"distance_m": [5000.0, 19900.0], "frequency_hz": [850e6, 850e6]},
"points": 80, "warnings": []}"""


def hata_open_db(d_km):
    return 90.64 + 33.77 * np.log10(d_km)


@pytest.fixture
def tuned(tmp_path):
    (tmp_path / "tuned.json").write_text(VERSION_1)
    return tmp_path / "tuned.json"


def test_outside_its_range_a_model_warns_and_answers(cli):
    result = cli("predict", "hata", "--variant", "open", "--distance", "500m,5km", *LINK, "--json").json
    assert result["loss_db"] == pytest.approx(hata_open_db([0.5, 5]), abs=0.01)
    assert result["in_range"] == [False, True]
    assert result["warnings"] == [
        "hata: distance 0.5 to 5 km is outside its range of 1 to 20 km, at 1 of 2 points"
    ]
    assert "114.25" in cli("predict", "hata:open", "--distance", "5km", *LINK).out


def test_every_variant_warns_just_beyond_each_of_its_limits():
    for form in list_models():
        if form.distance is None:
            continue
        inside = {"distance_m": 100, "frequency_hz": 2e9, "tx_height_m": 20, "rx_height_m": 2}
        inside |= {name: (low + high) / 2 for name, (low, high) in form.valid.items()}
        assert predict(form.model, form.variant, **inside).in_range.all(), form
        for name, (_, high) in form.valid.items():
            beyond = predict(form.model, form.variant, **inside | {name: high * 1.01})
            assert np.isfinite(beyond.loss_db).all()
            assert any("outside its range" in warning for warning in beyond.warnings), (form, name)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("hatta --distance 1km", "did you mean hata"),
        ("hata --variant rural --distance 1km", "urban_small"),
        ("hata --distance 1km --frequency 900MHz", "--rx-height and --tx-height"),
        ("free_space --distance 5 --frequency 900MHz", "no unit"),
        ("free_space --distance 0m --frequency 900MHz", "above zero"),
        ("free_space --distance 1km --set f_mhz=nan", "a number"),
        ("free_space --distance 1km --set f_mhz=1,5", "not a number"),
        ("free_space --distance 1km --set f_mhz=900 --frequency 1GHz", "same thing"),
        ("free_space --distance 1km --set f_mhz=900 --set terrain=1", "option of its own"),
        ("free_space --distance 1km --set f_mhz=900 --set density=1", "no setting 'density'"),
        ("free_space --distance 1km --set f_mhz=900 --diffraction deygout", "--terrain"),
        ("free_space --distance 1km --set f_mhz=900 --terrain hills", "both ends"),
        ("free_space --distance 1km --set f_mhz=900 --level -90dBm", "--eirp"),
        ("free_space --distance 1km --set f_mhz=900 --level -90dBm --eirp 1W", "--sigma"),
        ("free_space --set f_mhz=900", "say where"),
        ("free_space --set f_mhz=900 --tx 1,1 --at 1,2 --terrain hills", "--tx-height"),
        ("free_space --set f_mhz=900 --tx 1,1 --radius 90km --grid 1m --out never.h5", "90m or more"),
        ("knife_edge --set h_m=3", "needs one of"),
        ("deygout --set profile=absent", "--profile"),
        ("weissberger --foliage 3m", "only an added loss"),
        ("absent.json --distance 1km", "absent.json"),
    ],
)
def test_bad_input_gets_one_clear_error(cli, arguments, cause):
    assert cause in cli("predict", *arguments.split()).refusal()


def test_a_distance_may_be_repeated_but_not_contradicted(cli):
    for name in "d_m", "d2d_m":
        how = "predict", "two_ray", *LINK, "--distance", "1km", "--json", "--set"
        assert cli(*how, f"{name}=1000").json["distance_m"] == [1000]
        cli(*how, f"{name}=900").refusal()


def test_the_list_names_settings_and_ranges(cli):
    assert "urban_large" in cli("predict", "--list").out
    assert "frequency 150 to 1500 MHz" in cli("predict", "hata", "--list").out
    assert cli("predict", "egli", "--list", "--json").json["models"][0]["valid"]["distance_m"] == [1e3, 50e3]


def test_a_version_1_file_predicts_and_warns_where_it_was_not_tuned(cli, tuned):
    result = cli("predict", tuned, "--distance", "5km,12km,14km,17km,2km", "--json").json
    assert result["loss_db"] == pytest.approx(
        hata_open_db([5, 12, 14, 17, 2]) + np.array([6, 6, 18, 18, 6]), abs=0.01
    )
    assert result["in_range"] == [True, False, False, True, False]
    assert len(result["warnings"]) == 2
    moved = cli("predict", tuned, "--distance", "6km", "--set", "f_mhz=450", "--json").json
    assert moved["warnings"] == ["frequency 450 MHz is outside the tuned range of 850 MHz"]
    TunedModel.load(tuned).save(tuned)
    assert json.loads(tuned.read_text()) == json.loads(VERSION_1)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 2', "upgrade"),
        ("sounder tuned model", "other", "not a tuned model"),
        ('"hata"', '"hat"', "no model"),
        ('"sigma_db": 8.0', '"sigma_db": NaN', "sigma_db"),
        ('"sigma_db": 8.0', '"sigma_db": "8"', "sigma_db"),
        ('"offset_db"', '"ofset_db"', "ofset_db"),
        ('"offset_db": 0.0', '"offset_db": 1e999', "offset_db"),
        ('"from_m": 15000', '"from_m": 7000', "overlapping"),
        ('"none"', '"deygout"', "tuned over terrain"),
        ('"points": 80,', '"points": 80', "line 9"),
    ],
)
def test_a_damaged_tuned_file_is_refused(cli, tuned, old, new, cause):
    tuned.write_text(VERSION_1.replace(old, new))
    assert cause in cli("predict", tuned, "--distance", "6km").refusal()


def test_places_from_a_table_keep_their_rows_and_destroy_nothing(cli, tuned, tmp_path):
    places, out = tmp_path / "places.csv", tmp_path / "out.csv"
    places.write_text("name,Longitude,Latitude\na,0.06,0\nb,0.16,0\n")
    for _ in range(2):
        assert cli("predict", tuned, "--tx", "0,0", "--points", places, "--out", out).code == 0
    expected_db = hata_open_db(111.3195 * np.array([0.06, 0.16])) + np.array([6, 18])
    assert pd.read_csv(out)["loss_db"].to_numpy() == pytest.approx(expected_db, abs=0.01)
    assert "not a prediction" in cli("predict", tuned, "--distance", "6km", "--out", places).refusal()
    places.write_text("lat,lon\n1,1\n,2\n")
    assert "line 3" in cli("predict", tuned, "--tx", "0,0", "--points", places).refusal()


def test_a_coverage_map_holds_the_chance_of_exceeding_a_level(cli, tuned, tmp_path):
    area = "--tx", "36,127", "--radius", "10km", "--grid", "500m", "--out", tmp_path / "map.h5"
    beam = "--tx-beamwidth", "90deg", "--tx-azimuth", "90deg"
    result = cli(
        "predict", tuned, *area, *beam, "--eirp", "40dBm", "--rx-gain", "2dBi", "--level", "-90dBm", "--json"
    )
    with h5py.File(tmp_path / "map.h5") as file:
        east_m, north_m, chance = file["east_m"][:], file["north_m"][:], file["chance"][:]
    # North-east is 45 degrees off the beam, where it is 3 dB down.
    level_dbm = 42 - 3 - 6 - hata_open_db(np.hypot(5.25, 5.25))
    assert chance[north_m == 5250, east_m == 5250] == pytest.approx(
        1 - NormalDist(level_dbm, 8).cdf(-90), abs=0.002
    )
    assert np.isnan(chance[0, 0])
    assert result.json["covered_share"] == pytest.approx(np.nanmean(chance))


def test_a_profile_too_coarse_to_show_the_earth_is_reported(cli, tmp_path):
    (tmp_path / "sea.csv").write_text("d_km,ground_m\n0,0\n1,0\n100,0\n")
    link = "--frequency", "900MHz", "--tx-height", "30m", "--rx-height", "2m"
    for model in ("free_space", "bullington"):
        result = cli("predict", model, "--profile", tmp_path / "sea.csv", *link, "--json").json
        assert any("99 km apart" in warning for warning in result["warnings"])


def test_a_ground_distance_near_the_mast_needs_both_heights():
    near = {"d2d_m": 10, "f_ghz": 2, "tx_height_m": 25}
    assert "stands for the direct one" in predict("free_space", **near).warnings[0]
    known = predict("free_space", **near, rx_height_m=1)
    assert (known.distance_m, known.warnings) == (pytest.approx([26]), ())


def test_a_repeated_distance_adds_to_the_list(cli):
    result = cli("predict", "hata:open", "--distance", "1km", "--distance", "2km,5km", *LINK, "--json").json
    assert result["loss_db"] == pytest.approx(hata_open_db(np.array([1, 2, 5])), abs=0.01)


@pytest.mark.parametrize(("model", "variant"), [("hata", "open"), ("egli", "piecewise")])
def test_a_loss_far_under_free_space_is_doubted_even_within_the_range(model, variant):
    # Free space loses 76 dB.
    result = predict(model, variant, distance_m=1e3, f_mhz=150, hb_m=[200, 30], hm_m=[10, 1])
    assert result.in_range.all()
    assert result.loss_db[0] < 70 < result.loss_db[1]
    assert [warning.split(" the loss")[0] for warning in result.warnings] == [f"{model}: at 1 of 2 points"]


def test_two_rays_in_phase_are_not_doubted():
    assert not predict("two_ray", distance_m=np.geomspace(10, 2e4, 5000), f_mhz=900, hb_m=30, hm_m=2).warnings


def test_a_pattern_needs_the_heights_and_takes_an_electrical_tilt(cli):
    place = (
        "free_space",
        "--frequency",
        "900MHz",
        "--tx",
        "0,0",
        "--at",
        "0,0.0045",
        "--eirp",
        "0dBm",
        "--json",
    )
    beam = "--tx-beamwidth", "360deg,7deg"
    assert "vertical pattern" in cli("predict", *place, *beam).json["warnings"][0]
    heights = "--tx-height", "32m", "--rx-height", "2m"
    down_deg = np.degrees(np.arctan2(30, 4.5 * 111.3195))
    for tilt_deg in (0, 3):
        result = cli("predict", *place, *beam, *heights, "--tx-electrical-tilt", f"{tilt_deg}deg").json
        assert result["level_dbm"][0] + result["loss_db"][0] == pytest.approx(
            -12 * ((down_deg - tilt_deg) / 7) ** 2, abs=0.01
        )
        assert not result["warnings"]


def test_the_options_that_a_table_asks_for_exist(cli, tmp_path):
    (tmp_path / "hill.csv").write_text("d_m;ground_m\n0;0\n1,000;30\n2,000;0\n")
    hill = "predict", "knife_edge", "--profile", tmp_path / "hill.csv", *LINK, "--json"
    assert "--decimal" in cli(*hill).refusal()
    v = (30 + 1e6 / (2 * 4 / 3 * 6371e3) - 26.5) * np.sqrt(2 * 850e6 / 299_792_458 * 2 / 1000)
    assert cli(*hill, "--decimal", "point").json["loss_db"] == pytest.approx(
        predict("knife_edge", v=v).loss_db
    )

    (tmp_path / "places.csv").write_text("a,b\n0,0.06\n")
    places = "predict", "hata:open", "--tx", "0,0", "--points", tmp_path / "places.csv", *LINK, "--json"
    assert "--column lat=" in cli(*places).refusal()
    assert cli(*places, "--column", "lat=a", "--column", "lon=b").json["lon"] == [0.06]


def test_a_map_replaces_an_earlier_map_and_no_other_geotiff(cli, tuned, tmp_path):
    import rasterio

    area = "predict", tuned, "--tx", "36,127", "--radius", "10km", "--grid", "5km", "--out"
    assert [cli(*area, tmp_path / "map.tif").code for _ in range(2)] == [0, 0]
    with (
        rasterio.open(tmp_path / "map.tif") as ours,
        rasterio.open(tmp_path / "dem.tif", "w", **ours.profile) as dem,
    ):
        dem.write(ours.read())
    before = (tmp_path / "dem.tif").read_bytes()
    assert "not a map that sounder made" in cli(*area, tmp_path / "dem.tif").refusal()
    assert (tmp_path / "dem.tif").read_bytes() == before


def test_a_pattern_for_another_band_is_warned_of(cli, tmp_path):
    (tmp_path / "p.msi").write_text(msi())
    link = "free_space --tx 0,0 --at 0,0.1 --eirp 1W --tx-height 9m --rx-height 2m --tx-azimuth 0deg --json"
    run = ("predict", *link.split(), "--tx-pattern", tmp_path / "p.msi", "--frequency")
    assert "is for 1.8 GHz" in cli(*run, "900MHz").json["warnings"][0]
    assert cli(*run, "1850MHz").json["warnings"] == []
