"""Tasks on a Dask cluster. The scheduler gives the tasks of a lost worker to the others."""

from __future__ import annotations

import contextlib
import importlib.util
import queue
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from darkbayes import __version__
from darkbayes.core.errors import InputError

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60
# After this long without a result, look whether any worker is left.
_PATIENCE_SECONDS = 15
# Enough to keep every worker busy; the other tasks wait here, and not in the scheduler's memory.
_TASKS_PER_THREAD = 4


def run_on_cluster(
    function: Callable[[Any], Any], tasks: Sequence[Any], scheduler: Any
) -> Generator[tuple[int, Any], None, None]:
    """Run the tasks through `scheduler`: an address, or a client that stays open afterwards."""
    with _client(scheduler) as client:
        from distributed import KilledWorker

        waiting = deque(enumerate(tasks))
        running: dict[Any, int] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        try:
            threads = _require_workers(client)
            while waiting or running:
                while waiting and len(running) < _TASKS_PER_THREAD * threads:
                    index, task = waiting.popleft()
                    with _contact(client):
                        future = client.submit(_job(function, task), pure=False, priority=-index)
                    running[future] = index
                    future.add_done_callback(finished.put)
                try:
                    future = finished.get(timeout=_PATIENCE_SECONDS)
                except queue.Empty:
                    threads = _require_workers(client)
                    continue
                if future.status == "error":
                    raise future.exception().with_traceback(future.traceback())
                with _contact(client):
                    outcome = future.result()
                threads = max(1, _threads(client))  # workers come and go
                yield running.pop(future), outcome
        except KilledWorker as error:
            raise InputError(
                "One task ended several Dask workers, perhaps for lack of memory. See their logs."
            ) from error
        finally:
            if running and client.status == "running":
                with contextlib.suppress(OSError):
                    client.cancel(list(running))


def _job(function: Callable[[Any], Any], task: Any) -> Callable[[], Any]:
    """Dask would look inside a dataclass for graph keys; a closure travels whole."""

    def darkbayes() -> Any:  # the name that Dask's dashboard shows
        return function(task)

    return darkbayes


@contextlib.contextmanager
def _contact(client: Any) -> Iterator[None]:
    """Explain the loss of the scheduler, which shows as one of many errors."""
    try:
        yield
    except Exception as error:
        if isinstance(error, OSError | CancelledError) or client.status != "running":
            raise InputError(
                "The Dask scheduler has stopped, or has cancelled the tasks. "
                "See its log, and run again."
            ) from error
        raise


def _threads(client: Any) -> int:
    with _contact(client):
        return sum(client.nthreads().values())


@contextlib.contextmanager
def _client(scheduler: Any) -> Iterator[Any]:
    if importlib.util.find_spec("distributed") is None:
        raise InputError("A scheduler needs Dask. Install it: pip install distributed")
    from distributed import Client

    if isinstance(scheduler, Client):
        yield scheduler
        return
    try:
        client = Client(str(scheduler), timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {scheduler} ({error}). "
            "Start one with `dask scheduler` and give the address that it prints."
        ) from None
    with client:
        yield client


def _require_workers(client: Any) -> int:
    """The number of threads in the cluster, once it has workers with this version of darkbayes."""

    def version() -> str | None:
        import importlib.util

        if importlib.util.find_spec("darkbayes") is None:
            return None
        return str(importlib.import_module("darkbayes").__version__)

    deadline = time.monotonic() + _WORKER_SECONDS
    while not (threads := _threads(client)):
        if time.monotonic() > deadline:
            raise InputError(
                "The Dask scheduler has no workers. "
                "Start some with `dask worker ADDRESS --nthreads 1`."
            )
        time.sleep(0.1)
    with _contact(client):
        versions = client.run(version, on_error="ignore")
    for address, found in versions.items():
        if found != __version__:
            raise InputError(
                f"The Dask worker {address} has darkbayes {found or 'missing'}. "
                f"Install version {__version__} there."
            )
    return threads
