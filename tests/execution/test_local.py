"""Tasks in this process and in worker processes."""

import os
import time

import psutil
import pytest

from darkbayes import InputError
from darkbayes.execution import run_tasks
from darkbayes.execution.local import _Queue


def test_one_worker_stays_in_this_process():
    found = list(run_tasks(lambda task: (task, os.getpid()), "ab", workers=1))
    assert found == [(0, ("a", os.getpid())), (1, ("b", os.getpid()))]


def test_no_tasks_give_no_results():
    assert list(run_tasks(abs, [])) == []


def test_workers_run_closures_and_keep_their_prints_off_standard_output(capfd):
    offset = 10

    def work(task):
        print("noise", flush=True)
        return task + offset, os.getpid()

    found = dict(run_tasks(work, range(6), workers=2))
    assert [found[index][0] for index in range(6)] == list(range(10, 16))
    assert len({pid for _, pid in found.values()} - {os.getpid()}) == 2
    assert capfd.readouterr().out == ""


def test_a_tasks_error_reaches_the_caller():
    def work(task):
        raise InputError("This task is wrong.")

    with pytest.raises(InputError, match="This task is wrong"):
        list(run_tasks(work, range(2), workers=2))


def test_a_worker_that_dies_is_reported_with_a_remedy():
    with pytest.raises(InputError, match="--workers 1"):
        list(run_tasks(os._exit, [1, 1], workers=2))


def test_closing_early_ends_the_workers():
    results = run_tasks(lambda task: time.sleep(task) or os.getpid(), [0, 600, 600], workers=2)
    _, pid = next(results)
    results.close()
    assert not psutil.pid_exists(pid)


def test_workers_keep_to_their_setup_and_share_one_only_while_much_is_left():
    queue = _Queue(["stan"] * 2 + ["pymc"] * 6)
    assert [queue.take(worker) for worker in (0, 1, 0, 1, 0)] == [0, 2, 1, 3, 4]
    assert queue.take(2) is None
    assert [queue.take(worker) for worker in (1, 0, 1, 0)] == [5, 6, 7, None]


@pytest.mark.parametrize(("with_setup", "taken"), [(2.5, 7), (3.5, None)])
def test_a_timed_setup_is_repeated_if_that_ends_the_run_sooner(with_setup, taken):
    queue = _Queue(["pymc"] * 10)
    for seconds in [with_setup] + [1] * 6:
        queue.note(queue.take(0), seconds)
    assert queue.take(1) == taken


def test_workers_and_a_scheduler_exclude_each_other():
    with pytest.raises(InputError, match="either workers or a scheduler"):
        run_tasks(abs, [1], workers=2, scheduler=object())
