"""Files that claim or hold far too much get our own error, and little memory is spent on the way."""

import io
import json
import struct
import tarfile
import tracemalloc
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io

from instruments.errors import LogError
from instruments.gnss.log import read_nmea_log
from sounder.campaign import load_campaign
from sounder.errors import InputError
from sounder.formats.antennas import read_pattern
from sounder.formats.captures.detect import read_captures
from sounder.formats.captures.sweeps import read_sweeps
from sounder.formats.elevation.mosaic import read_elevation
from sounder.formats.footprints.reading import read_footprints
from sounder.formats.grids import MapGrid
from sounder.formats.tables.table import read_table
from sounder.models.tuned import TunedModel
from sounder.pathloss.sources.tracks import join_track

TERA = 10**12
SHEET = "xl/worksheets/sheet1.xml"
ENTITIES = "<!DOCTYPE a [<!ENTITY e0 'ha'>{}]>".format(
    "".join(f"<!ENTITY e{n + 1} '{f'&e{n};' * 10}'>" for n in range(11))
)


def captures(path):
    return [capture.samples[:100] for capture in read_captures(path)]


def sweeps(path):
    return list(read_sweeps(path))


def track(path):
    return join_track(path, np.zeros(1), None, transmitter=False)


def assert_refused(read, path, message):
    tracemalloc.start()
    try:
        with pytest.raises((InputError, LogError), match=message) as refusal:
            read(path)
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert path.name in str(refusal.value)
    assert len(str(refusal.value)) < 600
    assert peak_bytes < 150e6


def collections(depth):
    return '{"type":"GeometryCollection","geometries":[' * depth + "]}" * depth


ENDLESS = "1," * 1_000_000
TEXTS = {
    "endless.csv": (read_table, ENDLESS, "line of over"),
    "endless.txt": (captures, ENDLESS, "line of over"),
    "endless.res": (read_footprints, ENDLESS, "line of over"),
    "endless.msi": (read_pattern, "HORIZONTAL 360\n" + ENDLESS, "line of over"),
    "endless.s2p": (sweeps, "# Hz S RI R 50\n" + ENDLESS, "line of over"),
    "endless.nmea": (read_nmea_log, "$" + ENDLESS, "no NMEA sentence"),
    "endless.toml": (load_campaign, "name = " + "1" * 100_000, "endless number"),
    "endless.json": (read_footprints, '{"tx": ' + "1" * 100_000 + "}", "endless number"),
    "quotes.json": (read_footprints, '{"' + '\\"' * 500_000, "not JSON"),
    "comments.json": (read_footprints, "/* " * 500_000, "not JSON"),
    "lines.csv": (read_table, "\n" * 20_000_001, "over 20,000,000 lines"),
    "columns.csv": (read_table, ("1," * 5500 + "1\n") * 2, "over 5,000 columns"),
    "arrays.toml": (load_campaign, "a = " + "[" * 100_000, "nests too deeply"),
    "tables.toml": (load_campaign, "a = " + "{a = " * 100_000, "nests too deeply"),
    "keys.toml": (load_campaign, "a." * 100_000 + "a = 1", "nests too deeply"),
    "deep.json": (read_footprints, '{"a": ' + "[" * 100_000, "nests too deeply"),
    "deep.geojson": (read_footprints, collections(200), "nest too deeply"),
    "deep.sigmf-meta": (captures, "[" * 100_000, "nests too deeply"),
    "deep-model.json": (TunedModel.load, '{"a": ' + "[" * 100_000, "nests too deeply"),
    "deep.gpx": (track, "<gpx><trkpt>" + "<a>" * 100_000, "nests too deeply"),
    "entities.gpx": (track, f"{ENTITIES}<gpx>&e11;</gpx>", "entities"),
    "entities.osm": (read_footprints, f"{ENTITIES}<osm>&e11;</osm>", "DOCTYPE"),
    "comments.osm": (read_footprints, "<!---->" * 140, "not OSM XML"),
    "count.msi": (read_pattern, "HORIZONTAL 999999\n0 0\n", "announces 999999"),
    "ports.ts": (sweeps, "[Version] 2.0\n# Hz S RI R 50\n[Number of Ports] 1000000\n", "too many ports"),
}


@pytest.mark.parametrize("name", TEXTS)
def test_endless_lines_deep_nesting_and_entities(tmp_path, name):
    read, text, message = TEXTS[name]
    (tmp_path / name).write_text(text)
    assert_refused(read, tmp_path / name, message)


@pytest.mark.parametrize(
    ("name", "read", "megabytes"),
    [
        ("a.csv", read_table, 1000),
        ("a.gpx", track, 1000),
        ("a.json", read_footprints, 300),
        ("a.pbf", read_footprints, 300),
        ("a.txt", captures, 200),
        ("a.s2p", sweeps, 200),
        ("a.sigmf-meta", captures, 100),
        ("a.msi", read_pattern, 20),
        ("a.toml", load_campaign, 10),
        ("a.json", TunedModel.load, 1),
    ],
)
def test_one_byte_over_the_stated_size(tmp_path, name, read, megabytes):
    with (tmp_path / name).open("wb") as file:
        file.truncate(megabytes * 1_000_000 + 1)
    assert_refused(read, tmp_path / name, f"over the limit of {megabytes} MB")
    (tmp_path / name).unlink()


def workbook(path, change):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (["d_m", "loss"], [1, 80]):
        book.active.append(row)
    book.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            text = source.read(name).decode()
            target.writestr(name, change(text) if name == SHEET else text)
    return path


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: xml + " " * 25_000_000, "unpacks to 25 MB"),
        (lambda xml: ENTITIES + xml.replace("<v>80", "<v>&e11;"), "not a readable xlsx"),
        (lambda xml: xml.replace('r="B2"', 'r="XFD2"'), "over 5,000 columns"),
    ],
    ids=["expands", "entities", "last column"],
)
def test_workbooks(tmp_path, change, message):
    assert_refused(read_table, workbook(tmp_path / "a.xlsx", change), message)


def test_a_row_numbered_in_the_trillions(tmp_path):
    path = workbook(tmp_path / "a.xlsx", lambda xml: xml.replace('<row r="2"', f'<row r="{TERA}"'))
    with pytest.raises(InputError, match="more rows than a sheet can"):
        read_table(path)


def test_a_workbook_is_read_for_its_cells_whatever_size_it_claims(tmp_path):
    def stretched(xml):
        assert "A1:B2" in xml
        return xml.replace("A1:B2", "A1:XFD1048576").replace("</row>", '<c r="XFD1"/></row>', 1)

    assert read_table(workbook(tmp_path / "a.xlsx", stretched)).column("loss").values.tolist() == [80]


def npy(path):
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<c8", "fortran_order": False, "shape": (TERA,)})
        file.write(bytes(800))


def pickled(path):
    np.save(path, np.array([{}] * 40))


def hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("iq", (TERA,), "c8", chunks=(1000,), compression="gzip")[:1000] = 1


def mat(path):
    scipy.io.savemat(path, {"iq": np.ones((77, 1))})
    path.write_bytes(path.read_bytes().replace(struct.pack("<2i", 77, 1), struct.pack("<2i", 10**6, 10**6)))


def archive(path):
    member = tarfile.TarInfo("a.sigmf-data")
    member.size = TERA
    path.write_bytes(member.tobuf(tarfile.GNU_FORMAT) + bytes(2048))


def segments(path):
    path.with_suffix(".sigmf-data").write_bytes(bytes(800))
    path.write_text(
        json.dumps({"global": {"core:datatype": "ci8"}, "captures": [{"core:header_bytes": TERA}]})
    )


def srtm(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("N44W072.hgt", bytes(30_000_000))


def geotiff(path):
    rasterio = pytest.importorskip("rasterio")
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1e-5, 0, 10, 0, -1e-5, 50)}
    layout = {"count": 1, "dtype": "int16", "tiled": True, "sparse_ok": True, "bigtiff": "yes"}
    rasterio.open(path, "w", "GTiff", 40_000, 40_000, **place, **layout).close()


def packed_sweeps(path):
    with h5py.File(path, "w") as file:
        file["freq_hz"] = np.arange(100.0)
        gains = file.create_dataset("s21", (2**26 + 1,), "u1", chunks=(2**22,), compression="gzip")
        gains[:] = 1


@pytest.mark.parametrize(
    ("name", "make", "read", "message"),
    [
        ("a.npy", npy, captures, "not a whole NumPy array"),
        ("a.npy", pickled, captures, "not a whole NumPy array of numbers"),
        ("a.h5", hdf5, captures, "claims a size"),
        ("a.mat", mat, captures, "claims a size"),
        ("a.sigmf", archive, captures, "not a whole"),
        ("a.sigmf-meta", segments, captures, "cut short"),
        ("N44W072.hgt.zip", srtm, read_elevation, "30,000,000 bytes"),
        ("a.tif", geotiff, read_elevation, "40,000 by 40,000 cells"),
        ("a.h5", packed_sweeps, sweeps, "over 67,108,864 values"),
    ],
)
def test_headers_that_claim_too_much(tmp_path, name, make, read, message):
    make(tmp_path / name)
    assert_refused(read, tmp_path / name, message)


@pytest.mark.parametrize("kind", ["link", "virtual", "external"])
def test_a_sweep_is_never_read_from_another_file(tmp_path, kind):
    gains, other = np.full(64, 1 + 1j), str(tmp_path / "other")
    with h5py.File(other, "w") as file:
        file["s21"] = gains
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["freq_hz"] = np.arange(64.0)
        if kind == "link":
            file["s21"] = h5py.ExternalLink(other, "s21")
        elif kind == "virtual":
            layout = h5py.VirtualLayout(gains.shape, gains.dtype)
            layout[:] = h5py.VirtualSource(other, "s21", gains.shape)
            file.create_virtual_dataset("s21", layout)
        else:
            file.create_dataset("s21", gains.shape, gains.dtype, external=other)
    assert_refused(sweeps, tmp_path / "a.h5", "no array of samples")


def test_a_grid_of_a_billion_cells(cli, tmp_path):
    with pytest.raises(InputError, match=r"1e\+09 cells"):
        MapGrid.covering((0, 0, 1e5, 1e4), 1)
    area = ("--tx", "35,129", "--radius", "16km", "--grid", "1m", "--out", tmp_path / "a.h5")
    assert "cells" in cli("predict", "free_space", "--frequency", "1GHz", *area).refusal()
