"""The tinySA's command shell, as its firmware's source gives it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from sim.scpi.values import Number, nearest_of
from sim.twin import Twin
from sim.twins.analyzers.panel import Model, Panel
from sim.twins.analyzers.receiver import Receiver
from sim.world.air import World
from sounder.geo import Floats

_PROMPT = b"ch> "
_LINE_BYTES = 48
_MOST_POINTS = 100_000
_NUMBER = re.compile(r"([+-]?\d{1,12}\.?\d*)([mkMG]?)")
_PREFIXES = {"m": 1e-3, "": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}


def _model(
    identity: str, highest_hz: float, filters_hz: Sequence[float], lowest_hz: float, points: int
) -> Model:
    filters = Number(lowest_hz, filters_hz[-1], snap=nearest_of(filters_hz))
    return Model(
        identity,
        frequency=Number(0, highest_hz),
        rbw=filters,
        vbw=filters,
        sweep_time=Number(3e-3, 60),
        points=Number(2, points),
        preset_points=points,
        reference_level=Number(-120, 10),
        attenuation=Number(0, 31, snap=round),
        detectors={"SAMP": "sample", "POS": "peak"},
        extra_noise_db=12,
    )


class TinySaUltra(Twin):
    model = _model(
        "tinySA4_v1.4-143-gSIMULATED\r\nHW Version:V0.4.5.1",
        5.3e9,
        (200, 1e3, 3e3, 10e3, 30e3, 100e3, 300e3, 600e3, 850e3),
        200,
        450,
    )
    zero_level_db = 174
    has_lna = True

    def __init__(self, world: World, rng: np.random.Generator, noise_figure_db: float) -> None:
        self._receiver, self._noise_figure_db = Receiver(world, rng), noise_figure_db
        self._now_s = 0.0
        self._commands: dict[str, Callable[[list[str]], str | bytes]] = {
            "version": lambda _: f"{self.model.identity}\r\n",
            "pause": lambda _: self._set(continuous=False),
            "resume": lambda _: self._set(continuous=True),
            "mode": lambda words: "" if words in (["low", "input"], ["input"]) else _usage("mode low input"),
            "calc": lambda words: "" if words == ["off"] else _usage("calc off"),
            "spur": lambda words: "" if words in (["on"], ["off"], ["auto"]) else _usage("spur off|on|auto"),
            "zero": lambda _: _usage("zero {level}", f"{self.zero_level_db}dBm"),
            "ext_gain": self._external_gain,
            "rbw": self._rbw,
            "attenuate": self._attenuate,
            "sweep": self._sweep,
            "scanraw": self._scan_raw,
            "data": self._data,
            "frequencies": lambda _: "".join(f"{hz:.0f}\r\n" for hz in self.state.sweep().frequencies_hz),
        }
        if self.has_lna:
            self._commands["lna"] = self._lna
            self._commands["ultra"] = lambda words: "" if words == ["on"] else _usage("ultra on")
        self.restart()

    def restart(self) -> None:
        self.state = Panel(self.model, self._noise_figure_db, attenuation_db=0, auto_attenuation=False)
        self.state.couple()
        self.busy_until_s = 0.0

    def greeting(self) -> bytes:
        return b"\r\ntinySA Shell\r\n" + _PROMPT

    def take_message(self, pending: bytearray) -> bytes | None:
        line, ending, rest = bytes(pending).partition(b"\r")
        if not ending:
            return None
        pending[:] = rest
        # Control characters are dropped, and so is whatever overflows the line buffer.
        return re.sub(rb"[\x00-\x1f]", b"", line)[: _LINE_BYTES - 1]

    def respond(self, message: bytes, now_s: float) -> bytes:
        self._now_s = max(now_s, self.busy_until_s)
        name, *words = message.decode("latin-1").split() or [""]
        output = self._commands[name](words) if name in self._commands else name and f"{name}?\r\n"
        self.state.couple()
        return message + b"\r\n" + (output.encode("latin-1") if isinstance(output, str) else output) + _PROMPT

    def _set(self, **settings: object) -> str:
        for name, value in settings.items():
            setattr(self.state, name, value)
        return ""

    def _lna(self, words: list[str]) -> str:
        return self._set(preamp=words == ["on"]) if words in (["on"], ["off"]) else _usage("lna off|on")

    def _external_gain(self, words: list[str]) -> str:
        if len(words) != 1 or words == ["?"]:
            return _usage("ext_gain -100.0..+100.0")
        return self._set(external_gain_db=_number(words[0]))

    def _rbw(self, words: list[str]) -> str:
        limits = self.model.rbw
        if words in (["auto"], ["0"]):
            return self._set(auto_rbw=True)
        if len(words) == 1 and limits.low <= (width_hz := 1e3 * _number(words[0])) <= limits.high:
            return self._set(rbw_hz=limits.snap(width_hz), auto_rbw=False)
        width_hz = self.state.rbw_hz
        shown = f"{width_hz:.0f}Hz" if width_hz <= 1e3 else f"{width_hz / 1e3:.{int(width_hz < 1e4)}f}kHz"
        return _usage(f"rbw {limits.low / 1e3:g}..{limits.high / 1e3:g}|auto", shown)

    def _attenuate(self, words: list[str]) -> str:
        if len(words) != 1 or words == ["?"]:
            return _usage("attenuate 0..31|auto", f"{self.state.attenuation_db:.2f}")
        return self._set(attenuation_db=min(max(int(_number(words[0])), 0), 31))

    def _sweep(self, words: list[str]) -> str:
        state = self.state
        if not words:
            return f"{state.start_hz:.0f} {state.stop_hz:.0f} {state.points}\r\n"
        if len(words) not in (2, 3):
            return _usage("sweep {start(Hz)} [stop(Hz)] [points]")
        first_hz, second_hz = (min(abs(_number(word)), self.model.frequency.high) for word in words[:2])
        if words[0] == "cw":
            return self._set(center_hz=second_hz, span_hz=0.0)
        if words[0] in ("start", "stop", "center", "span"):
            return self._set(**{f"{words[0]}_hz": second_hz})
        points = min(max(int(_number(words[2])), 2), self.model.preset_points) if words[2:] else state.points
        return self._set(start_hz=first_hz, stop_hz=second_hz, points=points)

    def _data(self, words: list[str]) -> str:
        if words not in (["0"], ["1"], ["2"]):
            return _usage("data [0-2]")
        state = self.state
        return "".join(f"{dbm:.6e}\r\n" for dbm in self._scan(state.start_hz, state.stop_hz, state.points))

    def _scan_raw(self, words: list[str]) -> str | bytes:
        points = int(_number(words[2])) if words[2:] else self.state.points
        if not 2 <= len(words) <= 4 or not 0 < points <= _MOST_POINTS:
            return _usage("scanraw {start(Hz)} {stop(Hz)} [points]")
        start_hz, stop_hz = int(_number(words[0])), int(_number(words[1]))
        if start_hz > stop_hz:
            return "frequency range is invalid\r\n"
        # The step is a whole number of hertz, and the last one is never taken.
        level_dbm = self._scan(start_hz, start_hz + (stop_hz - start_hz) // points * (points - 1), points)
        raw = np.zeros(points, dtype=[("mark", "S1"), ("level", "<u2")])
        raw["mark"], raw["level"] = b"x", np.clip(np.rint(32 * (level_dbm + self.zero_level_db)), 0, 65535)
        return b"{" + raw.tobytes() + b"}"

    def _scan(self, start_hz: float, stop_hz: float, points: int) -> Floats:
        """It steps from point to point as fast as its filter settles."""
        panel = replace(self.state)
        panel.center_hz, panel.span_hz, panel.points = (start_hz + stop_hz) / 2, stop_hz - start_hz, points
        panel.sweep_time_s = points * (2e-4 + 3 / panel.rbw_hz)
        panel.detector = "POS" if panel.span_hz > points * panel.rbw_hz / 2 else "SAMP"
        if stop_hz > self.model.frequency.high:
            panel.center_hz = 0.0  # out of its range, it hears only noise
        self.busy_until_s = self._receiver.sweep(panel, self._now_s)
        assert self._receiver.trace
        return self._receiver.trace.level_dbm


class TinySa(TinySaUltra):
    model = _model("tinySA_v1.4-143-gSIMULATED", 350e6, (3e3, 10e3, 30e3, 100e3, 300e3, 600e3), 2e3, 290)
    zero_level_db = 128
    has_lna = False


def _usage(*lines: str) -> str:
    return "usage: " + "".join(f"{line}\r\n" for line in lines)


def _number(word: str) -> float:
    """As the firmware reads one: no exponents, and zero for what is not a number."""
    found = _NUMBER.match(word)
    return float(found[1]) * _PREFIXES[found[2]] if found else 0.0
