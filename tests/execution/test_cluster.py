"""Tasks on a real `dask scheduler` with worker processes, all on the loopback interface."""

import contextlib
import os
import subprocess
import sys
from typing import NamedTuple

import pytest

from darkbayes import InputError
from darkbayes.analyses.simulation import simulate
from darkbayes.analyses.simulation.checkpoint import Checkpoint
from darkbayes.execution import cluster, run_tasks

distributed = pytest.importorskip("distributed")

# Even without a dashboard, each process serves HTTP at the dashboard's address.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster(NamedTuple):
    client: distributed.Client
    scheduler: subprocess.Popen
    workers: dict[str, subprocess.Popen]


@contextlib.contextmanager
def dask(*arguments):
    command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def started(folder, workers):
    meeting = ["--scheduler-file", folder / "scheduler.json"]
    single = ["--nthreads", 1, "--no-nanny", "--local-directory", folder]
    with contextlib.ExitStack() as stack:
        scheduler = stack.enter_context(dask("scheduler", "--port", 0, *meeting))
        processes = [stack.enter_context(dask("worker", *single, *meeting)) for _ in range(workers)]
        client = distributed.Client(
            scheduler_file=str(meeting[1]), timeout=60, set_as_default=False
        )
        stack.enter_context(contextlib.closing(client))
        client.wait_for_workers(workers, timeout=60)
        by_id = {process.pid: process for process in processes}
        by_address = {address: by_id[pid] for address, pid in client.run(os.getpid).items()}
        yield Cluster(client, scheduler, by_address)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with started(tmp_path_factory.mktemp("dask"), workers=1) as running:
        yield running


def test_a_client_gives_each_result_once_and_stays_open(shared):
    found = list(run_tasks(lambda task: task**2, range(20), scheduler=shared.client))
    assert sorted(found) == [(i, i**2) for i in range(20)]
    assert shared.client.submit(abs, -1).result() == 1


@pytest.mark.parametrize("error", [InputError, FileNotFoundError])
def test_a_tasks_error_reaches_the_caller(shared, error):
    def work(task):
        raise error("This task is wrong.")

    with pytest.raises(error, match="This task is wrong"):
        list(run_tasks(work, range(3), scheduler=shared.client))


def test_a_worker_with_another_version_is_refused(shared, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "0.0.0")
    with pytest.raises(InputError, match=r"Install version 0\.0\.0"):
        list(run_tasks(abs, [1], scheduler=shared.client))


def test_a_study_survives_the_death_of_a_worker_and_reports_that_of_the_rest(tmp_path, monkeypatch):
    settings = {"n": 6, "r": [0, 0.8], "repetitions": 2_000}
    expected = simulate(**settings, workers=1).to_json()
    with started(tmp_path, workers=2) as (client, _, workers):
        address, add, killed_after = client.scheduler.address, Checkpoint.add, []

        def add_and_kill(self, cell, outcome):
            add(self, cell, outcome)
            busy = [worker for worker, tasks in client.processing().items() if tasks]
            if busy and not killed_after:
                workers.pop(busy[0]).kill()
                killed_after.append(len(self.cells))

        monkeypatch.setattr(Checkpoint, "add", add_and_kill)
        assert simulate(**settings, scheduler=address).to_json() == expected
        assert killed_after[0] < 24
        assert list(client.nthreads()) == list(workers)

        monkeypatch.setattr(cluster, "_PATIENCE_SECONDS", 0.1)
        monkeypatch.setattr(cluster, "_WORKER_SECONDS", 0.1)
        with pytest.raises(InputError, match="no workers"):
            list(run_tasks(os._exit, [1], scheduler=client))


def test_the_loss_of_the_scheduler_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 2)
    with started(tmp_path, workers=1) as (client, scheduler, _):
        address = client.scheduler.address
        client.close()
        results = run_tasks(abs, range(20), scheduler=address)
        next(results)
        scheduler.kill()
        scheduler.wait()
        with pytest.raises(InputError, match="scheduler has stopped"):
            list(results)
        monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
        with pytest.raises(InputError, match="Cannot reach a Dask scheduler"):
            list(run_tasks(abs, [1], scheduler=address))
