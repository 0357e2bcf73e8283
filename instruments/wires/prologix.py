"""GPIB through a Prologix adapter, on LAN or USB.

pyvisa-py's support asks for a reply once and gives the instrument 50 ms, which no sweep meets.
"""

import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from weakref import WeakValueDictionary

from instruments.wires.base import Wire
from instruments.wires.streams import SerialWire, TcpWire

# Without "savecfg 0", every change of address would wear the adapter's EEPROM.
_SETUP = b"\n++savecfg 0\n++mode 1\n++auto 0\n++eos 3\n++eoi 1\n++eot_enable 0\n++ver\n"
_VERSION = re.compile(rb"ver(?:sion|\.)[^\n]*\n", re.I)
_SPECIAL = re.compile(rb"[\r\n\x1b+]")
_LONGEST_LISTEN_S = 3.0  # the most that ++read_tmo_ms takes
_LISTEN_MARGIN_S = 0.2
_MAX_STALE_BYTES = 1 << 26


class _Adapter:
    """The one connection that an adapter takes, shared by the instruments on its bus."""

    def __init__(self, stream: TcpWire | SerialWire) -> None:
        self.stream = stream
        self.lock = threading.RLock()
        self.users: set[int] = set()
        self._in_step = False
        self._options: dict[str, int] = {}

    def connect(self, timeout_s: float) -> None:
        if self._in_step:
            return
        self.disconnect()
        self.stream.open(timeout_s)
        # The adapter works in order, so any instrument's late reply comes before its version.
        self.stream.write(_SETUP, timeout_s)
        tail, skipped = b"", 0
        while not _VERSION.search(tail):
            data = self.stream.read(timeout_s + _LONGEST_LISTEN_S)
            tail, skipped = tail[-100:] + data, skipped + len(data)
            if skipped > _MAX_STALE_BYTES:
                raise ConnectionError("this is not a Prologix adapter")
        self._in_step = True

    def disconnect(self) -> None:
        self._in_step = False
        self._options.clear()
        with suppress(OSError):
            self.stream.close()

    def send(self, line: bytes, timeout_s: float, **options: int) -> None:
        self.connect(timeout_s)
        changed = [
            f"++{name} {value}\n" for name, value in options.items() if self._options.get(name) != value
        ]
        self._options |= options
        self.stream.write("".join(changed).encode() + line + b"\n", timeout_s)


_adapters: WeakValueDictionary[tuple[str, int], _Adapter] = WeakValueDictionary()
_adapters_lock = threading.Lock()


class PrologixWire(Wire):
    def __init__(self, stream: TcpWire | SerialWire, gpib_address: int) -> None:
        with _adapters_lock:
            self._adapter = _adapters.setdefault(stream.endpoint, _Adapter(stream))
        self._gpib_address = gpib_address
        self._listen_s = _LONGEST_LISTEN_S
        self._listens_until_s = 0.0

    def open(self, timeout_s: float) -> None:
        with self.exchange():
            self._adapter.connect(timeout_s)
            self._adapter.users.add(id(self))

    def close(self) -> None:
        with self._adapter.lock:
            self._adapter.users.discard(id(self))
            if not self._adapter.users:
                self._adapter.disconnect()

    def write(self, message: bytes, timeout_s: float) -> None:
        escaped = _SPECIAL.sub(b"\x1b\\g<0>", message.removesuffix(b"\n"))
        self._adapter.send(escaped, timeout_s, addr=self._gpib_address)
        self._listens_until_s = 0.0

    def read(self, timeout_s: float, count: int | None = None) -> bytes:
        deadline_s = time.monotonic() + timeout_s
        while (now_s := time.monotonic()) < deadline_s:
            if now_s >= self._listens_until_s:  # the adapter gives up silently, so ask again
                self._listen_s = min(timeout_s, _LONGEST_LISTEN_S)
                self._adapter.send(b"++read eoi", timeout_s, read_tmo_ms=max(round(self._listen_s * 1e3), 1))
                self._listens_until_s = now_s + self._listen_s + _LISTEN_MARGIN_S
            with suppress(TimeoutError):
                data = self._adapter.stream.read(min(deadline_s, self._listens_until_s) - now_s)
                self._listens_until_s = time.monotonic() + self._listen_s + _LISTEN_MARGIN_S
                return data
        raise TimeoutError

    def clear(self, timeout_s: float) -> None:
        self._adapter.send(b"++clr", timeout_s, addr=self._gpib_address)

    @contextmanager
    def exchange(self) -> Iterator[None]:
        with self._adapter.lock:
            try:
                yield
            except BaseException:
                self._adapter.disconnect()  # or this instrument's late reply would answer its neighbour
                raise
