import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from sounder import geo
from sounder.errors import InputError
from sounder.formats.antennas import Antenna, beam_pattern, read_pattern
from sounder.formats.antennas.reading import parse_pattern


def horizontal_db(angle):
    """Lopsided, so that a mirrored reading shows."""
    off = (angle + 180) % 360 - 180
    return np.minimum(12 * (off / np.where(off > 0, 60, 90)) ** 2, 28)


def vertical_db(down):
    return np.minimum(12 * (((down + 180) % 360 - 180 - 4) / 10) ** 2, 22)


def msi(gain="GAIN 15.85 dBd"):
    lines = ["NAME Panel 4T", "FREQUENCY 1800", gain, "TILT ELECTRICAL", "HORIZONTAL 360"]
    lines += [f"{a}.0 {horizontal_db(a):.2f}" for a in range(360)]
    return "\n".join([*lines, "VERTICAL 360", *(f"{a}.0\t{vertical_db(a):.2f}" for a in range(360)), ""])


def table(header, convert):
    rows = (f"{a},{convert(horizontal_db(a)):.2f},{convert(vertical_db(-a)):.2f}" for a in range(-180, 181))
    return "\n".join([header, *rows, ""])


@pytest.mark.parametrize(
    ("content", "gain_dbi"),
    [
        (msi().encode(), 18),
        (msi("Gain\t18 dBi").replace("\n", "\r\n").encode("utf-16"), 18),
        (msi().replace(".", ",").lower().encode(), 18),
        (msi("GAIN=18 dBi").encode(), 18),
        (msi("Gain: 15.85 (dBd)").encode(), 18),
        (msi("GAIN (dBi) 18").encode(), 18),
        (msi().replace(".0 ", ".0,").encode(), 18),
        (table("angle,horizontal (dB),vertical (dB)", lambda db: db).encode(), None),
        (table("Angle (deg),H,V", lambda db: -db).replace(",", ";").replace(".", ",").encode(), None),
        (table("angle,Horizontal gain (dBi),Vertical gain (dBi)", lambda db: 18 - db).encode(), 18),
    ],
    ids=["msi", "utf-16", "commas", "=", ":", "unit first", "pairs", "attenuation", "relative gain", "dBi"],
)
def test_every_form_of_one_pattern_reads_alike(tmp_path, content, gain_dbi):
    (tmp_path / "p").write_bytes(content)
    pattern = read_pattern(tmp_path / "p")
    assert (pattern.gain_dbi, pattern.warnings) == (pytest.approx(gain_dbi), ())
    found_db = pattern.attenuation_db([0, 30, -45, 0, 0, 30, 180], [-4, -4, -4, 1, -9, 1, 40])
    assert found_db == pytest.approx([0, 3, 3, 3, 3, 6, 28], abs=0.01)


def test_an_msi_gain_with_no_unit_is_dbd_and_says_so():
    pattern = parse_pattern(msi("GAIN 15.85").encode(), "p.msi")
    assert (pattern.gain_dbi, pattern.frequency_hz) == pytest.approx((18, 1.8e9))
    assert "dBd" in pattern.warnings[0]


def test_a_table_with_vertical_angles_running_down_is_questioned():
    text = "angle,H,V\n" + "".join(f"{a},0,{vertical_db(a):.2f}\n" for a in range(360))
    assert "which way" in parse_pattern(text.encode(), "p.csv").warnings[0]


def test_one_cut_alone():
    text = "azimuth,gain (dBd)\n" + "".join(f"{a},{10 - horizontal_db(a):.2f}\n" for a in range(0, 360, 5))
    pattern = parse_pattern(text.encode(), "p.csv")
    assert (pattern.gain_dbi, pattern.attenuation_db(30, 50)) == pytest.approx((12.15, 3))
    assert "no vertical cut" in pattern.warnings[0]


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        (msi()[:-500].rsplit("\n", 1)[0], "announces 360"),
        (msi().replace("30.0 3.00", "30.0 3.OO"), "line 36"),
        (msi() + msi(), "one pattern to a file"),
        (msi("GAIN high"), "17.5 dBi"),
        ("angle,H\n0,0\n1.57,10\n3.14,20\n4.71,10\n", "in degrees"),
        (table("angle,H,V", lambda db: 18 - db), "gains or attenuations"),
        ("a,b\n1,2\n", "head them angle"),
    ],
    ids=lambda value: value[-16:],
)
def test_a_faulty_pattern_is_refused_with_the_cure(text, cure):
    with pytest.raises(InputError, match=cure):
        parse_pattern(text.encode(), "p")


@given(
    st.lists(
        st.sampled_from([*msi().split("\n")[:7], "VERTICAL", "angle,H,V", "0,0,0", "9e99 1"]) | st.text()
    )
)
def test_any_text_gives_a_finite_pattern_or_our_error(lines):
    try:
        pattern = parse_pattern("\n".join(lines).encode(), "p")
    except InputError:
        return
    assert np.isfinite(pattern.attenuation_db(10, 10))


def test_beamwidths_are_half_power_widths_and_electrical_tilt_holds_all_round():
    pattern = beam_pattern(65, 7, electrical_tilt_deg=6, front_to_back_db=25)
    found_db = pattern.attenuation_db([0, 32.5, -32.5, 0, 0, 180, 0], [-6, -6, -6, -2.5, -9.5, -6, 60])
    assert found_db == pytest.approx([0, 3, 3, 3, 3, 25, 20], abs=0.01)


def test_azimuth_and_mechanical_tilt_are_a_rotation():
    pattern, rng = beam_pattern(90, 40), np.random.default_rng(0)
    bearing, rise = np.radians(rng.uniform(0, 360, 200)), np.radians(rng.uniform(-80, 80, 200))
    north_east_down = np.c_[np.cos(rise) * np.cos(bearing), np.cos(rise) * np.sin(bearing), -np.sin(rise)]
    x, y, z = Rotation.from_euler("ZY", [220, -15], degrees=True).inv().apply(north_east_down).T
    expected_db = pattern.attenuation_db(np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(-z)))
    antenna = Antenna(pattern, azimuth_deg=220, tilt_deg=15)
    assert antenna.attenuation_db(np.degrees(bearing), np.degrees(rise)) == pytest.approx(expected_db)


def test_a_65_degree_beam_matches_recifes_own_attenuations_within_its_width(shared):
    rows = pd.read_csv(shared / "data/pathloss/recife-gsm1800/measurements.csv")
    rows = rows[(rows.BTS_ID == "BTS_01") & (abs(rows.horAngle) <= 32.5)]
    bearing_deg, _ = geo.bearing_and_distance(-8.068361, -34.89272, rows.lat, rows.lon)
    found_db = Antenna(beam_pattern(65), azimuth_deg=220).attenuation_db(bearing_deg)
    assert rows.attHor.max() > 2
    assert found_db == pytest.approx(rows.attHor.to_numpy(), abs=1)


def test_a_relative_field_is_not_taken_for_decibels():
    field = table("angle,horizontal,vertical", lambda db: 10 ** (-db / 20))
    with pytest.raises(InputError, match="relative field"):
        parse_pattern(field.encode(), "p.csv")
