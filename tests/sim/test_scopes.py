"""Both oscilloscopes, decoded by their manuals' formulas."""

import numpy as np
import pytest
from pyvisa.util import from_ieee_block

from sim.twins.catalog import SCOPES
from sim.twins.scopes.acquisition import Tone
from tests.sim.helpers import ask, errors

KEYSIGHT = ":TIM:RANG 10 ms;:CHAN1:RANG 1.6;:TRIG:SWE NORM;EDGE:SOUR CHAN1;LEV 0"
TEKTRONIX = "HEADER 0;:HORIZONTAL:SCALE 1e-3;:CH1:SCALE 0.2;:TRIG:A:MODE NORMAL;:ACQ:STOPAFTER SEQUENCE"


def scope(name, probe=1.0):
    return SCOPES[name](Tone(), np.random.default_rng(0), probe)


def codes(twin, query, datatype, big_endian):
    return np.array(from_ieee_block(ask(twin, query).encode("latin-1"), datatype, big_endian))


def keysight_volts(twin, datatype="B", big_endian=True):
    *_, points, _, xinc, xorg, xref, yinc, yorg, yref = map(float, ask(twin, ":WAV:PRE?").split(","))
    volts = (codes(twin, ":WAV:DATA?", datatype, big_endian) - yref) * yinc + yorg
    return (np.arange(points) - xref) * xinc + xorg, volts


def rising_sine(time_s):
    return pytest.approx(0.5 * np.sin(2e3 * np.pi * time_s), abs=0.02)


@pytest.mark.parametrize(
    ("setup", "datatype", "big_endian"),
    [("FORM BYTE", "B", True), ("FORM WORD", "H", True), ("FORM WORD;UNS 0;BYT LSBF", "h", False)],
)
def test_infiniivision_triggers_on_the_edge_and_scales_each_format(setup, datatype, big_endian):
    twin = scope("keysight-infiniivision")
    ask(twin, f"{KEYSIGHT};:CHAN1:OFFS 0.1;:DIG CHAN1;:WAV:{setup}")
    time_s, volts = keysight_volts(twin, datatype, big_endian)
    assert (errors(twin), time_s[0], volts) == ([], -0.005, rising_sine(time_s))


def test_infiniivision_gives_its_whole_record_only_in_raw_mode():
    twin = scope("keysight-infiniivision")
    assert ask(twin, f"{KEYSIGHT};:DIG;:WAV:POIN MAX;POIN?;POIN:MODE RAW;:WAV:POIN?") == "62500;1000000"


@pytest.mark.parametrize(("told", "peak_v"), [(1, 0.05), (10, 0.5)])
def test_a_probe_that_the_scope_is_not_told_of_gives_a_tenth(told, peak_v):
    twin = scope("keysight-infiniivision", probe=10)
    ask(twin, f":CHAN1:PROB {told};{KEYSIGHT};:DIG")
    assert keysight_volts(twin)[1].std() == pytest.approx(peak_v / np.sqrt(2), rel=0.02)


def test_clipping_never_gives_the_code_of_a_hole():
    twin = scope("keysight-infiniivision")
    ask(twin, f"{KEYSIGHT};:CHAN1:RANG 0.1;:DIG;:WAV:FORM WORD")
    words = codes(twin, ":WAV:DATA?", "H", True)
    assert (words.min(), words.max()) == (0x0100, 0xFF00)


def test_a_trigger_that_never_comes_gets_no_reply():
    twin = scope("keysight-infiniivision")
    assert ask(twin, f"{KEYSIGHT};LEV 0.7;:DIG;*OPC?") is None
    assert ask(twin, ":STOP;*OPC?;:WAV:DATA?") == "1"
    assert errors(twin) == [-230]


@pytest.mark.parametrize(
    ("encoding", "width", "datatype", "big_endian"),
    [("RIBINARY", 2, "h", True), ("SRIBINARY", 2, "h", False), ("RPB", 1, "B", True)],
)
def test_tektronix_scales_each_encoding(encoding, width, datatype, big_endian):
    twin = scope("tektronix")
    ask(twin, f"{TEKTRONIX};STATE 1;*WAI;:DATA:ENCDG {encoding};START 101;STOP 1e6;:WFMOUTPRE:BYT_N {width}")
    xincr, xzero, ymult, yoff, yzero = map(
        float, ask(twin, "WFMOUTPRE:XINCR?;XZERO?;YMULT?;YOFF?;YZERO?").split(";")
    )
    volts = (codes(twin, "CURVE?", datatype, big_endian) - yoff) * ymult + yzero
    assert volts == rising_sine(xzero + np.arange(9900) * xincr)


def test_tektronix_repeats_headers_and_hides_events_until_asked():
    twin = scope("tektronix")
    assert ask(twin, "HOR:RECO 12000;RECO?") == ":HORIZONTAL:RECORDLENGTH 10000"
    assert ask(twin, "HEADER 0;:SYST:ERR?") is None
    assert [ask(twin, query).split(",")[0] for query in ("ALLEV?", "*ESR?", "ALLEV?", "ALLEV?")] == [
        "1",
        "32",
        "113",
        "0",
    ]
