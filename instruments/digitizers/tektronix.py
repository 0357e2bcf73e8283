"""Tektronix DPO, MDO and MSO oscilloscopes. Which series has which command is from Tektronix's tm_devices."""

import re
from typing import ClassVar

import numpy as np

from instruments.clock import Clock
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
# The 2, 4, 5 and 6 Series and the 5000 and 7000 have horizontal modes, and their probe gain cannot be set.
_MODAL = re.compile(r"MSO\d{2}B?|(DPO|MSO)[57]\d{3}.?", re.I)
_SENSES_NO_PROBE = re.compile(r"MSO2\d", re.I)
_MAY_THIN_ITS_RECORD = re.compile(r"(DPO|MSO)2\d{3}B?", re.I)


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
    setup: tuple[str, ...] = ("HEADER 0", "DATA:START 1")
    required: ClassVar[Fixed] = {
        "the acquisition mode": (
            Choice("ACQ:MODE", {"sample": "SAMPLE"}, replies={"SAM": "sample"}),
            "sample",
        ),
        "single acquisition": (Choice("ACQ:STOPAFTER", {True: "SEQUENCE"}, replies={"SEQ": True}), True),
        "the encoding": (Choice("DATA:ENCDG", {"SRI": "SRIBINARY"}, replies={"SRI": "SRI"}), "SRI"),
        "the word length": (Number("WFMOUTPRE:BYT_N", whole=True), 2),
    }

    def __init__(self, link: Link, clock: Clock) -> None:
        super().__init__(link, clock)
        self._modal = bool(_MODAL.fullmatch(self.identity.model))
        self._points = 0
        if self._modal:
            self.setup += ("HORIZONTAL:MODE AUTO",)  # in manual mode, not all let the duration be set
        if _MAY_THIN_ITS_RECORD.fullmatch(self.identity.model):
            self.setup += ("DATA:COMPOSITION SINGULAR_YT", "DATA:RESOLUTION FULL")

    def _horizontal(self) -> Table:
        if self._modal:
            return {"duration_s": Number("HORIZONTAL:MODE:SCALE", unit=_DIVISIONS_ACROSS)}
        return {
            "points": Number("HORIZONTAL:RECORDLENGTH", whole=True),
            "duration_s": Number("HORIZONTAL:SCALE", unit=_DIVISIONS_ACROSS),
        }

    def _vertical(self, channel: int) -> Table:
        return {
            "shown": Switch(f"SELECT:CH{channel}"),
            "coupling": Choice(f"CH{channel}:COUPLING", {"dc": "DC"}),
            "inverted": Switch(f"CH{channel}:INVERT"),
            **self._probe(channel),
            "full_scale_v": Number(f"CH{channel}:SCALE", unit=_DIVISIONS_UP),
            "offset_v": Number(f"CH{channel}:OFFSET"),
            "position_divisions": Number(f"CH{channel}:POSITION"),
        }

    def _probe(self, channel: int) -> Table:
        gain = _Reciprocal(f"CH{channel}:PROBE:GAIN")
        if not self._modal:
            return {"probe_ratio": gain}
        # Volts are multiplied by this as well as by the ratio of a probe that the scope senses.
        external = Number(f"CH{channel}:PROBEFUNC:EXTATTEN")
        if _SENSES_NO_PROBE.fullmatch(self.identity.model) or self._link.query_number(gain.query) == 1:
            return {"probe_ratio": external}
        return {"extra_ratio": external, "probe_ratio": gain}

    def _triggering(self, source: int | str | None) -> Table:
        table: dict[str, Setting] = {"trigger_mode": Choice("TRIG:A:MODE", {"wait": "NORM", "free": "AUTO"})}
        if source is None or source == "free":
            return table
        word, level = f"CH{source}", f"TRIG:A:LEVEL:CH{source}"
        if source == "external":
            word, level = "AUX", "TRIG:AUXLEVEL" if self._modal else "TRIG:A:LEVEL:AUXIN"
        return table | {
            "trigger_type": Choice("TRIG:A:TYPE", {"edge": "EDGE"}, replies={"EDG": "edge"}),
            "trigger": Choice("TRIG:A:EDGE:SOURCE", {source: word}),
            "trigger_slope": Choice("TRIG:A:EDGE:SLOPE", {"rising": "RISE"}, replies={"RIS": "rising"}),
            "trigger_level_v": Number(level),
        }

    def _choose_transfer(self, settings: DigitizerSettings, applied: Applied) -> list[str]:
        points = applied.settings.get("points") or self._link.query_number("HORIZONTAL:MODE:RECORDLENGTH?")
        self._points = int(points)
        return self._do(f"DATA:STOP {self._points}")

    def _start(self) -> str:
        return "ACQ:STATE 1;*OPC?"

    def _fetch(self, channel: int) -> Record:
        self._do(f"DATA:SOURCE CH{channel}")
        scale = {name: float(value) for name, value in self._read(_PREAMBLE).items()}
        codes = self._block(self._link, "CURVE?", "<i2", MAX_POINTS)
        if len(codes) != self._points:
            raise self._disturbed(f"channel {channel} is not the whole record")
        return Record(
            # YMULT already holds the probe's ratio.
            samples_v=((codes - scale["YOFF"]) * scale["YMULT"] + scale["YZERO"]).astype(np.float32),
            interval_s=scale["XINCR"],
            after_trigger_s=scale["XZERO"] - scale["PT_OFF"] * scale["XINCR"],
            clipped=bool(np.abs(codes).max() >= _CLIPPED),
        )
