"""Ranking and tuning against known truth, a separate least-squares fit, and Recife's drive test."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from sounder.errors import InputError
from sounder.geo import LocalFrame
from sounder.models import predict
from sounder.pathloss import Link, Measurements
from sounder.pathloss.fitting.blocks import spatial_blocks
from sounder.pathloss.tuning import CompareOptions, compare_models

FLAGS = ("--frequency", "850MHz", "--tx-height", "50m", "--rx-height", "3m")
LINK = Link(frequency_hz=850e6, tx_height_m=50, rx_height_m=3, tx_lat=36, tx_lon=127)
FRAME = LocalFrame(36, 127)
RECIFE_SITES = """BTS_ID,lat,lon,height,frequency (MHz),elev
BTS_01,-8.068361,-34.89272,41,1835.2,8
BTS_02,-8.075917,-34.89461,53,1840.8,6
BTS_03,-8.075917,-34.89461,53,1864.0,6
BTS_04,-8.076361,-34.908,40,1836.0,8
"""


def hata_open_db(distance_m):
    return 90.64 + 33.77 * np.log10(distance_m / 1e3)


def scattered(extra_db, count=2000, span_m=(1e3, 20e3), sigma_db=6, **known):
    """Hata open, plus a function of distance and bearing, plus noise."""
    rng = np.random.default_rng(0)
    distance_m, bearing = np.exp(rng.uniform(*np.log(span_m), count)), rng.uniform(0, 2 * np.pi, count)
    lat, lon = FRAME.to_degrees(distance_m * np.sin(bearing), distance_m * np.cos(bearing))
    loss_db = hata_open_db(distance_m) + extra_db(distance_m, bearing) + rng.normal(0, sigma_db, count)
    loss_db = np.minimum(loss_db, known.get("floor_loss_db", np.inf))
    return Measurements.of(distance_m, loss_db, lat=lat, lon=lon, link=LINK, **known)


def hata_score(points, **options):
    return compare_models(points, compare=CompareOptions(models=("hata:open",), **options)).models[0]


def test_the_true_model_ranks_first_and_errors_are_measured_minus_predicted():
    points = scattered(lambda d, _: -2.0)
    result = compare_models(points, compare=CompareOptions(models=("free_space", "hata", "egli")))
    first, error_db = result.models[0], points.loss_db - hata_open_db(points.distance_m)
    assert (first.model, first.variant, first.rank) == ("hata", "open", 1)
    expected = error_db.mean(), error_db.std(), np.sqrt(np.mean(error_db**2))
    assert (first.mean_error_db, first.std_db, first.rmse_db) == pytest.approx(expected, abs=0.01)
    assert result.best().variant == "open"


def test_cross_validation_equals_refitting_without_each_block():
    points = scattered(lambda d, bearing: 10 * np.log10(d / 1e3) + 8 * np.sin(2 * bearing))
    score, blocks = hata_score(points), spatial_blocks(points, 3)
    x, error_db = np.log10(points.distance_m / 1e3), points.loss_db - score.predicted_db
    unseen = [error_db[b] - np.polyval(np.polyfit(x[~b], error_db[~b], 1), x[b]) for b in blocks == np.c_[:8]]
    assert score.tuned.cv_rmse_db == pytest.approx(np.sqrt(np.mean(np.concatenate(unseen) ** 2)))
    assert [score.tuned.slope_db_per_decade, score.tuned.offset_db] == pytest.approx(
        np.polyfit(x, error_db, 1)
    )


def test_bands_that_learn_the_shadows_are_caught_on_unseen_ground():
    distance_m = np.linspace(2e3, 18e3, 1600)
    lat, lon = FRAME.to_degrees(distance_m, 0 * distance_m)
    loss_db = hata_open_db(distance_m) + 10 * np.sin(distance_m / 400)
    score = hata_score(
        Measurements.of(distance_m, loss_db, lat=lat, lon=lon, link=LINK), tune="band", band_m=200
    )
    assert score.tuned.rmse_db < 1.5
    assert score.tuned.cv_rmse_db > 7
    assert "worse than a constant" in " ".join(score.warnings)


def test_the_published_tuning_is_as_printed_and_warns_of_its_trap():
    points = scattered(lambda d, _: 5.0, span_m=(500, 3e3))
    options = CompareOptions(models=("lee:seybold_form_open",), tune="published")
    score = compare_models(points, compare=options).models[0]
    at_1_km_db = predict("lee", "seybold_form_open", d_km=1, f_mhz=850, hb_m=50, hm_m=3).loss_db
    x = np.log10(points.distance_m / 1e3)
    gamma = np.sum(points.loss_db - at_1_km_db) / np.sum(x)
    s_db = np.sqrt(np.mean((points.loss_db - at_1_km_db - gamma * x) ** 2))
    assert score.tuned_db == pytest.approx(at_1_km_db + gamma * x + s_db)
    assert score.tuned.cv_rmse_db > score.tunings["slope"].cv_rmse_db + 2
    assert "straddle 1 km" in " ".join(score.warnings)


def test_points_at_the_floor_do_not_flatten_the_tuning():
    points = scattered(lambda d, _: 4 + 10 * np.log10(d / 1e3), floor_loss_db=134.0)
    assert 0.28 < points.at_floor.mean() < 0.38
    score = hata_score(points)
    found = score.tuned.offset_db, score.tuned.slope_db_per_decade, score.tuned.cv_rmse_db
    assert found == pytest.approx((4, 10, 6), abs=0.8)
    assert score.bands[1].correction_db == pytest.approx(4 + 10 * np.log10(7.07), abs=0.8)


def test_an_unstated_floor_or_antenna_is_warned_of():
    def warnings(points):
        return " ".join(compare_models(points, compare=CompareOptions(models=("free_space",))).warnings)

    plain = scattered(lambda d, _: 0.0)
    noisy_db = -10 * np.log10(10 ** (-plain.loss_db / 10) + 1e-11)
    assert warnings(plain) == ""
    assert "noise floor" in warnings(replace(plain, loss_db=noisy_db))
    assert "directional" in warnings(scattered(lambda d, bearing: 15 * np.cos(bearing)))


def test_relative_losses_give_no_mean_and_no_file():
    result = compare_models(scattered(lambda d, _: -50.0, relative=True))
    assert (result.models[0].mean_error_db, result.models[0].rmse_db) == (None, None)
    assert result.models[0].std_db == pytest.approx(6, abs=0.2)
    with pytest.raises(InputError, match="--tx-power"):
        result.best()


def test_one_distance_allows_a_constant_and_no_check():
    score = hata_score(Measurements.of(np.full(5, 1e3), 90.64 + np.arange(5), link=LINK))
    assert (score.tuned.method, score.tuned.cv_rmse_db) == ("constant", None)
    assert score.tuned.offset_db == pytest.approx(2, abs=0.01)


def test_a_label_splits_the_ranking_by_sight(cli, tmp_path):
    distance_m, seen = np.linspace(2e3, 20e3, 200), np.arange(200) % 2 == 0
    free_db = 91.036 + 20 * np.log10(distance_m / 1e3)
    loss_db = np.where(seen, free_db, hata_open_db(distance_m))
    table = {"distance (m)": distance_m, "loss (dB)": loss_db, "LOS": np.where(seen, "yes", "no")}
    pd.DataFrame(table).to_csv(tmp_path / "a.csv", index=False)
    result = cli(
        "compare", tmp_path / "a.csv", *FLAGS, "--model", "free_space,hata:open", "--by", "LOS", "--json"
    ).json
    ranks = {
        each["model"]: (each["in_sight"]["rank"], each["out_of_sight"]["rank"]) for each in result["models"]
    }
    assert ranks == {"free_space": (1, 2), "hata": (2, 1)}
    assert {group["name"]: group["models"][0]["model"] for group in result["groups"]} == {
        "yes": "free_space",
        "no": "hata",
    }


@pytest.fixture
def table(tmp_path):
    points = scattered(lambda d, _: 13.0, count=300)
    frame = pd.DataFrame({"lat": points.lat, "lon": points.lon, "loss (dB)": points.loss_db})
    frame.to_csv(tmp_path / "drive.csv", index=False)
    return tmp_path / "drive.csv"


def test_a_saved_model_predicts_what_was_compared(cli, table, tmp_path):
    file, ground = tmp_path / "tuned.json", ("--tx", "36,127", "--terrain", "hills:4")
    how = (
        "--diffraction",
        "deygout",
        "--trees",
        "12m",
        "--effective-height",
        "--model",
        "lee",
        "--tune",
        "band",
    )
    result = cli(
        "compare", table, *FLAGS, *ground, *how, "--set", "frequency_exponent=3", "--save", file, "--json"
    ).json
    score = next(each for each in result["models"] if each["variant"] == result["saved"]["variant"])
    again = cli("predict", file, *ground, "--points", table, "--json").json
    error_db = pd.read_csv(table)["loss (dB)"] - again["loss_db"]
    assert np.sqrt(np.mean(error_db**2)) == pytest.approx(score["tuned"]["rmse_db"])
    assert again["sigma_db"][0] == score["tuned"]["cv_rmse_db"]
    assert sum(again["line_of_sight"]) == score["in_sight"]["points"] > 0
    assert all(again["in_range"])
    assert file.stat().st_size < 2500


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "--frequency"),
        ("--frequency 1GHz --model hata", "--tx-height"),
        ("--frequency 1GHz --tune best", "constant, band"),
        ("--frequency 1GHz --band 1mm", "widen"),
        ("--frequency 1GHz --set colour=3", "colour"),
        ("--frequency 1GHz --set gb_dbd=3", "--tx-gain"),
        ("--frequency 1GHz --model deygout", "--diffraction"),
        ("--frequency 1GHz --save model.txt", ".json"),
    ],
)
def test_bad_options_get_one_clear_error(cli, table, arguments, cause):
    assert cause in cli("compare", table, "--tx", "36,127", *arguments.split()).refusal()


def test_saving_never_replaces_another_kind_of_file(cli, table, tmp_path):
    (tmp_path / "scene.json").write_text("{}")
    refused = cli("compare", table, "--tx", "36,127", *FLAGS, "--save", tmp_path / "scene.json").refusal()
    assert "not a tuned model" in refused
    assert (tmp_path / "scene.json").read_text() == "{}"


def test_points_off_the_map_are_dropped_and_counted(cli, table):
    with table.open("a") as file:
        file.write("37.5,127,170\n")
    outcome = cli("compare", table, "--tx", "36,127", *FLAGS, "--terrain", "hills", "--model", "egli")
    assert "300 points, 1 dropped (no terrain)" in outcome.out
    assert "line 302" in outcome.err


def test_rays_are_ranked_beside_the_closed_forms(cli, tmp_path):
    """A canyon guides power, which only the tracer knows. The truth is the tracer's, placed by hand."""
    from sounder.rays import read_scene, trace

    def block(south_m, north_m):
        lat, lon = FRAME.to_degrees([-50, 400, 400, -50, -50], [south_m, south_m, north_m, north_m, south_m])
        outline = {"type": "Polygon", "coordinates": [np.column_stack([lon, lat]).tolist()]}
        return {"type": "Feature", "properties": {"height": 80}, "geometry": outline}

    city = tmp_path / "city.geojson"
    city.write_text(json.dumps({"type": "FeatureCollection", "features": [block(10, 40), block(-40, -10)]}))
    rx_m = np.array([[east_m, 3, 3] for east_m in range(60, 380, 10)] + [[100, 20, 3]], dtype=float)
    scene, _ = read_scene(city, tx=(FRAME.lat, FRAME.lon), tx_height_m=50, frequency_hz=850e6)
    loss_db = trace(scene, rx_m).mean_loss_db
    lat, lon = FRAME.to_degrees(rx_m[:, 0], rx_m[:, 1])
    pd.DataFrame({"lat": lat, "lon": lon, "loss (dB)": np.nan_to_num(loss_db, nan=120)}).to_csv(
        tmp_path / "a.csv"
    )
    how = "--tx", "36,127", *FLAGS, "--model", "free_space", "--buildings", city, "--json"
    result = cli("compare", tmp_path / "a.csv", *how).json
    assert [each["model"] for each in result["models"]] == ["rays", "free_space"]
    assert result["models"][0]["rmse_db"] < 0.01
    assert result["models"][1]["mean_error_db"] < -2
    assert result["dropped"] == {"no traced ray": 1}
    unguided = cli(
        "compare", tmp_path / "a.csv", *how, "--max-interactions", "0", "--max-diffractions", "0"
    ).json
    assert all(each["rmse_db"] > 1 for each in unguided["models"])


def test_recife_tuned_beats_the_authors_hata_on_unseen_ground(cli, shared, tmp_path):
    path = shared / "data/pathloss/recife-gsm1800/measurements.csv"
    rows = pd.read_csv(path)
    authors_db = rows["PLreal"] - rows["PLhata"]
    assert np.sqrt(np.mean(authors_db**2)) == pytest.approx(12.99, abs=0.005)
    (tmp_path / "sites.csv").write_text(RECIFE_SITES)
    how = "--sites", tmp_path / "sites.csv", "--rx-height", "1.5m", "--model", "cost231_hata:medium_city"
    (score,) = cli("compare", path, *how, "--json").json["models"]
    assert score["points"] == 9308
    # The authors' column is this model less 2 dB, on distances along the ground.
    assert score["mean_error_db"] == pytest.approx(authors_db.mean() - 2, abs=0.15)
    assert score["tuned"]["rmse_db"] < score["tuned"]["cv_rmse_db"] == pytest.approx(10.88, abs=0.1)


@pytest.mark.parametrize("floor_db", [114, 118, 122])
def test_a_band_nearly_all_at_the_floor_gets_no_wild_correction(floor_db):
    score = hata_score(scattered(lambda d, _: 0, count=400, floor_loss_db=floor_db), band_m=5e3)
    assert len(score.bands) >= 2
    assert max(abs(band.correction_db) for band in score.bands) < 2
    assert any("mostly at the floor" in warning for warning in score.warnings)


def test_a_saved_model_keeps_the_doubt_of_an_unstated_floor():
    stuck = scattered(lambda d, _: 0, floor_loss_db=122)
    points = Measurements.of(stuck.distance_m, stuck.loss_db, lat=stuck.lat, lon=stuck.lon, link=LINK)
    tuned = compare_models(points, compare=CompareOptions(models=("hata:open",))).best()
    assert any("noise floor" in warning for warning in predict(tuned, distance_m=5e3).warnings)


@pytest.mark.parametrize(("correlated_m", "warned"), [(50, range(1)), (3000, range(16, 21))])
def test_shadows_wider_than_the_blocks_are_reported(correlated_m, warned):
    """Over 3 km, 8 dB of shadowing leaves about 11 dB on new ground, and the blocks show about 6."""
    distance_m, kept = np.arange(2e3, 10e3, 10), np.exp(-10 / correlated_m)
    lat, lon = FRAME.to_degrees(distance_m, 0 * distance_m)
    steps = np.random.default_rng(0).normal(0, 8 * np.sqrt(1 - kept**2), (20, 2800))
    scores = [
        hata_score(Measurements.of(distance_m, hata_open_db(distance_m) + db, lat=lat, lon=lon, link=LINK))
        for db in lfilter([1], [1, -kept], steps)[:, 2000:]
    ]
    assert sum("few independent places" in " ".join(score.warnings) for score in scores) in warned
