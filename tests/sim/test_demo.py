"""The whole path, against the world's truth."""

import math

import h5py
import pytest

import sim.demo.running
from sim.demo.running import Figures, misses
from sounder.views.report.page import Report
from tests.sim.helpers import demo_spread_s


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_demo_recovers_the_world(cli, tmp_path, seed):
    result = cli("demo", "--out", tmp_path / "new", "--seed", seed, "--json").json
    assert result["truth"] == pytest.approx({"exponent": 3.2, "rms_delay_spread_s": demo_spread_s()})
    assert result["measured"]["exponent"] == pytest.approx(3.2, abs=0.1)
    assert result["measured"]["rms_delay_spread_s"] == pytest.approx(demo_spread_s(), rel=0.05)
    assert result["warnings"] == []
    assert [h5py.is_hdf5(path) for path in result["recordings"]] == [True, True]
    assert "<html" in (tmp_path / "new" / "report.html").read_text(encoding="utf-8")


def test_a_second_demo_keeps_the_first_and_measures_the_same(cli, tmp_path, monkeypatch):
    whole = sim.demo.running.demo_campaign

    def shortened(name, seed):
        return whole(name, seed).model_copy(update={"duration_s": 60.0 if name == "drive" else 3.0})

    monkeypatch.setattr(sim.demo.running, "demo_campaign", shortened)
    # The test above has the page.
    monkeypatch.setattr(sim.demo.running, "write_page", lambda _, out, **__: Report(out, (), ()))
    monkeypatch.chdir(tmp_path)
    first = cli("demo", "--json").json
    kept = {path: path.read_bytes() for path in (tmp_path / "sounder-demo").glob("*.h5")}
    second = cli("demo", "--json").json
    assert len(kept) == 2
    assert all(path.read_bytes() == content for path, content in kept.items())
    assert not set(first["recordings"]) & set(second["recordings"])
    assert second["measured"] == pytest.approx(first["measured"], rel=1e-6)
    assert cli("demo", "--json", "--seed", 1).json["measured"]["exponent"] != first["measured"]["exponent"]


def test_a_miss_is_told():
    truth = Figures(3.0, 1e-6)
    assert misses(Figures(3.09, 0.96e-6), truth) == []
    assert len(misses(Figures(2.89, 1.06e-6), truth)) == 2
    assert len(misses(Figures(math.nan, math.nan), truth)) == 2


def test_out_that_is_a_file_is_left_alone(cli, tmp_path):
    notes = tmp_path / "notes"
    notes.write_text("mine")
    assert "not a folder" in cli("demo", "--out", notes).refusal()
    assert notes.read_text() == "mine"
