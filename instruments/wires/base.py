"""What a link needs of whatever carries its bytes."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from typing import ClassVar


class Wire(ABC):
    """No call waits for ever: each raises TimeoutError instead."""

    # A plain stream of bytes, where several messages may be sent before a reply is read.
    is_stream: ClassVar[bool] = False

    @abstractmethod
    def open(self, timeout_s: float) -> None: ...

    @abstractmethod
    def close(self) -> None:
        """May be repeated, and followed by `open`."""

    @abstractmethod
    def write(self, message: bytes, timeout_s: float) -> None: ...

    @abstractmethod
    def read(self, timeout_s: float, count: int | None = None) -> bytes:
        """At least one byte. `count` says that so many binary bytes are due, and not a line."""

    def clear(self, timeout_s: float) -> None:
        """Make the instrument drop its unfinished work, where the bus can."""
        return

    def exchange(self) -> AbstractContextManager[None]:
        """Held from a command to the end of its answer."""
        return nullcontext()
