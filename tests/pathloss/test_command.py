import numpy as np
import pytest

from tests.pathloss import drives


@pytest.fixture
def levels(tmp_path):
    """Writes levels with exponent 3, after `change`."""

    def write(change=lambda level: level, name="levels.csv"):
        rng = np.random.default_rng(0)
        distance_m = 10 ** rng.uniform(1, 3, 1500)
        level_dbm = change(-40 - 30 * np.log10(distance_m) + rng.normal(0, 5, 1500))
        path = tmp_path / name
        np.savetxt(path, np.c_[distance_m, level_dbm], "%.2f", ",", header="d (m),level (dBm)", comments="")
        return path

    return write


def only_group(outcome):
    [group] = outcome.json["groups"]
    return group


def test_the_budget_moves_the_intercept_and_allows_the_close_in_fit(cli, levels):
    bare = only_group(cli("fit", levels(), "--frequency", "1GHz", "--json"))
    assert bare["fits"]["close_in"] is None
    assert "--tx-power" in bare["fits"]["reasons"]["close_in"]
    budget = "--tx-power 10W --amplifier-gain 1dB --tx-gain 8dBd --tx-cable-loss 2dB --rx-gain 3dBi "
    budget += "--rx-cable-loss 4dB --lna-gain 12dB --frequency 1GHz --json"
    known = only_group(cli("fit", levels(), *budget.split()))
    shift_db = known["fits"]["floating"]["intercept_db"] - bare["fits"]["floating"]["intercept_db"]
    assert shift_db == pytest.approx(40 + 1 + 10.15 - 2 + 3 - 4 + 12)
    assert known["fits"]["close_in"]["reference_loss_db"] == pytest.approx(32.45, abs=0.01)


@pytest.mark.parametrize("options", [(), ("--floor", "-110dBm")])
@pytest.mark.parametrize("decimals", [0, 2])
def test_levels_stuck_at_the_floor_are_censored(cli, levels, options, decimals):
    group = only_group(cli("fit", levels(lambda x: np.maximum(x, -110).round(decimals)), *options, "--json"))
    assert group["censored"] > 450
    assert group["fits"]["floating"]["exponent"] == pytest.approx(3, abs=0.1)
    assert any("stuck at -110" in warning for warning in group["warnings"]) == (not options)


def test_a_code_at_the_top_of_the_scale_is_dropped_and_a_ceiling_is_not(cli, levels):
    coded = only_group(cli("fit", levels(lambda x: np.where(np.arange(len(x)) % 3, x, 20)), "--json"))
    assert coded["dropped"] == {"no reading": 500}
    assert coded["fits"]["floating"]["exponent"] == pytest.approx(3, abs=0.1)
    clipped = only_group(cli("fit", levels(lambda x: np.minimum(x, np.quantile(x, 0.7))), "--json"))
    assert clipped["dropped"] == {}
    assert any("readings are exactly" in warning for warning in clipped["warnings"])


def test_a_code_for_no_reading_is_dropped_and_not_censored(cli, levels):
    path = levels(lambda x: np.where(np.arange(len(x)) % 10, x, -200))
    group = only_group(cli("fit", path, "--floor", "-150dBm", "--json"))
    assert (group["dropped"], group["censored"]) == ({"no reading": 150}, 0)


def test_each_group_counts_and_names_its_own_bad_rows(cli, tmp_path):
    path = tmp_path / "t.csv"
    rows = ["a,10,60", "a,100,80", "a,1000,100", "a,0,50", "a,20,7O", "a,,70", "a,30,9999", "b,10,NP"]
    path.write_text("\n".join(["site,d (m),loss", *rows, ""]))
    result = cli("fit", path, "--by", "site", "--json").json
    a, b = result["groups"]
    assert a["fits"]["floating"]["exponent"] == pytest.approx(2)
    assert a["dropped"] == {
        "unreadable loss": 1,
        "no distance": 1,
        "impossible distance": 1,
        "impossible loss": 1,
    }
    assert (b["dropped"], b["fits"]["floating"]) == ({"no reading": 1}, None)
    assert "a: 1 dropped, unreadable loss (line 6)" in result["warnings"]


def test_local_means_of_a_table_with_positions(cli, tmp_path):
    east_m, north_m = drives.spiral(step_m=0.2)
    level_dbm = -40 - 30 * np.log10(np.hypot(east_m, north_m))
    level_dbm += drives.rayleigh_db(np.random.default_rng(0), len(east_m))
    rows = np.vstack([[0, 0, -50], np.c_[*drives.degrees(east_m, north_m), level_dbm]])
    np.savetxt(tmp_path / "t.txt", rows, "%.9f", header="lat lon rssi")
    options = ("--tx", "0.5N,30E", "--frequency", "900MHz", "--local-mean", "--json")
    group = only_group(cli("fit", tmp_path / "t.txt", *options))
    assert group["dropped"] == {"no position": 1}
    assert group["points"] == pytest.approx(len(east_m) * 0.2 / 13.32, abs=2)
    assert group["fits"]["floating"]["exponent"] == pytest.approx(3, abs=0.03)
    assert group["fits"]["floating"]["sigma_db"] < 0.7


def test_files_are_fitted_apart_unless_pooled(cli, levels):
    files = levels(name="a.csv"), levels(lambda x: x - 10, name="b.csv")
    a, b = cli("fit", *files, "--json").json["groups"]
    pooled = only_group(cli("fit", *files, "--pool", "--json"))
    assert (a["name"], b["name"], pooled["points"]) == ("a.csv", "b.csv", 3000)
    assert pooled["fits"]["floating"]["intercept_db"] == pytest.approx(
        a["fits"]["floating"]["intercept_db"] + 5
    )


def test_text_shows_the_same_exponent_and_warns_on_standard_error(cli, levels):
    exponent = only_group(cli("fit", levels(), "--json"))["fits"]["floating"]["exponent"]
    shown = cli("fit", levels())
    assert f"{exponent:.3f}" in shown.out
    assert "warning: the transmitted power is not known" in shown.err


@pytest.mark.parametrize(
    ("text", "options", "cure"),
    [
        ("a,b\n1,2\n", (), "--column loss=NAME"),
        ("lat,lon,loss\n1,2,80\n", (), "--tx LAT,LON"),
        ("d,loss\n1,-80\n2,-90\n", (), "--column 'level=loss'"),
        ("d,loss\n1,80\n", (), "three points"),
        ("d,loss\n1,80\n", ("--floor", "-100dBm"), "--tx-power"),
        ("d,loss\n1,80\n", ("--floor", "-100"), "has no unit"),
        ("d,loss\n1,80\n", ("--by", "area"), "its columns are 'd', 'loss'"),
        ("d,loss\n1,80\n", ("--column", "height=d"), "not a role"),
        ("d,loss\n1,80\n", ("--column", "distance"), "names no column"),
        ("d,loss\n1,80\n", ("--tx", "129.06,35.1"), "latitude then longitude"),
        ("d,loss\n1,80\n", ("--tx", "35.1,129"), "--column lat=NAME"),
        ("d,loss\n1,80\n", ("--local-mean",), "--frequency"),
        ("d,loss\n1,80\n", ("--rx-cable-loss", "-3dB"), "loss is positive"),
        ("d,level\n1,-80\n2,-90\n3,-99\n", ("--floor", "0dBm"), "check --floor"),
    ],
)
def test_bad_input_gets_one_message_with_the_cure(cli, tmp_path, text, options, cure):
    (tmp_path / "t.csv").write_text(text)
    assert cure in cli("fit", tmp_path / "t.csv", *options).refusal()


def test_levels_beside_losses_place_the_floor_and_are_checked_against_them(cli, tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("d (m),loss,level\n1,40,-30\n10,61,-51\n100,80,-70\n1000,99,-89\n9000,100,-90\n")
    group = only_group(cli("fit", path, "--floor", "-90dBm", "--json"))
    assert group["censored"] == 1
    assert not any("mirror" in warning for warning in group["warnings"])
    path.write_text("d (m),loss,level\n1,3,-30\n10,3,-51\n100,3,-70\n")  # a cable's loss
    assert "does not mirror" in cli("fit", path).err


def test_positive_levels_with_no_unit_are_questioned(cli, tmp_path):
    (tmp_path / "t.csv").write_text("d (m),level\n1,1\n10,0.01\n100,0.0001\n")
    assert "mostly positive" in cli("fit", tmp_path / "t.csv").err
    group = only_group(cli("fit", tmp_path / "t.csv", "--column", "level=level:mW", "--json"))
    assert group["fits"]["floating"]["exponent"] == pytest.approx(2)
