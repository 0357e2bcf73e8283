"""Scenes, tuned models and text captures as people edit and export them."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sounder.errors import InputError
from sounder.formats.captures.detect import read_captures
from sounder.formats.documents import parse_json
from sounder.formats.footprints.reading import read_map

TEXT = st.text('/*,]}"\\\n a', max_size=8)
VALUES = st.recursive(
    TEXT | st.integers(), lambda inner: st.lists(inner) | st.dictionaries(TEXT, inner), max_leaves=8
)


@given(VALUES)
def test_comments_and_last_commas_leave_the_values_alone(value):
    text = f'// a "scene\n{{"a": [{json.dumps(value)}, /* it\'s, ] */ ], // end\n}}'
    assert parse_json(text, "a") == {"a": [value]}


def test_a_fault_after_a_comment_keeps_its_place():
    with pytest.raises(InputError, match="line 3, column 9"):
        parse_json("/* one\ntwo */\n/**/ [1,,]", "a")


def test_a_scene_with_quoted_numbers(tmp_path):
    path = tmp_path / "a.json"
    outline = [["0", "0"], ["10.5", "0"], ["10.5", " 2"], ["0", "2"]]
    scene = {
        "buildings": [{"outline": outline, "height": "12"}],
        "frequency_hz": "2.4e9",
        "tx": ["−1", 2, "3"],
    }
    path.write_text(json.dumps(scene | {"polarization": " Vertical"}))
    footprints, read = read_map(path, None, None)
    assert [(each.outline.area, each.height_m) for each in footprints.buildings] == [(21, 12)]
    assert read.settings() == {"frequency_hz": 2.4e9, "polarization": "vertical", "tx_m": (-1, 2, 3)}
    for doubtful in ("1,250", "3 km", "nan", True):
        path.write_text(json.dumps(scene | {"tx": [doubtful, 2, 3]}))
        with pytest.raises(InputError, match=r"tx\[0\]"):
            read_map(path, None, None)


COUNTS = np.random.default_rng(0).integers(-3000, 3000, (300, 2))


def capture(tmp_path, head, line, swap=None):
    body = "\n".join(line.format(*row) for row in COUNTS.tolist()).translate(str.maketrans(swap or {}))
    (tmp_path / "a.csv").write_text(f"{head}\n{body}", encoding="utf-8")
    return next(read_captures(tmp_path / "a.csv")).samples


@pytest.mark.parametrize("swap", [{}, {",": ".", ".": ","}, {",": "\u202f", ".": ","}, {"-": "–"}])
def test_samples_with_thousands_separators(tmp_path, swap):
    samples = capture(tmp_path, "I;Q", "{:,.1f};{:,.1f}", swap)
    assert samples.tolist() == (COUNTS @ [1, 1j]).tolist()


@pytest.mark.parametrize(
    ("head", "line", "swap", "message"),
    [
        ("I,Q", '"{:,}","{:,}"', {}, "among whole numbers"),
        ("I;Q", "{:,};{:,}", {",": "."}, "among whole numbers"),
        ("I,Q", "{} mV,{}.0", {}, "carry a unit"),
        ("Q,I\n#DIV/0!,5", "{}.0,{}.0", {}, "line 2"),
    ],
)
def test_samples_that_would_be_misread_are_refused(tmp_path, head, line, swap, message):
    with pytest.raises(InputError, match=message):
        capture(tmp_path, head, line, swap)
