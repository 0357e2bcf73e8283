"""Jobs on this machine: in the caller's process, and in more once that is seen to pay."""

import itertools
import multiprocessing
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from typing import Any

from sounder.batch.jobs import Fault, Job, Result, attempt, attempt_packed, cores, pack

# What it costs for a process to start and import the libraries, with a margin.
START_S = 4.0
# The first job may spend this long on imports and compiling, which says nothing of the rest.
_WARM_UP_S = 20.0
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_locally(
    work: Callable[[Job], Result], jobs: Sequence[Job], threads: int | None
) -> Iterator[Result | Fault]:
    threads, packed = threads or cores(), pack(work)
    may_spread = threads > 1 and not multiprocessing.current_process().daemon
    for done, job in enumerate(jobs, 1):
        started_s, used_s = time.perf_counter(), time.process_time()
        result = attempt(work, job, threads)
        # Neither a job that fills the cores with its own threads, nor a busy machine, leaves any to gain.
        cpu_s = time.process_time() - used_s
        idle_s = min(time.perf_counter() - started_s, cpu_s) - cpu_s / threads
        yield result
        idle_s = max(idle_s - _WARM_UP_S * (done == 1), 0)
        if may_spread and (left := len(jobs) - done) > 1 and idle_s * left >= START_S:
            yield from in_processes(packed, jobs[done:], threads)
            return


def in_processes(work: bytes, jobs: Sequence[object], threads: int) -> Iterator[Any]:
    """A process that dies takes the pool with it. The next job then runs alone, to see if it is to blame."""
    done, alone = 0, False
    while done < len(jobs):
        try:
            for result in _pooled(work, jobs[done : done + 1 if alone else None], threads):
                done += 1
                yield result
            alone = False
        except BrokenExecutor:
            if alone:
                done += 1
                yield Fault("the process that worked on it died, perhaps for lack of memory")
            alone = not alone


def _pooled(work: bytes, jobs: Sequence[object], threads: int) -> Iterator[Any]:
    # Unlike multiprocessing, loky neither forks threads nor runs the caller's script again.
    from loky import ProcessPoolExecutor

    processes = min(threads, len(jobs))
    pool = ProcessPoolExecutor(processes, env=_ONE_THREAD)
    futures = (pool.submit(attempt_packed, work, job, threads // processes) for job in jobs)
    try:
        waiting: deque[Future[Any]] = deque(itertools.islice(futures, 8 * processes))
        while waiting:
            yield waiting.popleft().result()
            waiting.extend(itertools.islice(futures, 1))
    finally:
        pool.shutdown(kill_workers=True)
