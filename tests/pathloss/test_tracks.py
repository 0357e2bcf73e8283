"""A level log joined to a separate track. The drive runs due north at 10 m/s, through midnight UTC."""

from datetime import UTC, datetime, timedelta
from functools import reduce

import numpy as np
import pandas as pd
import pytest

from tests.pathloss import drives

START = datetime(2024, 3, 31, 23, 59, 0, tzinfo=UTC)
SECONDS = range(121)
TX = ("--tx", "0.5,30")


def at(second):
    return START + timedelta(seconds=second)


def lat(second):
    return drives.degrees(0.0, 50 + 10 * second)[0]


def nmea(seconds=SECONDS, dated=True):
    def sentences(s):
        place = f"00{lat(s) * 60:010.7f},N,03000.0000,E"
        yield f"GPGGA,{at(s):%H%M%S},{place},1,08,{3.0 if s >= 100 else 0.9},12.0,M,0.0,M,,"
        if dated:
            yield f"GPRMC,{at(s):%H%M%S},A,{place},19.4,0.0,{at(s):%d%m%y},,,A"

    bodies = (body for second in seconds for body in sentences(second))
    return "".join(f"${body}*{reduce(int.__xor__, body.encode()):02X}\r\n" for body in bodies)


def gpx(*segments):
    def point(s):
        time = f"<time>{at(s):%Y-%m-%dT%H:%M:%SZ}</time>"
        return f'<trkpt lat="{lat(s):.9f}" lon="30">\n<ele>12</ele>{time}</trkpt>'

    body = "".join(f"<trkseg>{''.join(map(point, segment))}</trkseg>" for segment in segments or [SECONDS])
    head = '<?xml version="1.0" encoding="UTF-8"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/1">'
    return f'{head}<wpt lat="9" lon="9"><time>2024-03-31T23:59:30Z</time></wpt><trk>{body}</trk></gpx>'


def csv():
    return "UTC,latitude,longitude\n" + "".join(f"{at(s).isoformat()},{lat(s):.9f},30.0\n" for s in SECONDS)


@pytest.fixture
def fit(cli, tmp_path):
    def run(track, *options, stamp="%Y-%m-%dT%H:%M:%S.%fZ", ahead_s=0, flag="--track", encoding="utf-8"):
        times_s = np.arange(0.25, 120, 0.5).tolist()
        rows = (f"{at(s + ahead_s):{stamp}},{-40 - 30 * np.log10(50 + 10 * s):.4f}\n" for s in times_s)
        (tmp_path / "levels.csv").write_text("time,level (dBm)\n" + "".join(rows))
        (tmp_path / "track").write_bytes(track.encode(encoding))
        return cli("fit", tmp_path / "levels.csv", flag, tmp_path / "track", *options, "--json")

    return run


def assert_truth(outcome, dropped=None):
    [group] = outcome.json["groups"]
    line = group["fits"]["floating"]
    assert (line["exponent"], line["intercept_db"]) == pytest.approx((3, 40), abs=0.002)
    assert group["dropped"] == (dropped or {})
    return " ".join(outcome.json["warnings"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("track", [nmea, gpx, csv])
def test_each_kind_of_track_places_the_levels_between_its_fixes(fit, track, encoding):
    assert "zone" not in assert_truth(fit(track(), *TX, encoding=encoding))


def test_a_moving_transmitter_and_a_receiver_that_stands(fit):
    assert_truth(fit(nmea(), "--rx", "0.5,30", flag="--tx-track"))


def test_either_side_may_lack_dates(fit):
    assert "time of day" in assert_truth(fit(nmea(dated=False), *TX))
    assert "time of day" in assert_truth(fit(gpx(), *TX, stamp="%H:%M:%S.%f"))


def test_local_time_is_refused_or_warned_of_until_the_offset_is_given(fit):
    local = {"stamp": "%Y-%m-%d %H:%M:%S.%f", "ahead_s": 9 * 3600}
    assert "--time-offset" in fit(gpx(), *TX, **local).refusal()
    assert "zone" not in assert_truth(fit(gpx(), *TX, "--time-offset", "9h", **local))
    warnings = " ".join(fit(gpx(), *TX, **local | {"ahead_s": 60}).json["warnings"])
    assert "names no zone" in warnings
    assert "120 of 240 rows lie outside" in warnings


def test_times_that_lost_their_seconds_are_warned_of(fit):
    assert "has no seconds" in " ".join(fit(gpx(), *TX, stamp="%Y-%m-%d %H:%MZ").json["warnings"])
    assert "has no seconds" not in " ".join(fit(gpx(), *TX, stamp="%Y-%m-%d %H:%M:%SZ").json["warnings"])


def test_levels_are_placed_for_export_with_no_transmitter(cli, tmp_path):
    (tmp_path / "levels.csv").write_text(f"time,rssi\n{at(10.5).isoformat()},-70\n")
    (tmp_path / "track").write_text(gpx())
    result = cli(
        "export",
        tmp_path / "levels.csv",
        "--track",
        tmp_path / "track",
        "--out",
        tmp_path / "o.csv",
        "--json",
    )
    assert "distances are left out" in result.json["warnings"][0]
    [row] = pd.read_csv(tmp_path / "o.csv").itertuples()
    assert (row.lat, row.lon, row.level_dbm) == pytest.approx((lat(10.5), 30, -70), abs=1e-8)


def test_no_position_is_made_up_in_a_gap_or_between_segments(fit):
    holed = nmea([*range(40), *range(59, 121)])
    assert "--max-gap" in assert_truth(fit(holed, *TX), {"no position": 40})
    assert_truth(fit(holed, *TX, "--max-gap", "20s"))
    assert_truth(fit(gpx(range(40), range(40, 121)), *TX), {"no position": 2})


def test_the_tracks_quality_and_speed_feed_the_filters(fit):
    assert_truth(fit(nmea(), *TX, "--max-hdop", "2", "--max-speed", "40km/h"), {"high HDOP": 42})
    assert "240 dropped: too fast" in fit(gpx(), *TX, "--max-speed", "30km/h").refusal()


@pytest.mark.parametrize(
    ("track", "cure"),
    [
        (gpx()[:-40], "not whole GPX"),
        ('<gpx><rte><rtept lat="1" lon="2"/></rte></gpx>', "no track points"),
        ('<gpx><trkpt lat="1" lon="2"/><trkpt lat="1" lon="3"/></gpx>', "positions with times"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>', "entities"),
        ("a,b\n1,2\n", "not a track"),
    ],
    ids=lambda value: value[-12:],
)
def test_a_faulty_track_is_refused_with_the_cure(fit, track, cure):
    assert cure in fit(track, *TX).refusal()


def test_the_order_of_dates_reaches_the_track(fit):
    rows = "".join(f"{at(s):%d-%m-%y %H:%M:%S},{lat(s):.9f},30.0\n" for s in SECONDS)
    assert "--date-order" in fit("UTC,lat,lon\n" + rows, *TX).refusal()
    assert_truth(fit("UTC,lat,lon\n" + rows, *TX, "--date-order", "dmy"))
