import gzip

import pytest
from PIL import Image

from sounder.errors import InputError
from sounder.formats.mbtiles import Tiles
from tests.live.pages import picture, write_mbtiles

RED, BLUE = (255, 0, 0, 255), (0, 0, 255, 255)


def test_rows_are_counted_from_the_south_in_the_file(tmp_path):
    path = write_mbtiles(
        tmp_path / "지도 #1?.mbtiles", {(2, 1, 3): picture("red"), (2, 1, 0): picture("blue")}
    )
    before, tiles = path.read_bytes(), Tiles(path)
    assert tiles.image(2, 1, 0).getpixel((9, 9)) == RED
    assert tiles.image(2, 1, 3).getpixel((9, 9)) == BLUE
    assert [tiles.image(*at) for at in ((2, 0, 0), (1, 0, 0), (2, 4, 0), (99, 0, 0))] == [None] * 4
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "WEBP"])
def test_a_missing_or_damaged_tile_is_cut_from_a_coarser_one(tmp_path, kind):
    world = Image.new("RGB", (512, 512), "blue")
    world.paste("red", (256, 0, 512, 256))  # the north-east
    path = write_mbtiles(tmp_path / "m.mbtiles", {(0, 0, 0): picture(world, kind), (1, 1, 1): b"torn"})
    for at, colour in {(1, 1, 0): RED, (1, 1, 1): BLUE, (3, 6, 1): RED, (3, 1, 1): BLUE}.items():
        image = Tiles(path).image(*at)
        assert image.size == (256, 256)
        assert image.getpixel((128, 128)) == pytest.approx(colour, abs=8)


@pytest.mark.parametrize(
    ("make", "cure"),
    [
        (lambda path: None, "is not a file"),
        (lambda path: path.write_text("no database at all, only some words"), "cannot be read as MBTiles"),
        (lambda path: path.touch(), "cannot be read as MBTiles"),
        (lambda path: write_mbtiles(path, {}), "holds no tiles"),
        (lambda path: write_mbtiles(path, {(0, 0, 0): gzip.compress(b"x")}, format="pbf"), "vector"),
    ],
)
def test_a_file_that_is_no_raster_map_is_refused(tmp_path, make, cure):
    make(tmp_path / "m.mbtiles")
    with pytest.raises(InputError, match=f"m.mbtiles.*{cure}"):
        Tiles(tmp_path / "m.mbtiles")
