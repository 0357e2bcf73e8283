"""`pdp` and `trace` on a real scheduler and workers."""

import json
import socket
import sys
from pathlib import Path

import psutil
import pytest

from sounder.batch import cluster as client
from sounder.batch.jobs import Fault
from sounder.batch.running import run_batch
from sounder.batch.shared_files import Checked, SharedFiles
from sounder.errors import InputError
from sounder.wideband import delay_profiles
from tests.batch.cluster import HOST, running_cluster
from tests.batch.probe import where
from tests.batch.works import FLAGS, SIGNAL, DiesAtThird, assert_identical, captures
from tests.rays.scenes import crossing
from tests.wideband.channels import received


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("cluster")) as running:
        yield running


@pytest.fixture
def cluster(started):
    """With two workers, whatever an earlier test did to them."""
    started.add_workers(2 - len(workers(started)))
    return started


def workers(running):
    return [process for process in running.processes[1:] if process.poll() is None]


@pytest.fixture
def scene():
    blocks = [block.exterior.coords[:-1] for block in crossing()]
    link = {"tx": [-60, 3, 8], "frequency_hz": 2e9, "max_interactions": 3}
    Path("scene.json").write_text(json.dumps({"buildings": blocks, **link}))
    return "trace", "scene.json", "--rx-height", "1.5m", "--json"


def test_both_workers_work_and_all_listen_on_loopback(cluster):
    results = list(run_batch(where, range(40), cluster.address, None))
    assert [job for job, _, _ in results] == list(range(40))
    assert {pid for _, pid, _ in results} == {process.pid for process in workers(cluster)}
    for process in (cluster.processes[0], *workers(cluster)):
        assert {link.laddr.ip for link in psutil.Process(process.pid).net_connections()} == {HOST}


def test_tiles_give_the_same_trace(cli, cluster, scene, monkeypatch):
    sent, run = [], client.Cluster.run
    monkeypatch.setattr(client.Cluster, "run", lambda *given: sent.extend(given[2]) or run(*given))
    options = *scene, "--grid", "3m", "--bounds", "-100,-12,100,48", "--paths", "--max-interactions", "1"
    here = cli(*options).json
    assert sum(receiver["path_count"] > 0 for receiver in here["receivers"]) > 256
    assert cli(*options, "--scheduler", cluster.address).json == here
    assert len(sent) == 2
    assert "inside a building" in cli(*options, "--tx", "50,50", "--scheduler", cluster.address).refusal()


def test_transmitters_give_the_same_traces(cli, cluster, scene):
    Path("sites.csv").write_text("name,x,y\na,-60,3\nindoors,50,50\nb,2,70\nc,40,-5\n")
    options = *scene, "--grid", "10m", "--sites", "sites.csv", "--threshold", "20dB"
    here = cli(*options).json
    assert [failure["source"] for failure in here["failures"]] == ["indoors"]
    assert cli(*options, "--scheduler", cluster.address).json == here


def test_profiles_are_the_same_though_a_worker_dies_midway(cluster, monkeypatch):
    received([(0, 0)], snr_db=50).astype("<c8").tofile("cable.cf32")
    Path("empty.cf32").touch()
    files = [*captures(8), "empty.cf32", "missing.cf32"]
    here = delay_profiles(files, **SIGNAL, calibration="cable.cf32")
    assert (len(here.profiles), len(here.failures)) == (8, 2)
    monkeypatch.setattr("sounder.wideband.files.Checked", DiesAtThird)
    assert_identical(
        delay_profiles(files, **SIGNAL, calibration="cable.cf32", scheduler=cluster.address), here
    )
    assert Path("died").exists() and len(workers(cluster)) == 1


def test_a_worker_with_another_file_or_none_is_not_believed():
    [path] = captures(1)
    job = SharedFiles(on_cluster=True).job(path)
    assert Checked(str)(job) == str(path.absolute())
    path.write_bytes(path.read_bytes()[::-1])
    with pytest.raises(InputError, match="another file of that name"):
        Checked(str)(job)
    path.unlink()
    with pytest.raises(InputError, match="cannot read it"):
        Checked(str)(job)


@pytest.mark.parametrize(("kind", "words"), [("older", "has sounder 0.0.1"), ("bare", "cannot load sounder")])
def test_a_worker_of_another_version_is_one_error(cli, tmp_path, kind, words):
    with running_cluster(tmp_path, 1) as running, client.connect(running.address) as early:
        running.add_workers(1, kind)
        assert words in cli("pdp", *captures(2), *FLAGS, "--scheduler", running.address).refusal()
        running.processes[1].kill()
        with pytest.raises(InputError, match=f"joined late {words}"):
            list(early.run(abs, [1]))


@pytest.mark.parametrize("victim", ["scheduler", "worker"])
def test_what_is_done_stands_when_the_cluster_is_lost(tmp_path, monkeypatch, victim):
    monkeypatch.setattr(client, "WORKERLESS_S", 0.1)
    monkeypatch.setattr(client, "CONNECT_S", 3)
    with running_cluster(tmp_path, 1) as running:
        results = run_batch(abs, range(-20, 0), running.address, None)
        assert next(results) == 20
        running.processes[victim == "worker"].kill()
        rest = list(results)
    assert len(rest) == 19 and isinstance(rest[-1], Fault) and "was lost" in rest[-1].reason


def test_no_scheduler_is_one_error(cli, monkeypatch, scene):
    monkeypatch.setattr(client, "CONNECT_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind((HOST, 0))
        address = f"tcp://{HOST}:{deaf.getsockname()[1]}"
        for command in (("pdp", *captures(2), *FLAGS), (*scene, "--grid", "50m")):
            run = cli(*command, "--scheduler", address)
            assert f"no Dask scheduler answers at {address}" in run.refusal() and run.err.count("\n") == 1
        assert "not an address" in cli(*command, "--scheduler", "").refusal()
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert ".[cluster]" in cli(*command, "--scheduler", address).refusal()
