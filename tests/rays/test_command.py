"""`sounder trace`, and the files that it writes."""

import csv
import json
import math

import h5py
import numpy as np
import pyproj
import pytest
import rasterio
import shapely

from sounder.errors import InputError
from sounder.formats.antennas import beam_pattern
from sounder.formats.grids import MapGrid
from sounder.pathloss import Mounting
from sounder.studies import Receivers, trace_file
from tests.rays.test_footprints import FRAME, geojson, in_degrees

LINK = ("--tx", "48.14,11.57", "--tx-height", "6m", "--frequency", "2.4GHz", "--rx-height", "1.5m")


@pytest.fixture
def city(tmp_path):
    return geojson(tmp_path / "city.geojson", (in_degrees(shapely.box(10, 20, 50, 50)), {"height": 20}))


@pytest.fixture
def mirror(tmp_path):
    scene = {
        "buildings": [[[-5000, 200], [5000, 200], [5000, 300], [-5000, 300]]],
        "tx": [0, 0, 2],
        "rx": [[300, 0, 2], [0, 250, 2]],
        "frequency_hz": 2e9,
        "wall": "metal",
        "max_diffractions": 0,
    }
    (tmp_path / "mirror.json").write_text(json.dumps(scene))
    return tmp_path / "mirror.json"


def test_text_names_the_rays_and_the_reasons(cli, mirror):
    out = cli("trace", mirror, "--paths", "--ground", "none").out
    assert "1000.69" in out and "1667.82" in out and "direct" in out and "inside a building" in out


def test_the_limit_on_loss_and_its_warning(cli, mirror):
    result = cli("trace", mirror, "--ground", "none", "--max-loss", "90dB", "--json").json
    first = result["receivers"][0]
    assert first["path_count"] == 1 and "paths" not in first
    assert first["loss_db"] == pytest.approx(20 * math.log10(4 * math.pi * 300 * 2e9 / 299_792_458))
    assert result["conditions"]["max_loss_db"] == 90 and "read high: 1" in result["warnings"][-1]


def test_a_sounder_would_measure_the_rays_spread(cli, mirror):
    first, inside = cli("trace", mirror, "--ground", "none", "--chip-rate", "20MHz", "--json").json[
        "receivers"
    ]
    assert first["profile"]["paths_rms_delay_spread_s"] == pytest.approx(
        first["rms_delay_spread_s"], rel=0.01
    )
    assert first["profile"]["paths"][1]["power_db"] == pytest.approx(20 * math.log10(0.6), abs=0.05)
    assert inside["profile"] is None and inside["rms_delay_spread_s"] is None


def test_an_antenna_pattern(cli, mirror):
    common = "trace", mirror, "--ground", "none", "--max-interactions", "0", "--json"
    aimed = cli(*common, "--tx-beamwidth", "60deg", "--tx-azimuth", "60deg").json["receivers"][0]
    assert aimed["loss_db"] - cli(*common).json["receivers"][0]["loss_db"] == pytest.approx(3, abs=0.01)


def test_grids_are_written_where_they_lie_on_the_globe(cli, city, tmp_path):
    grid = "trace", city, *LINK, "--grid", "10m", "--bounds", "-20,-10,70,80", "--json", "--out"
    cells = cli(*grid, tmp_path / "a.tif").json["receivers"]
    losses_db = np.array([cell["loss_db"] for cell in cells], dtype=float)
    assert len(cells) == 81 and sum(cell["reason"] == "inside a building" for cell in cells) == 12
    with rasterio.open(tmp_path / "a.tif") as file:
        to_file = pyproj.Transformer.from_crs(4326, file.crs.to_wkt(), always_xy=True)
        read = np.array(list(file.sample([to_file.transform(cell["lon"], cell["lat"]) for cell in cells])))
        assert file.descriptions == ("loss_db", "mean_loss_db", "path_count", "diffracted_share", "status")
    np.testing.assert_allclose(read[:, 0], losses_db, rtol=1e-6)
    assert cli(*grid, tmp_path / "a.h5").code == 0
    with h5py.File(tmp_path / "a.h5") as file:
        np.testing.assert_array_equal(file["loss_db"][:].ravel(), losses_db)
        assert (
            (file["east_m"][1], file["north_m"][0]) == (cells[1]["east_m"], cells[1]["north_m"]) == (-5, -5)
        )
        assert json.loads(file.attrs["conditions"])["frequency_hz"] == 2.4e9
    assert "never overwritten" in cli(*grid, tmp_path / "a.h5").refusal()


def test_tiles_line_up():
    one, other = MapGrid.covering((0.1, -0.25, 0.3, 0), 0.1), MapGrid.covering((0.3, -0.3, 0.55, 0), 0.1)
    assert (one.shape, other.shape) == ((3, 2), (3, 3))
    assert one.bounds_m[2] == pytest.approx(other.bounds_m[0])


def test_a_route_its_averages_and_its_table(cli, city, tmp_path):
    ends = np.transpose(FRAME.to_degrees([-10, 15], [10, 10]))
    route = tmp_path / "route.csv"
    route.write_text(
        "Latitude;Longitude\n" + "".join(f"{lat};{lon}\n".replace(".", ",") for lat, lon in ends)
    )
    options = "--route", route, "--step", "5m", "--average", "10m", "--json"
    result = cli("trace", city, *LINK, *options, "--out", tmp_path / "out.csv").json
    assert [r["east_m"] for r in result["receivers"]] == pytest.approx([-10, -5, 0, 5, 10, 15], abs=1e-5)
    assert [a["to_m"] for a in result["route_averages"]] == pytest.approx([10, 20, 25])
    assert result["route_averages"][0]["loss_db"] == pytest.approx(
        result["receivers"][1]["mean_loss_db"], abs=1
    )
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["loss_db"]) for row in csv.DictReader(file)] == [
            r["loss_db"] for r in result["receivers"]
        ]
    single = cli("trace", city, *LINK, "--rx", "{},{}".format(*ends[0]), "--json").json
    assert single["receivers"][0]["loss_db"] == pytest.approx(result["receivers"][0]["loss_db"])
    assert "also an input" in cli("trace", city, *LINK, *options, "--out", route).refusal()


def test_only_an_earlier_trace_is_replaced(cli, mirror, tmp_path):
    out = tmp_path / "drive.csv"
    assert cli("trace", mirror, "--out", out).code == cli("trace", mirror, "--out", out).code == 0
    out.write_text("distance,loss_db\n10,60\n")
    assert "is not a trace" in cli("trace", mirror, "--out", out).refusal()
    assert out.read_text() == "distance,loss_db\n10,60\n"


@pytest.mark.parametrize("ground", [None, "None"])
def test_a_scene_can_have_no_ground(cli, mirror, ground):
    mirror.write_text(json.dumps(json.loads(mirror.read_text()) | {"ground": ground, "max_interactions": 0}))
    [free] = trace_file(mirror, receivers=Receivers(points=[(300, 0)], height_m=2))
    assert free.trace.loss_db[0] == pytest.approx(20 * math.log10(4 * math.pi * 300 * 2e9 / 299_792_458))
    assert cli("trace", mirror, "--ground", "wet_ground", "--json").json["receivers"][0]["path_count"] == 2


def test_from_python_too_an_electrical_tilt_is_not_lost_beside_a_pattern(mirror):
    with pytest.raises(InputError, match="holds its own electrical tilt"):
        trace_file(mirror, tx_mounting=Mounting(pattern=beam_pattern(None, 7), electrical_tilt_deg=4))


def test_an_antenna_off_the_map_is_warned_of(city):
    def off_map(*places_m):
        tx, *points = (FRAME.to_degrees(*place_m) for place_m in places_m)
        receivers = Receivers(points=points, height_m=2)
        [found] = trace_file(city, tx=tx, tx_height_m=6, frequency_hz=2e9, receivers=receivers)
        return [warning[-6:] for warning in found.warnings if "outside the map" in warning]

    assert off_map((0, 0), (90, 0)) == []
    assert off_map((0, 0), (90, 0), (110, 0), (0, -40)) == ["2 of 3"]
    assert off_map((-50, 0), (90, 0)) == ["1 of 1"]


def test_a_route_in_local_metres(cli, mirror, tmp_path):
    route = tmp_path / "route.csv"
    route.write_text("x (km),y (m),z\n0.3,0,2\n")
    assert (
        cli("trace", mirror, "--route", route, "--json").json["receivers"]
        == cli("trace", mirror, "--json").json["receivers"][:1]
    )
    route.write_text("x,y,z\n1,2,3\n4,?,6\n")
    assert "line 3" in cli("trace", mirror, "--route", route).refusal()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "give --tx LAT,LON and --tx-height and --frequency"),
        (LINK, "give --rx, --route or --grid"),
        ((*LINK[:-2], "--grid", "5m"), "--rx-height"),
        ((*LINK, "--grid", "5"), "no unit"),
        ((*LINK, "--grid", "0m"), "above zero"),
        ((*LINK, "--grid", "1mm"), "over the limit"),
        ((*LINK, "--grid", "5m", "--rx", "48,11"), "give one of them"),
        ((*LINK, "--grid", "5m", "--average", "10m"), "without --route"),
        ((*LINK, "--grid", "5m", "--out", "a.png"), ".tif or .h5"),
        ((*LINK, "--grid", "5m", "--wall", "cheese"), "not a material"),
        ((*LINK, "--grid", "5m", "--max-loss", "-150dB"), "loss is positive"),
        ((*LINK, "--grid", "5m", "--tx", "48.1403,11.5704"), "inside a building (feature 1)"),
        ((*LINK, "--grid", "5m", "--bounds", "11.56,48.13,11.58,48.15"), "not in degrees"),
        ((*LINK, "--grid", "5m", "--bounds", "691000,5335000,691100,5335100"), "from 48.14,11.57"),
        ((*LINK, "--grid", "5m", "--tx-azimuth", "90deg"), "give --tx-pattern or --tx-beamwidth"),
        ((*LINK, "--rx", "48.14,11.571", "--chip-rate", "-5MHz"), "above zero"),
        ((*LINK, "--rx", "120,30"), "latitude and longitude"),
        ((*LINK, "--rx", "11.57,48.14"), "latitude comes first"),
    ],
)
def test_refusals(cli, city, options, message):
    assert message in cli("trace", city, *options).refusal()
