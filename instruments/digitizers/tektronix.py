"""Tektronix DPO, MDO and MSO oscilloscopes."""

import re
from typing import ClassVar

import numpy as np

from instruments.digitizers.scope import MAX_POINTS, Oscilloscope, Record
from instruments.link import Link
from instruments.roles import Applied, DigitizerSettings, Value
from instruments.session import QueuedError
from instruments.settings import Choice, Fixed, Number, Setting, Switch, Table

_PREAMBLE: Table = {
    name: Number(f"WFMOUTPRE:{name}") for name in ("XINCR", "XZERO", "PT_OFF", "YMULT", "YOFF", "YZERO")
}
_CLIPPED = 127 << 8  # of an 8-bit converter; finer ones reach a little further
_DIVISIONS_ACROSS, _DIVISIONS_UP = 10, 4  # above the centre line, on the smallest screen
_ERROR_BITS = 0b111100  # query, device, execution and command errors
_EVENT = re.compile(r'(\d+),\s*"((?:[^"]|"")*)"')
_REFUSALS = range(100, 400)


class TektronixLink(Link):
    """Has no SCPI error queue: reading the event register releases a list of events."""

    _error_query = "*ESR?"

    def _read_errors(self) -> list[QueuedError]:
        reply = self._read_reply()
        if not reply.isdigit():
            raise self.fault(f"*ESR? gave {reply[:40]!r}, which is not a register")
        if not int(reply) & _ERROR_BITS:
            return []
        events = [(int(code), text) for code, text in _EVENT.findall(self._converse("ALLEV?"))]
        return [QueuedError(-code if code in _REFUSALS else code, text) for code, text in events]


class _Reciprocal(Number):
    def spell(self, value: Value) -> str:
        return super().spell(1 / float(value))

    def parse(self, reply: str) -> Value:
        if not (value := float(super().parse(reply))):
            raise ValueError("not a probe's gain")
        return 1 / value


class Tektronix(Oscilloscope):
    name = "tektronix"
    # Keysight's MSO6054A and its kin are told apart by their last letter.
    models = r"(DPO|MDO|MSO)(\d{2}B?|[2-4]\d{3}[BC]?)|DPO[57]\d{3}[BC]?|MSO5\d{3}B?"
    language = TektronixLink
    setup = ("HEADER 0", "DATA:START 1")
    required: ClassVar[Fixed] = {
        "the acquisition mode": (
            Choice("ACQ:MODE", {"sample": "SAMPLE"}, replies={"SAM": "sample"}),
            "sample",
        ),
        "single acquisition": (Choice("ACQ:STOPAFTER", {True: "SEQUENCE"}, replies={"SEQ": True}), True),
        "the encoding": (Choice("DATA:ENCDG", {"SRI": "SRIBINARY"}, replies={"SRI": "SRI"}), "SRI"),
        "the word length": (Number("WFMOUTPRE:BYT_N", whole=True), 2),
    }
    horizontal: ClassVar[Table] = {
        "points": Number("HORIZONTAL:RECORDLENGTH", whole=True),
        "duration_s": Number("HORIZONTAL:SCALE", unit=_DIVISIONS_ACROSS),
    }

    def _vertical(self, channel: int) -> Table:
        return {
            "shown": Switch(f"SELECT:CH{channel}"),
            "coupling": Choice(f"CH{channel}:COUPLING", {"dc": "DC"}),
            "probe_ratio": _Reciprocal(f"CH{channel}:PROBE:GAIN"),
            "full_scale_v": Number(f"CH{channel}:SCALE", unit=_DIVISIONS_UP),
            "offset_v": Number(f"CH{channel}:OFFSET"),
            "position_divisions": Number(f"CH{channel}:POSITION"),
        }

    def _triggering(self, source: int | str | None) -> Table:
        table: dict[str, Setting] = {"trigger_mode": Choice("TRIG:A:MODE", {"wait": "NORM", "free": "AUTO"})}
        if source is None or source == "free":
            return table
        word, level = ("AUX", "AUXIN") if source == "external" else (f"CH{source}", f"CH{source}")
        return table | {
            "trigger_type": Choice("TRIG:A:TYPE", {"edge": "EDGE"}, replies={"EDG": "edge"}),
            "trigger": Choice("TRIG:A:EDGE:SOURCE", {source: word}),
            "trigger_slope": Choice("TRIG:A:EDGE:SLOPE", {"rising": "RISE"}, replies={"RIS": "rising"}),
            "trigger_level_v": Number(f"TRIG:A:LEVEL:{level}"),
        }

    def _choose_transfer(self, settings: DigitizerSettings, applied: Applied) -> list[str]:
        return self._do(f"DATA:STOP {applied.settings['points']}")

    def _start(self) -> str:
        return "ACQ:STATE 1;*OPC?"

    def _fetch(self, channel: int) -> Record:
        self._do(f"DATA:SOURCE CH{channel}")
        scale = {name: float(value) for name, value in self._read(_PREAMBLE).items()}
        codes = self._block(self._link, "CURVE?", "<i2", MAX_POINTS)
        if len(codes) != self._number("points"):
            raise self._disturbed(f"channel {channel} is not the whole record")
        return Record(
            # YMULT already holds the probe's ratio.
            samples_v=((codes - scale["YOFF"]) * scale["YMULT"] + scale["YZERO"]).astype(np.float32),
            interval_s=scale["XINCR"],
            after_trigger_s=scale["XZERO"] - scale["PT_OFF"] * scale["XINCR"],
            clipped=bool(np.abs(codes).max() >= _CLIPPED),
        )
