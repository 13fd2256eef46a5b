"""The one seam through which independent tasks reach processor cores, here or on a cluster.

A task carries its own seed, so where and in what order it runs cannot change its result.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Hashable, Sequence
from typing import Any, TypeAlias, TypeVar

from darkbayes.core.arguments import whole_number
from darkbayes.core.errors import InputError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

#: The address of a Dask scheduler, or a `distributed.Client`.
Scheduler: TypeAlias = Any


def run_tasks(
    function: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    *,
    workers: int | None = None,
    scheduler: Scheduler = None,
    setup: Callable[[Task], Hashable] = lambda task: None,
) -> Generator[tuple[int, Outcome], None, None]:
    """Yield (index, function(task)) as each task finishes. Closing the generator stops the rest.

    Args:
        function: Applied to each task. Both must survive cloudpickle.
        tasks: In the order in which they should start.
        workers: The number of local processes: one a core by default; 1 stays in this process.
        scheduler: Run on this Dask cluster instead.
        setup: Names the costly preparation that a task needs, such as compiling a model, so
            that local workers keep to tasks they are prepared for. None if it needs none.
    """
    if scheduler is not None:
        if workers is not None:
            raise InputError("Give either workers or a scheduler: a cluster has its own workers.")
        from darkbayes.execution.cluster import run_on_cluster

        return run_on_cluster(function, tasks, scheduler)
    from darkbayes.execution import local

    count = local.cores() if workers is None else whole_number(workers, "The number of workers", 1)
    if min(count, len(tasks)) <= 1:
        return local.run_here(function, tasks)
    return local.run_in_processes(function, tasks, min(count, len(tasks)), setup)
