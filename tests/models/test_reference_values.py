"""Other implementations' values and the papers' own checks, through the command."""

import csv

import numpy as np
import pytest

from sounder.models import list_models, predict

DISTANCES = {"d_m": "m", "d_km": "km", "d2d_m": "m", "d3d_m": "m"}
STREET = {"frequency_hz": 8e9, "tx_height_m": 9, "rx_height_m": 1.5}


@pytest.fixture(scope="module")
def rows(shared):
    with (shared / "reference/model_values.csv").open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if row["model"] != "utd_transition"]


@pytest.mark.parametrize("distance_flag", [False, True])
def test_every_reference_row(cli, shared, rows, distance_flag):
    assert len(rows) > 110
    for row in rows[::5] if distance_flag else rows:
        arguments = ["predict", row["model"], "--variant", row["variant"], "--json"]
        for pair in row["inputs"].split(";"):
            name, value = pair.split("=")
            flagged = distance_flag and name in DISTANCES
            arguments += ["--distance", value + DISTANCES[name]] if flagged else ["--set", pair]
            if name == "profile":
                arguments += ["--profile", shared / "reference/terrain_profiles.csv"]
        expected = pytest.approx([float(row["expected_db"])], abs=float(row["tolerance_db"]))
        assert cli(*arguments).json["loss_db"] == expected, row


def test_hata_open_is_park_and_chos_line():
    d_km = np.array([1, 2, 10, 20])
    result = predict("hata", "open", d_km=d_km, f_mhz=850, hb_m=50, hm_m=3)
    assert result.loss_db == pytest.approx(90.64 + 33.77 * np.log10(d_km), abs=0.01)
    assert result.warnings == ()


@pytest.mark.parametrize("form", ["published", "phasor"])
def test_the_microcell_loses_40_db_at_a_corner(form):
    street = STREET | {"corner_m": 150, "second_corner_m": 300, "ripple": 0}
    loss_db = predict("microcell", form, distance_m=[150, 160, 300, 310], **street).loss_db
    assert np.diff(loss_db)[[0, 2]] == pytest.approx([40.2, 40.2], abs=0.05)
    measured = predict("microcell", form, distance_m=[150, 160], corner_offset_db=-20, **street)
    assert np.diff(measured.loss_db) == pytest.approx([20.2], abs=0.05)


@pytest.mark.parametrize("form", ["published", "phasor"])
@pytest.mark.parametrize(("from_m", "octave_db"), [(40, 6), (160, 9)])
def test_the_microcell_loses_6_db_an_octave_in_sight_and_9_round_a_corner(form, from_m, octave_db):
    def mean_db(frequency_hz):
        along_m = np.linspace(from_m, from_m + 100, 20_000)
        street = STREET | {"frequency_hz": frequency_hz, "corner_m": 150}
        loss_db = predict("microcell", form, distance_m=along_m, **street).loss_db
        # The ripple at the corner itself scales the whole side street.
        corner = [predict("microcell", form, distance_m=150, ripple=r, **street).loss_db[0] for r in (0, 1)]
        return -10 * np.log10(np.mean(10 ** (-loss_db / 10))) - (from_m > 150) * (corner[1] - corner[0])

    assert mean_db(8e9) - mean_db(4e9) == pytest.approx(octave_db, abs=0.3)


def test_the_published_ripple_peaks_at_the_breakpoint_of_1441_m():
    # There the ground's term has turned once fully, so F = (1 + 1)².
    at_m = 2 * 9 * 1.5 * 8e9 / 299_792_458
    open_street = predict("microcell", "published", distance_m=[at_m, 1500], sides=0, **STREET)
    assert open_street.loss_db[0] == pytest.approx(
        predict("free_space", d_m=at_m, f_ghz=8).loss_db[0] - 6.0206
    )
    assert "breakpoint at 1441 m" in " ".join(open_street.warnings)


def test_only_the_phasor_form_reaches_an_exponent_of_4():
    far = {"distance_m": [1e5, 1e6], "sides": 0, **STREET}
    assert np.diff(predict("microcell", "phasor", **far).loss_db) == pytest.approx(40, abs=0.1)
    assert np.diff(predict("microcell", "published", **far).loss_db) == pytest.approx(20, abs=0.1)


def test_the_seven_morphologies_have_the_papers_exponents():
    names = [form.variant for form in list_models("microcell") if form.variant.startswith("published_")]
    slopes = [np.diff(predict("microcell", n, d_m=[10, 100], ripple=0, **STREET).loss_db)[0] for n in names]
    assert slopes == pytest.approx([21, 18, 20, 18, 18, 22, 20])


@pytest.mark.parametrize("variant", ["ideal", "vertical", "horizontal", "asymptotic"])
def test_two_rays_tend_to_the_plane_earth(variant):
    loss_db = predict("two_ray", variant, d_km=200, f_mhz=10_000, hb_m=30, hm_m=2).loss_db
    assert loss_db == pytest.approx(40 * np.log10(200e3) - 20 * np.log10(60), abs=0.05)


def test_a_vertical_wave_has_no_ground_ray_at_brewsters_angle():
    link = {"f_mhz": 900, "hb_m": 8, "hm_m": 2, "d2d_m": 10 * np.sqrt(15)}
    over_ground = predict("two_ray", "vertical", conductivity_s_m=0, **link).loss_db
    assert over_ground == pytest.approx(predict("free_space", **link).loss_db, abs=1e-9)


def test_lee_with_no_gains_is_a_basic_loss():
    link = {"d_m": 1609.344, "f_mhz": 900, "hb_m": 30.48, "hm_m": 3}
    lee = predict("lee", "mile_form_free_space", **link)
    assert lee.loss_db == pytest.approx(predict("free_space", **link).loss_db, abs=0.5)
    assert "unverified" in lee.warnings[0]


def test_eglis_branches_nearly_meet_at_10_m():
    loss_db = predict("egli", "piecewise", d_km=5, f_mhz=150, hb_m=30, hm_m=[10, 10.0001]).loss_db
    assert np.diff(loss_db) == pytest.approx(-0.4, abs=0.001)


def test_street_level_percentiles_follow_their_distributions():
    link = {"f_mhz": 900, "p_percent": [50, 90]}
    assert np.diff(predict("p1411", "street_level_urban", d_m=500, **link).loss_db) == pytest.approx(
        8.97, abs=0.01
    )
    assert np.diff(predict("p1411", "street_level_urban", d_m=5, **link).loss_db) == pytest.approx(
        10.6, abs=0.02
    )


def test_floors_count_in_p1238():
    loss_db = predict("p1238", "floor_loss_office", d_m=10, f_mhz=2000, floors=[0, 1, 3]).loss_db
    assert loss_db - loss_db[0] == pytest.approx([0, 15, 23])


def test_a_knife_edge_from_its_geometry():
    # An edge one Fresnel radius high has v = √2.
    radius_m = np.sqrt(299_792_458 / 1e9 * 3000 * 1000 / 4000)
    edge = predict("knife_edge", "exact", h_m=radius_m, d1_m=3000, d2_m=1000, f_ghz=1)
    assert edge.loss_db == pytest.approx(predict("knife_edge", "exact", v=np.sqrt(2)).loss_db)
