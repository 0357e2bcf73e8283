"""One job, wherever it runs: its share of the cores, and its result or its fault."""

import functools
import os
import pickle
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

from sounder.errors import InputError, curable, own_fault

Job = TypeVar("Job")
Result = TypeVar("Result")

_share: ContextVar[int | None] = ContextVar("share", default=None)
_unpacked = threading.local()


@dataclass(frozen=True)
class Failure:
    """A member of a batch that gave no result."""

    source: str
    reason: str


@dataclass(frozen=True)
class Fault:
    """What stands in for a job's result. `error` is known only in the process that ran it."""

    reason: str
    error: Exception | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Fault, (self.reason,)


def refusal(faults: Sequence[Fault], what: str) -> Exception:
    """The one error for a batch in which nothing worked."""
    first = faults[0]
    if others := sum(fault.reason != first.reason for fault in faults):
        return InputError(f"{first.reason} (no {what} gave a result: {others:,} more failed too)")
    return first.error or InputError(first.reason)


def cores() -> int:
    """How many threads the work in hand may keep busy."""
    return _share.get() or _machine_cores()


@functools.cache
def _machine_cores() -> int:
    from loky import cpu_count  # it heeds affinity and a container's quota

    return int(cpu_count())


def check_threads(threads: int | None) -> None:
    if threads is not None and threads < 1:
        raise InputError(f"{threads} threads can do no work; give 1 or more")


class _SerialAlgebra:
    """BLAS rounds differently on more threads. Its limit is the whole process's, so users are counted."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        from threadpoolctl import threadpool_limits

        with self._lock:
            if not self._users:
                self._limit.enter_context(threadpool_limits(1, "blas"))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limit.close()


_algebra = _SerialAlgebra()


def attempt(work: Callable[[Job], Result], job: Job, threads: int) -> Result | Fault:
    token = _share.set(threads)
    try:
        with _algebra.held():
            return work(job)
    except Exception as error:
        return Fault(curable(error) or f"{own_fault(error)}; run it alone with --debug to see where", error)
    finally:
        _share.reset(token)


def attempt_packed(work: bytes, job: object, threads: int) -> object:
    """In a worker, which keeps the last `work` so that its caches serve the batch's next job."""
    if getattr(_unpacked, "packed", None) != work:
        _unpacked.work, _unpacked.packed = pickle.loads(work)[0], work
    return attempt(_unpacked.work, job, threads)


def pack(work: Callable[[Job], Result]) -> bytes:
    # The random part keeps a later batch from using what this one read from files.
    return pickle.dumps((work, os.urandom(16)))
