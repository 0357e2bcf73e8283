import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sounder.errors import InputError
from sounder.units import format_si, parse_quantity


@pytest.mark.parametrize(
    ("text", "kind", "expected"),
    [
        ("2.4GHz", "frequency", 2.4e9),
        ("850 mhz", "frequency", 850e6),
        ("100Mchip/s", "rate", 100e6),
        ("2.5 MS/s", "rate", 2.5e6),
        ("3µs", "time", 3e-6),
        ("3μs", "time", 3e-6),
        ("8h", "time", 28_800),
        ("1mi", "distance", 1609.344),
        ("36km/h", "speed", 10),
        ("10 W", "power", 40),
        ("0dBW", "power", 30),
        ("−115\u00a0dBm", "power", -115),
        ("8dBd", "gain", 10.15),
        ("1e1dB", "ratio", 10),
        ("90°", "angle", 90),
    ],
)
def test_quantities(text, kind, expected):
    assert parse_quantity(text, kind) == pytest.approx(expected, rel=1e-15)


def test_every_digit_of_a_frequency_is_kept():
    assert parse_quantity("8.000000123GHz", "frequency") == 8_000_000_123


@pytest.mark.parametrize(
    ("text", "kind", "cause"),
    [
        ("100", "time", "no unit"),
        ("1e3", "time", "no unit"),
        ("2,4GHz", "frequency", "not a number"),
        ("10²m", "distance", "not a number"),
        ("20dBm", "ratio", "not a unit of ratio"),
        ("8dB", "gain", "dBi, dBd"),
        ("5MW", "power", "not a unit"),
        ("0W", "power", "above zero"),
        ("1e999Hz", "frequency", "too large"),
        ("nan dB", "ratio", "not a number"),
    ],
)
def test_refusals_name_the_cause(text, kind, cause):
    with pytest.raises(InputError, match=cause):
        parse_quantity(text, kind)


@given(st.text() | st.from_regex(r"[-+]?[0-9.e]{1,8} ?[kmMG]?(W|Hz|dBm)", fullmatch=True))
def test_any_text_gives_a_finite_value_or_our_error(text):
    for kind in ("power", "frequency"):
        try:
            value = parse_quantity(text, kind)
        except InputError:
            continue
        assert math.isfinite(value)


@pytest.mark.parametrize(
    ("value", "unit", "text"), [(784e-9, "s", "784 ns"), (999_999.9, "Hz", "1 MHz"), (0, "m", "0 m")]
)
def test_format_si(value, unit, text):
    assert format_si(value, unit) == text
