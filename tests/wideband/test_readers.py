import json
import pickle
import tarfile

import h5py
import numpy as np
import pytest
import scipy.io
import sigmf

from sounder.errors import InputError
from sounder.formats.captures.detect import read_captures

WORDS = np.random.default_rng(0).integers(-100, 100, 128)
IQ = (WORDS[::2] + 1j * WORDS[1::2]) / 128


def read(path, **options):
    return [capture.samples[:] for capture in read_captures(path, **options)]


def assert_reads(path, *expected, **options):
    np.testing.assert_allclose(np.array(read(path, **options)), np.array(expected), atol=1e-7, rtol=0)


def write_sigmf(folder, data, captures=(), **fields):
    header = {f"core:{key}": value for key, value in {"datatype": "cf32_le", **fields}.items()}
    (folder / "a.sigmf-meta").write_text(json.dumps({"global": header, "captures": list(captures)}))
    (folder / "a.sigmf-data").write_bytes(data)
    return folder / "a.sigmf-meta"


@pytest.mark.parametrize(
    ("name", "sample_format", "words"),
    [
        ("a.cf32", None, IQ.astype("<c8")),
        ("a.cs16", None, (WORDS * 256).astype("<i2")),
        ("a.cu8", None, (WORDS + 128).astype("u1")),
        ("a.bin", "ci16_be", (WORDS * 256).astype(">i2")),
        ("a.bin", "cf64_be", IQ.astype(">c16")),
    ],
)
def test_raw_samples_have_a_full_scale_of_one(tmp_path, name, sample_format, words):
    words.tofile(tmp_path / name)
    assert_reads(tmp_path / name, IQ, sample_format=sample_format)


def test_an_assumed_raw_format_and_a_partial_sample_are_reported(tmp_path):
    (tmp_path / "a.dat").write_bytes(IQ.astype("<c8").tobytes() + b"abc")
    (capture,) = read_captures(tmp_path / "a.dat")
    assert "cf32_le" in capture.warnings[0]
    assert "last 3 bytes" in capture.warnings[1]


def test_real_sigmf_agrees_with_the_reference_library(shared):
    path = shared / "data/captures/sigmf-nbiot/V16-beacon-NB-IoT-uplink.sigmf-data"
    (capture,) = read_captures(path)
    assert (capture.sample_rate_hz, capture.warnings) == (640e3, ())
    assert np.array_equal(capture.samples[:], sigmf.sigmffile.fromfile(path).read_samples())


def test_sigmf_segments_skip_their_headers(tmp_path):
    data = b"abc" + IQ[:40].astype("<c8").tobytes() + b"defgh" + IQ[40:].astype("<c8").tobytes() + b"z"
    segments = [{"core:sample_start": at, "core:header_bytes": size} for at, size in ((0, 3), (40, 5))]
    first, second = read(write_sigmf(tmp_path, data, segments, trailing_bytes=1))
    assert (first.tolist(), second.tolist()) == (IQ[:40].tolist(), IQ[40:].tolist())


def test_sigmf_channels_and_archive(tmp_path):
    write_sigmf(tmp_path, IQ.astype("<c8").tobytes(), num_channels=2)
    with tarfile.open(tmp_path / "b.sigmf", "w") as archive:
        for name in ("a.sigmf-data", "a.sigmf-meta"):
            archive.add(tmp_path / name, f"b/{name}")
    assert_reads(tmp_path / "b.sigmf", IQ[::2], IQ[1::2])


def test_sigmf_with_a_wrong_checksum_is_reported(tmp_path):
    (capture,) = read_captures(write_sigmf(tmp_path, IQ.astype("<c8").tobytes(), sha512="00"))
    assert "damaged" in capture.warnings[0]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"datatype": "cf16"}, "not a sample format"),
        ({"sample_rate": -1}, "core:sample_rate"),
        ({"dataset": "../other"}, "same folder"),
        ({"dataset": "other"}, "missing"),
        ({"captures": [{"core:sample_start": 10**15}]}, "cut short"),
    ],
)
def test_wrong_sigmf_metadata(tmp_path, fields, words):
    with pytest.raises(InputError, match=words):
        read(write_sigmf(tmp_path, IQ.astype("<c8").tobytes(), **fields))


@pytest.mark.parametrize(
    ("header", "line", "encoding"),
    [
        ("", lambda n, z: f"{z.real} {z.imag}", "utf-8"),
        ("# rig 2\nI,Q\n", lambda n, z: f"{z.real},{z.imag},", "utf-8-sig"),
        ("Title\n\nQ\tI\n", lambda n, z: f"{z.imag}\t{z.real}", "utf-16"),
        ("n;I;Q\n", lambda n, z: f"{n};{z.real};{z.imag}".replace(".", ","), "cp1252"),
        ("", lambda n, z: f'"{z.real}","{z.imag}"'.replace(".", ","), "utf-8"),
        ("", lambda n, z: f"{z.real}{z.imag:+}i", "utf-8"),
        ("", lambda n, z: f"{z.real} + {abs(z.imag)}i" if z.imag > 0 else f"{z.real} - {-z.imag}i", "utf-8"),
        ("I,Q,n,note\nV,V,,x\n", lambda n, z: f"{z.real},{z.imag},{n},fine", "utf-8"),
        ("", lambda n, z: f" ({z.real}{z.imag:+}j)", "utf-8"),
        ("# Q I\n", lambda n, z: f"{z.imag} {z.real}", "utf-8"),
        ("Time (s)  Q (V)  I (V)\n", lambda n, z: f"{n * 1e-6}  {z.imag}  {z.real}", "utf-8"),
        ("ch1_v,ch2_mV\n", lambda n, z: f"{z.real},{z.imag * 1e3}", "utf-8"),
        ("CH1/µV,CH2/V\n", lambda n, z: f"{z.real * 1e6},{z.imag}", "cp1252"),
    ],
)
def test_text_layouts(tmp_path, header, line, encoding):
    (tmp_path / "a.csv").write_text(header + "\n".join(map(line, range(64), IQ)), encoding=encoding)
    assert_reads(tmp_path / "a.csv", IQ)


def test_one_column_with_decimal_commas_is_not_two(tmp_path):
    (tmp_path / "a.txt").write_text("\n".join(f"{x:.7f}".replace(".", ",") for x in IQ.real))
    assert_reads(tmp_path / "a.txt", IQ.real)


def test_a_time_column_gives_the_rate_and_is_not_taken_for_i(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Time (ns),V\n" + "".join(f"{8 * n},{x}\n" for n, x in enumerate(IQ.real))
    )
    assert_reads(tmp_path / "a.csv", IQ.real)
    assert next(read_captures(tmp_path / "a.csv")).sample_rate_hz == pytest.approx(125e6)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0.5\n" * 40 + "oops\n" + "0.5\n" * 50, "line 41"),
        ("0.5,0.1\n" * 40 + "0.5\n", "line 41"),
        ("0.5,0.1\n(0.5),0.1\n" * 40, "line 2"),
        ("I,Q\nn/a,0.1\n" + "0.5,0.1\n" * 40, "line 2"),
        ("I,Q\n" + "0.5,\n" * 40, "no values"),
        ("12,34\n-5,67\n" * 40, "decimal comma"),
        ("0.5,0.1,0.2\n-0.5,0.1,0.2\n" * 40, "3 columns"),
        ("".join(f"{n + 9 * (n > 50)},0.5\n" for n in range(99)), "not evenly spaced"),
        ("".join(f"{2 * n},0.5,{3 * n},0.1\n" for n in range(99)), "times that differ"),
        ("mag,phase (deg)\n" + "0.5,10.5\n0.2,-3.5\n" * 40, "no linear amplitude"),
        ("level_dBm\n" + "3.5\n-12.5\n" * 40, "no linear amplitude"),
        ("freq (Hz),re,im\n" + "".join(f"{1e9 + n * 1e6},0.5,0.1\n" for n in range(99)), "not time"),
    ],
)
def test_text_is_never_guessed_at(tmp_path, text, words):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("header", "line", "rate_hz"),
    [
        (",time (ms),V", lambda n, x: f"{n},{n / 2},{x}", 2e3),  # with the index that pandas writes
        ("Time (ms),V\nms,-", lambda n, x: f"{n / 2},{x}", 2e3),
        ("# delay_ns V", lambda n, x: f"{n} {x}", 1e9),
        ("time (s),V", lambda n, x: f"{n * 1e-7:.6e},{x}", 1e7),
        ("time (s),V", lambda n, x: f"{n / 7.3:.0f},{x}", pytest.approx(7.3, rel=1e-4)),
        ("time (s),V", lambda n, x: f"{n * 1.3e-6:.3f},{x}", None),
    ],
)
def test_times_are_never_samples_and_give_a_true_rate_or_none(tmp_path, header, line, rate_hz):
    volts = np.tile(IQ.real, 16)
    (tmp_path / "a.csv").write_text("\n".join([header, *map(line, range(volts.size), volts)]))
    (capture,) = read_captures(tmp_path / "a.csv")
    assert np.array_equal(capture.samples, volts)
    assert capture.sample_rate_hz == rate_hz


@pytest.mark.parametrize(
    ("header", "warning"),
    [("rx,trigger", "are taken as I and Q"), ("0,1", "is read as a sample"), ("CH1,CH2", None), ("", None)],
)
def test_a_guess_about_columns_is_reported(tmp_path, header, warning):
    (tmp_path / "a.csv").write_text("\n".join([header, *(f"{z.real},{z.imag}" for z in IQ)]))
    (capture,) = read_captures(tmp_path / "a.csv")
    assert [warning in note for note in capture.warnings] == [True] * bool(warning)


def test_columns_without_headings_are_chosen_by_number(tmp_path):
    np.savetxt(tmp_path / "a.txt", np.transpose([IQ.real, IQ.imag]))
    assert_reads(tmp_path / "a.txt", IQ.imag, dataset="2")
    assert_reads(tmp_path / "a.txt", IQ, dataset="an array in the calibration")


def test_an_instruments_mark_for_no_reading_is_not_a_peak(tmp_path):
    np.savetxt(tmp_path / "a.txt", [*IQ.real, 9.9e37, -9.9e37, 9.91e37])
    assert_reads(tmp_path / "a.txt", [*IQ.real, np.nan, np.nan, np.nan])


@pytest.mark.parametrize("turn", [np.array, np.transpose])
@pytest.mark.parametrize(("channels", "expected"), [([IQ.real], IQ.real), ([IQ.real, IQ.imag], IQ)])
def test_an_array_may_begin_with_times(tmp_path, turn, channels, expected):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["table"] = turn([np.arange(64) * 1e-3, *channels])
    assert_reads(tmp_path / "a.h5", expected)


def test_hdf5_layouts(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["day/rows"] = [IQ, -IQ]
        file["day/columns"] = np.transpose([IQ, -IQ])
        file["pairs"] = np.transpose([IQ.real, IQ.imag])
        file["matlab"] = IQ.view([("real", float), ("imag", float)])[None]
        file["day"].attrs["sample_rate"] = 2e6
    assert_reads(tmp_path / "a.h5", IQ, -IQ, dataset="/day/rows")
    assert_reads(tmp_path / "a.h5", IQ, -IQ, dataset="columns")
    assert_reads(tmp_path / "a.h5", IQ, dataset="pairs")
    assert_reads(tmp_path / "a.h5", IQ, dataset="matlab")
    assert [c.sample_rate_hz for c in read_captures(tmp_path / "a.h5", dataset="rows")] == [2e6, 2e6]
    with pytest.raises(InputError, match="give --dataset, one of: day/columns, day/rows, matlab, pairs"):
        read(tmp_path / "a.h5")


@pytest.mark.parametrize("name", ["link", "soft", "virtual", "external"])
def test_hdf5_never_leads_to_another_file(tmp_path, name):
    other = str(tmp_path / "other.h5")
    with h5py.File(other, "w") as file:
        file["iq"] = IQ
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["link"] = h5py.ExternalLink(other, "iq")
        file["soft"] = h5py.SoftLink("/link")
        layout = h5py.VirtualLayout(IQ.shape, IQ.dtype)
        layout[:] = h5py.VirtualSource(other, "iq", IQ.shape)
        file.create_virtual_dataset("virtual", layout)
        file.create_dataset("external", (64,), "u1", external=[(other, 0, 64)])
    with pytest.raises(InputError, match="no array of samples in the file itself"):
        read(tmp_path / "a.h5", dataset=name)


def test_hdf5_that_claims_more_than_it_stores(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("iq", (10**13,), "c8", chunks=(1024,))
    with pytest.raises(InputError, match="claims a size"):
        read(tmp_path / "a.h5")


def test_mat_and_npy(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"rx": IQ, "tx": -IQ, "fs": 2e6, "note": "x" * 99})
    assert_reads(tmp_path / "a.mat", IQ, dataset="rx")
    assert next(read_captures(tmp_path / "a.mat", dataset="rx")).sample_rate_hz == 2e6
    np.save(tmp_path / "a.npy", IQ)
    assert_reads(tmp_path / "a.npy", IQ)


class Marker:
    """Leaves a file behind if it is ever unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path):
    marker = Marker(tmp_path / "unpickled")
    np.save(tmp_path / "a.npy", np.array([marker] * 64, dtype=object))
    (tmp_path / "a.dat").write_bytes(pickle.dumps(marker))
    for name in ("a.npy", "a.dat"):
        with pytest.raises(InputError):
            read(tmp_path / name)
    assert not marker.path.exists()
