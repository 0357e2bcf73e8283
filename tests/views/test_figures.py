import json
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
import scipy.stats
from PIL import Image

from sounder.errors import InputError
from sounder.models import coverage_map
from sounder.pathloss import Link, Measurements, fit_path_loss
from sounder.pathloss.analysis import fit_measurements
from sounder.pathloss.fitting.lines import FloatingFit
from sounder.views import plot, save_plot
from sounder.views.figures import fonts
from sounder.views.figures.scatter import residual_cdf
from sounder.wideband import DelayProfile, delay_profiles
from tests.views import made

LINK = ("--frequency", "900MHz", "--tx-height", "30m", "--rx-height", "1.5m")


def texts(path):
    return ["".join(text.itertext()) for text in ElementTree.parse(path).findall(".//{*}text")]


def line(axes, start):
    return next(each for each in axes.lines if each.get_label().startswith(start))


@pytest.fixture
def table(tmp_path):
    return made.labelled_table(tmp_path / "drive.csv")


def test_fit_writes_each_format(cli, table, tmp_path):
    for name in ("f.png", "f.SVG", "f.pdf"):
        assert cli("fit", table, "--plot", tmp_path / name, "--json").json["groups"]
    with Image.open(tmp_path / "f.png") as image:
        assert image.info["dpi"][0] == pytest.approx(300, abs=0.1)
    assert {"Distance (m)", "Path loss (dB)"} <= set(texts(tmp_path / "f.SVG"))
    assert b"/FontFile2" in (tmp_path / "f.pdf").read_bytes()  # TrueType, as publishers ask


def test_labels_stay_text_whatever_the_users_settings(cli, tmp_path):
    labels = ("$\\frac{$", "$5 or $6", "_north", "<script>", "부산 Écija", "bell\x07")
    table = made.labelled_table(tmp_path / "drive.csv", labels[:-1])
    with mpl.rc_context({"text.usetex": True}):
        assert cli("fit", table, "--by", "area", "--plot", tmp_path / "f.svg").code == 0
        assert mpl.rcParams["text.usetex"]
    shown = {text.partition(":")[0].strip("\u200b") for text in texts(tmp_path / "f.svg")}
    assert set(labels[:-1]) <= shown
    save_plot(
        fit_measurements(Measurements.of([1, 10, 100], [40, 70, 99], name=labels[-1])), tmp_path / "g.svg"
    )
    assert "bell\ufffd" in texts(tmp_path / "g.svg")


@pytest.mark.filterwarnings("error")
def test_with_no_korean_font_svg_keeps_the_text_and_png_warns(tmp_path, monkeypatch):
    monkeypatch.setattr(fonts, "_family_with", lambda letter: fonts.OWN_FAMILY if letter < "가" else None)
    group = fit_measurements(Measurements.of([1, 10, 100], [40, 70, 99], name="부산"))
    assert save_plot(group, tmp_path / "f.svg") == ()
    assert "부산" in texts(tmp_path / "f.svg")
    [warning] = save_plot(group, tmp_path / "f.png")
    assert "no installed font has '부산'" in warning


def test_the_drawn_line_is_the_truth_and_censored_points_lie_at_their_bound():
    distance_m = np.geomspace(10, 1e4, 40)
    true_db = 40 + 30 * np.log10(distance_m) + 0.01 * (-1) ** np.arange(40)
    [axes] = plot(fit_measurements(Measurements.of(distance_m, true_db, floor_loss_db=145.0))).axes
    x, y = line(axes, "n = 3.00").get_data()
    assert y == pytest.approx(40 + 30 * np.log10(x), abs=0.02)
    [bounds] = [each for each in axes.lines if each.get_marker() == "^"]
    assert list(bounds.get_ydata()) == [145] * (true_db >= 145).sum()


def test_the_residuals_distribution_allows_for_the_floor():
    rng = np.random.default_rng(1)
    distance_m, residual_db = np.geomspace(10, 1e4, 300), rng.normal(0, 8, 300)
    fitted_db = 40 + 30 * np.log10(distance_m)
    points = Measurements.of(distance_m, fitted_db + residual_db, floor_loss_db=150.0)
    at_db, share = residual_cdf(points, FloatingFit(3.0, (2.9, 3.1), 40.0, 8.0))
    censored = scipy.stats.CensoredData.right_censored(
        np.minimum(residual_db, 150 - fitted_db), points.at_floor
    )
    assert points.at_floor.sum() > 20
    assert share == pytest.approx(scipy.stats.ecdf(censored).cdf.evaluate(at_db + 1e-9))


def test_a_profile_shows_its_paths_and_threshold(tmp_path):
    [axes] = plot(delay_profiles(made.sounding(tmp_path / "s.h5")).profiles[0]).axes
    assert axes.get_xlabel() == "Delay after the first path (µs)"
    delay_us, power_db = line(axes, "paths").get_data()
    assert delay_us == pytest.approx([0, 0.1 * made.ECHO_CHIPS], abs=0.003)
    assert power_db == pytest.approx([0, 10 * np.log10(made.ECHO_POWER)], abs=0.3)
    assert line(axes, "threshold").get_ydata()[0] == -20


def test_a_long_profile_loses_no_path_when_it_is_thinned():
    power_db = np.full(200_001, -50.0)
    power_db[[1000, 100_003]] = 0, -7
    profile = DelayProfile(
        valid=True, threshold_db=20, power_db=power_db, counted=power_db > -20, delay_range_s=(-1e-6, 199e-6)
    )
    drawn_db = plot(profile).axes[0].lines[0].get_ydata()
    assert len(drawn_db) < 5000
    assert sorted(drawn_db)[-2:] == [-7, 0]


def test_pdp_and_compare_say_when_data_is_simulated(cli, tmp_path):
    for command, file, axis in (
        ("pdp", made.sounding(tmp_path / "s.h5"), "RMS delay spread (ns)"),
        ("compare", made.drive(tmp_path / "d.h5"), "RMS error (dB)"),
    ):
        assert cli(command, file, "--plot", tmp_path / "f.svg").code == 0
        assert axis in texts(tmp_path / "f.svg")
        assert any(text.startswith("Simulated data") for text in texts(tmp_path / "f.svg"))


def test_predict_marks_what_is_outside_the_models_range(cli, tmp_path):
    assert (
        cli("predict", "hata", "--distance", "0.2km,2km,8km", *LINK, "--plot", tmp_path / "f.svg").code == 0
    )
    assert {"outside its range", "Distance (km)"} <= set(texts(tmp_path / "f.svg"))


def test_a_coverage_map_has_north_at_the_top(cli, tmp_path):
    result = coverage_map("free_space", tx=(35, 129), radius_m=1000, step_m=100, frequency_hz=9e8)
    result.layers["loss_db"][-1, 10] = 999  # row 0 is in the south
    [image] = plot(result).axes[0].images
    assert (image.origin, image.get_array()[-1, 10], image.get_extent()[3]) == ("lower", 999, 1000)
    where = ("--tx", "35,129", "--radius", "1km", "--grid", "100m")
    assert cli("predict", "free_space", *where, *LINK, "--plot", tmp_path / "f.svg").code == 0
    assert "North of 35.00000° N (m)" in texts(tmp_path / "f.svg")


@pytest.mark.parametrize(
    ("receivers", "axis"),
    [
        (("--grid", "10m", "--bounds", "-40,-20,60,40"), "Mean path loss (dB)"),
        (("--rx", "30,0", "--paths"), "Gain of the ray (dB)"),
    ],
)
def test_trace(cli, tmp_path, receivers, axis):
    ring = [[-20, 10], [40, 10], [40, 30], [-20, 30], [-20, 10]]
    (tmp_path / "block.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    scene = (tmp_path / "block.geojson", "--crs", "local", "--tx", "0,0", *LINK)
    outcome = cli("trace", *scene, *receivers, "--plot", tmp_path / "f.svg")
    assert outcome.code == 0, outcome.err
    assert {axis, "transmitter", "x (m)"} <= set(texts(tmp_path / "f.svg"))


@pytest.mark.parametrize(("height_m", "noted"), [(1, True), (100, False)])
def test_a_trace_notes_buildings_that_cast_no_shadow(cli, tmp_path, height_m, noted):
    building = {"outline": [[-20, 10], [40, 10], [40, 30]], "height": height_m}
    scene = {"buildings": [building], "tx": [0, 0, 6], "rx": [[9, 0, 2]], "frequency_hz": 2e9}
    (tmp_path / "scene.json").write_text(json.dumps(scene))
    cli("trace", tmp_path / "scene.json", "--plot", tmp_path / "f.svg")
    assert ("shadow" in " ".join(texts(tmp_path / "f.svg"))) == noted


def test_a_wrong_name_is_refused_before_the_analysis(cli, table, tmp_path):
    before = table.read_bytes()
    assert ".png, .svg or .pdf" in cli("fit", tmp_path / "absent.csv", "--plot", table).refusal()
    assert "does not exist" in cli("fit", table, "--plot", tmp_path / "no" / "f.png").refusal()
    assert table.read_bytes() == before
    with pytest.raises(InputError, match="has no figure"):
        plot(fit_path_loss(table).groups)


def test_each_floor_has_its_own_line_and_the_legend_hides_no_point():
    distance_m, floors = np.tile([2.0, 5, 10, 20, 40], 3), np.repeat([0, 1, 2], 5)
    free_db = 20 * np.log10(4 * np.pi * 2e9 / 299_792_458)
    loss_db = free_db + 25 * np.log10(distance_m) + np.array([0, 15, 40])[floors]
    figure = plot(
        fit_measurements(Measurements.of(distance_m, loss_db, floors=floors, link=Link(frequency_hz=2e9)))
    )
    [axes] = figure.axes
    assert line(axes, "same floor: n = 2.50") and line(axes, "2 floors away: +40.0 dB")
    lines = [each.get_data() for each in axes.lines if len(each.get_xdata()) == 2]
    assert [y[1] - free_db - 25 * np.log10(x[1]) for x, y in lines] == pytest.approx([0, 15, 40], abs=0.01)
    figure.draw_without_rendering()
    pixels = axes.transData.transform(np.column_stack([distance_m, loss_db]))
    assert axes.get_legend().get_window_extent().count_contains(pixels) == 0


def test_a_distribution_of_spreads_carries_its_threshold(tmp_path):
    figure = plot(delay_profiles(made.sounding(tmp_path / "s.h5"), threshold_db=15))
    [axes] = [each for each in figure.axes if each.get_xlabel() == "RMS delay spread (ns)"]
    assert axes.get_title("left") == "Threshold 15\u00a0dB"
