import base64
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from sounder.pathloss import Link, LoadOptions
from sounder.pathloss.tuning import CompareOptions
from sounder.store.records import Levels, Point
from sounder.views import write_report
from sounder.views.figures import scatter
from sounder.views.report.blocks import Section, Table
from sounder.views.report.delays import delays
from sounder.views.report.findings import unsaid
from sounder.views.report.gathering import gather
from sounder.views.report.losses import losses
from tests.browser import chromium, tab  # noqa: F401
from tests.store.drive import START_S, record
from tests.views import made


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    files = made.drive(folder / "drive.h5"), made.sounding(folder / "sounding.h5")
    write_report(files, folder / "report.html", command="sounder report 'a <b>.h5'")
    return folder / "report.html"


@pytest.fixture
def table(tmp_path):
    return made.labelled_table(tmp_path / "drive.csv", made.AREAS[:1])


def figure_texts(page):
    images = (base64.b64decode(data) for data in re.findall(r'svg\+xml;base64,([^"]+)', page))
    return [{"".join(t.itertext()) for t in ElementTree.fromstring(i).findall(".//{*}text")} for i in images]


def test_chromium_shows_and_prints_it_with_no_error_and_no_request(whole, tab):  # noqa: F811
    page = tab.page
    page.goto(whole.as_uri())
    assert tab.requests == [whole.as_uri()]
    widths = page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth)")
    assert len(widths) >= 12
    assert all(widths)
    assert page.locator("script, main b, main i, footer b, .failure").count() == 0
    assert page.locator("h2").all_inner_texts() == [
        "Answers", "Doubts", "Path loss", "Models", "Delay spread", "What was dropped",
        "Instruments, settings and events",
    ]  # fmt: skip
    text = page.inner_text("body").replace("\u00a0", " ").replace("\u200b", "")
    for words in (*made.AREAS, "Maker,<i>X1</i>", "rbw 1 kHz", "the analyzer was overloaded", "'a <b>.h5'"):
        assert words in text
    assert "drive.h5\t100 readings\toverload" in text
    assert "Simulated data" in page.inner_text("header")
    assert page.pdf(format="A4").startswith(b"%PDF")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 1000})  # A4 less its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 680


def test_the_answers_are_the_truth(whole, tab):  # noqa: F811
    tab.page.goto(whole.as_uri())
    loss, spread, model = (row.split("\t") for row in tab.page.locator("#answers tbody tr").all_inner_texts())
    assert float(loss[1]) == pytest.approx(made.EXPONENT, abs=0.002)
    true_ns = 100 * made.ECHO_CHIPS * np.sqrt(made.ECHO_POWER) / (1 + made.ECHO_POWER)
    assert float(spread[4].split()[0]) == pytest.approx(true_ns, rel=0.02)
    assert spread[-1] == "2 of 2 points"
    assert model[0] == "drive.h5"


def test_every_figure_says_that_it_is_simulated_and_keeps_labels_as_text(whole):
    figures = figure_texts(whole.read_text(encoding="utf-8"))
    assert all("Simulated data, not a measurement." in texts for texts in figures)
    assert any(text.startswith(f"{made.AREAS[2]}: n = 3.00") for texts in figures for text in texts)
    for axis in (
        "Offset from 900 MHz (kHz)",
        "Power against its own peak (dB)",
        "Measured less fitted loss (dB)",
    ):
        assert any(axis in texts for texts in figures)


def test_doubts_about_models_that_lost_do_not_bury_the_rest(whole):
    top, _, rest = whole.read_text(encoding="utf-8").partition('<section id="part1">')
    assert "100 dropped, overload" in top
    assert "egli: distance" not in top
    assert "egli: distance" in rest


def test_report_gives_the_exponent_and_keeps_labels_as_text(cli, table, tmp_path):
    out = tmp_path / "report.html"
    result = cli("report", table, "--by", "area", "--title", "<u>부산", "--out", out, "--json").json
    assert result["report"] == str(out)
    page = out.read_text(encoding="utf-8")
    assert "3.000" in page
    assert "&lt;script&gt;alert(1)" in page
    assert "&lt;u&gt;부산" in page
    assert "<script>" not in page
    assert "Simulated" not in page
    assert "No models are ranked" in page


def test_files_that_cannot_be_analysed_are_named_and_the_rest_stands(cli, table, tmp_path):
    (tmp_path / "notes.csv").write_text("a,b\n1,2\n")
    (tmp_path / "cut.h5").write_bytes(made.drive(tmp_path / "whole.h5").read_bytes()[:3000])
    record(tmp_path / "empty.h5", [])
    bad = [tmp_path / name for name in ("notes.csv", "cut.h5", "empty.h5", "absent.csv")]
    outcome = cli("report", *bad, table, "--out", tmp_path / "report.html", "--json")
    doubts, failures = outcome.json["warnings"], outcome.json["failures"]
    assert outcome.code == 0
    assert sorted(each["source"] for each in failures) == sorted(map(str, bad))
    assert all(any(text.endswith(each["reason"]) for text in doubts) for each in failures)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "3.000" in page
    assert any("notes.csv is left out" in text and "no loss or level column" in text for text in doubts)
    for file in bad:
        assert f"<li>{file.name} " in page
    assert "Left out:</strong> notes.csv, cut.h5, absent.csv." in page.partition("</header>")[0]
    assert not any("itself failed" in text for text in doubts)


def test_among_measured_files_only_the_simulated_figures_are_marked(table, tmp_path):
    write_report([made.drive(tmp_path / "made.h5", rate_hz=10), table], tmp_path / "r.html")
    figures = figure_texts((tmp_path / "r.html").read_text(encoding="utf-8"))

    def marks(title):
        return {text for texts in figures if title in texts for text in texts if text.startswith("Simulated")}

    assert any("drive.csv" in texts for texts in figures)
    assert marks("drive.csv") == set()
    assert marks("made.h5") == {"Simulated data, not a measurement."}
    assert any("Simulated in part: made.h5." in texts for texts in figures)


def test_a_figure_that_fails_gives_way_to_its_reason(tmp_path, monkeypatch):
    monkeypatch.setattr(scatter, "draw_residuals", lambda axes, **_: 1 / 0)
    table = made.labelled_table(tmp_path / "drive.csv")
    doubts = write_report(table, tmp_path / "r.html").warnings
    [failure] = [text for text in doubts if "ZeroDivisionError" in text]
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "Residuals" in failure
    assert page.count("ZeroDivisionError") == 2  # among the doubts, and in its place
    assert len(figure_texts(page)) == 2


def test_a_ranking_that_was_asked_for_and_cannot_be_made_is_a_doubt(cli, table, tmp_path):
    result = cli("report", table, "--model", "hata", "--out", tmp_path / "r.html", "--json").json
    assert any("No models are ranked" in text for text in result["warnings"])


def test_report_never_replaces_its_input_or_a_table(cli, table, tmp_path):
    before = table.read_bytes()
    assert "also an input" in cli("report", table, "--out", table).refusal()
    assert ".html" in cli("report", tmp_path / "other.csv", "--out", table).refusal()
    assert table.read_bytes() == before


def test_only_a_report_is_replaced(cli, table, tmp_path):
    out = tmp_path / "index.html"
    out.write_text("<!doctype html>someone's page")
    assert "is not a report" in cli("report", table, "--out", out).refusal()
    assert out.read_text().endswith("someone's page")


def test_with_nothing_to_show_the_last_report_stays(cli, whole, tmp_path):
    out = tmp_path / "report.html"
    out.write_bytes(whole.read_bytes())
    assert "absent.csv" in cli("report", tmp_path / "absent.csv", "--out", out).refusal()
    assert out.read_bytes() == whole.read_bytes()


def test_a_group_too_small_for_an_exponent_counts_in_the_ranking_as_it_does_in_compare(tmp_path):
    free_db = 20 * np.log10(4 * np.pi * 1e9 / 299_792_458)
    rows = [(10**k, free_db + 20 * k, "street") for k in (1, 2, 3, 4, 5, 6)]
    rows += [(10**k, free_db + 20 * k + 20, "yard") for k in (2, 3)]
    table = made.table(tmp_path / "t.csv", ("distance (m)", "loss (dB)", "area"), rows)
    options = LoadOptions(by="area", link=Link(frequency_hz=1e9))
    [together] = gather([table], options, CompareOptions(models=("free_space",))).comparisons
    assert together.models[0].rmse_db == pytest.approx(np.sqrt(2 * 20**2 / 8), abs=1e-6)


@pytest.mark.parametrize("more_db", [None, 10])
def test_a_points_loss_is_not_shown_by_a_link_that_the_user_has_corrected(tmp_path, more_db):
    found = gather([made.sounding(tmp_path / "s.h5")], LoadOptions(link=Link(lna_gain_db=more_db)))
    section = Section("")
    section.draw = lambda *_: None
    delays(section, found.soundings[0])
    [points] = [block for block in section.blocks if getattr(block, "caption", "") == "Points"]
    assert ("Path loss" in points.header) == (more_db is None)


def test_a_cw_survey_is_fitted_in_and_out_of_sight(tmp_path):
    def take(number, distance_m, seen):
        name, at_s = f"P{number}", START_S + number
        level_dbm = np.full(4, made.BUDGET_DBM - 40 - (20 if seen else 40) * np.log10(distance_m))
        yield Point(monotonic_s=at_s, name=name, distance_m=distance_m, line_of_sight=seen)
        yield Levels(
            monotonic_s=at_s + 0.1, level_dbm=level_dbm, interval_s=0.1, frequency_hz=9e8, point=name
        )
        yield Point(monotonic_s=at_s + 0.9, name=name, action="done")

    records = [each for n in range(8) for each in take(n, 5.0 * (n + 1), bool(n % 2))]
    found = gather([record(tmp_path / "survey.h5", records, setup=made.setup())])
    exponents = {group.name: group.fits.floating.exponent for group in found.subgroups["line of sight"]}
    assert exponents == pytest.approx({"in sight": 2, "out of sight": 4}, abs=1e-5)


def test_a_warning_is_a_repeat_only_if_it_is_the_same_to_the_digit():
    warnings = ["5 dropped, overload", "a.h5: 5 dropped, overload", "15 dropped, overload"]
    assert unsaid(warnings, warnings[:1]) == warnings[2:]


def test_the_fit_over_frequencies_and_the_groups_beyond_the_sixth_are_tabled(tmp_path, monkeypatch):
    monkeypatch.setattr(Section, "draw", lambda *_: None)
    rows = [
        (10**k, 30 + 35 * k + 20 * np.log10(ghz) + 0.001 * (-1) ** k, ghz)
        for ghz in range(1, 8)
        for k in range(1, 5)
    ]
    table = made.table(tmp_path / "t.csv", ("distance (m)", "loss (dB)", "frequency (GHz)"), rows)
    section = Section("")
    losses(
        section, gather([table], LoadOptions(by="frequency (GHz)"), CompareOptions(models=("free_space",)))
    )
    across, *_, rest = (block for block in section.blocks if isinstance(block, Table))
    assert [row[:2] for row in across.rows[:2]] == [["distance, at 1 GHz", "3.500"], ["frequency", "2.000"]]
    assert rest.rows[0][:3] == ["7", "floating", "3.500"]
    assert section.failures == []
