import pytest


@pytest.mark.parametrize(("ending", "doubted"), [(",5,", True), (".5,7,", False), (",5", False)])
def test_a_decimal_comma_that_spills_into_an_empty_column_is_warned_of(cli, tmp_path, ending, doubted):
    rows = [f"{10 * 2**k},{80 + 9 * k}{ending}\n" for k in range(4)]
    table = tmp_path / "drive.csv"
    table.write_text("".join(["distance (m),loss (dB),comment\n", *rows]))
    warnings = cli("fit", table, "--json").json["warnings"]
    assert any("decimal comma" in warning for warning in warnings) == doubted
