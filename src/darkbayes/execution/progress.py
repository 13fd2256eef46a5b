"""Progress on standard error."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import TypeAlias

from darkbayes.core.text import printable

#: Whether to show a bar; or a function to call instead, with the steps done and their total.
Progress: TypeAlias = bool | Callable[[int, int], object]


def announce(*lines: str) -> None:
    """Say what is known so far, or what the wait is for."""
    for line in lines:
        print(printable(line), file=sys.stderr, flush=True)


@contextlib.contextmanager
def progress_bar(
    description: str, total: int, *, show: Progress, done: int = 0
) -> Iterator[Callable[[int], None]]:
    """Give a function that advances the bar. A log file gets a line at each tenth instead."""
    if not show:
        yield lambda steps: None
        return
    if callable(show):

        def tell(steps: int) -> None:
            nonlocal done
            done += steps
            show(done, total)

        tell(0)
        yield tell
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, TimeElapsedColumn
    from rich.progress import Progress as Bar

    console = Console(stderr=True)
    if console.is_interactive:
        columns = (*Bar.get_default_columns(), MofNCompleteColumn(), TimeElapsedColumn())
        with Bar(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(description, total=total, completed=done)
            yield lambda steps: bar.advance(task, steps)
        return

    def advance(steps: int) -> None:
        nonlocal done
        before, done = done, done + steps
        if 10 * done // total > 10 * before // total:
            console.print(f"{description}: {done:,} of {total:,}", highlight=False, markup=False)

    yield advance
