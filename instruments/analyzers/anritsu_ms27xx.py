"""Anritsu Spectrum Master handhelds: MS271xE and MS272x."""

from typing import ClassVar

from instruments.analyzers.swept import SweptAnalyzer
from instruments.link import Link
from instruments.roles import Capabilities
from instruments.settings import Choice, Fixed, Number, Switch, Table, fixed_word

_SWEEP_COMPLETE = 1 << 8
_POLLS_PER_SWEEP = 20
_SHORTEST_POLL_S = 0.005
_LONGEST_SPECTRUM_S = 600.0


class AnritsuMs27xx(SweptAnalyzer[Link]):
    name = "anritsu-ms27xx"
    models = r"MS27(1\dE|2\d[A-CT])(/.*)?"  # options follow the model
    may_lack_error_queue = True
    completion_query = None
    capabilities = Capabilities(points=(551, 551), attenuation_db=(0, 55), reference_level_dbm=(-120, 30))
    preset = (":SYST:PRES",)  # *RST would reboot it
    setup = (":INIT:CONT OFF", ":FORM:DATA REAL,32")
    required: ClassVar[Fixed] = {"the unit": fixed_word(":UNIT:POW", "DBM")}
    corrections: ClassVar[Fixed] = {
        "the reference level offset": (Number(":DISP:WIND:TRAC:Y:RLEV:OFFS"), 0.0)
    }
    settings: ClassVar[Table] = {
        "span_hz": Number(":FREQ:SPAN"),
        "frequency_hz": Number(":FREQ:CENT"),
        "preamp": Switch(":POW:GAIN:STAT"),
        "attenuation_db": Number(":POW:ATT", auto=":POW:ATT:AUTO 1"),
        "reference_level_dbm": Number(":DISP:WIND:TRAC:Y:RLEV"),
        "rbw_hz": Number(":BAND:RES"),
        "vbw_hz": Number(":BAND:VID"),
        "detector": Choice(":DET", {"rms": "RMS", "sample": "SAMP", "peak": "POS"}),
        "sweep_time_s": Number(":SWE:TIME", auto=":SWE:TIME:AUTO 1"),
    }
    trace_query = ":TRAC:DATA? 1"
    trace_dtype = "<f4"

    def _run(self, duration_s: float) -> None:
        # In a span, the sweep time is only the least that a sweep may take.
        patience_s = 2 * duration_s + (
            _LONGEST_SPECTRUM_S if self._number("span_hz") else self._link.timeout_s
        )
        deadline_s = self._clock.monotonic_s() + patience_s
        self._link.write(":INIT")
        while not int(self._link.query_number(":STAT:OPER?")) & _SWEEP_COMPLETE:
            if self._clock.monotonic_s() > deadline_s:
                raise self._disturbed(f"the sweep did not end within {patience_s:g} s")
            self._clock.sleep(max(duration_s / _POLLS_PER_SWEEP, _SHORTEST_POLL_S))
