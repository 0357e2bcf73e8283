"""Rohde & Schwarz FSV, FSVA, FSV3000 and FSW analyzers."""

import math
import re
from typing import ClassVar

import numpy as np

from instruments.analyzers.swept import SweptAnalyzer
from instruments.link import Link
from instruments.roles import Analyzer, Applied, Capabilities, IqCapture, IqReceiver, IqSettings
from instruments.settings import REFERENCE, Alarm, Choice, Fixed, Number, Switch, Table, fixed_word

_INPUT: Table = {
    "frequency_hz": Number("FREQ:CENT"),
    "preamp": Switch("INP:GAIN:STAT"),
    "attenuation_db": Number("INP:ATT", auto="INP:ATT:AUTO 1"),
    "reference_level_dbm": Number("DISP:WIND:TRAC:Y:RLEV"),
    "frequency_reference": REFERENCE,
}
_IQ: Table = {
    **_INPUT,
    "sample_rate_hz": Number("TRAC:IQ:SRAT"),
    "samples": Number("TRAC:IQ:RLEN", whole=True),
}
_INTERLEAVED: Fixed = {"the IQ layout": fixed_word("TRAC:IQ:DATA:FORM", "IQP")}  # the default varies
_HAS_CHANNELS = re.compile(r"FSW.*|FSVA?30\d\d", re.I)
# RMS volts into 50 ohms, P = |v|² / 50 W, as in R&S's own example RsInstrument_FSW_iq_transfer_display.py.
_SQRT_MW_PER_VOLT = math.sqrt(20.0)
_REGISTERS = ("STAT:QUES:POW:COND", "STAT:QUES:POW")
_DISCONNECTED = "the input has been disconnected for protection; lower the level, and reset it on the panel"


class RsFsv(SweptAnalyzer[Link]):
    name = "rs-fsv"
    models = r"FS(VA?|W)-?\d+"
    roles = (Analyzer, IqReceiver)
    chains_queries = True
    capabilities = Capabilities(
        points=(101, 32_001),
        attenuation_db=(0, 75),
        reference_level_dbm=(-130, 30),
        reports_overload=True,
    )
    setup = ("INIT:CONT 0", "FORM REAL,32")
    preferences = ("SWE:TYPE SWE",)  # an FFT's points are not taken in turn
    required: ClassVar[Fixed] = {"the unit": fixed_word("CALC:UNIT:POW", "DBM")}
    corrections: ClassVar[Fixed] = {"the reference level offset": (Number("DISP:WIND:TRAC:Y:RLEV:OFFS"), 0.0)}
    settings: ClassVar[Table] = {
        **_INPUT,
        "span_hz": Number("FREQ:SPAN"),
        "rbw_hz": Number("BAND:RES"),
        "vbw_hz": Number("BAND:VID"),
        "points": Number("SWE:POIN", whole=True),
        "detector": Choice("DET", {"rms": "RMS", "sample": "SAMP", "peak": "POS"}),
        "sweep_time_s": Number("SWE:TIME", auto="SWE:TIME:AUTO 1"),
    }
    max_vbw_hz = 10e6
    sweep_query = "*CLS;:INIT:IMM;*OPC?"
    trace_dtype = "<f4"
    status = (
        *(Alarm(register, 1 << 0 | 1 << 2, overload=True) for register in _REGISTERS),
        Alarm(_REGISTERS[0], 1 << 3, overload=True, text=_DISCONNECTED),
    )

    def configure_iq(self, settings: IqSettings) -> Applied:
        channels = _HAS_CHANNELS.fullmatch(self.identity.model)
        enter = "INST:CRE:NEW IQ,'IQ Analyzer'" if channels else "TRAC:IQ:STAT ON"
        warnings = self._enter(("*RST", enter), _INTERLEAVED, self.corrections)
        table, applied = self._apply_iq(_IQ, settings)
        return self._remember(settings, table, applied, warnings)

    def capture(self) -> IqCapture:
        warnings = self._restore(IqSettings, self.configure_iq)
        samples, rate_hz = int(self._number("samples")), self._number("sample_rate_hz")
        timing = self._acquire(samples / rate_hz)
        volts = self._block(self._link, "TRAC:IQ:DATA:MEM?", "<f4", 2 * samples)
        if len(volts) != 2 * samples:
            raise self._disturbed(f"the capture is not {samples} samples long")
        return self._captured(
            (volts * np.float32(_SQRT_MW_PER_VOLT)).view(np.complex64), rate_hz, timing, warnings
        )
