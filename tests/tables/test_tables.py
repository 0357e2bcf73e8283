"""Each way of saving a table gives the right values, or a refusal that names the cure."""

import contextlib
from datetime import UTC, datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sounder.errors import InputError
from sounder.formats.tables.headers import ROLES
from sounder.formats.tables.table import TableOptions, read_table


@pytest.fixture
def table(tmp_path):
    def read(text, saved_as="utf-8", **options):
        path = tmp_path / "t.csv"
        path.write_bytes(text.encode(saved_as))
        return read_table(path, TableOptions(**options))

    return read


SAME_TABLE = {
    "plain": "distance_m,loss_db\n12.5,80.25\n1250,110\n",
    "semicolons": "Distance, m;Loss, dB\n12,5;80,25\n1.250;110\n",
    "quoted decimal commas": 'distance (m),loss\n"12,5","80,25"\n1250,110\n',
    "quoted thousands": 'distance (m),loss\n12.5,80.25\n"1,250",110\n',
    "spaces in thousands": "distance [m];PL\n12,5;80,25\n1\u202f250;110\n",
    "tabs": "DISTANCE (M)\tPATH LOSS (DB)\r\n12.5\t80.25\t\r\n1250\t110\t\r\n",
    "spaces": "# Distance (m) Path Loss (dB) Height\n 12,5 80,25 2\n1250   110 2\n",
    "aligned": "Site name  Distance (m)  Path loss\n----  ---  ---\nA b  12.5  80.25\nC  1250   110\n",
    "markdown": "| d (m) | loss |\n|---|---|\n| 12.5 | 80.25 |\n| 1250 | 110 |\n",
    "titles": "Loss, by distance\nSite,Busan\nPower,10\n\nDistance/m,Loss\n12.5,80.25\n1250,110\n",
    "declared": "sep=;\ndist m;loss\n12.5;80.25\n1250;110\n",
    "empty rows and columns": ",,,\n,d (m),,loss\n,12.5,,80.25\n,,,\n,1250,,110\n",
    "row of units": "distance,loss\nkm,dB\n0.0125,80.25\n1.25,110\n",
    "units in cells": "distance,loss\n12.5 m,80.25dB\n1.25km,110 dB\n",
    "exponents": "DistanceKm,loss\n1.25E-2,+8.025e1\n1.25e0,110.\n",
    "joined files": "d_m,loss\n12.5,80.25\n\ufeffd_m,loss\n1250,110\n",
    "units twice": "d (m),loss (dB)\nm,dB\n12.5,80.25\nd (m),loss (dB)\nm,dB\n1250,110\n",
    "two brackets": "Distance (3D) (m),Loss (measured) (dB)\n12.5,80.25\n1250,110\n",
    "remarks left out": 'd_m,loss,note\n12.5,80.25\n1250,110,"two\nlines, here"\n',
    "comments": "d_m loss\n12.5 80.25\n# 500 999\n1250 110\n",
    "commented rows": "id,d_m,loss\na,12.5,80.25\n#b,500,99\nc,1250,110\n",
    "average beneath": "id,d_m,loss\na,12.5,80.25\nb,1250,110\nAverage,631,95\nMax:,1250,110\n",
    "a line break in a label": 'id,d_m,loss,h\n"two\nlines",12.5,80.25,2\nb,1250,110,2\n',
    "pasted from a chat": "```csv\nd_m,loss\n12.5,80.25\n1250,110\n```\n",
    "metres on one cell": "d,loss\n12.5 m,80.25 dB\n1250,110\n",
    "korean": "거리(m),경로 손실(dB)\n12.5,80.25\n1250,110\n",
}


@pytest.mark.parametrize("text", SAME_TABLE.values(), ids=SAME_TABLE)
def test_ways_of_saving_one_table(table, text):
    read = table(text)
    assert_allclose(read.column("distance").values, [12.5, 1250])
    assert_allclose(read.column("loss").values, [80.25, 110])
    assert read.column("distance").has_unit


REFUSALS = {
    "thousands or decimals": ('d,loss\n61,80\n"1,132",110\n', "line 3.*--decimal"),
    "whole metres": ("d,loss\n61,80.5\n250,90\n500,99\n1.132,110\n", "line 5.*--decimal"),
    "bare decimal commas": ("d,loss\n12,5,80,2\n14,5,90,1\n", "line 2: 4 cells stand under 2"),
    "split heading": ("Distance, km,loss,height\n1,80,2\n2,90,2\n", "3 cells stand under 4"),
    "two distances": ("dist,range,loss\n1,2,80\n", "--column distance="),
    "unknown unit": ("d (yd),loss\n1,80\n", "yd is not a unit"),
    "unknown unit beneath": ("d,loss\nfurlongs,dB\n1,80\n", "furlongs is not a unit"),
    "kilometres on one cell": ("d,loss\n500,80\n2 km,90\n", "line 2.*'500' has no unit"),
    "columns swap": ("d,loss\n1,80\nloss,d\n90,2\n", "line 3.*second table"),
    "unit changes": ("d (m),loss\n900,80\nd (km),loss\n2,90\n", "line 3.*second table"),
    "units change beneath": ("d,loss\nm,dB\n900,80\nd,loss\nkm,dB\n2,90\n", "line 5: the units change"),
    "a remark in brackets": ("d (log10) (m),loss\n1,80\n", "no distance column"),
    "open quote": ('d,loss,note\n1,80,"a\n2,90,b\n3,95,c\n', "line 2.*quote"),
    "no headings": ("1,80\n2,90\n", "--column distance="),
    "only headings": ("d,loss\n", "no rows"),
    "endless line": ("1," * 600_000, "line of over"),
}


@pytest.mark.parametrize(("text", "message"), REFUSALS.values(), ids=REFUSALS)
def test_what_is_ambiguous_or_broken_is_refused(table, text, message):
    with pytest.raises(InputError, match=message):
        table(text).column("distance")


@pytest.mark.parametrize(("decimal", "expected"), [("point", 1132), ("comma", 1.132)])
def test_the_decimal_option_settles_it(table, decimal, expected):
    assert table("d;loss\n1,132;110\n", decimal=decimal).column("distance").values[0] == expected


def test_decibels_settle_three_decimals(table):
    assert_allclose(
        table("d\tloss\n1,132\t110,250\n2,500\t120,125\n").column("distance").values, [1.132, 2.5]
    )


def test_columns_by_name_number_and_unit(table):
    assert table("1.5,80\n2,90\n", columns={"distance": "1:km"}).column("distance").values[0] == 1500
    named = table("leg_ft,S21 (dBW)\n100,-80\n", columns={"distance": "leg_ft", "level": "s21"})
    assert named.column("distance").values[0] == pytest.approx(30.48)
    assert named.column("level").values[0] == -50


def test_levels_in_watts_and_with_a_typographic_minus(table):
    assert_allclose(table("d,Power (mW)\n1,1e-6\n2,0.001\n").column("level").values, [-60, -30])
    assert_allclose(table("d,RSSI\n1,−60.5\n2,– 70\n").column("level").values, [-60.5, -70])


def test_milliwatts_may_run_to_thousands(table):
    assert_allclose(table('d,tx power (mW)\n1,"1,000"\n2,0.1\n').column("tx_power").values, [30, -10])


@pytest.mark.parametrize(("heading", "metres"), [("MastHeightFt", 30.48), ("mast cm", 1), ("Mast", 100)])
def test_a_unit_at_the_end_of_any_name(table, heading, metres):
    read = table(f"d,{heading}\n1,100\n", columns={"tx_height": heading})
    assert read.column("tx_height").values[0] == pytest.approx(metres)


@pytest.mark.parametrize("missing", [("-100.5",), "-100,5", -100.5])
def test_a_code_for_no_reading_is_matched_by_value(table, missing):
    level = table("d,level\n1,-100.50\n2,-100.5 dBm\n3,-1.005e2\n4,-1\n", missing=missing).column("level")
    assert_allclose(level.values, [np.nan, np.nan, np.nan, -1])


def test_a_phones_codes_are_no_speed_or_altitude(table):
    read = table("speed (m/s),altitude (m)\n-1,-9999\n0,-400\n")
    assert [read.column(role).unreadable.tolist() for role in ("speed", "altitude")] == [[True, False]] * 2


def test_no_reading_differs_from_an_unreadable_cell(table):
    level = table("d,level\n1,NP\n2,-\n3,-101.0\n4,-7O\n5,<-120\n6,-80\n", missing=("-101",)).column("level")
    assert np.isnan(level.values[:5]).all()
    assert level.unreadable.tolist() == [False, False, False, True, True, False]


def test_rows_that_do_not_line_up_give_no_values(table):
    read = table("title\n\nid,d,loss,note\n" + "a,1,80,\n" * 8 + "b,1,132,99,\nc,2\n")
    assert read.lines[read.ragged].tolist() == [12, 13]
    assert np.isnan(read.column("loss").values[-2:]).all()


def test_a_cut_off_end_and_a_guessed_code_page_are_reported(table):
    assert "cut off" in table("d,loss\n1,110.5\n2,120.5\n3,12").warnings[0]
    read = table("d,loss,area\n1,80,도심\n", "cp949")
    assert read.text("AREA") == ["도심"]
    assert "--encoding" in read.warnings[0]


@pytest.mark.parametrize(
    "cell",
    [
        "-35.135",
        "−35,135",
        "35.135 S",
        "S35.135°",
        "35°08'06\"S",
        "-35 08 06",
        "35° 8.1′ S",
        "3508.1000S",
        "35.135 South",
        "남위 35.135",
        "-35d08m06s",
        "남위 35도 8분 6초",
    ],
)
def test_spellings_of_a_latitude(table, cell):
    assert table(f"loss\tlat\n80\t{cell}\n").column("lat").values[0] == pytest.approx(-35.135)


@pytest.mark.parametrize(
    ("text", "columns", "expected"),
    [
        ("lat,ns,lon,ew\n5128.8,N,3.6,W\n", {}, (51.48, -0.06)),
        ("lat,ns,lon,ew\n4851,N,221,E\n", {}, (48.85, 2.35)),
        ("lat,lon\n18.0S,3230.0E\n", {}, (-0.3, 32.5)),
        ("lat,lon\n5128.8,-3.6\n", {"lat": "lat:nmea"}, (51.48, -0.06)),
        ("lat,lon (W)\n5128.8N,3.6\n", {}, (51.48, -0.06)),
        ("lat,lon\n5128.8N,-3.6\n", {"lon": "lon:deg"}, (51.48, -3.6)),
        ("lat,lon\n5128.8N,3°36'W\n", {}, (51.48, -3.6)),
        ("lat,ns,lon,ew\n51.48,N,3.6,W\n", {}, (51.48, -3.6)),
    ],
)
def test_nmea_without_its_leading_zeros_is_known_by_the_other_coordinate(table, text, columns, expected):
    read = table(text, columns=columns)
    assert (read.column("lat").values[0], read.column("lon").values[0]) == pytest.approx(expected)


def test_a_hemisphere_in_its_own_column_or_in_the_heading(table):
    read = table("lat,ns,Longitude (°W)\n3508.1000,S,129.06\n")
    assert_allclose([read.column("lat").values[0], read.column("lon").values[0]], [-35.135, -129.06])


@pytest.mark.parametrize(
    "text",
    [
        "lat,a,lon,b\n0.5,South,10.25,West\n",
        "lat,lon,N/S,E/W\n0.5,10.25,S,W\n",
        "Lat Ref,lat,Lon Ref,lon\nS,0.5,W,10.25\n",
        "lat,a,lon,b,loss\n0.5,S,10.25,W,80\n1,-,2,-,80\n",
        "lat (South),lon (degrees west)\n0.5,10.25\n",
        "lat (ddmm.mmmm),lon (dddmm.mmmm)\n-0030.0,-01015.0\n",
        "lat (WGS84),lon (decimal degrees)\n-0.5,-10.25\n",
    ],
)
def test_a_hemisphere_or_a_format_is_never_overlooked(table, text):
    assert [table(text).column(role).values[0] for role in ("lat", "lon")] == [-0.5, -10.25]


@pytest.mark.parametrize(
    ("text", "role", "message"),
    [
        ("lat,loss\n0030.5000,80\n", "lat", "its unit is nmea"),
        ("lat,lon (W)\n35,-111.2\n", "lon", "both negative and W"),
        ("lat,lon,heading\n35,111.2,E\n35,111.3,W\n", "lon", "may be its hemispheres"),
        ("d;level (mW)\n1;1,200\n2;900\n", "level", "--decimal"),
        ("d,Power (Tx) (dBm)\n1,30\n", "level", "no level column"),
        ("lat (dd.mmss),loss\n35.0806,80\n", "lat", "not a unit of this coordinate"),
        ("d,level\nm,dBµV/m\n1,80\n", "level", "not a unit of power"),
        ("d,Level dBuV\n1,80\n", "level", "not a unit of power"),
    ],
)
def test_a_foreign_unit_is_not_taken_for_ours(table, text, role, message):
    with pytest.raises(InputError, match=message):
        table(text).column(role)


@pytest.mark.parametrize("cell", ["129.06", "35.1E", "35°61'", "-35.1N", "3508.1"])
def test_what_is_no_latitude_is_unreadable(table, cell):
    assert table(f"loss;lat\n80;{cell}\n").column("lat").unreadable[0]


@pytest.mark.parametrize(
    "cell",
    [
        "2025-07-18T22:11:08Z",
        "2025-07-19 07:11:08.000+09:00",
        "2025-07-18 18:41:08 -0330",
        "2025.07.18_22.11.08",
        "18.07.2025 22:11:08",
        "7/18/25 10:11:08 PM",
        "18 Jul 2025 22:11:08",
        "July 18, 2025 22:11:08 UTC",
        "2025. 7. 19. 오전 7:11:08 KST",
        "1752876668",
        "1752876668000",
        "1752876668000000",
        "1752876668000000000",
        "20250718221108",
        "20250718T221108Z",
        "20250718_221108",
        "2025년 7월 18일 22시 11분 8초",
        "2025/07/18 22:11:08:000",
        "Fri Jul 18 22:11:08 2025",
        "2025-07-18 10:11:08 p.m.",
    ],
)
def test_spellings_of_a_time(table, cell):
    expected = datetime(2025, 7, 18, 22, 11, 8, tzinfo=UTC).timestamp()
    assert table(f"loss;time\n80;{cell}\n").column("time").values[0] == expected


@pytest.mark.parametrize(
    ("heading", "ahead_h"),
    [
        ("Time (UTC−5)", -5),
        ("Time (UTC+5.5)", 5.5),
        ("Time UTC+9", 9),
        ("t [GMT+05:45]", 5.75),
        ("Time UTC", 0),
    ],
)
def test_a_zone_in_the_heading(table, heading, ahead_h):
    time = table(f"{heading};loss\n1970-01-02 00:00:00;80\n", columns={"time": "1"}).column("time")
    assert (time.values[0], time.has_unit) == (86_400 - 3600 * ahead_h, True)


@pytest.mark.parametrize(
    ("heading", "seconds"),
    [("time (minutes)", 120), ("time_min", 120), ("Time (hours)", 7200), ("time (µs)", 2e-6)],
)
def test_counts_of_time_in_other_units(table, heading, seconds):
    assert table(f"{heading},loss\n2,80\n").column("time").values[0] == pytest.approx(seconds)


def test_what_follows_the_minutes_is_not_always_seconds(table):
    assert table("time,loss\n1970-01-01 10:00-05,80\n").column("time").values[0] == 15 * 3600
    assert table("time,loss\n10:00.50,80\n").column("time").unreadable[0]


def test_ambiguous_dates_need_their_option(table):
    text = "date,time,loss\n01/02/2024,00:00:10,80\n"
    with pytest.raises(InputError, match="--date-order"):
        table(text).column("time")
    expected = datetime(2024, 2, 1, 0, 0, 10, tzinfo=UTC).timestamp()
    assert table(text, date_order="dmy").column("time").values[0] == expected
    with pytest.raises(InputError, match=":days"):
        table("time,loss\n45323.5,80\n").column("time")
    serial = table("time,loss\n45323.5,80\n", columns={"time": "time:days"})
    assert serial.column("time").values[0] == expected - 10 + 43_200


def test_a_short_year_could_come_first_or_last(table):
    text = "time,loss\n25-07-18 00:00,80\n"
    with pytest.raises(InputError, match="--date-order"):
        table(text).column("time")
    expected = datetime(2025, 7, 18, tzinfo=UTC).timestamp()
    assert table(text, date_order="ymd").column("time").values[0] == expected


def test_hhmmss_is_told_from_a_count_of_seconds(table):
    def times_s(cells, heading="time"):
        return table(f"loss,{heading}\n" + "".join(f"80,{cell}\n" for cell in cells)).column("time").values

    clock = [*range(221150, 221160), *range(221200, 221210)]
    assert times_s(clock).tolist() == list(range(79_910, 79_930))
    assert times_s(["081502.50"])[0] == 29_702.5
    assert times_s(["221108,1970-01-02"], "time,date")[0] == 86_400 + 79_868
    assert times_s(range(221150, 221210)).tolist() == list(range(221150, 221210))
    assert times_s(clock, "time (s)").tolist() == clock


def test_times_of_day_run_on_past_midnight(table):
    assert np.diff(table("time,loss\n23:59:59,80\n00:00:01,81\n").column("time").values) == 2


def test_one_label_in_two_unicode_forms_is_one_label(table):
    assert table("d,loss,area\n1,80,Caf\u00e9\n2,90,Cafe\u0301\n").text("area") == ["Café"] * 2
    assert table("d,loss,area\n1,80,Old town\n2,90,Old\xa0town\n").text("area") == ["Old town"] * 2


def test_xlsx(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "t.xlsx"
    noon = datetime(2024, 2, 1, 12, tzinfo=UTC)
    for row in (
        ["Survey"],
        [],
        ["Time", "Distance (km)", "Loss"],
        [noon.replace(tzinfo=None), 1.132, "80,5"],
    ):
        book.active.append(row)
    book.create_sheet("Read me", 0).append(["Measured in", 2024])
    book.save(path)
    read = read_table(path)
    assert [read.column(role).values[0] for role in ("time", "distance", "loss")] == [
        noon.timestamp(),
        1132,
        80.5,
    ]
    assert read.lines.tolist() == [4]
    book.create_sheet("Other").append([1, 2])
    book.save(path)
    with pytest.raises(InputError, match="--sheet"):
        read_table(path)
    assert len(read_table(path, TableOptions(sheet="sheet"))) == 1


def test_a_gnettrack_log_as_the_app_saves_it(shared):
    read = read_table(shared / "data/pathloss/gnettrack/Orange_log.txt")
    first = [read.column(role).values[0] for role in ("lat", "lon", "level", "time")]
    assert first == [14.665338, -17.436158, -81, datetime(2025, 7, 18, 22, 11, 8, tzinfo=UTC).timestamp()]
    assert len(read) == 2625
    assert not read.ragged.any()


PIECES = [
    *',;\t |\n\r"#-.:°eN019',
    "1.234",
    "km",
    "²",
    "٣",
    "1e999",
    "12:30",
    "distance",
    "loss",
    "time",
    "lat",
]
PIECED = st.lists(st.sampled_from(PIECES), max_size=40).map("".join)


@given(
    st.binary(max_size=200)
    | st.binary(max_size=40).map(b"PK\x03\x04".__add__)
    | PIECED.map(str.encode)
    | PIECED.map(lambda cell: f"d;level;lat;time\n1;2;3;4\n{';'.join([cell] * 4)}\n".encode())
)
def test_any_bytes_give_a_result_or_our_own_error(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(data)
    for role in ROLES:
        with contextlib.suppress(InputError):
            read = read_table(path)
            assert len(read.column(role).values) == len(read)
