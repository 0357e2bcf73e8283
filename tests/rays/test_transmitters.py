"""`sounder trace --sites`, and tracks as routes."""

import csv
import math
from functools import reduce
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely

from sounder.errors import InputError
from sounder.rays import Transmitter, trace, trace_transmitters
from tests.rays.scenes import crossing, scene_of
from tests.rays.test_footprints import geojson, in_degrees

FREE = ("--rx-height", "2m", "--ground", "none", "--max-interactions", "0", "--json")
LINK = ("--tx", "48.14,11.57", "--tx-height", "2m", "--frequency", "1GHz")
RX = ("--rx", "48.139,11.57")


@pytest.fixture(autouse=True)
def city(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    geojson(tmp_path / "city.geojson", (in_degrees(shapely.box(10, 20, 50, 50)), {"height": 20}))


def free_space_db(one, other, frequency_hz):
    distance_m = pyproj.Geod(ellps="WGS84").inv(*one[::-1], *other[::-1])[2]
    return pytest.approx(20 * math.log10(4 * math.pi * distance_m * frequency_hz / 299_792_458), abs=1e-3)


def run(cli, table, *options):
    Path("sites.csv").write_text(table)
    return cli("trace", "city.geojson", "--sites", "sites.csv", *FREE, *options)


def test_each_row_has_its_own_link_and_file_and_bad_ones_are_named(cli):
    table = (
        "Name;Latitude;Longitude;Tx height (m);Frequency (MHz)\nindoors;48,1403;11,5704;2;\n"
        "A/1;48,14;11,57;2;900\nsmudged;48,14;11,57;two;\nB;48,138;11,56;2;\nnowhere;;;2;\n"
    )
    result = run(cli, table, *RX, "--frequency", "2GHz", "--out", "loss.csv").json
    indoors, first, smudged, second, nowhere = result["transmitters"]
    assert first["receivers"][0]["loss_db"] == free_space_db((48.14, 11.57), (48.139, 11.57), 9e8)
    assert second["receivers"][0]["loss_db"] == free_space_db((48.138, 11.56), (48.139, 11.57), 2e9)
    assert "inside a building" in indoors["reason"] and "line 4" in smudged["reason"]
    assert "no position" in nowhere["reason"] and "receivers" not in nowhere
    assert [failure["source"] for failure in result["failures"]] == ["indoors", "smudged", "nowhere"]
    assert sum("is left out" in warning for warning in result["warnings"]) == 3
    assert sorted(path.name for path in Path().glob("loss*")) == ["loss-A_1.csv", "loss-B.csv"]
    with Path("loss-B.csv").open() as file:
        assert float(next(csv.DictReader(file))["loss_db"]) == second["receivers"][0]["loss_db"]


def test_sites_and_a_route_as_qgis_exports_them(cli):
    Path("route.csv").write_text("X,Y,fid\n11.571,48.139,1\n11.572,48.138,2\n")
    options = "--route", "route.csv", *LINK[2:]
    [site] = run(cli, "X,Y,fid,name\n11.57,48.14,1,A\n", *options).json["transmitters"]
    assert site["name"] == "A"
    assert site["receivers"][1]["loss_db"] == free_space_db((48.14, 11.57), (48.138, 11.572), 1e9)
    for table in ("X,Y,name\n10,20,A\n", "X,Y,name\n691000,5335000,A\n", "name,N,E\nA,48.14,11.57\n"):
        assert "lat and lon" in run(cli, table, *options).refusal()


def test_a_name_with_a_number_stays_whole_between_tabs(cli):
    table = "name\tlat\tlon\nA\t48.14\t11.57\nB 2\t48.138\t11.56\nC\t48.138\t11.57\n"
    found = run(cli, table, *RX, *LINK[2:]).json["transmitters"]
    assert [(each["name"], each["reason"]) for each in found] == [("A", None), ("B 2", None), ("C", None)]


def test_sectors_point_where_their_rows_say(cli):
    table = (
        "cell,lat,lon,azimuth,beamwidth,pattern,owner\nX1,48.14,11.57,180,,,\nX2,48.14,11.57,150,,,\n"
        "X3,48.14,11.57,150,120,,\nX4,48.14,11.57,,,,\nX5,48.14,11.57,0,,gone.msi,\n"
    )
    result = run(cli, table, *RX, *LINK[2:], "--tx-beamwidth", "60deg").json
    *aimed, unaimed, lost = result["transmitters"]
    at_db, *beside_db = (each["receivers"][0]["loss_db"] for each in aimed)
    assert np.subtract(beside_db, at_db) == pytest.approx([3, 0.75], abs=0.01)
    assert "--tx-azimuth" in unaimed["reason"] and "gone.msi" in lost["reason"]
    assert "sites.csv: columns not used: 'owner'" in result["warnings"]
    bare = run(cli, "lat,lon,azimuth\n48.14,11.57,90\n", *RX, *LINK[2:]).json
    assert "1: it has no pattern" in bare["warnings"][0]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("lat,lon\n48.14,11.57\n", (), "give --tx-height and --frequency"),
        ("lat,lon\n48.14,11.57\n", LINK, "give one of them"),
        ("lat,lon,frequency\n48.14,11.57,900\n", LINK[2:], "no unit"),
        ("name,lat,lon\na,48.14,11.57\na,48.14,11.56\n", LINK[2:], "lines 2 and 3"),
        ("name,lat,lon\na,48.14,11.57\nA,48.14,11.56\n", (*LINK[2:], "--out", "x.csv"), "both be written"),
        ("lat,lon\n48.1403,11.5704\n11.57,48.14\n", LINK[2:], "1 more failed too"),
    ],
)
def test_refusals(cli, table, options, message):
    assert message in run(cli, table, *RX, *options).refusal()


def test_the_library_gives_what_single_traces_give():
    places = [(-60, 3, 8), (50, 50, 8), (2, 70, 5)]
    scene, rx_m = scene_of(crossing(), (0, 0, 1), max_interactions=2), [(5, -40, 2)]
    first, indoors, last = trace_transmitters(scene, [Transmitter(str(p), p) for p in places], rx_m)
    assert indoors.trace is None and "inside a building" in indoors.warnings[0]
    for found, place in ((first, places[0]), (last, places[2])):
        assert found.trace.loss_db == trace(scene_of(crossing(), place, max_interactions=2), rx_m).loss_db
    with pytest.raises(InputError, match="inside a building"):
        list(trace_transmitters(scene, [Transmitter("a", places[1])], rx_m))
    sites, cell = (
        [Transmitter("a", places[0])],
        {"step_m": 10, "rx_height_m": 2, "bounds_m": (0, -45, 10, -40)},
    )
    [gridded] = trace_transmitters(scene, sites, **cell)
    assert gridded.trace.loss_db == trace(first.trace.scene, [(5, -45, 2)]).loss_db
    with pytest.raises(InputError, match="either rx_m"):
        trace_transmitters(scene, sites, rx_m, **cell)


def gpx(*segments):
    points = ("".join(f'<trkpt lat="{lat}" lon="{lon}"/>' for lat, lon in each) for each in segments)
    return f"<gpx><trk><trkseg>{'</trkseg><trkseg>'.join(points)}</trkseg></trk></gpx>"


def nmea(*bodies):
    return "".join(f"${body}*{reduce(int.__xor__, body.encode()):02X}\r\n" for body in bodies)


TRACK = [(48.139, 11.57), (48.138, 11.565), (48.1385, 11.56)]
LOG = nmea(
    "GPGGA,120000,4808.3400,N,01134.2000,E,1,09,0.9,520.0,M,47.0,M,,",
    "GPGGA,120001,4808.2800,N,01133.9000,E,1,09,0.9,520.0,M,47.0,M,,",
    "GPGGA,120002,,,,,0,00,99.99,,,,,,",
    "GPGGA,120100,4808.3100,N,01133.6000,E,1,09,0.9,520.0,M,47.0,M,,",
)


@pytest.mark.parametrize(
    ("text", "broken"),
    [
        (gpx(TRACK), False),
        (gpx(TRACK[:1], TRACK[1:]), True),
        (gpx(TRACK).replace("trkpt", "rtept").replace("trkseg", "rte"), False),
        (LOG, True),
    ],
)
def test_a_track_is_a_route(cli, text, broken):
    Path("track").write_text(text)
    result = cli("trace", "city.geojson", *LINK, *FREE, "--route", "track").json
    np.testing.assert_allclose([(r["lat"], r["lon"]) for r in result["receivers"]], TRACK, rtol=0, atol=1e-8)
    assert [r["loss_db"] for r in result["receivers"]] == [
        free_space_db((48.14, 11.57), p, 1e9) for p in TRACK
    ]
    assert any("breaks" in warning for warning in result["warnings"]) == broken
    assert "--rx-height" in cli("trace", "city.geojson", *LINK, "--route", "track").refusal()
