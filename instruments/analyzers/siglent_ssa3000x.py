"""Siglent SSA3000X and SSA3000X Plus analyzers."""

from typing import ClassVar

from instruments.analyzers.swept import SweptAnalyzer
from instruments.link import Link
from instruments.roles import Capabilities
from instruments.settings import Choice, Fixed, Number, Switch, Table, fixed_word


class SiglentSsa3000x(SweptAnalyzer[Link]):
    name = "siglent-ssa3000x"
    models = r"SSA30\d\dX( Plus|-R)?"
    may_lack_error_queue = True
    capabilities = Capabilities(
        points=(751, 751),
        attenuation_db=(0, 50),
        reference_level_dbm=(-100, 30),
        detectors=("sample", "peak"),  # its average detector is not known to average in power
    )
    setup = (":INIT:CONT 0", ":FORM ASC")  # the width of REAL differs between models
    required: ClassVar[Fixed] = {"the unit": fixed_word(":UNIT:POW", "DBM")}
    corrections: ClassVar[Fixed] = {
        "the reference level offset": (Number(":DISP:WIND:TRAC:Y:SCAL:RLEV:OFFS"), 0.0),
        "amplitude correction": (Switch(":CORR:CSET:ALL:STAT"), False),
    }
    settings: ClassVar[Table] = {
        "span_hz": Number(":FREQ:SPAN", zero=":FREQ:SPAN:ZERO"),
        "frequency_hz": Number(":FREQ:CENT"),
        "preamp": Switch(":POW:GAIN"),
        "attenuation_db": Number(":POW:ATT", auto=":POW:ATT:AUTO 1"),
        "reference_level_dbm": Number(":DISP:WIND:TRAC:Y:RLEV"),
        "rbw_hz": Number(":BWID"),
        "vbw_hz": Number(":BWID:VID"),
        "detector": Choice(":DET:TRAC1", {"sample": "SAMP", "peak": "POS"}),
        "sweep_time_s": Number(":SWE:TIME", auto=":SWE:TIME:AUTO 1"),
    }
    trace_query = ":TRAC:DATA? 1"

    def _run(self, duration_s: float) -> None:
        self._link.write(":INIT")
        self._link.query("*OPC?", extra_wait_s=2 * duration_s)
