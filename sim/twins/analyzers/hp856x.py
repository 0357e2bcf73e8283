"""The HP 8563E, whose language is older than SCPI."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sim.scpi.errors import Code, Refusal
from sim.scpi.values import (
    DB,
    DBM,
    HERTZ,
    SECONDS,
    Choice,
    Clipped,
    Kind,
    Number,
    nearest_of,
    series,
    steps_of,
)
from sim.twin import Twin, take_line
from sim.twins.analyzers.panel import Model, Panel
from sim.twins.analyzers.receiver import Receiver
from sim.world.air import World
from sounder.geo import Floats

_UNKNOWN_COMMAND, _BAD_UNITS = 112, 116
_ERROR_PRESENT = 32
# The screen's units: its top line, its limit just above that, and one division.
_TOP, _CEILING, _DIVISION = 600, 610, 60
_HERTZ = {**HERTZ, "KZ": 3, "MZ": 6, "GZ": 9}
_FILTERS_HZ = series((1, 3), 1, 3e6)
_MESSAGE = re.compile(rb"([^\n]*)\n")
_COMMAND = re.compile(r"([A-Z]+)\s*(\?|.*)")

_MODEL = Model(
    "HP8563E,006",
    frequency=Number(0, 26.5e9, _HERTZ, steps_of(1), ".11E"),
    rbw=Number(10, 2e6, _HERTZ, nearest_of([*_FILTERS_HZ[:-1], 2e6]), ".2E"),
    vbw=Number(1, 3e6, _HERTZ, nearest_of(_FILTERS_HZ), ".2E"),
    sweep_time=Number(
        50e-6, 100, {**SECONDS, "SC": 0, "SEC": 0}, lambda time_s: float(f"{time_s:.3g}"), ".3E"
    ),
    points=Number(601, 601),
    preset_points=601,
    reference_level=Number(-120, 30, {**DBM, "DM": 0}, steps_of(0.1), ".2f"),
    attenuation=Number(10, 70, DB, lambda db: 10 * -(-db // 10), ".0f"),
    detectors={"NRM": "peak", "POS": "peak", "NEG": "pit", "SMP": "sample"},
    extra_noise_db=10,
)
# Mnemonic: the panel's attribute, its kind, and the flag that couples it to the others.
_SETTINGS: dict[str, tuple[str, Kind, str | None]] = {
    "CF": ("center_hz", _MODEL.frequency, None),
    "SP": ("span_hz", _MODEL.frequency, None),
    "FA": ("start_hz", _MODEL.frequency, None),
    "FB": ("stop_hz", _MODEL.frequency, None),
    "RB": ("rbw_hz", _MODEL.rbw, "auto_rbw"),
    "VB": ("vbw_hz", _MODEL.vbw, "auto_vbw"),
    "ST": ("sweep_time_s", _MODEL.sweep_time, "auto_sweep_time"),
    "AT": ("attenuation_db", _MODEL.attenuation, "auto_attenuation"),
    "DET": ("detector", Choice(*_MODEL.detectors), "auto_detector"),
    "RL": ("reference_level_dbm", _MODEL.reference_level, None),
    "ROFFSET": ("offset_db", Number(-100, 100, DB, steps_of(0.1), ".2f"), None),
    "LG": ("scale_db", Number(1, 10, DB, nearest_of((1, 2, 5, 10)), ".0f"), None),
    "FREF": ("reference_source", Choice("INT", "EXT"), None),
    "TDF": ("data_format", Choice("P", "M", "B", "A", "I"), None),
}
_ONLY = {"AUNITS": "DBM", "TM": "FREE", "CLRW": "TRA", "VAVG": "OFF"}


class Hp856x(Twin):
    def __init__(self, world: World, rng: np.random.Generator, noise_figure_db: float) -> None:
        self._receiver, self._noise_figure_db = Receiver(world, rng), noise_figure_db
        self._now_s = 0.0
        self._actions: dict[str, Callable[[], str | bytes | None]] = {
            "IP": self._preset,
            "SNGLS": lambda: setattr(self.state, "continuous", False),
            "CONTS": lambda: setattr(self.state, "continuous", True),
            "TS": self._take_sweep,
            "MKPK": self._find_peak,
            "MKPK HI": self._find_peak,
            "ID?": lambda: _MODEL.identity,
            "SER?": lambda: "SIMULATED",
            "REV?": lambda: "941028",
            "DONE?": lambda: "1",
            "ERR?": self._take_errors,
            "TRA?": self._trace,
            "MKF?": lambda: f"{self._receiver.marker(self._displayed())[0]:.11E}",
            "MKA?": lambda: f"{self._receiver.marker(self._displayed())[1]:.2f}",
        }
        self.restart()

    def restart(self) -> None:
        self._errors: list[int] = []
        self.busy_until_s = 0.0
        self._preset()

    def serial_poll(self, now_s: float) -> int:
        return _ERROR_PRESENT * bool(self._errors)

    def take_message(self, pending: bytearray) -> bytes | None:
        return take_line(_MESSAGE, pending)

    def respond(self, message: bytes, now_s: float) -> bytes:
        replies = b""
        for command in filter(None, map(str.strip, message.decode("latin-1").upper().split(";"))):
            self._now_s = max(now_s, self.busy_until_s)
            try:
                reply = self._obey(" ".join(command.split()).replace(" ?", "?"))
            except Refusal as refusal:
                number = _BAD_UNITS if refusal.code == Code.INVALID_SUFFIX else _UNKNOWN_COMMAND
                self._errors += [number] * (number not in self._errors)
            else:
                replies += (reply + "\n").encode() if isinstance(reply, str) else reply or b""
        return replies

    def _obey(self, command: str) -> str | bytes | None:
        if command in self._actions:
            return self._actions[command]()
        found = _COMMAND.fullmatch(command)
        name, value = found.groups() if found else ("", "")
        if name in _ONLY and value in ("?", _ONLY[name]):
            return _ONLY[name] if value == "?" else None
        if name not in _SETTINGS:
            raise Refusal(Code.UNDEFINED_HEADER)
        attribute, kind, automatic = _SETTINGS[name]
        if value == "?":
            return kind.write(getattr(self.state, attribute))
        if not (automatic and value in ("AUTO", "MAN")):
            try:
                setattr(self.state, attribute, kind.read(value))
            except Clipped as clipped:
                setattr(self.state, attribute, clipped.value)  # and no error says so
        if automatic:
            setattr(self.state, automatic, value == "AUTO")
        self._settle()
        return None

    def _settle(self) -> None:
        state = self.state
        state.couple()
        shortest_s, longest_s = (50e-3, 100) if state.span_hz else (50e-6, 60)
        state.sweep_time_s = min(max(state.sweep_time_s, shortest_s), longest_s)
        if state.vbw_hz < 300 <= state.rbw_hz:
            state.detector = "SMP"

    def _preset(self) -> None:
        self.state = replace(Panel(_MODEL, self._noise_figure_db), data_format="P")
        self._receiver.forget()
        self._settle()

    def _take_sweep(self) -> None:
        self.busy_until_s = self._receiver.sweep(self.state, self._now_s)

    def _take_errors(self) -> str:
        errors, self._errors = self._errors, []
        return ",".join(map(str, errors or [0]))

    def _find_peak(self) -> None:
        self._receiver.find_peak(self._displayed())

    def _displayed(self) -> Floats:
        """It keeps only what the screen shows: ten divisions below the reference level, in steps."""
        state = self.state
        displayed = self._receiver.displayed(state, self._now_s)
        if displayed is None:
            displayed = np.column_stack([state.sweep().frequencies_hz, np.full(state.points, -np.inf)])
        units = self._units(displayed[:, 1])
        displayed[:, 1] = state.reference_level_dbm + state.scale_db * (units - _TOP) / _DIVISION
        return displayed

    def _units(self, level_dbm: Floats) -> Floats:
        divisions = (level_dbm - self.state.reference_level_dbm) / self.state.scale_db
        return np.clip(np.rint(_TOP + _DIVISION * divisions), 0, _CEILING)

    def _trace(self) -> str | bytes:
        level_dbm, form = self._displayed()[:, 1], self.state.data_format
        if form == "P":
            return ",".join(f"{level:.2f}" for level in level_dbm)
        units = self._units(level_dbm).astype(">u2")
        if form == "M":
            return ",".join(map(str, units))
        return {"A": b"#A" + units.nbytes.to_bytes(2), "I": b"#I", "B": b""}[form] + units.tobytes()
