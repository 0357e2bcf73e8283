"""Keysight (Agilent) InfiniiVision oscilloscopes. Not the Infiniium, whose formats differ."""

from typing import ClassVar

import numpy as np

from instruments.digitizers.scope import MAX_POINTS, Oscilloscope, Record
from instruments.roles import Applied, DigitizerSettings
from instruments.settings import Choice, Fixed, Number, Setting, Switch, Table, fixed_word, number

_WORD_FORMAT = 1
_HOLE, _CLIPPED_LOW, _CLIPPED_HIGH = 0x0000, 0x0100, 0xFF00


class KeysightInfiniiVision(Oscilloscope):
    name = "keysight-infiniivision"
    models = r"(DSO|MSO|EDU)-?X ?[1-46]\d{3}[AGT]|(DSO|MSO)[5-7]\d{3}[ABL]"
    setup = ("STOP", "WAV:POIN:MODE RAW")  # the whole record is given only when stopped
    required: ClassVar[Fixed] = {
        "the time base": fixed_word("TIM:MODE", "MAIN"),
        "the acquisition type": fixed_word("ACQ:TYPE", "NORM"),
        "the format": fixed_word("WAV:FORM", "WORD"),
        "the byte order": fixed_word("WAV:BYT", "LSBF"),
        "unsigned data": (Switch("WAV:UNS"), True),
    }

    def _horizontal(self) -> Table:
        return {"duration_s": Number("TIM:RANG")}

    def _vertical(self, channel: int) -> Table:
        return {
            "shown": Switch(f"CHAN{channel}:DISP"),
            "coupling": Choice(f"CHAN{channel}:COUP", {"dc": "DC"}),
            "inverted": Switch(f"CHAN{channel}:INV"),
            "probe_ratio": Number(f"CHAN{channel}:PROB"),
            "full_scale_v": Number(f"CHAN{channel}:RANG", unit=0.5),
            "offset_v": Number(f"CHAN{channel}:OFFS"),
        }

    def _triggering(self, source: int | str | None) -> Table:
        table: dict[str, Setting] = {"trigger_mode": Choice("TRIG:SWE", {"wait": "NORM", "free": "AUTO"})}
        if source is None or source == "free":
            return table
        return table | {
            "trigger_type": Choice("TRIG:MODE", {"edge": "EDGE"}),
            "trigger": Choice("TRIG:EDGE:SOUR", {source: "EXT" if source == "external" else f"CHAN{source}"}),
            "trigger_slope": Choice("TRIG:EDGE:SLOP", {"rising": "POS"}),
            "trigger_level_v": Number("TRIG:EDGE:LEV"),
        }

    def _choose_transfer(self, settings: DigitizerSettings, applied: Applied) -> list[str]:
        return self._do(f"WAV:POIN {settings.points or 'MAX'}")

    def _start(self) -> str:
        return f"DIG {','.join(f'CHAN{channel}' for channel in self._channels)};*OPC?"

    def _fetch(self, channel: int) -> Record:
        self._do(f"WAV:SOUR CHAN{channel}")
        form, _, points, _, x_step, x_origin, x_zero, y_step, y_origin, y_zero = self._link.ask(
            "WAV:PRE?", _preamble
        )
        codes = self._block(self._link, "WAV:DATA?", "<u2", MAX_POINTS)
        if form != _WORD_FORMAT or len(codes) != points:
            raise self._disturbed(f"channel {channel} does not match its preamble")
        if (codes == _HOLE).any():
            raise self._disturbed(f"channel {channel} has holes where nothing was sampled")
        return Record(
            # The preamble already holds the probe's ratio.
            samples_v=((codes - y_zero) * y_step + y_origin).astype(np.float32),
            interval_s=x_step,
            after_trigger_s=x_origin - x_zero * x_step,
            clipped=bool(codes.min() <= _CLIPPED_LOW or codes.max() >= _CLIPPED_HIGH),
        )


def _preamble(reply: str) -> list[float]:
    if len(fields := reply.split(",")) != 10:
        raise ValueError("not a preamble")
    return [number(field) for field in fields]
