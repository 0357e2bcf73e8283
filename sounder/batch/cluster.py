"""Jobs on a Dask cluster that is already running. Nothing here starts one, or listens on a port."""

import itertools
import math
import pickle
import re
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager
from typing import Any

from sounder.batch.jobs import Fault, Job, Result, pack
from sounder.batch.remote import edition, sealed, serve
from sounder.errors import InputError
from sounder.extras import require

CONNECT_S = 10.0
# Long enough for a nanny to start a worker again.
WORKERLESS_S = 60.0
_POLL_S = 1.0
_ADDRESS = re.compile(r"(\w+://)?([\w.-]+|\[[\w:.%]+\]):\d{1,5}")


@contextmanager
def connect(address: str) -> Iterator["Cluster"]:
    distributed = require("distributed", "cluster", "--scheduler")
    # Given no address, Dask would start a cluster of its own.
    if not _ADDRESS.fullmatch(address):
        raise InputError(f"--scheduler: {address!r} is not an address; write it like tcp://HOST:8786")
    try:
        client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
    except Exception as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address} ({error}); check the address that "
            "`dask scheduler` printed, or leave the option out to work on this machine"
        ) from error
    try:
        yield Cluster(client, address)
    finally:
        client.close()


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        try:
            self._threads = self._workers()
        except OSError as error:
            raise InputError(str(error)) from error
        found = client.run(pickle.loads, sealed(edition), on_error="return")
        for worker, theirs in sorted(found.items()):
            # One that has just died will be given no job.
            if theirs != edition() and not isinstance(theirs, OSError):
                raise self._mismatch(f"the worker {worker}", theirs)

    @property
    def workers(self) -> int:
        return len(self._threads)

    def run(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> Iterator[Result | Fault]:
        """In order. If the cluster is lost, the jobs that are left become faults, and what is done stands."""
        packed, each = pack(work), math.ceil(len(jobs) / self.workers)
        futures = (self._submit(sealed(serve, edition(), packed, pickle.dumps(job), each)) for job in jobs)
        waiting: deque[Any] = deque()
        done = 0
        try:
            while done < len(jobs):
                waiting.extend(itertools.islice(futures, 4 * sum(self._threads.values()) - len(waiting)))
                yield self._result(waiting.popleft())
                done += 1
        except (OSError, CancelledError) as error:
            lost = Fault(
                f"the cluster at {self._address} was lost ({str(error) or 'its scheduler has gone'})"
            )
            yield from itertools.repeat(lost, len(jobs) - done)

    def _submit(self, call: bytes) -> Any:
        if self._client.status != "running":
            raise ConnectionError("its scheduler has gone")
        with warnings.catch_warnings():
            # Dask advises scattering large data, which a worker's death would then lose.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(pickle.loads, call, pure=False)

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        # Even a finished job can be waited on for ever: its worker may die before the result is fetched.
        fetched: Future[tuple[str, bytes]] = Future()
        threading.Thread(target=_fetch, args=(future, fetched), daemon=True).start()
        while wait([fetched], _POLL_S).not_done:
            self._workers()
        try:
            theirs, result = fetched.result()
        except KilledWorker:
            return Fault("every worker that took it died, perhaps for lack of memory")
        except (ImportError, AttributeError, TypeError) as error:
            raise self._mismatch("a worker that joined late", error) from error
        if theirs != edition():
            raise self._mismatch("a worker that joined late", theirs)
        return pickle.loads(result)

    def _workers(self) -> dict[str, int]:
        """The threads of each, once there is one."""
        due_s = time.monotonic() + WORKERLESS_S
        while self._client.status == "running":
            if threads := self._client.nthreads():
                return dict(threads)
            if time.monotonic() > due_s:
                raise ConnectionError(
                    f"the scheduler has had no worker for {WORKERLESS_S:g} s; "
                    f"start one with `dask worker {self._address}`"
                )
            time.sleep(min(_POLL_S, WORKERLESS_S))
        raise ConnectionError("its scheduler has gone")

    def _mismatch(self, worker: str, theirs: object) -> InputError:
        has = f"has sounder {theirs}" if isinstance(theirs, str) else f"cannot load sounder ({theirs})"
        return InputError(
            f"--scheduler {self._address}: {worker} {has}, and this machine has {edition()}; "
            "install the same on every worker, and start them again"
        )


def _fetch(remote: Any, fetched: Future[Any]) -> None:
    try:
        fetched.set_result(remote.result())
    except Exception as error:
        fetched.set_exception(error)
