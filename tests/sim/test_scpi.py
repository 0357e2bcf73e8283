"""The SCPI engine, through the generator's twin."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sim.scpi.syntax import block, commands, take_message
from sim.twins.generators.keysight import KeysightMxg
from tests.sim.helpers import ask, errors, still_world


@pytest.fixture
def twin():
    return KeysightMxg(still_world())


@pytest.mark.parametrize(
    "message",
    [
        "FREQ 2400000123",
        ":source:frequency:cw 2.400000123GHz\r",
        "  Sour:Freq:Fix\t+2400.000123 mhz ;",
        "FREQ 1e9;FREQ 2400000.123E0 KHZ",
        "FREQ:MODE CW;*WAI;CW 2400000123 Hz",
        "OUTP:MOD 0;:FREQ 2400000123.001",
    ],
)
def test_spellings_of_one_command(twin, message):
    assert ask(twin, message) is None
    assert errors(twin) == []
    assert float(ask(twin, "FREQ?")) == 2_400_000_123


@pytest.mark.parametrize(
    ("message", "code"),
    [
        ("FREQU 1e9", -113),
        ("FREQ1e9", -113),
        ("OUTP:MOD 1;FREQ 1e9", -113),
        ("NONSENSE?", -113),
        ("NONSENSE;:FREQ 1e9", -113),
        ("ROSC:SOUR EXT", -113),
        ("*RST?", -113),
        ("FREQ", -109),
        ("FREQ 1e9,", -109),
        ("FREQ 1e9,2e9", -108),
        ("OUTP? 1", -108),
        ("FREQ 1 dBm", -131),
        ("FREQ nan", -104),
        ("FREQ #11a", -104),
        ("OUTP maybe", -224),
        ('RAD:ARB:WAV "WFM1:open', -151),
        ('MMEM:DATA "WFM1:a",#12abc', -161),
        ('MMEM:DATA "WFM1:a",#0abcd', -161),
        ("FREQ::CW 1e9", -102),
    ],
)
def test_a_refusal_is_queued_and_changes_nothing(twin, message, code):
    before = repr(twin.state)
    assert ask(twin, message) is None
    assert errors(twin) == [code]
    assert repr(twin.state) == before


def test_out_of_range_is_clipped_with_an_error(twin):
    assert float(ask(twin, "FREQ 1 Hz;FREQ?")) == 9e3
    assert errors(twin) == [-222]
    assert float(ask(twin, "FREQ? MAX")) == 6e9


def test_replies_to_one_message_share_a_line(twin):
    assert ask(twin, "OUTP ON;OUTP?;*OPC?;:OUTP:MOD?") == "1;1;1"


def test_error_queue_is_oldest_first_survives_reset_and_overflows(twin):
    for message in ["FREQ", *["X"] * 40, "*RST"]:
        ask(twin, message)
    assert errors(twin) == [-109, *[-113] * 28, -350]


def test_status_registers(twin):
    ask(twin, "*ESE 32;*SRE 32;X")
    assert int(ask(twin, "*STB?")) == 4 + 32 + 64
    assert ask(twin, "*OPC;*ESR?;*ESR?") == "+33;+0"
    assert ask(twin, "*CLS;*STB?") == "+0"


@given(st.binary(max_size=300), st.integers(1, 40))
def test_any_block_arrives_whole_however_it_is_cut(data, step):
    wire = b'DATA "a;#19""",' + block(b"\n;\"'#2" + data) + b";*OPC?\n*IDN?\n"
    pending, messages = bytearray(), []
    for start in range(0, len(wire), step):
        pending += wire[start : start + step]
        messages += iter(lambda: take_message(pending), None)  # noqa: B023
    assert [list(commands(message)) for message in messages] == [
        [(":DATA", ['"a;#19"""', b"\n;\"'#2" + data]), ("*OPC?", [])],
        [("*IDN?", [])],
    ]


@given(st.sampled_from([b"", b"FREQ ", b"OUTP ", b"MMEM:DATA ", b"*ESE ", b"POW? "]), st.binary(max_size=20))
def test_line_noise_leaves_the_instrument_answering(start, noise):
    twin = KeysightMxg(still_world())
    ask(twin, start + noise)
    assert "N5182B" in ask(twin, "*IDN?")
