"""How the tracer's inner loops are compiled, and spread over threads."""

import hashlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from sounder.batch.jobs import cores

Function = TypeVar("Function", bound=Callable[..., Any])
Job = TypeVar("Job")
Result = TypeVar("Result")

# Sums keep their order, so that a result never depends on how the work was divided.
_FAST_MATH = {"contract", "nsz", "nnan", "ninf"}
_KERNELS = sorted(Path(__file__).with_name("kernels").glob("*.py"))
_EDITION = hashlib.sha256(b"".join(path.read_bytes() for path in _KERNELS)).hexdigest()[:8]


def compiled(function: Function) -> Function:
    """Machine code that is cached on disk and releases the interpreter's lock."""
    # numba checks its cache against the function's own file alone, and would keep a callee's old code.
    function.__qualname__ += f"_{_EDITION}"
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": _FAST_MATH}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder can be written to
        return cast(Function, numba.njit(cache=False, **options)(function))


def inner(function: Function) -> Function:
    """A piece of a compiled function. It allocates nothing, so it need not count references to arrays."""
    register_jitable(_nrt=False, error_model="numpy", fastmath=_FAST_MATH)(function)
    return function


def inlined(function: Function) -> Function:
    """An `inner` piece of the hottest loop, which the compiler would find too large to copy into it."""
    register_jitable(_nrt=False, error_model="numpy", fastmath=_FAST_MATH, forceinline=True)(function)
    return function


def in_order(work: Callable[[Job], Result], jobs: Iterable[Job], threads: int | None) -> Iterator[Result]:
    """Like `map`, on threads, with few results waiting at any time."""
    threads = threads or cores()
    pool = ThreadPoolExecutor(threads)
    waiting: deque[Future[Result]] = deque()
    try:
        for job in jobs:
            waiting.append(pool.submit(work, job))
            if len(waiting) > 4 * threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
