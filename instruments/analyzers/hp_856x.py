"""HP 8560 to 8565 analyzers, which speak a language older than SCPI."""

import re
from dataclasses import replace
from typing import ClassVar

from instruments.analyzers.swept import SweptAnalyzer
from instruments.roles import Capabilities, Identity, Sweep, SweepSettings, Value
from instruments.session import QueuedError, Session
from instruments.settings import REFERENCE, Choice, Fixed, Number, Table, fixed_word

_PARSER_ERRORS = range(100, 200)  # the rest are faults of the hardware
_DISPLAY_RANGE_DB = 100.0
_SHORTEST_SWEEP_S = 0.05  # faster ones are drawn on the screen but, on most models, not digitized


class HpLink(Session):
    _name = ""

    def command(self, command: str, *, extra_wait_s: float = 0.0) -> list[QueuedError]:
        return self.ask(f"{command};ERR?", _errors, extra_wait_s=extra_wait_s)

    def errors(self) -> list[QueuedError]:
        return self.ask("ERR?", _errors)

    def _identify(self) -> Identity:
        self._name = self.query("ID?")
        return Identity("HP", self._name.split(",")[0].strip(), "", "")

    def _skip_late_replies(self) -> None:
        self._send(b"ID?")
        self._skip_lines_until(lambda line: line.endswith(self._name))


def _errors(reply: str) -> list[QueuedError]:
    if not re.fullmatch(r"\d+(\s*,\s*\d+)*,?", reply):
        raise ValueError("not a list of error numbers")
    codes = [int(code) for code in re.findall(r"\d+", reply) if int(code)]
    return [QueuedError(-code if code in _PARSER_ERRORS else code, f"ERR {code}") for code in codes]


class Hp856x(SweptAnalyzer[HpLink]):
    name = "hp-856x"
    models = r"HP856[0-5](A|B|EC?)"
    language = HpLink
    completion_query = "DONE?"
    capabilities = Capabilities(
        points=(601, 601),
        attenuation_db=(10, 70),
        reference_level_dbm=(-120, 30),
        detectors=("sample", "peak"),
        preamp=False,
    )
    preset = ("IP",)
    setup = ("SNGLS", "TDF P")
    required: ClassVar[Fixed] = {
        "the unit": fixed_word("AUNITS", "DBM"),
        "the scale": (Number("LG", suffix=" DB"), _DISPLAY_RANGE_DB / 10),
    }
    corrections: ClassVar[Fixed] = {"the reference level offset": (Number("ROFFSET", suffix=" DB"), 0.0)}
    settings: ClassVar[Table] = {
        "span_hz": Number("SP", suffix=" HZ"),
        "frequency_hz": Number("CF", suffix=" HZ"),
        "attenuation_db": Number("AT", auto="AT AUTO"),
        "reference_level_dbm": Number("RL", suffix=" DBM"),
        "rbw_hz": Number("RB", suffix=" HZ"),
        "vbw_hz": Number("VB", suffix=" HZ"),
        "detector": Choice("DET", {"sample": "SMP", "peak": "POS"}),
        "sweep_time_s": Number("ST", auto="ST AUTO"),
        "frequency_reference": replace(REFERENCE, header="FREF"),
    }
    sweep_query = "TS;DONE?"
    trace_query = "TRA?"

    def sweep(self) -> Sweep:
        sweep = super().sweep()
        # A trace holds screen positions, so nothing reads below the bottom line.
        if sweep.level_dbm.min() > self._number("reference_level_dbm") - _DISPLAY_RANGE_DB + 0.01:
            return sweep
        clipped = self._note("levels at the bottom of the display read too high; lower the reference level")
        return replace(sweep, warnings=(*sweep.warnings, clipped))

    def _nearest(self, settings: SweepSettings) -> dict[str, Value]:
        nearest = super()._nearest(settings)
        if settings.sweep_time_s is not None:
            nearest["sweep_time_s"] = max(settings.sweep_time_s, _SHORTEST_SWEEP_S)
        return nearest
