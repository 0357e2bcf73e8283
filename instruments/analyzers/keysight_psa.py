"""Agilent PSA and ESA analyzers, and the commands that the X-series inherits from them."""

from dataclasses import replace
from typing import ClassVar

from instruments.analyzers.swept import SweptAnalyzer
from instruments.clock import Clock
from instruments.link import Link
from instruments.roles import Capabilities
from instruments.settings import REFERENCE, Alarm, Choice, Fixed, Number, Switch, Table, fixed_word

# The event register latches, so a brief overload shows; the condition shows one that never let up.
_REGISTERS = ("STAT:QUES:INT:COND", "STAT:QUES:INT")
_FIRST_ESA_WITH_RMS = "A.08.00"

DETECTOR = Choice("DET", {"rms": "AVER", "sample": "SAMP", "peak": "POS"}, replies={"RMS": "rms"})
LITTLE_ENDIAN: Fixed = {"the byte order": fixed_word("FORM:BORD", "SWAP")}
TABLES: Fixed = {"amplitude correction": (Switch("CORR:CSET:ALL:STAT"), False)}
LEVEL_OFFSET: Fixed = {"the reference level offset": (Number("DISP:WIND:TRAC:Y:RLEV:OFFS"), 0.0)}


class KeysightPsa(SweptAnalyzer[Link]):
    name = "keysight-psa"
    models = r"E444[03-8]A"
    chains_queries = True
    capabilities = Capabilities(
        points=(101, 8192),
        attenuation_db=(0, 70),
        reference_level_dbm=(-170, 30),
        reports_overload=True,
    )
    setup = ("INIT:CONT 0", "FORM REAL,32")
    preferences = ("SWE:TYPE SWE",)  # a narrow RBW would bring an FFT, whose points are not taken in turn
    required: ClassVar[Fixed] = {
        **LITTLE_ENDIAN,
        "the unit": fixed_word("UNIT:POW", "DBM"),
        # The average detector is an RMS detector only with this average type.
        "the average type": (Choice("AVER:TYPE", {"RMS": "RMS"}, replies={"POW": "RMS"}), "RMS"),
    }
    corrections: ClassVar[Fixed] = {**TABLES, **LEVEL_OFFSET, "external gain": (Number("CORR:OFFS"), 0.0)}
    settings: ClassVar[Table] = {
        "span_hz": Number("FREQ:SPAN"),
        "frequency_hz": Number("FREQ:CENT"),
        "preamp": Switch("POW:GAIN:STAT"),
        "attenuation_db": Number("POW:ATT", auto="POW:ATT:AUTO 1"),
        "reference_level_dbm": Number("DISP:WIND:TRAC:Y:RLEV"),
        "rbw_hz": Number("BAND:RES"),
        "vbw_hz": Number("BAND:VID"),
        "points": Number("SWE:POIN", whole=True),
        "detector": DETECTOR,
        "sweep_time_s": Number("SWE:TIME", auto="SWE:TIME:AUTO 1"),
        "frequency_reference": REFERENCE,
    }
    rms_ignores_vbw: ClassVar[bool] = True
    sweep_query = "*CLS;:INIT:IMM;*OPC?"
    trace_dtype = "<f4"
    status = (
        *(Alarm(register, 1 << 4 | 1 << 5, overload=True) for register in _REGISTERS),
        *(
            Alarm(each, 1 << 3, text="levels are uncalibrated; lengthen the sweep time")
            for each in _REGISTERS
        ),
        Alarm(_REGISTERS[0], 1 << 12, text="the analyzer marks its data as stale", spoils=True),
    )


class KeysightEsa(KeysightPsa):
    name = "keysight-esa"
    models = r"E44(0[1-8]|11)B"
    capabilities = replace(KeysightPsa.capabilities, attenuation_db=(0, 65))
    if_lacking: ClassVar = {"preamp": False, "points": 401}
    rms_ignores_vbw = False

    def __init__(self, link: Link, clock: Clock) -> None:
        super().__init__(link, clock)
        if self.identity.firmware < _FIRST_ESA_WITH_RMS:
            self.capabilities = replace(self.capabilities, detectors=("sample", "peak"))

    def _prepare(self) -> list[str]:
        required = dict(self.required)
        if "rms" not in self.capabilities.detectors:
            del required["the average type"]
        return self._enter(self.preset, required, self.corrections)
