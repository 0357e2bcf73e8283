"""Against other people's path lists, and tabulated values of the transition function."""

import csv
import json
import math

import numpy as np
import pytest
from scipy import special

from sounder.rays import read_scene, trace
from sounder.rays.kernels.transitions import transition

SCENES = ("ground_only", "canyon", "crossing", "irregular_a", "crossing_diffraction_metal")


@pytest.mark.parametrize("name", [*SCENES, "crossing_diffraction"])
def test_the_same_paths_as_the_image_method(shared, cli, name):
    path = shared / "reference" / "rays" / f"{name}.json"
    found = cli("trace", path, "--paths", "--json").json["receivers"]
    for ours, theirs in zip(found, json.loads(path.read_text())["results"], strict=True):
        assert ours["path_count"] == len(ours["paths"]) == len(theirs["paths"])
        for wanted in theirs["paths"]:
            exact = wanted["image_method"]
            [ray] = [
                ray
                for ray in ours["paths"]
                if ray["sequence"] == wanted["sequence"]
                and abs(ray["delay_s"] - exact["delay_s"]) < 2e-12
                and np.allclose(ray["points_m"], exact["points"], rtol=0, atol=0.002)
            ]
            # On lossy wedges the reference reflects scalars at the faces, and we reflect vectors.
            heuristic = name not in SCENES and wanted["diffraction"]
            assert ray["gain_db"] == pytest.approx(exact["gain_db"], abs=0.51 if heuristic else 0.001)
            turn = math.remainder(ray["phase_rad"] - exact["phase_rad"], math.tau)
            assert abs(turn) < (0.08 if heuristic else 0.001)
        if theirs["paths"]:
            totals, within_db = theirs["image_method"], 0.001 if name in SCENES else 0.03
            assert ours["loss_db"] == pytest.approx(-totals["coherent_gain_db"], abs=within_db)
            assert ours["mean_loss_db"] == pytest.approx(-totals["power_sum_gain_db"], abs=within_db)
        else:
            assert (ours["loss_db"], ours["reason"]) == (None, "no path within the limits")


@pytest.mark.parametrize(("key", "diffractions"), [("reflections_only", 0), ("with_diffraction", 1)])
def test_downtown_path_counts(shared, key, diffractions):
    folder = shared / "reference" / "rays"
    sample = json.loads((folder / "downtown_sample.json").read_text())
    scene, _ = read_scene(folder / "downtown.json", max_diffractions=diffractions)
    result = trace(scene, [entry["rx"] for entry in sample])
    assert result.path_count.tolist() == [2 * entry[key]["plan_paths"] for entry in sample]
    gains_db = [entry[key]["power_sum_gain_db"] or math.nan for entry in sample]
    np.testing.assert_allclose(-result.mean_loss_db, gains_db, atol=0.01)


def test_tabulated_transition_function(shared):
    with (shared / "reference" / "model_values.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["model"] == "utd_transition"]
    assert len(rows) >= 12
    for row in rows:
        value = transition(math.sqrt(float(row["inputs"].removeprefix("x="))))
        expected_db, tolerance_db = float(row["expected_db"]), float(row["tolerance_db"])
        assert 20 * math.log10(abs(value)) == pytest.approx(expected_db, abs=tolerance_db)
        assert value == pytest.approx(complex(row["source"].rpartition("F=")[2]), abs=1e-5)


def test_transition_function_against_fresnel_integrals():
    for x in (*np.geomspace(1e-9, 1e4, 200), 35.9999, 36.0):
        sine, cosine = special.fresnel(math.sqrt(2 * x / math.pi))
        exact = 2j * math.sqrt(x * math.pi / 2) * np.exp(1j * x) * ((1 - 1j) / 2 - cosine + 1j * sine)
        assert transition(math.sqrt(x)) == pytest.approx(exact, rel=1e-5)
