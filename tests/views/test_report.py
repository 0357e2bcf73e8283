import pytest

TABLE = "distance (m),loss (dB),area\n" + "".join(
    f"{10**k},{40 + 30 * k},<script>부산\n" for k in range(1, 5)
)


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "drive.csv"
    path.write_text(TABLE, encoding="utf-8")
    return path


def test_report_gives_the_exponent_and_keeps_labels_as_text(cli, table, tmp_path):
    out = tmp_path / "report.html"
    assert cli("report", table, "--by", "area", "--out", out, "--json").json["report"] == str(out)
    page = out.read_text(encoding="utf-8")
    assert "3.000" in page
    assert "&lt;script&gt;부산" in page
    assert "<script>" not in page


def test_report_never_replaces_its_input(cli, table):
    assert "also an input" in cli("report", table, "--out", table).refusal()
    assert table.read_text(encoding="utf-8") == TABLE
