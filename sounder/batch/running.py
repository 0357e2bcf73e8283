"""The choice between this machine and a cluster."""

from collections.abc import Callable, Iterator, Sequence

from sounder.batch.cluster import connect
from sounder.batch.jobs import Fault, Job, Result, check_threads
from sounder.batch.local import run_locally


def run_batch(
    work: Callable[[Job], Result], jobs: Sequence[Job], scheduler: str | None, threads: int | None
) -> Iterator[Result | Fault]:
    """Like `map`, with a fault in place of a job that fails. `work` and the jobs must pickle."""
    check_threads(threads)
    if scheduler is None:
        yield from run_locally(work, jobs, threads)
    else:
        with connect(scheduler) as cluster:
            yield from cluster.run(work, jobs)
