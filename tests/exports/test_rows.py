"""Exports read back by other people's readers, against the closed forms that the files were made from."""

import csv
import json
import zipfile
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import scipy.io
import shapely

from sounder.pathloss import Filters, Link, LoadOptions, fit_path_loss
from sounder.pathloss.sources import pieces
from sounder.store import Recording
from sounder.store.records import Levels, Point
from sounder.views import export, read_frame
from sounder.views.provenance import is_simulated
from tests.store.drive import EPOCH_S, START_S, fix, lat_at, record
from tests.views import made

ELAPSED_S = np.arange(300) / 10
LEVEL_DBM = made.BUDGET_DBM - made.loss_db(ELAPSED_S)
LOSS_DB = np.where(ELAPSED_S // 1 == 7, np.nan, made.loss_db(ELAPSED_S))
LABELS = list(np.repeat(made.AREAS, 100))


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    return made.drive(tmp_path_factory.mktemp("drive") / "drive.h5", rate_hz=10)


def assert_true_values(columns):
    assert np.asarray(columns["level_dbm"]) == pytest.approx(LEVEL_DBM, abs=1e-9)
    assert np.asarray(columns["loss_db"]) == pytest.approx(LOSS_DB, abs=1e-6, nan_ok=True)
    assert np.asarray(columns["distance_m"]) == pytest.approx(made.distance_m(ELAPSED_S), abs=0.01)


def seconds(times):
    times = pd.to_datetime(pd.Series(times), utc=True, format="ISO8601")
    return (times - pd.Timestamp(EPOCH_S, unit="s", tz="UTC")).dt.total_seconds().to_numpy()


def test_a_recording_as_a_frame(drive):
    frame = read_frame(drive)
    assert_true_values(frame)
    assert seconds(frame["time_utc"]) == pytest.approx(ELAPSED_S, abs=2e-6)
    assert list(frame["area"]) == LABELS
    assert list(frame["dropped"]) == [""] * 70 + ["overload"] * 10 + [""] * 220
    assert frame.attrs["simulated"]


def test_csv_keeps_values_and_runs_no_formula(cli, drive, tmp_path):
    out = tmp_path / "drive.csv"
    assert cli("export", drive, "--out", out, "--json").json["rows"] == 300
    frame = pd.read_csv(out)
    assert_true_values(frame)
    assert seconds(frame["time_utc"]) == pytest.approx(ELAPSED_S, abs=2e-6)
    assert list(frame["area"].unique()) == [made.AREAS[0], "'=1+2", made.AREAS[2]]
    assert out.read_bytes().startswith(b"\xef\xbb\xbf")
    assert fit_path_loss(out).groups[0].fits.floating.exponent == pytest.approx(made.EXPONENT, abs=1e-6)
    assert is_simulated(out)


@pytest.mark.parametrize("name", ["drive.geojson", "drive.kml", "drive.kmz"])
def test_gdal_reads_the_same_values(drive, tmp_path, name):
    pyogrio = pytest.importorskip("pyogrio")
    if "km" in name and "LIBKML" not in pyogrio.list_drivers():
        pytest.skip("this GDAL has no LIBKML, and reads no data from KML")
    export(drive, tmp_path / name)
    meta, _, shapes, fields = pyogrio.raw.read(tmp_path / name, layer=0, datetime_as_string=True)
    columns = dict(zip(meta["fields"], fields, strict=True))
    assert_true_values(columns)
    lon, lat = shapely.get_coordinates(shapely.from_wkb(shapes)).T
    assert lat == pytest.approx(lat_at(ELAPSED_S), abs=1e-8)
    assert lon == pytest.approx(129, abs=1e-8)
    assert list(columns["area"]) == LABELS
    assert seconds(columns["time_utc"]) == pytest.approx(ELAPSED_S, abs=1e-3)


def test_kml_is_coloured_by_level_and_its_balloons_hold_only_text(drive, tmp_path):
    export(drive, tmp_path / "drive.kml")
    root = ElementTree.parse(tmp_path / "drive.kml")
    colours = {f"#{style.get('id')}": style.findtext(".//{*}color") for style in root.findall(".//{*}Style")}
    *marks, mast = root.findall(".//{*}Placemark")
    used = [colours[mark.findtext("{*}styleUrl")] for mark in marks]
    assert (used[0], used[70], used[-1]) == ("ff25e7fd", "ff999999", "ff540144")  # viridis's ends as aabbggrr
    greens = [int(colour[4:6], 16) for colour in used[:70] + used[80:]]
    assert greens == sorted(greens, reverse=True)
    assert "area: &lt;script&gt;alert(1)" in marks[0].findtext("{*}description")
    assert not any("<script" in each.text for each in root.findall(".//{*}description"))
    assert root.findall(".//{*}script") == []
    assert all(link.text.startswith("data:") for link in root.findall(".//{*}href"))
    assert mast.findtext(".//{*}coordinates") == "129.000000000,34.999000000"
    export(drive, tmp_path / "drive.kmz")
    assert "sounder-dot.png" in zipfile.ZipFile(tmp_path / "drive.kmz").namelist()


def test_mat(drive, tmp_path):
    export(drive, tmp_path / "drive.mat")
    found = scipy.io.loadmat(tmp_path / "drive.mat", squeeze_me=True)
    assert_true_values(found)
    assert found["utc_s"] - EPOCH_S == pytest.approx(ELAPSED_S, abs=2e-6)
    assert list(found["area_names"][found["area"].astype(int) - 1]) == LABELS
    assert json.loads(found["about"])["simulated"]


def test_alternating_frequencies_keep_their_own_rows(tmp_path):
    def sweep(second):
        level_dbm = -50.0 - second - np.arange(4)
        return Levels(
            monotonic_s=START_S + second,
            level_dbm=level_dbm,
            interval_s=0.25,
            frequency_hz=(2e9, 9e8)[second % 2],
        )

    records = [each for second in range(6) for each in (fix(second), sweep(second))]
    frame = read_frame(record(tmp_path / "two.h5", [*records, fix(6)], setup=made.setup()))
    assert frame["loss_db"].to_numpy() == pytest.approx(made.BUDGET_DBM - frame["level_dbm"].to_numpy())
    assert frame["distance_m"].to_numpy() == pytest.approx(made.distance_m(np.arange(24) / 4), abs=0.01)


def test_options_correct_filter_and_average(drive):
    corrected = read_frame(
        drive, options=LoadOptions(link=Link(tx_cable_loss_db=5), filters=Filters(max_distance_m=300))
    )
    near = made.distance_m(ELAPSED_S) <= 300
    assert corrected["loss_db"].to_numpy() == pytest.approx(LOSS_DB[near] - 2, abs=1e-6, nan_ok=True)
    means = read_frame(drive, options=LoadOptions(local_mean=True))
    assert set(means["area"]) == set(made.AREAS)
    assert len(means) < 100
    assert means["loss_db"].to_numpy() == pytest.approx(31.5 + 30 * np.log10(means["distance_m"]), abs=0.05)


def test_marks_as_records(drive, tmp_path):
    export(drive, tmp_path / "marks.geojson", records="marks")
    features = json.loads((tmp_path / "marks.geojson").read_text(encoding="utf-8"))["features"]
    assert tuple(feature["properties"]["text"] for feature in features) == made.AREAS
    assert features[1]["geometry"]["coordinates"] == pytest.approx([129, lat_at(10)], abs=1e-8)


def test_a_recording_with_no_transmitter_still_gives_its_levels(tmp_path):
    frame = read_frame(made.drive(tmp_path / "d.h5", rate_hz=10, transmitter=made.Site()))
    assert frame["level_dbm"].to_numpy() == pytest.approx(LEVEL_DBM)
    assert "loss_db" not in frame
    assert any("where the transmitter was" in text for text in frame.attrs["warnings"])


def test_a_table_keeps_every_row_and_label_in_our_units(cli, tmp_path):
    header = ("Distanz [km]", "PL (dB)", "=cmd", "cell", "Höhe", "지역")
    rows = [
        ("0,5", "101,5", "@SUM(A1)", "007", "1.234", "부산"),
        ("1,5", "oops", "-2+3", "12", "-3,5", "+x"),
        ("2,5", "-60", "=1", "13", "7", ""),
    ]
    table, out = made.table(tmp_path / "t.csv", header, rows, delimiter=";"), tmp_path / "out.csv"
    assert cli("export", table, "--out", out).code == 0
    with out.open(encoding="utf-8-sig", newline="") as file:
        found = dict((name, cells) for name, *cells in zip(*csv.reader(file), strict=True))  # noqa: C402
    assert found == {
        "line": ["2", "3", "4"],
        "distance_m": ["500.0", "1500.0", "2500.0"],
        "loss_db": ["101.5", "", ""],
        "at_floor": ["0", "0", "0"],
        "dropped": ["", "unreadable loss", "impossible loss"],
        "source_PL (dB)": ["101,5", "oops", "-60"],
        "'=cmd": ["'@SUM(A1)", "'-2+3", "'=1"],
        "cell": ["007", "12", "13"],
        "Höhe": ["1.234", "-3,5", "7"],
        "지역": ["부산", "'+x", ""],
    }
    export(table, tmp_path / "out.mat")
    mat = scipy.io.loadmat(tmp_path / "out.mat", squeeze_me=True)
    variable = {heading: name for name, heading in mat["columns"]}["지역"]
    assert variable.isascii()
    assert mat[f"{variable}_names"][0] == "부산"
    assert not is_simulated(out)


def test_levels_with_no_power_are_never_called_a_loss(tmp_path):
    frame = read_frame(made.table(tmp_path / "t.csv", ("d (m)", "rssi (dBm)"), [(10, -50), (20, -60)]))
    assert "loss_db" not in frame
    assert list(frame["relative_loss_db"]) == [50, 60]


def test_a_log_with_no_transmitter_goes_on_a_map(tmp_path):
    rows = [(35.1, 129.1, -70, "a\x01"), (0, 0, -80, "b"), (35.2, 289.5, -90, "c")]
    table = made.table(tmp_path / "t.csv", ("lat", "lon", "rssi (dBm)", "note"), rows[::2] * 9 + rows[1:2])
    result = export(table, tmp_path / "t.kml")
    places = [each.text for each in ElementTree.parse(tmp_path / "t.kml").findall(".//{*}coordinates")]
    assert places == ["129.100000000,35.100000000", "-70.500000000,35.200000000"] * 9
    assert "1 rows have no position, and no dot" in result.warnings
    export(table, tmp_path / "t.geojson")
    last = json.loads((tmp_path / "t.geojson").read_text(encoding="utf-8"))["features"][-1]
    assert (last["geometry"], last["properties"]["level_dbm"]) == (None, -80)


@pytest.mark.parametrize("name", ["x.csv", "x.geojson", "x.kml", "x.kmz", "x.mat"])
def test_only_an_export_is_replaced(cli, drive, tmp_path, name):
    out = tmp_path / name
    out.write_text("distance,loss\n1,2\n")
    assert "is not an export" in cli("export", drive, "--out", out).refusal()
    assert out.read_text() == "distance,loss\n1,2\n"
    out.unlink()
    assert [export(drive, out).rows for _ in range(2)] == [300, 300]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--out", "x.xls"), "end the name with"),
        (("--out", "x.kml"), "no positions"),
        (("--out", "x.sigmf"), "not a recording"),
        (("--out", "x.csv", "--records", "marks"), "for a recording"),
        (("--out", "x.csv", "--min-distance", "99km"), "no row passes"),
        (("--out", "x.csv", "--by", "nothing"), "no column 'nothing'"),
        (("--out", "t.csv"), "also an input"),
    ],
)
def test_refusals_leave_nothing_behind(cli, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    assert words in cli("export", made.labelled_table(tmp_path / "t.csv"), *arguments).refusal()
    assert [file.name for file in tmp_path.iterdir()] == ["t.csv"]


def test_a_real_phone_log(shared, tmp_path):
    log = shared / "data/pathloss/gnettrack/Orange_log.txt"
    export(log, tmp_path / "log.csv")
    theirs, ours = pd.read_csv(log, sep="\t", index_col=False), pd.read_csv(tmp_path / "log.csv")
    for own, their in (
        ("lat", "Latitude"),
        ("lon", "Longitude"),
        ("level_dbm", "Level"),
        ("CellID", "CellID"),
    ):
        assert np.array_equal(ours[own], theirs[their], equal_nan=True)
    assert ours["dropped"].isna().all()  # its column of distances is all -1
    assert any("names no zone" in text for text in read_frame(log).attrs["warnings"])
    local = read_frame(log, options=LoadOptions(time_offset_s=3600))["time_utc"]
    assert str(local[0]) == "2025-07-18 21:11:08+00:00"


@pytest.mark.parametrize("name", ["x.csv", "x.kml"])
def test_a_long_drive_is_written_in_pieces_that_join_exactly(tmp_path, monkeypatch, name):
    drive = made.drive(tmp_path / "drive.h5", rate_hz=10)
    options = LoadOptions(link=Link(floor_dbm=-100), filters=Filters(min_distance_m=400))
    whole = export(drive, tmp_path / name, options=options)
    expected = (tmp_path / name).read_bytes()
    read_sizes, levels = [], Recording.levels

    def counting(*arguments, **named):
        read_sizes.append(len(frame := levels(*arguments, **named)))
        return frame

    monkeypatch.setattr(pieces, "PIECE_SAMPLES", 80)  # so the filter empties the first
    monkeypatch.setattr(Recording, "levels", counting)
    assert export(drive, tmp_path / name, options=options) == whole
    assert (tmp_path / name).read_bytes() == expected
    assert max(read_sizes) <= 80
    assert f"{(made.distance_m(ELAPSED_S) < 400).sum() - 10} dropped, too near" in whole.warnings
    assert any(text.startswith(f"{(LEVEL_DBM <= -100).sum()} rows are marked") for text in whole.warnings)


def test_equal_counts_in_two_groups_are_not_told_as_one(tmp_path):
    def sweep(second):
        return Levels(
            monotonic_s=START_S + second,
            level_dbm=np.full(4, -50.0),
            interval_s=0.25,
            frequency_hz=(2e9, 9e8)[second % 2],
            overload=second < 2,
        )

    records = [each for second in range(6) for each in (fix(second), sweep(second))]
    path = record(tmp_path / "two.h5", [*records, fix(6)], setup=made.setup())
    assert "8 dropped, overload" in read_frame(path).attrs["warnings"]
    means = read_frame(path, options=LoadOptions(local_mean=True))
    assert {"900 MHz: 4 dropped, overload", "2 GHz: 4 dropped, overload"} <= set(means.attrs["warnings"])


def test_the_exported_link_is_the_one_that_the_losses_rest_on(drive):
    frame = read_frame(drive, options=LoadOptions(link=Link(tx_power_dbm=20, tx_cable_loss_db=5)))
    link, counted = frame.attrs["link"], frame[frame["dropped"] == ""]
    assert (link["tx_power_dbm"], link["tx_cable_loss_db"], link["tx_gain_dbi"]) == (20, 5, 8)
    budget_dbm = counted["tx_power_dbm"] + 8 - 5
    assert counted["loss_db"].to_numpy() == pytest.approx((budget_dbm - counted["level_dbm"]).to_numpy())


def test_a_points_label_never_passes_for_our_column(tmp_path):
    labels = {"loss_db": 6.0, "dropped": "twice"}
    records = [
        Point(monotonic_s=START_S, name="P", distance_m=10, labels=labels),
        Levels(monotonic_s=START_S, level_dbm=np.full(2, -50.0), interval_s=0.1, frequency_hz=9e8, point="P"),
        Point(monotonic_s=START_S + 1, name="P", action="done"),
    ]
    row = read_frame(record(tmp_path / "survey.h5", records, setup=made.setup())).iloc[0]
    assert (row["loss_db"], row["label_loss_db"], row["label_dropped"]) == (made.BUDGET_DBM + 50, 6, "twice")


@pytest.mark.parametrize("first", ["group", "line", "time_utc"])
def test_a_users_table_that_excel_saved_is_not_taken_for_an_export(cli, drive, tmp_path, first):
    out = tmp_path / "mine.csv"
    out.write_text(f"{first},distance,loss\n1,10,70\n", encoding="utf-8-sig")
    assert "is not an export" in cli("export", drive, "--out", out).refusal()


@pytest.mark.parametrize(
    "named", [{"options": LoadOptions(local_mean=True)}, {"records": "fixes"}, {"records": "runs"}]
)
def test_every_kind_of_csv_is_known_again(drive, tmp_path, named):
    out, again = tmp_path / "x.csv", tmp_path / "y.csv"
    assert export(drive, out, **named) == export(drive, out, **named)
    assert is_simulated(out)
    if "options" in named:
        assert export(out, again) == export(out, again)
        assert read_frame(again).attrs["simulated"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(("cell", "simulated"), [("1", True), ("69.5", False), ("0", False)])
def test_only_our_flag_makes_a_table_simulated_however_it_was_saved(tmp_path, encoding, cell, simulated):
    table = tmp_path / "t.txt"
    table.write_text(f"Monday\n\nd (m)\tloss\tSimulated\n10\t71\t{cell}\n20\t80\t{cell}\n", encoding=encoding)
    assert is_simulated(table) is simulated


def test_an_export_with_points_at_the_floor_gives_the_true_exponent_again(drive, tmp_path):
    export(drive, tmp_path / "x.csv", options=LoadOptions(link=Link(floor_dbm=-100)))
    [group] = fit_path_loss(tmp_path / "x.csv").groups
    assert group.censored == (LEVEL_DBM <= -100).sum() > 50
    assert group.fits.floating.exponent == pytest.approx(made.EXPONENT, abs=1e-3)
    assert "source_at_floor" not in read_frame(tmp_path / "x.csv")


def test_a_track_gives_the_places_and_its_clock_the_times(drive, tmp_path):
    times = pd.to_datetime(EPOCH_S - 3600 + np.arange(31), unit="s", utc=True)
    fixes = (
        f'<trkpt lat="{lat_at(n) + 0.001}" lon="129"><time>{at.isoformat()}</time></trkpt>'
        for n, at in enumerate(times)
    )
    (tmp_path / "t.gpx").write_text(f"<gpx><trk><trkseg>{''.join(fixes)}</trkseg></trk></gpx>")
    frame = read_frame(drive, options=LoadOptions(track=tmp_path / "t.gpx", time_offset_s=3600))
    assert frame["lat"].to_numpy() == pytest.approx(lat_at(ELAPSED_S) + 0.001, abs=1e-8)
    assert seconds(frame["time_utc"]) == pytest.approx(ELAPSED_S - 3600, abs=2e-6)
