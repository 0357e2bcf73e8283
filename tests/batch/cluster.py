"""A real Dask scheduler and workers, each in a process of its own and confined to 127.0.0.1."""

import asyncio
import os
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

HOST = "127.0.0.1"
ROOT = Path(__file__).parents[2]


@dataclass
class Running:
    folder: Path
    address: str = ""
    processes: list = field(default_factory=list)

    def start(self, *arguments):
        # In another folder than the tests, as a worker on another machine is.
        process = subprocess.Popen(
            [sys.executable, "-m", "tests.batch.cluster", *arguments],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
        )
        self.processes.append(process)
        return process

    def add_workers(self, count, kind="worker"):
        started = [self.start(kind, self.address) for _ in range(count)]
        for process in started:
            assert process.stdout.readline().startswith(f"tcp://{HOST}:")
        return started


@contextmanager
def running_cluster(folder, workers=2):
    running = Running(folder)
    try:
        running.address = running.start("scheduler").stdout.readline().strip()
        assert running.address.startswith(f"tcp://{HOST}:")
        running.add_workers(workers)
        yield running
    finally:
        for process in running.processes:
            process.kill()
            process.communicate()


def _only_loopback(event, arguments):
    """Ends the process before it can reach or listen on anything else."""
    address = arguments[1] if event in ("socket.bind", "socket.connect") else None
    if isinstance(address, tuple) and address[0] != HOST:
        os._exit(1)


async def _serve(kind, scheduler=None):
    from distributed import Scheduler, Worker

    if kind == "older":
        from sounder.batch import remote

        remote.version = lambda _: "0.0.1"
    if kind in ("scheduler", "bare"):
        sys.modules["sounder"] = None
    quiet = {"host": HOST, "port": 0, "dashboard": False, "dashboard_address": f"{HOST}:0"}
    if kind == "scheduler":
        node = Scheduler(**quiet)
    else:
        node = Worker(scheduler, nthreads=1, local_directory=".", **quiet)
    async with node:
        print(node.address, flush=True)
        await node.finished()


if __name__ == "__main__":
    sys.addaudithook(_only_loopback)
    asyncio.run(_serve(*sys.argv[1:]))
