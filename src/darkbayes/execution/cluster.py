"""Tasks on a Dask cluster. The scheduler gives the tasks of a lost worker to the others."""

from __future__ import annotations

import contextlib
import importlib.util
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

from darkbayes import __version__
from darkbayes.errors import InputError

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60


def run_on_cluster(
    function: Callable[[Any], Any], tasks: Sequence[Any], scheduler: Any
) -> Generator[tuple[int, Any], None, None]:
    """Run the tasks through `scheduler`: an address, or a client that stays open afterwards."""
    with _client(scheduler) as client:
        from distributed import KilledWorker, as_completed

        _require_workers(client)
        # Dask would look inside a dataclass for graph keys; a closure travels whole.
        pending = {
            client.submit(lambda task=task: function(task), pure=False, priority=-index): index
            for index, task in enumerate(tasks)
        }
        try:
            for future in as_completed(list(pending)):
                outcome = future.result()
                yield pending.pop(future), outcome
        except KilledWorker as error:
            raise InputError(
                "One task ended several Dask workers, perhaps for lack of memory. See their logs."
            ) from error
        finally:
            if pending and client.status == "running":
                client.cancel(list(pending))


@contextlib.contextmanager
def _client(scheduler: Any) -> Iterator[Any]:
    if importlib.util.find_spec("distributed") is None:
        raise InputError('A scheduler needs Dask. Install the extra: pip install ".[dask]"')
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


def _require_workers(client: Any) -> None:
    def version() -> str | None:
        if importlib.util.find_spec("darkbayes") is None:
            return None
        return str(importlib.import_module("darkbayes").__version__)

    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        raise InputError(
            "The Dask scheduler has no workers. Start some with `dask worker ADDRESS --nthreads 1`."
        ) from None
    for address, found in client.run(version, on_error="ignore").items():
        if found != __version__:
            raise InputError(
                f"The Dask worker {address} has darkbayes {found or 'missing'}. "
                f"Install version {__version__} there."
            )
