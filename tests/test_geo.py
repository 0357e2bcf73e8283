import numpy as np
import pytest

from sounder.geo import LocalFrame, bearing_and_distance, distance_m


def test_a_degree_along_the_equator_is_the_closed_form():
    bearing_deg, length_m = bearing_and_distance(0, 179.5, 0, -179.5)
    assert length_m == pytest.approx(6_378_137 * np.pi / 180)
    assert bearing_deg == pytest.approx(90)


def test_a_missing_position_has_no_distance():
    assert np.isnan(distance_m(35, 129, [35.1, np.nan], [129, np.nan])).tolist() == [False, True]


def test_local_frame_keeps_distance_and_bearing_from_its_origin():
    frame = LocalFrame(35.135, 129.06)
    lat, lon = frame.to_degrees([-3000.0], [4000.0])
    bearing_deg, length_m = bearing_and_distance(35.135, 129.06, lat, lon)
    assert length_m == pytest.approx([5000])
    assert bearing_deg == pytest.approx([360 - np.degrees(np.arctan2(3, 4))])
    assert np.ravel(frame.to_metres(lat, lon)) == pytest.approx([-3000, 4000])
