"""Rigol DSA800 analyzers."""

from typing import ClassVar

from instruments.analyzers.swept import SweptAnalyzer
from instruments.link import Link
from instruments.roles import Capabilities
from instruments.settings import Choice, Fixed, Number, Switch, Table, fixed_word

_REFERENCE_LEVEL = ":DISP:WIN:TRAC:Y:SCAL:RLEV"  # WIN, where other makers have WIND


class RigolDsa800(SweptAnalyzer[Link]):
    name = "rigol-dsa800"
    models = r"DSA8\d\dE?(-TG)?"
    # The guide lists SWE:POIN, but a DSA815 refuses it; the preset gives 601 on every model.
    capabilities = Capabilities(points=(601, 601), attenuation_db=(0, 30), reference_level_dbm=(-100, 20))
    setup = (":INIT:CONT 0", ":FORM:TRAC:DATA REAL,32")
    required: ClassVar[Fixed] = {
        "the unit": fixed_word(":UNIT:POW", "DBM"),
        "the byte order": fixed_word(":FORM:BORD", "NORM"),
    }
    corrections: ClassVar[Fixed] = {
        "the reference level offset": (Number(f"{_REFERENCE_LEVEL}:OFFS"), 0.0),
        "amplitude correction": (Switch(":CORR:CSET:ALL:STAT"), False),
    }
    settings: ClassVar[Table] = {
        "span_hz": Number(":FREQ:SPAN"),
        "frequency_hz": Number(":FREQ:CENT"),
        "preamp": Switch(":POW:RF:GAIN:STAT"),
        "attenuation_db": Number(":POW:RF:ATT", auto=":POW:RF:ATT:AUTO 1"),
        "reference_level_dbm": Number(_REFERENCE_LEVEL),
        "rbw_hz": Number(":BAND:RES"),
        "vbw_hz": Number(":BAND:VID"),
        "detector": Choice(":DET", {"rms": "RMS", "sample": "SAMP", "peak": "POS"}),
        "sweep_time_s": Number(":SWE:TIME", auto=":SWE:TIME:AUTO 1"),
    }
    sweep_query = ":INIT:IMM;*OPC?"
    trace_query = ":TRAC:DATA? TRACE1"
    trace_dtype = ">f4"
