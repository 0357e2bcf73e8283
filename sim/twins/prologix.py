"""A Prologix GPIB controller and the instruments on its bus, after the GPIB-ETHERNET user manual."""

import re
from collections.abc import Mapping
from contextlib import suppress

from sim.clock import BenchClock
from sim.twin import LinkDown, Twin, take_line

_LINE = re.compile(rb"((?:[^\x1b\r\n]++|\x1b.)*+)[\r\n]", re.DOTALL)
# A plus sign that is not escaped never reaches the instrument.
_ESCAPE_OR_PLUS = re.compile(rb"\x1b(.)|\+", re.DOTALL)
_ENDINGS = (b"\r\n", b"\r", b"\n", b"")
_MESSAGE_AVAILABLE = 16
_UNKNOWN = b"Unrecognized command\r\n"
_VERSION = b"Prologix GPIB-ETHERNET Controller version 01.06.06.00\r\n"
# Lowest, highest, and as found. The adapter keeps its last user's, so a client must set each.
_SETTINGS = {
    "addr": (0, 30, 5),
    "auto": (0, 1, 1),
    "eoi": (0, 1, 1),
    "eos": (0, 3, 0),
    "eot_enable": (0, 1, 0),
    "eot_char": (0, 255, 0),
    "mode": (0, 1, 1),
    "read_tmo_ms": (1, 3000, 500),
    "savecfg": (0, 1, 1),
}


class Prologix(Twin):
    def __init__(self, bus: Mapping[int, Twin], clock: BenchClock) -> None:
        self._bus, self._clock = bus, clock
        self.restart()

    def restart(self) -> None:
        self.settings = {name: found for name, (_, _, found) in _SETTINGS.items()}
        self._heard = {address: bytearray() for address in self._bus}
        self._unread: dict[int, tuple[bytes, float]] = {}

    def take_message(self, pending: bytearray) -> bytes | None:
        return take_line(_LINE, pending)

    def respond(self, message: bytes, now_s: float) -> bytes:
        now_s = max(now_s, self.busy_until_s)
        if message.startswith(b"++"):
            name, *values = message[2:].decode("latin-1").lower().split() or [""]
            return self._obey(name, values, now_s)
        if not message or not self.settings["mode"]:
            return b""
        self._pass_on(_ESCAPE_OR_PLUS.sub(lambda found: found[1] or b"", message), now_s)
        return self._read(now_s) if self.settings["auto"] else b""

    def _obey(self, name: str, values: list[str], now_s: float) -> bytes:
        number = int(values[0]) if values and re.fullmatch(r"[0-9]{1,9}", values[0]) else None
        address = self.settings["addr"]
        if name in _SETTINGS:
            low, high, _ = _SETTINGS[name]
            if number is not None and low <= number <= high:
                self.settings[name] = number
            return b"" if values else b"%d\r\n" % self.settings[name]
        match name:
            case "read":
                return self._read(now_s)
            case "spoll":
                return self._poll(address if number is None else number, now_s)
            case "clr" if address in self._bus:
                with suppress(LinkDown):
                    self._bus[address].device_clear(now_s)
                self._heard[address].clear()
                self._unread.pop(address, None)
            case "ver":
                return _VERSION
            case _ if name not in ("clr", "ifc", "loc", "llo"):
                return _UNKNOWN
        return b""

    def _pass_on(self, data: bytes, now_s: float) -> None:
        address = self.settings["addr"]
        if (twin := self._bus.get(address)) is None:
            return
        heard = self._heard[address]
        heard += data + _ENDINGS[self.settings["eos"]]
        if self.settings["eoi"]:
            heard += b"\n"  # the twins take a line feed for the end of a message
        try:
            while (message := twin.take_message(heard)) is not None:
                if not message.strip():
                    continue
                if self._unread.pop(address, None):
                    twin.interrupt_query()
                if reply := twin.respond(message, now_s):
                    self._unread[address] = reply, twin.busy_until_s
        except LinkDown:
            heard.clear()

    def _read(self, now_s: float) -> bytes:
        """Nothing, if the instrument does not start to talk within `read_tmo_ms`."""
        address = self.settings["addr"]
        reply, ready_s = self._unread.get(address, (b"", now_s))
        if not reply or ready_s > now_s + self.settings["read_tmo_ms"] / 1e3:
            return self._time_out(now_s)
        del self._unread[address]
        self.busy_until_s = max(ready_s, now_s)
        return reply + bytes([self.settings["eot_char"]] * self.settings["eot_enable"])

    def _poll(self, address: int, now_s: float) -> bytes:
        reply, ready_s = self._unread.get(address, (b"", now_s))
        if address in self._bus:
            with suppress(LinkDown):
                waiting = _MESSAGE_AVAILABLE if reply and ready_s <= now_s else 0
                return b"%d\r\n" % (self._bus[address].serial_poll(now_s) | waiting)
        return self._time_out(now_s)

    def _time_out(self, now_s: float) -> bytes:
        self.busy_until_s = now_s + self.settings["read_tmo_ms"] / 1e3
        self._clock.skip_to(self.busy_until_s)
        return b""
