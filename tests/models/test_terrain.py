"""Profiles and diffraction against closed forms, brute force, and real tiles read by another library."""

import zipfile

import numpy as np
import pyproj
import pytest
from scipy import ndimage

from sounder.errors import InputError
from sounder.models import (
    Elevation,
    Obstacles,
    Profile,
    predict,
    read_elevation,
    read_profile,
    terrain_profile,
)

GEOD = pyproj.Geod(ellps="WGS84")
LINK = {"frequency_hz": 1.4e9, "tx_height_m": 10.0, "rx_height_m": 2.0}
WAVELENGTH_M = 299_792_458 / 1.4e9
SUMMIT = (44.270833, -71.303333)
FLAT_EARTH = 1e6


def edge_db(v):
    return 6.9 + 20 * np.log10(np.sqrt((v - 0.1) ** 2 + 1) + v - 0.1)


def v_of(h_m, d1_m, d2_m):
    return h_m * np.sqrt(2 / WAVELENGTH_M * (1 / d1_m + 1 / d2_m))


def level_map(heights_m):
    return Elevation(heights_m=heights_m, crs="EPSG:4326", origin=(0.0, 0.5), step=(0.001, -0.001))


def write_tiff(path, heights, crs="EPSG:4326", corner=(10, 50), step=0.001, unit=None, **more):
    rasterio = pytest.importorskip("rasterio")
    bands = heights.reshape(-1, *heights.shape[-2:])
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    grid = rasterio.Affine(step, 0, corner[0], 0, -step, corner[1])
    with rasterio.open(
        path, "w", driver="GTiff", dtype=bands.dtype, crs=crs, transform=grid, **shape, **more
    ) as f:
        f.write(bands)
        if unit:
            f.units = [unit]
    return path


def test_paths_over_real_mountains_match_brute_force(shared):
    tile = shared / "data/terrain/N44W072.hgt"
    heights = np.fromfile(tile, ">i2").reshape(1201, 1201).astype(float)
    rng = np.random.default_rng(1)
    lat, lon = rng.uniform(44.1, 44.6, 150), rng.uniform(-71.8, -71.05, 150)
    result = predict("free_space", tx=SUMMIT, rx=(lat, lon), terrain=tile, **LINK)
    assert 0.1 < result.line_of_sight.mean() < 0.9
    for i in range(len(lat)):
        steps = int(np.ceil(1200 * np.hypot(lat[i] - SUMMIT[0], lon[i] - SUMMIT[1])))
        x, y = np.transpose(
            GEOD.npts(*SUMMIT[::-1], lon[i], lat[i], steps + 1, initial_idx=0, terminus_idx=0)
        )
        h = ndimage.map_coordinates(heights, [(45 - y) * 1200, (x + 72) * 1200], order=1)
        d = np.linspace(0, GEOD.inv(*SUMMIT[::-1], lon[i], lat[i])[2], steps + 1)
        above = h + d * d[::-1] / (2 * 6371e3 * 4 / 3) - np.linspace(h[0] + 10, h[-1] + 2, steps + 1)
        v = v_of(above[1:-1], d[1:-1], d[-2:0:-1]).max()
        assert result.fresnel_clearance[i] == pytest.approx(-v / np.sqrt(2), abs=0.02)
        assert result.diffraction_db[i] == pytest.approx(edge_db(v) if v > -0.78 else 0, abs=0.2)
        assert result.distance_m[i] == pytest.approx(np.hypot(d[-1], h[0] + 8 - h[-1]), abs=0.01)


@pytest.mark.parametrize(
    ("name", "top", "height_m"),
    [("N44W072.hgt", SUMMIT, 1908), ("n00_e006_3arc_v2.dt1", (0.269167, 6.541667), 1979)],
)
def test_the_summit_is_where_the_tile_says(shared, name, top, height_m):
    ground = read_elevation(shared / "data/terrain" / name)
    assert np.nanmax(ground.heights_m) == height_m
    column, row = ground.cells(*map(np.array, top))
    assert ground.heights_m[round(float(row)), round(float(column))] == height_m
    assert [column % 1 * (1 - column % 1), row % 1 * (1 - row % 1)] == pytest.approx([0, 0], abs=0.002)


def test_an_area_registered_geotiff_is_read_at_its_cells_centres(shared):
    rasterio = pytest.importorskip("rasterio")
    path = shared / "data/terrain/dem.tif"
    with rasterio.open(path) as raster:
        ends, expected = (
            [raster.xy(20, 30)[::-1], raster.xy(300, 250)[::-1]],
            raster.read(1)[[20, 300], [30, 250]],
        )
    assert terrain_profile(read_elevation(path), *ends).ground_m[[0, -1]] == pytest.approx(expected, abs=1e-3)


def test_real_voids_are_bridged_and_counted(shared):
    tile = shared / "data/terrain/n00_e006_3arc_v2.dt1"
    assert np.isnan(read_elevation(tile).heights_m).sum() == 4072
    lon = np.linspace(6.47, 6.7, 200)
    result = predict("free_space", tx=(0.35, 6.6), rx=(0.15, lon), terrain=tile, **LINK)
    assert "cross voids" in " ".join(result.warnings)
    assert 100 < np.nanmin(result.loss_db) < np.nanmax(result.loss_db) < 200


def test_a_long_void_or_the_maps_edge_gives_no_number(cli):
    heights = np.full((1000, 1000), 100, np.float32)
    heights[:400, 300:330] = heights[600:, 300:303] = np.nan
    rx = ([0.4, -0.4, 0.0, 0.0], [0.5, 0.5, 0.5, 1.5])
    result = predict("free_space", tx=(0.0, 0.01), rx=rx, terrain=level_map(heights), **LINK)
    assert np.isnan(result.loss_db).tolist() == [True, False, False, True]
    assert np.isnan(result.line_of_sight).tolist() == [True, False, False, True]
    assert [warning[:12] for warning in result.warnings] == ["1 of 4 paths"] * 3


def test_the_radio_horizon_of_a_smooth_earth():
    horizon_m = np.sqrt(2 * 6371e3 * 4 / 3) * (np.sqrt(10) + np.sqrt(2))
    lon = 0.01 + horizon_m * np.array([0.99, 1.01]) / 111_319.5
    result = predict(
        "free_space", tx=(0, 0.01), rx=(0, lon), terrain=level_map(np.zeros((1000, 1000))), **LINK
    )
    assert result.line_of_sight.tolist() == [1, 0]
    assert result.diffraction_db == pytest.approx(6.03, abs=0.1)


def test_two_edges_by_hand():
    profile = Profile(np.array([0, 2000, 7000, 10_000.0]), np.array([0, 90, 60, 0.0]))
    link = LINK | {"rx_height_m": 10.0}

    def added_db(method):
        obstacles = Obstacles(diffraction=method, k_factor=FLAT_EARTH)
        return predict("free_space", profile=profile, obstacles=obstacles, **link).diffraction_db[0]

    main_db = edge_db(v_of(80, 2000, 8000))
    assert added_db("knife_edge") == pytest.approx(main_db, abs=1e-3)
    assert added_db("deygout:classic") == pytest.approx(main_db + edge_db(v_of(20, 5000, 3000)), abs=1e-3)
    crossing_m = 10_000 * (50 / 3000) / (80 / 2000 + 50 / 3000)
    one_edge = v_of(crossing_m * 80 / 2000, crossing_m, 10_000 - crossing_m)
    assert added_db("bullington:classic") == pytest.approx(edge_db(one_edge), abs=1e-3)
    assert added_db("none") == 0


@pytest.mark.parametrize(
    "method", ["knife_edge:exact", "deygout", "bullington", "delta_bullington:vertical_sea"]
)
def test_every_method_is_finite_and_reciprocal_over_hills(method):
    from sounder.models.terrain.hills import hills

    rng = np.random.default_rng(2)
    ground, obstacles = hills("hills:3", 37, 127), Obstacles(diffraction=method)
    far = 37 + np.append(rng.uniform(-0.3, 0.3, 300), 0), 127 + np.append(rng.uniform(-0.3, 0.3, 300), 0)
    there = predict("free_space", tx=(37, 127), rx=far, terrain=ground, obstacles=obstacles, **LINK)
    swapped = LINK | {"tx_height_m": 2.0, "rx_height_m": 10.0}
    back = predict("free_space", tx=far, rx=(37, 127), terrain=ground, obstacles=obstacles, **swapped)
    assert np.isfinite(there.loss_db).all()
    assert there.loss_db == pytest.approx(back.loss_db, abs=1e-3)


def test_foliage_and_diffraction_add_to_any_model():
    profile = Profile(np.array([0, 2000, 10_000.0]), np.array([0, 90, 0.0]))
    both = predict("egli", profile=profile, obstacles=Obstacles(foliage_depth_m=50), **LINK)
    parts = [
        predict("egli", distance_m=both.distance_m, **LINK),
        predict("knife_edge", profile=profile, **LINK),
        predict("weissberger", depth_m=50, f_ghz=1.4),
    ]
    assert both.loss_db == pytest.approx(sum(part.loss_db for part in parts))


def test_the_depth_under_a_canopy_and_the_effective_height():
    # The ray climbs 1 in 10 from 2 m over level ground, so it leaves 12 m trees after 100 m.
    profile = Profile(np.arange(0, 1001.0, 40), np.append(50.0, np.zeros(25)))
    link = LINK | {"tx_height_m": 52.0}
    leafy = predict(
        "free_space", profile=profile, obstacles=Obstacles(tree_height_m=12, k_factor=FLAT_EARTH), **link
    )
    assert leafy.foliage_db == pytest.approx(1.33 * 1.4**0.284 * 100**0.588)
    low, high = (
        predict("egli", profile=profile, obstacles=Obstacles(effective_height=e), **link) for e in (0, 1)
    )
    assert low.loss_db - high.loss_db == pytest.approx(20 * np.log10(102 / 52))


def test_tiles_join_across_the_date_line_even_in_archives(tmp_path):
    ramp = np.tile(np.arange(1201), (1201, 1))
    ramp.astype(">i2").tofile(tmp_path / "S17E179.hgt")
    with zipfile.ZipFile(tmp_path / "s17w180.SRTMGL3.hgt.zip", "w") as archive:
        archive.writestr("S17W180.hgt", (ramp + 1200).astype(">i2").tobytes())
    ground = read_elevation(tmp_path, bounds_deg=(179.8, -16.6, 180.2, -16.4))
    heights_m = terrain_profile(ground, (-16.5, 179.9), (-16.5, -179.9)).ground_m
    assert heights_m == pytest.approx(np.linspace(1080, 1320, len(heights_m)), abs=0.01)
    assert (
        predict("free_space", tx=(-16.5, 179.9), rx=(-16.5, -179.9), terrain=tmp_path, **LINK).warnings == ()
    )


def test_a_projected_map_in_feet_with_an_undeclared_void(tmp_path):
    east_m = 500_000 + (np.arange(200) + 0.5) * 30
    feet = np.tile((east_m - 500_000) / 10, (200, 1)).astype(np.float32)
    feet[0, 0] = -9999
    ground = read_elevation(
        write_tiff(tmp_path / "utm.tif", feet, "EPSG:32632", (500_000, 5_500_000), 30, "ft")
    )
    lon, lat = pyproj.Proj("EPSG:32632")([501_000, 505_000], [5_499_000, 5_495_000], inverse=True)
    profile = terrain_profile(ground, *zip(lat, lon, strict=True))
    assert profile.ground_m[[0, -1]] == pytest.approx([30.48, 152.4], abs=0.01)
    assert "1 heights that no land has" in ground.warnings[0]


def test_only_the_named_raster_is_opened(tmp_path):
    """A virtual raster, alone or as a side file, could name an address; here it names a local file."""
    real = write_tiff(tmp_path / "real.tif", np.full((8, 8), 70, np.int16))
    write_tiff(tmp_path / "zeros.tif", np.zeros((8, 8), np.uint8))
    virtual = (
        '<VRTDataset rasterXSize="8" rasterYSize="8">'
        '<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
        '<VRTRasterBand dataType="Byte" band="1"><SimpleSource>'
        f"<SourceFilename>{tmp_path / 'zeros.tif'}</SourceFilename>"
        "</SimpleSource></VRTRasterBand></VRTDataset>"
    )
    for name in ("disguised.tif", "real.tif.msk"):
        (tmp_path / name).write_text(virtual)
    with pytest.importorskip("rasterio").open(real) as unguarded:
        assert unguarded.read(1, masked=True).mask.all()
    assert (read_elevation(real).heights_m == 70).all()
    with pytest.raises(InputError, match="is not SRTM"):
        read_elevation(tmp_path / "disguised.tif")


def test_unusable_maps_are_refused_with_their_cause(tmp_path):
    heights = np.random.default_rng(0).integers(0, 900, (64, 64), dtype=np.int16)
    whole = write_tiff(tmp_path / "whole.tif", heights)
    (tmp_path / "cut.tif").write_bytes(whole.read_bytes()[:3000])
    for name in ("N10E010.hgt", "renamed.hgt", "N10E010.hgt.zip"):
        (tmp_path / name).write_bytes(b"\0" * 100)
    (tmp_path / "empty").mkdir()
    for files, cause in [
        ([tmp_path / "cut.tif"], "cut short"),
        ([tmp_path / "N10E010.hgt"], "100 bytes"),
        ([tmp_path / "N10E010.hgt.zip"], "unpacked"),
        ([tmp_path / "renamed.hgt"], "its name"),
        ([tmp_path / "absent.tif"], "no such file"),
        ([tmp_path / "empty"], "no elevation file"),
        ([write_tiff(tmp_path / "nowhere.tif", heights, crs=None)], "where it lies"),
        ([write_tiff(tmp_path / "photo.tif", np.zeros((3, 8, 8), np.uint8))], "picture"),
        ([whole, write_tiff(tmp_path / "coarse.tif", heights, step=0.002)], "different grids"),
        ([whole, write_tiff(tmp_path / "far.tif", heights, corner=(90, -40))], "over the limit"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_elevation(files)
    with pytest.raises(InputError, match="does not cover"):
        predict("free_space", tx=(0, 0), rx=(0, 0.1), terrain=whole, **LINK)


def test_a_profile_as_a_spreadsheet_saves_it(tmp_path):
    path = tmp_path / "profile.csv"
    path.write_text("Distance (km);Height (ft)\n0;100\n0,5;\n1,5;-10\n2;1000\n", encoding="utf-8-sig")
    profile = read_profile(path)
    assert profile.distance_m.tolist() == [0, 500, 1500, 2000]
    assert profile.ground_m == pytest.approx([30.48, np.nan, -3.048, 304.8], nan_ok=True)
    for text, cause in [
        ("d,h\n0,1\n1,2\n2,3\n", "with units"),
        ("d_m,h_m\n0,1\n5,2\n5,3\n", "line 4"),
        ("d_m,h_m\n0,\n5,2\n9,3\n", "antennas' ground"),
        ("d_m,h_m\n0,1\n5,tall\n9,3\n", "line 3"),
        ("profile,d_m,h_m\na,0,1\nb,5,2\n", "several profiles"),
    ]:
        path.write_text(text)
        with pytest.raises(InputError, match=cause):
            read_profile(path)
