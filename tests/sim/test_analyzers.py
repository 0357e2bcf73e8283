"""Each analyzer family's own dialect, decoded here as its manual says, with no driver in between."""

import numpy as np
import pytest
from pyvisa.util import from_ieee_block

from sim.twins.catalog import ANALYZERS
from sim.world.air import Emission, World
from sim.world.channel import Cable
from sim.world.route import Route
from tests.sim.helpers import ask, errors

TUNE = ":INIT:CONT 0;:FREQ:CENT 300 MHz;SPAN 0;:BWID 1 kHz;:SWE:TIME 2"


def twin_of(name, level_dbm=-30.0):
    world = World(Route(0.0, 0.0, 0.0), Cable(0.0), emission=Emission(300e6, level_dbm))
    return ANALYZERS[name](world, np.random.default_rng(0), 0.0)


def raw(twin, message, now_s=100.0):
    return twin.respond(message.encode(), now_s)


@pytest.mark.parametrize(
    ("name", "query", "header", "dtype", "scale"),
    [
        ("keysight-psa", "FORM REAL,32;:TRAC? TRACE1", b"#42404", ">f4", 1),
        ("keysight-psa", "FORM INT,32;:FORM:BORD SWAP;:TRAC? TRACE1", b"#42404", "<i4", 1000),
        ("keysight-esa", "FORM REAL,32;:TRAC? TRACE1", b"#41604", ">f4", 1),
        ("rs-fsv", "FORM REAL,32;:TRAC? TRACE1", b"#42764", "<f4", 1),
        ("rigol-dsa800", ":FORM:TRAC:DATA REAL,32;:TRAC:DATA? TRACE1", b"#9000002404", "<f4", 1),
        ("rigol-dsa800", ":FORM REAL,32;:FORM:BORD NORM;:TRAC:DATA? TRACE1", b"#9000002404", ">f4", 1),
        ("anritsu-ms27xx", ":FORM:DATA INT,32;:TRAC:DATA? 1", b"#42204", "<i4", 1000),
    ],
)
def test_binary_traces_have_the_familys_header_and_byte_order(name, query, header, dtype, scale):
    twin = twin_of(name)
    ask(twin, f"{TUNE};:INIT")
    reply = raw(twin, query)
    assert reply.startswith(header)
    assert np.frombuffer(reply[len(header) : -1], dtype) / scale == pytest.approx(-30, abs=0.1)


@pytest.mark.parametrize(
    ("name", "message", "code"),
    [
        ("keysight-psa", "DET:TRAC AVER", -113),
        ("keysight-psa", "SWE:POIN 10001", -222),
        ("keysight-esa", "ROSC:SOUR EXT", -113),
        ("rs-fsv", "POW:ATT 10", -113),
        ("rs-fsv", "FORM:BORD NORM", -113),
        ("rs-fsv", "FORM REAL,64", -224),
        ("rs-fsv", "INST:CRE:NEW IQ,'IQ'", -113),
        ("rigol-dsa800", ":SWE:POIN 1001", -113),
        ("rigol-dsa800", ":DISP:WIND:TRAC:Y:SCAL:RLEV 0", -113),
        ("rigol-dsa800", ":CALC:MARK1:MAX", -113),
    ],
)
def test_what_another_family_takes_is_refused(name, message, code):
    twin = twin_of(name)
    ask(twin, message)
    assert errors(twin) == [code]


@pytest.mark.parametrize(
    ("name", "message", "value"),
    [
        ("rigol-dsa800", ":BAND:RES 2900;RES?", 1000),
        ("rigol-dsa800", ":POW:RF:ATT 50;ATT?", 30),
        ("rs-fsv", "BAND 1900;BAND?", 2000),
        ("rs-fsv", "FREQ:CENT 7e9;CENT 99e9;CENT?", 7e9),
        ("keysight-esa", "BAND 2900;BAND?", 3000),
        ("siglent-ssa3000x", ":POW:ATT 60;ATT?", 50),
        ("hp-856x", "AT 13;AT?", 20),
        ("hp-856x", "AT 0;AT?", 10),
        ("hp-856x", "CF8.000000123GZ;CF?", 8_000_000_123),
    ],
)
def test_rounding_and_limits(name, message, value):
    assert float(raw(twin_of(name), message)) == value


def test_the_psa_keeps_its_format_through_a_preset_but_not_a_restart():
    twin = twin_of("keysight-psa")
    assert ask(twin, "FORM INT,32;:FORM:BORD SWAP;*RST;:FORM?;:FORM:BORD?") == "INT,32;SWAP"
    twin.restart()
    assert ask(twin, "FORM:BORD?") == "NORM"


def test_rigol_text_is_a_block_and_comes_only_after_the_sweep():
    twin = twin_of("rigol-dsa800")
    ask(twin, f"{TUNE};:INIT")
    assert (ask(twin, ":STAT:OPER:COND?"), twin.busy_until_s) == ("8", 0)
    reply = ask(twin, ":TRAC:DATA? TRACE1")
    assert reply.startswith("#9000009014 -")
    assert twin.busy_until_s == 2
    assert np.array(reply[11:].split(","), float) == pytest.approx(-30, abs=0.1)


def test_siglent_text_ends_in_a_comma_and_its_trace_is_a_number():
    twin = twin_of("siglent-ssa3000x")
    ask(twin, f"{TUNE};:INIT;*WAI")
    *levels, last = ask(twin, ":TRAC:DATA? 1").split(",")
    assert (len(levels), last) == (751, "")
    assert [ask(twin, query) for query in (":TRAC:DATA? TRACE1", ":BAND:RES?", "SYST:ERR?")] == [None] * 3


def test_anritsu_must_be_polled():
    twin = twin_of("anritsu-ms27xx")
    assert ask(twin, f"{TUNE};:TRAC:DATA? 1") == "#0"
    assert ask(twin, ":INIT;*OPC?;:STAT:OPER?") == "1;0"
    assert raw(twin, ":STAT:OPER?", 2.0) == b"256\n"


@pytest.mark.parametrize(("level_dbm", "bits"), [(-30, 0), (-5, 4), (20, 5)])
def test_rohde_reports_if_and_rf_overload(level_dbm, bits):
    twin = twin_of("rs-fsv", level_dbm)
    assert int(ask(twin, f"{TUNE};:DISP:TRAC:Y:RLEV -20;:INP:ATT 10;:INIT;*WAI;:STAT:QUES:POW:COND?")) == bits


@pytest.mark.parametrize("enter", ["TRAC:IQ:STAT ON", "INST:CRE:NEW IQ,'IQ Analyzer'"])
def test_rohde_iq_is_rms_volts_in_blocks_unless_asked_for_pairs(enter):
    twin = twin_of("rs-fsv/fsw")
    ask(twin, f"{enter};:INIT:CONT 0;:FREQ:CENT 299.99 MHz;:FORM REAL,32;:TRAC:IQ:SRAT 1e5;RLEN 500")
    i, q = np.reshape(from_ieee_block(raw(twin, "TRAC:IQ:DATA?")), (2, 500))
    pairs = np.array(from_ieee_block(raw(twin, "TRAC:IQ:DATA:FORM IQP;MEM? 100,50"))).view(complex)
    assert pairs.tolist() == (i + 1j * q)[100:150].tolist()
    assert 10 * np.log10(np.mean(i**2 + q**2) / 50) + 30 == pytest.approx(-30, abs=0.01)
    assert np.angle(pairs[1:] @ pairs[:-1].conj()) == pytest.approx(2 * np.pi / 10, abs=0.01)


def test_hp_speaks_no_scpi_and_shows_only_its_screen():
    twin = twin_of("hp-856x")
    assert (raw(twin, "*IDN?"), raw(twin, "ERR?"), raw(twin, "ERR?")) == (b"", b"112\n", b"0\n")
    assert raw(twin, "CF 3.0E+08 Hz;SP 0 Hz;RB 1 KHZ;ST 2;RL -10 DBM;SNGLS;TS;DONE?") == b"1\n"
    assert twin.busy_until_s == 102
    assert raw(twin, "TDF M;TRA?").strip().split(b",") == [b"480"] * 601
    assert raw(twin, "TDF A;TRA?") == b"#A\x04\xb2" + b"\x01\xe0" * 601
    assert float(raw(twin, "RL -50 DBM;TS;MKPK HI;MKA?")) == pytest.approx(-48.33, abs=0.01)
    assert raw(twin, "DET POS;VB 100 HZ;DET?") == b"SMP\n"


@pytest.mark.parametrize(("name", "zero_db"), [("tinysa", 174), ("tinysa/basic", 128)])
def test_tinysa_echoes_and_scans_short_of_the_stop(name, zero_db):
    twin = twin_of(name)
    assert raw(twin, "*IDN?") == b"*IDN?\r\n*IDN??\r\nch> "
    assert raw(twin, "rbw 10") == b"rbw 10\r\nch> "
    assert b"usage" in raw(twin, "rbw 900")
    echo, scan = raw(twin, "scanraw 299.9M 300.1M 100").split(b"\r\n", 1)
    assert (echo, scan[:1], scan[301:]) == (b"scanraw 299.9M 300.1M 100", b"{", b"}ch> ")
    points = np.frombuffer(scan[1:301], [("mark", "S1"), ("raw", "<u2")])
    assert set(points["mark"]) == {b"x"}
    assert points["raw"].argmax() == 50
    assert points["raw"][50] / 32 - zero_db == pytest.approx(-30, abs=0.05)
    assert len(twin.take_message(bytearray(b"x" * 60 + b"\r"))) < 48
