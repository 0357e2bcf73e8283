"""The fast ways through a long table give what reading it cell by cell gives."""

from datetime import UTC, datetime, timedelta
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from sounder.errors import InputError
from sounder.formats.tables import grid
from sounder.formats.tables.quantities import read_quantities
from sounder.formats.tables.table import TableOptions, parse_table
from sounder.formats.tables.times import read_times

ROWS = 1200
ODD_LINES = [
    "", "d_m,loss,site", "loss,d_m,site", "#5,90,a", "# stop", "---,---,---", "Average,95,", "5,90",
    '5,90,"a', '5,90,"a, b"', ",,", " 5 , 90 , a ", ",90,a", "5,,a", "x,y,z", "km,dB,", "5,90,a,", "5,90,a,b",
]  # fmt: skip


def outcome(text):
    try:
        return grid.read_grid(text.encode(), "t", encoding=None, sheet=None)
    except InputError as error:
        return str(error)


@settings(max_examples=30)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 1, 399, 400, 700, 1000, 1050, 1150, 1170, 1201]), st.sampled_from(ODD_LINES)
        ),
        max_size=3,
    ),
    st.sampled_from(",;\t"),
    st.sampled_from(["", "\n", "\n" * 45]),
)
def test_an_odd_line_anywhere_is_treated_as_in_a_short_table(oddities, delimiter, ending):
    lines = ["d_m,loss,site", *(f"{n},{80 + n % 40}.5,s{n % 3}" for n in range(ROWS))]
    for at, line in oddities:
        lines.insert(at, line)
    text = "\n".join(lines).replace(",", delimiter) + ending
    with patch.object(grid, "regular_columns", return_value=None):
        expected = outcome(text)
    assert outcome(text) == expected


@pytest.mark.parametrize(
    ("delimiter", "mark"), [(",", "."), (";", ","), ("\t", "."), ("  ", "."), (" ", ",")]
)
def test_a_regular_table_keeps_every_digit_and_is_not_split_line_by_line(delimiter, mark):
    values = np.random.default_rng(0).uniform(1, 200, (5000, 2))
    body = "".join(f"{d!r}{delimiter}{loss!r}\n".replace(".", mark) for d, loss in values.tolist())
    with patch.object(grid, "split_rows", wraps=grid.split_rows) as split:
        table = parse_table(f"Drive\nd_m{delimiter}loss\n{body}".encode(), "t", TableOptions())
    assert max(len(call.args[0]) for call in split.call_args_list) < len(values) / 2
    assert_array_equal(np.c_[table.column("distance").values, table.column("loss").values], values)
    assert table.lines.tolist() == list(range(3, 5003))


CELLS = [
    "", "-", "NaN", "NP", "inf", "5", "-0", "+7", "1250", "1e3", "1e999", "2.5", "2,5",
    "1.234", "1,234", ".5", "5.", "1-2", "e",
]  # fmt: skip


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from(CELLS), min_size=1, max_size=4),
    st.sampled_from([None, ".", ","]),
    st.sampled_from(["distance", "loss"]),
)
def test_a_plain_column_reads_as_its_cells_do(cells, mark, role):
    def read():
        try:
            return read_quantities(cells, role, "", mark, lambda: None)[0]
        except InputError as error:
            return str(error)

    with patch("sounder.formats.tables.quantities.plain_numbers", return_value=None):
        expected = read()
    assert_array_equal(read(), expected)


def test_iso_times_at_once_are_those_read_one_by_one():
    times = [datetime(2023, 12, 31, 23, tzinfo=UTC) + timedelta(seconds=9973.123 * n) for n in range(600)]
    cells = [time.strftime("%Y-%m-%dT%H:%M:%S.%fZ") for time in times]
    at_once = read_times(cells, "", None)
    assert at_once == pytest.approx([time.timestamp() for time in times], abs=1e-6, rel=0)
    one_by_one = read_times([*cells, "2024-02-30T00:00:00Z"], "", None)
    assert_array_equal(one_by_one, [*at_once, np.nan])
