"""Records handed to a thread of their own, so that analysis and displays leave no gaps between sweeps."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Self

from sounder.store.records import Record

_BACKLOG_BYTES = 16_000_000
_RECORD_BYTES = 1000  # about what one costs apart from its array


class Relay:
    """Calls `consume` with every record, in order. `put` never waits."""

    def __init__(self, consume: Callable[[Record], None]) -> None:
        self._consume = consume
        self._backlog: deque[Record] = deque()
        self._bytes = 0
        self._open = True
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._work, name="pipeline", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._shut()
        self._thread.join()

    def wait_for_room(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._bytes < _BACKLOG_BYTES or not self._open)

    def put(self, record: Record) -> None:
        with self._changed:
            if self._open:
                self._backlog.append(record)
                self._bytes += _size_bytes(record)
                self._changed.notify_all()

    def _work(self) -> None:
        try:
            while (record := self._next()) is not None:
                self._consume(record)
        finally:
            self._shut()  # or a consumer that died would leave the run waiting for ever

    def _next(self) -> Record | None:
        with self._changed:
            self._changed.wait_for(lambda: self._backlog or not self._open)
            if not self._backlog:
                return None
            record = self._backlog.popleft()
            self._bytes -= _size_bytes(record)
            self._changed.notify_all()
            return record

    def _shut(self) -> None:
        with self._changed:
            self._open = False
            self._changed.notify_all()


def _size_bytes(record: Record) -> int:
    return _RECORD_BYTES + sum(getattr(value, "nbytes", 0) for value in vars(record).values())
