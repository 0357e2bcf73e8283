import numpy as np
import pytest
from pytest import approx

from sounder.errors import InputError
from sounder.formats.captures.columns import read_columns

VOLTS = np.round(np.random.default_rng(0).normal(size=(300, 3)), 3)


def write(tmp_path, head, line="{t:.6e},{0},{1},{2}", rows=VOLTS):
    lines = [line.format(*row, n=n, t=n * 2e-6) for n, row in enumerate(rows)]
    path = tmp_path / "scope.csv"
    path.write_text("\n".join([head, *lines]))
    return path


@pytest.mark.parametrize(
    ("name", "count", "step_s", "first", "last"),
    [
        ("keysight/scope_0.csv", 2000, 1e-9, -402.01005e-6 - 201.00502e-6j, -201.00502e-6 - 201.00502e-6j),
        ("keysight/scope_1.csv", 2000, 10e-6, -5.56959809, -5.60979909),
        ("rigol/DS1054Z-A.csv", 1200, 0.5e-9, 3.28 + 0.96j, 4.08 + 1.12j),
        ("rigol/DS2072A-6.csv", 1400, 5e-6, 0.016, 0.32),
        ("rigol/DS1102E-B.csv", 600, 20e-9, 4.4, -1.36),
        ("tektronix-tbs/TEK0000.CSV", 2500, 2e-6, -0.86, -0.6),
        ("tektronix-mso/tek0000.csv", 10000, 40e-9, -0.00190625 + 0.00609375j, -0.00246094 + 0.0184375j),
    ],
)
def test_real_exports(shared, name, count, step_s, first, last):
    (capture,) = read_columns(shared / "data/captures/scope-csv" / name)
    assert len(capture.samples) == count
    assert capture.sample_rate_hz == approx(1 / step_s, rel=1e-6)
    assert capture.samples[[0, -1]] == approx([first, last])


@pytest.mark.parametrize(
    ("head", "line"),
    [
        ("x-axis,1,2,3\nsecond,Volt,Volt,Volt", "{t:.6e},{0},{1},{2}"),
        ("X,CH1,CH2,CH3,Start,Increment,\nSequence,Volt,Volt,Volt,-1e-3,2e-06", "{n},{0},{1},{2},"),
        ("Horizontal Units,s,\nSample Interval,2e-06,\n,,\nTIME,CH1,CH2,CH3", "{t:.6e},{0},{1},{2}"),
        ("Time (s);Channel 1 (V);Channel 2 (V);Channel 3 (V)", "{t:.6e};{0};{1};{2}"),
    ],
)
def test_the_first_two_channels_are_i_and_q_unless_others_are_named(tmp_path, head, line):
    path = write(tmp_path, head, line)
    (capture,), (named,), (alone,) = (read_columns(path, name) for name in (None, "CH3,ch1", "2"))
    assert capture.sample_rate_hz == approx(500e3)
    assert capture.samples == approx(VOLTS[:, 0] + 1j * VOLTS[:, 1])
    assert "first two of 3 channels" in capture.warnings[0]
    assert named.samples == approx(VOLTS[:, 2] + 1j * VOLTS[:, 0])
    assert alone.samples == approx(VOLTS[:, 1])
    with pytest.raises(InputError, match="give --dataset one or two of"):
        next(read_columns(path, "CH4"))


def test_a_channel_in_millivolts_is_scaled(tmp_path):
    (capture,) = read_columns(write(tmp_path, "Time,Channel A,Channel B\n(s),(V),(mV)", "{t:.6e},{0},{1}"))
    assert capture.samples == approx(VOLTS[:, 0] + 1e-3j * VOLTS[:, 1])


def test_two_one_channel_files_may_be_pasted_side_by_side(tmp_path):
    (capture,) = read_columns(write(tmp_path, "Horizontal Units,s", ",,,{t:.6f},{0},,,,{t:.6f},{1},"))
    assert capture.samples == approx(VOLTS[:, 0] + 1j * VOLTS[:, 1])


def test_a_file_cut_short_is_named(tmp_path):
    (capture,) = read_columns(write(tmp_path, "Sample Interval,2e-6\nRecord Length,1000", "{t:.6e},{0},{1}"))
    assert "recorded 1000 samples, but the file holds only 300" in capture.warnings[0]


@pytest.mark.parametrize(
    ("head", "cure"),
    [
        ("Horizontal Units,Hz", "not its FFT"),
        ("Sample Interval,2e-6\nPt Fmt,ENV", "peak detection off"),
        ("X,CH1,CH2,CH3,Start,Increment\nSequence,Volt,Volt,Volt,0,", "time step"),
    ],
)
def test_an_export_that_is_no_trace_is_refused(tmp_path, head, cure):
    with pytest.raises(InputError, match=cure):
        next(read_columns(write(tmp_path, head)))


@pytest.mark.parametrize("cell", ["", "over", "1,2"])
def test_a_bad_cell_far_down_is_named_by_its_line(tmp_path, cell):
    rows = VOLTS.tolist()
    rows[280][1] = cell
    with pytest.raises(InputError, match="line 283"):
        next(read_columns(write(tmp_path, "x-axis,1,2,3\nsecond,Volt,Volt,Volt", rows=rows)))
