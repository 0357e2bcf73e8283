"""The readers of footprints and scenes."""

import itertools
import json
import sys

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from sounder.errors import InputError
from sounder.formats.footprints.reading import read_footprints
from sounder.formats.footprints.shapes import Material
from sounder.geo import LocalFrame
from sounder.rays import Scene, read_scene, trace
from sounder.rays.results import ReceiverStatus

FRAME = LocalFrame(48.14, 11.57)
COURT = shapely.box(10, 20, 50, 50) - shapely.box(20, 30, 30, 40)
SCENE = {
    "buildings": [[[0, 0], [10, 0], [10, 10]], {"outline": [[20, 0], [30, 0], [30, 9]], "material": "glass"}],
    "walls": [{"points": [[0, 20], [9, 20]], "thickness": 0.1, "material": {"eps_r": 4, "sigma": 0.01}}],
    "tx": [-5, 5, 3],
    "rx": [[15, 15, 1.5]],
    "frequency_hz": 2.4e9,
    "max_interactions": 2,
}


def in_degrees(shape, frame=FRAME):
    return shapely.transform(shape, lambda xy: np.column_stack(frame.to_degrees(*xy.T)[::-1]))


def geojson(path, *features, **more):
    members = [
        {"type": "Feature", "geometry": s.__geo_interface__, "properties": tags} for s, tags in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": members, **more}))
    return path


def is_the_court(footprints):
    [building] = footprints.buildings
    return building.outline.hausdorff_distance(COURT) < 0.02 and building.height_m == 12.5


def test_geojson_is_projected_to_metres_and_back(tmp_path):
    footprints = read_footprints(
        geojson(tmp_path / "a.json", (in_degrees(COURT), {"Height": "12.5"})), frame=FRAME
    )
    assert is_the_court(footprints) and not footprints.warnings
    outer = footprints.frame.to_degrees(*shapely.get_coordinates(footprints.buildings[0].outline.exterior).T)
    np.testing.assert_allclose(
        np.transpose(outer[::-1]), in_degrees(COURT).exterior.coords, rtol=0, atol=1e-9
    )


def test_a_town_across_the_180th_meridian(tmp_path):
    shape = in_degrees(shapely.box(-20, -10, 20, 10), LocalFrame(-16.8, 180))
    assert read_footprints(geojson(tmp_path / "a.json", (shape, {}))).bounds_m == pytest.approx(
        (-20, -10, 20, 10), abs=0.1
    )


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.geojson"])
def test_files_in_a_projection(tmp_path, name):
    utm = pyproj.Transformer.from_crs(4326, 32632, always_xy=True)
    shape = shapely.transform(in_degrees(COURT), utm.transform, interleaved=False)
    columns = {"field_data": [np.array([12.5])], "fields": ["HEIGHT"]}
    pyogrio.raw.write(
        tmp_path / name, shapely.to_wkb([shape]), **columns, crs="EPSG:32632", geometry_type="Polygon"
    )
    assert is_the_court(read_footprints(tmp_path / name, frame=FRAME))
    if name == "a.shp":
        (tmp_path / "a.prj").unlink()
        with pytest.raises(InputError, match=r"not longitude and latitude.*--crs"):
            read_footprints(tmp_path / name)
        assert is_the_court(read_footprints(tmp_path / name, frame=FRAME, crs="EPSG:32632"))


def test_osm_with_a_courtyard(tmp_path, monkeypatch):
    nodes, ways = [], []
    for way, ring in enumerate(shapely.get_rings(in_degrees(COURT)), 1):
        ids = [10 * way + n for n in range(4)]
        nodes += [
            f'<node id="{n}" lon="{x}" lat="{y}"/>' for n, (x, y) in zip(ids, ring.coords, strict=False)
        ]
        ways.append(f'<way id="{way}">' + "".join(f'<nd ref="{n}"/>' for n in [*ids, ids[0]]) + "</way>")
    members = '<member type="way" ref="1" role="outer"/><member type="way" ref="2" role="inner"/>'
    tags = {"type": "multipolygon", "building": "yes", "height": "12.5 m", "building:material": "brick"}
    relation = f'<relation id="7">{members}' + "".join(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items())
    path = tmp_path / "a.osm"
    path.write_text(
        "\n".join(
            ['<?xml version="1.0"?>', '<osm version="0.6">', *nodes, *ways, relation, "</relation></osm>"]
        )
    )
    footprints = read_footprints(path, frame=FRAME)
    assert is_the_court(footprints)
    assert (footprints.buildings[0].material, footprints.buildings[0].name) == ("brick", "OSM 7")
    path.write_text(path.read_text()[:-30])
    with pytest.raises(InputError, match=r"a\.osm"):
        read_footprints(path)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"pip install .*\[gis\]"):
        read_footprints(path.rename(tmp_path / "a.pbf"))


def osm_elements():
    """A house, and a block in two ways with two courts that touch, as nodes, ways and a relation."""
    house, courts = shapely.box(60, 20, 70, 30), [shapely.box(20, 30, 30, 40), shapely.box(30, 30, 40, 40)]
    block = shapely.box(10, 20, 50, 50)
    rings = [list(in_degrees(shape).exterior.coords) for shape in (house, *courts, block)]
    lines = [*rings[:3], rings[3][:3], rings[3][2:][::-1]]
    ids = {place: -n for n, place in enumerate(dict.fromkeys(itertools.chain(*lines)), 1)}
    nodes = [f'<node id="{n}" lon="{x}" lat="{y}"/>' for (x, y), n in ids.items()]
    tag = '<tag k="building" v="yes"/>'
    refs = ["".join(f'<nd ref="{ids[place]}"/>' for place in line) for line in lines]
    ways = [f'<way id="{n}">{nds}{tag * (n == 0)}</way>' for n, nds in enumerate(refs)]
    places = ["".join(f'<nd lon="{x}" lat="{y}"/>' for x, y in line) for line in lines]

    def relation(within):
        members = "".join(f'<member type="way" ref="{n}">{within[n]}</member>' for n in range(1, 5))
        return f'<relation id="7">{members}<tag k="type" v="multipolygon"/>{tag}</relation>'

    files = {
        "sorted": [*nodes, *ways, relation([""] * 5)],
        "out body; >; out skel qt": [ways[0], relation([""] * 5), *nodes[::-1], *ways[1:]],
        "a way twice": [ways[0], relation([""] * 5), *nodes, *ways[1:], ways[0].replace(tag, "")],
        "out geom": [f'<way id="0">{places[0]}{tag}</way>', relation(places)],
    }
    return files, house | (block - shapely.union_all(courts))


def read_osm(tmp_path, elements):
    (tmp_path / "a.osm").write_text(f'<osm version="0.6">{"".join(elements)}</osm>')
    return read_footprints(tmp_path / "a.osm", frame=FRAME)


@pytest.mark.parametrize("name", osm_elements()[0])
def test_osm_as_overpass_and_editors_write_it(tmp_path, name):
    files, truth = osm_elements()
    footprints = read_osm(tmp_path, files[name])
    assert (shapely.union_all(footprints.shapes) ^ truth).area < 0.01 and not footprints.warnings


def test_osm_that_is_cut_short(tmp_path):
    whole = osm_elements()[0]["sorted"]
    for lost, name in ((1, "OSM 0"), (len(whole) - 2, "OSM 7")):
        footprints = read_osm(tmp_path, whole[:lost] + whole[lost + 1 :])
        assert len(footprints.buildings) == 1 and f"left out: 1 ({name})" in footprints.warnings[0]
    assert "stops early" in read_osm(tmp_path, [*whole, "<remark>runtime error</remark>"]).warnings[0]
    with pytest.raises(InputError, match="out geom"):
        read_osm(tmp_path, whole[-6:])


@pytest.mark.parametrize(
    ("name", "content", "cure"),
    [
        ("a.zip", b"PK\x03\x04\x81", "unpack"),
        ("a.dbf", b"\x03\x81", r"the \.shp"),
        ("a.json", b'{"version": 0.6, "elements": []}', "export GeoJSON"),
        ("a.osm", b'{"version": 0.6, "elements": []}', "not OSM XML"),
    ],
)
def test_a_file_that_is_nearly_a_map_has_its_own_cure(tmp_path, name, content, cure):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cure):
        read_footprints(tmp_path / name)


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.pbf"])
def test_a_file_that_is_not_what_its_name_says(tmp_path, name):
    with pytest.raises(InputError, match="does not start as"):
        read_footprints(geojson(tmp_path / name, (in_degrees(COURT), {})))


def test_cost231(tmp_path):
    corners = [(0, 0), (10, 0), (10, 5), (0, 5), (0, 0)]
    lines = [f" {a} {b} {c} {d} 12 7 1 515" for (a, b), (c, d) in itertools.pairwise(corners)]
    path = tmp_path / "a.res"
    path.write_text("\n".join(lines[::-1]) + "\n\n")
    [building] = read_footprints(path).buildings
    assert (building.outline.area, building.height_m, building.name) == (50, 12, "building 7")
    for text, message in (
        ("\n".join(lines[1:]), "building 7 do not close"),
        (lines[0] + "\n1 2 x", "line 2"),
    ):
        path.write_text(text)
        with pytest.raises(InputError, match=message):
            read_footprints(path)


@pytest.mark.parametrize(
    ("tags", "height_m", "remark"),
    [
        ({"height": "11,3"}, 11.3, None),
        ({"height": "40'"}, 12.192, None),
        ({"height": "30 ft"}, 9.144, None),
        ({"building:levels": "4"}, 12, "storeys of 3 m"),
        ({"building_l": "4"}, 12, "storeys of 3 m"),
        ({"tags": {"height": "9"}}, 9, None),
        ({"height": None, "other_tags": '"name"=>"A","height"=>"9"'}, 9, None),
        ({"height": 9, "min_height": "6 m"}, 9, "raised off the ground"),
        ({"height": 9, "min_height": 0}, 9, None),
        ({"height": "tall"}, None, "cannot be read"),
        ({"height": 0}, None, "cannot be read"),
        ({"height": None}, None, None),
    ],
)
def test_heights(tmp_path, tags, height_m, remark):
    footprints = read_footprints(geojson(tmp_path / "a.json", (COURT, tags)), crs="local")
    assert footprints.buildings[0].height_m == pytest.approx(height_m)
    assert remark in footprints.warnings[0] if remark else not footprints.warnings


def test_real_outlines_are_mended_and_reported(tmp_path):
    shapes = [
        (shapely.Polygon([(0, 50), (10, 60), (10, 50), (0, 60)]), {}),
        (shapely.Polygon([(20, 50), (30, 50), (30, 50), (30, 60)]), {"eps_r": 5, "sigma": "0.1"}),
        (shapely.Polygon([(40, 50), (45, 50), (50, 50)]), {}),
        (shapely.box(-100, 0, 0, 20), {}),
        (shapely.box(0.04, 5, 100, 15), {}),
        (shapely.box(0, 70, 10, 80), {"leisure": "park"}),
        (shapely.LineString([(0, 90), (10, 90)]), {"highway": "path"}),
    ]
    footprints = read_footprints(geojson(tmp_path / "a.json", *shapes), crs="local")
    assert [round(b.outline.area) for b in footprints.buildings] == [25, 25, 50, 2001, 1000]
    assert footprints.buildings[2].material == Material(5, 0.1)
    for remark in (
        "cross themselves, mended: 1 (feature 1)",
        "repeated vertices, mended: 1 (feature 2)",
        "no area, left out: 1 (feature 3)",
        "to meet a neighbour: 1 (feature 4)",
        "act as one block: 2",
        "underground, left out: 1 (feature 6)",
        "nor thickness, left out: 1 (feature 7)",
    ):
        assert any(remark in warning for warning in footprints.warnings), remark
    through_the_crack = trace(Scene(footprints, (0.02, -10, 5), 2e9, max_interactions=0), [(0.02, 30, 2)])
    assert through_the_crack.status[0] == ReceiverStatus.NO_PATH


def test_metres_taken_for_degrees_and_a_far_transmitter_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"km across.*--crs local"):
        read_footprints(geojson(tmp_path / "a.json", (COURT, {})))
    with pytest.raises(InputError, match="latitude first"):
        read_footprints(geojson(tmp_path / "b.json", (in_degrees(COURT), {})), frame=LocalFrame(11.57, 48.14))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_scene_saved_on_windows(tmp_path, encoding):
    path = tmp_path / "a.json"
    path.write_text(json.dumps(SCENE | {"max_interaction": 9}, indent=1), encoding=encoding, newline="\r\n")
    scene, rx_m = read_scene(path, tx_height_m=4)
    assert (scene.tx_m, scene.max_interactions, rx_m.tolist()) == ((-5, 5, 4), 2, SCENE["rx"])
    assert [building.material for building in scene.footprints.buildings] == [None, "glass"]
    assert (scene.footprints.walls[0].thickness_m, scene.footprints.walls[0].material) == (
        0.1,
        Material(4, 0.01),
    )
    assert "'max_interaction'" in scene.footprints.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(SCENE | {"rx": [[1, 2, 3], [1, 2]]}), r"rx\[1\]: list should have at least 3"),
        (json.dumps(SCENE | {"wall": {"eps_r": 0.5, "sigma": 0}}), "wall.eps_r"),
        (json.dumps(SCENE | {"wall": "concret"}), "wall: 'concret' is not a material"),
        (json.dumps(SCENE | {"frequency_hz": 910}), "910 Hz is no frequency"),
        (json.dumps(SCENE | {"max_diffractions": 3}), "0, 1 or 2"),
        (
            json.dumps(SCENE | {"walls": [{"points": [[0, 0], [1, 1]], "thickness": 100}]}),
            "wall 1: a wall 100 m",
        ),
        (json.dumps(SCENE | {"tx": [0, float("nan"), 1]}), r"tx\[1\]"),
        (json.dumps({"buildings": []}), "--tx X,Y and --tx-height and --frequency"),
        ('{"buildings": [], "tx": [1, 2, 3], "tx": [1, 2, 4]}', "given twice"),
        ('{"buildings": [\n,]}', "line 2, column 1"),
        pytest.param('{"buildings": ' + "[" * 100_000, "nests too deeply", id="deep"),
        ("lat,lon", "no buildings that can be read"),
    ],
)
def test_a_faulty_scene_names_the_file_and_the_place(tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(InputError, match=f"a.json.*{message}"):
        read_scene(tmp_path / "a.json")


_WORDS = st.sampled_from((
    "type", "features", "geometry", "geometries", "coordinates", "properties", "crs", "buildings", "walls",
    "points", "outline", "thickness", "height", "eps_r", "sigma", "Feature", "FeatureCollection", "Polygon",
    "MultiPolygon", "LineString", "GeometryCollection",
))  # fmt: skip
_ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | _WORDS,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(_WORDS, inner, max_size=4),
    max_leaves=8,
)


@settings(max_examples=150)
@given(st.data())
def test_any_damage_gives_footprints_or_our_own_error(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "damaged.json"
    whole = geojson(path, (in_degrees(COURT), {"height": 3})).read_text()
    document = node = json.loads(data.draw(st.sampled_from([whole, json.dumps(SCENE)])))
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not isinstance(node[key], dict | list) or data.draw(st.integers(0, 4)) == 4:
            break
        node = node[key]
    node[key] = data.draw(_ANYTHING)
    path.write_text(json.dumps(document))
    try:
        assert shapely.is_valid([building.outline for building in read_footprints(path).buildings]).all()
    except InputError as error:
        assert "damaged.json" in str(error)


@pytest.mark.parametrize(
    ("name", "buildings", "courtyards"),
    [
        ("buildings/munich-cost231/Munich_buildings.res", 2088, 0),
        ("buildings/footprints-osm/lln.geojson", 635, 24),
        ("buildings/footprints-osm/ny.geojson", 15, 0),
        ("pathloss/duke-cbrs-osm/duke.osm", 103, 1),
    ],
)
def test_real_cities(shared, name, buildings, courtyards):
    found = read_footprints(shared / "data" / name).buildings
    assert len({building.name for building in found}) == buildings
    assert len({building.name for building in found if building.outline.interiors}) == courtyards
