"""Tasks on the cores of this machine."""

from __future__ import annotations

import contextlib
import os
import signal
import statistics
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Hashable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

import loky
from threadpoolctl import threadpool_limits

from darkbayes.core.errors import InputError

# Each worker is one thread: the matrices are small, and the other cores have their own workers.
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"], "1"
)

# Until a setup has been timed, a second worker repeats it only for this share of its tasks or more.
_WORTH_REPEATING = 0.5


def cores() -> int:
    """The cores this process may use, up to the number that memory and start-up time repay."""
    return min(loky.cpu_count(), 8)


def run_here(
    function: Callable[[Any], Any], tasks: Sequence[Any]
) -> Generator[tuple[int, Any], None, None]:
    """Run the tasks one after another, in this process."""
    with threadpool_limits(1):
        for index, task in enumerate(tasks):
            yield index, function(task)


def run_in_processes(
    function: Callable[[Any], Any],
    tasks: Sequence[Any],
    workers: int,
    setup: Callable[[Any], Hashable],
) -> Generator[tuple[int, Any], None, None]:
    """Run the tasks in new processes. Unlike `multiprocessing`, loky needs no `__main__` guard."""
    queue = _Queue([setup(task) for task in tasks])
    pools = [
        loky.ProcessPoolExecutor(1, initializer=_prepare, initargs=(os.getpid(),), env=_ONE_THREAD)
        for _ in range(workers)
    ]
    running: dict[Future[Any], tuple[int, int, float]] = {}

    def start(worker: int) -> None:
        if (index := queue.take(worker)) is not None:
            running[pools[worker].submit(function, tasks[index])] = worker, index, time.monotonic()

    try:
        with _interrupts_ignored():  # the workers inherit this, and leave Ctrl-C to us
            for worker in range(workers):
                start(worker)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                worker, index, started = running.pop(future)
                outcome = future.result()
                queue.note(index, time.monotonic() - started)
                start(worker)
                yield index, outcome
    except BrokenExecutor as error:
        raise InputError(
            "A worker process died, perhaps for lack of memory. Try again with --workers 1."
        ) from error
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


class _Queue:
    """Hands out tasks so that few workers pay for each setup."""

    def __init__(self, setups: Sequence[Hashable]) -> None:
        self._setups = setups
        self._waiting: dict[Hashable, deque[int]] = {}
        for index, setup in enumerate(setups):
            self._waiting.setdefault(setup, deque()).append(index)
        self._sizes = {setup: len(tasks) for setup, tasks in self._waiting.items()}
        self._prepared: dict[Hashable, set[int]] = {setup: set() for setup in self._waiting}
        self._seconds: dict[Hashable, list[float]] = {setup: [] for setup in self._waiting}

    def note(self, index: int, seconds: float) -> None:
        """Learn how long a task took."""
        self._seconds[self._setups[index]].append(seconds)

    def take(self, worker: int) -> int | None:
        """The next task for `worker`; None if the rest is best left to the others."""
        for wanted in (
            lambda setup: setup is not None and worker in self._prepared[setup],
            lambda setup: setup is not None and not self._prepared[setup],
            lambda setup: setup is None,
            self._worth_repeating,
        ):
            for setup, tasks in self._waiting.items():
                if tasks and wanted(setup):
                    self._prepared[setup].add(worker)
                    return tasks.popleft()
        return None

    def _worth_repeating(self, setup: Hashable) -> bool:
        """Whether the others will still be busy by the time that one more worker is prepared."""
        each_has_left = len(self._waiting[setup]) / len(self._prepared[setup])
        if len(self._seconds[setup]) < 2:
            return each_has_left / self._sizes[setup] >= _WORTH_REPEATING
        with_setup, *later = self._seconds[setup]
        return each_has_left * statistics.median(later) > with_setup


@contextlib.contextmanager
def _interrupts_ignored() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def _prepare(parent: int) -> None:
    """Keep a worker's prints out of the JSON on standard output, and end it with its parent."""
    os.dup2(2, 1)

    def watch() -> None:
        while os.getppid() == first_parent:
            time.sleep(0.5)
        os._exit(1)

    # On Windows a launcher stands between the two, so the parent is whoever it is now.
    first_parent = parent if os.name == "posix" else os.getppid()
    threading.Thread(target=watch, daemon=True).start()
