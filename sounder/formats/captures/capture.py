"""What every reader returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray

SHORTEST_CAPTURE = 31  # one period of the shortest code


class Samples(Protocol):
    """One row of real or complex samples that is read a slice at a time. A numpy array is one."""

    def __len__(self) -> int: ...

    def __getitem__(self, span: slice, /) -> NDArray[Any]: ...


@dataclass(frozen=True)
class LazySamples:
    """Samples that stay in their file until `read(start, stop)` fetches some."""

    count: int
    read: Callable[[int, int], NDArray[Any]]
    read_int16: Callable[[int, int], NDArray[Any]] | None = None
    """If that is how they are stored: I and Q in turn, not scaled. Threads may call it at once."""

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, span: slice, /) -> NDArray[Any]:
        start, stop, _ = span.indices(self.count)
        return self.read(start, max(start, stop))


@dataclass(frozen=True)
class Capture:
    """One unbroken run of samples. It can be read until its reader moves on to the next."""

    samples: Samples
    sample_rate_hz: float | None = None
    """As the file states it."""
    name: str = ""
    """The dataset that holds it, in a file that has several."""
    warnings: tuple[str, ...] = ()
    frequency_hz: float | None = None
    """What the receiver was tuned to, if the file says."""
    across_count: int = 0
    """The length of its array's second longest axis, if time could run along that."""
