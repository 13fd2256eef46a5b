"""One analysis of each of many sets.

Each set gets the very function that a single one gets, with the same seed, so its result does not
depend on the other sets or on where it ran. What the table of all sets shows is computed at once.
The rest of a quick analysis waits until it is read. That is less work than sending its result from
another process, so by default it stays in this one.
"""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

from darkbayes.analyses.consensus import consensus
from darkbayes.analyses.ibf import intrinsic_bayes_factor
from darkbayes.analyses.sensitivity import sensitivity
from darkbayes.core.arguments import as_seed
from darkbayes.core.choices import defined_in_file, names_a_file
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements, distinct_labels, require_measurements
from darkbayes.core.sets import Sets, none_left
from darkbayes.execution import Scheduler, run_tasks
from darkbayes.execution.progress import progress_bar
from darkbayes.models import PAPER_MODELS, choose_models
from darkbayes.priors import Prior
from darkbayes.records.base import frozen
from darkbayes.records.batch import AnalysedSet, comparison_of
from darkbayes.results import Batch, Consensus, IntrinsicBayesFactor, Sensitivity

_Result = TypeVar("_Result", bound=IntrinsicBayesFactor | Consensus | Sensitivity)

# The values in the sets of one task, which then takes about a second: for a quick analysis, and for
# one with variations or with a mean that is integrated numerically. A larger set is never quick.
_QUICK_TASK, _SLOW_TASK = 1_000, 25


def batch(
    analysis: Callable[..., _Result],
    sets: Mapping[Any, Measurements],
    *,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool = False,
    **options: Any,
) -> Batch[_Result]:
    """Run one analysis on each set. One that cannot be analysed is listed, and stops no other.

    Args:
        analysis: `intrinsic_bayes_factor`, `consensus` or `sensitivity`.
        sets: What `read_sets` gives, or any dictionary of `Measurements` by name.
        workers: The number of processes; by default one a core, up to 8, where that saves time.
        scheduler: The address of a Dask scheduler, or a `distributed.Client`, to run on instead.
        progress: Show a progress bar on standard error.
        options: Keywords of `analysis`, such as `prior` or `level`. All sets share them.

    Returns:
        Each set's usual result or its error, with one table, one figure and one report for all.

    Raises:
        InputError: An argument cannot be used, or no set can be analysed.

    Example:
        >>> import darkbayes
        >>> sets = darkbayes.read_sets("meta-bcg", by="allocation")
        >>> result = batch(darkbayes.consensus, sets)
        >>> list(result.results), list(result.errors)
        (['random', 'systematic'], ['alternate'])
    """
    if analysis not in (intrinsic_bayes_factor, consensus, sensitivity):
        raise InputError(
            f"A batch cannot run {analysis!r}. Give one of the functions "
            "darkbayes.intrinsic_bayes_factor, darkbayes.consensus and darkbayes.sensitivity."
        )
    named, options = _as_sets(sets), _shared(analysis, options)
    is_slow = bool(options["models"] or options.get("use_dof") or analysis is sensitivity)
    tasks = list(_tasks(named, _SLOW_TASK if is_slow else _QUICK_TASK))
    is_quick = not is_slow and all(data.n < _QUICK_TASK for data in named.values())
    if is_quick and workers is None and scheduler is None:
        workers = 1
    work = partial(_analyse, partial(analysis, **options), complete=is_slow or workers != 1)
    found: dict[str, AnalysedSet[Any]] = {
        name: AnalysedSet(name=name, result=None, error=e) for name, e in named.errors.items()
    }
    with (
        progress_bar("Sets", len(named), show=progress and len(tasks) > 1) as advance,
        contextlib.closing(run_tasks(work, tasks, workers=workers, scheduler=scheduler)) as done,
    ):
        for _, analysed in done:
            found |= {each.name: each for each in analysed}
            advance(len(analysed))
    in_order = [found[name] for name in named.entries]
    first = next((each.result for each in in_order if each.result is not None), None)
    if first is None:
        # A set that was read has the more telling reason, which may be an option's fault.
        raise none_left({name: str(found[name].error) for name in named or named.entries})
    return Batch(
        data=None,
        candidates=first.candidates,
        use_dof=first.use_dof,
        name=named.name,
        by=frozen(list(named.by)),
        notes=frozen(list(named.notes)),
        sets=frozen(in_order),
    )


def _as_sets(sets: object) -> Sets:
    if isinstance(sets, Sets):
        return sets
    if not isinstance(sets, Mapping) or not sets:
        raise InputError(
            "A batch needs a dictionary of Measurements by name, with at least one. Read a file or "
            "a frame with darkbayes.read_sets first."
        )
    for data in sets.values():
        require_measurements(data)
    return Sets(dict(zip(distinct_labels(list(sets), len(sets)), sets.values(), strict=True)))


def _shared(analysis: Callable[..., object], options: dict[str, Any]) -> dict[str, Any]:
    """`options` with one seed for all sets, and with users' files run once, on this machine."""
    inspect.signature(analysis).bind(None, **options)

    def loaded(prior: object) -> object:
        if isinstance(prior, Mapping):
            return {model: loaded(each) for model, each in prior.items()}
        is_file = isinstance(prior, str) and names_a_file(prior)
        return defined_in_file(str(prior), Prior) if is_file else prior

    return options | {
        "models": choose_models(options.get("models", ()))[len(PAPER_MODELS) :],
        "prior": loaded(options.get("prior", "reference")),
        "rng": as_seed(options.get("rng", 0)),
    }


def _tasks(sets: Sets, values: int) -> Iterator[list[tuple[str, Measurements]]]:
    """The sets in order, in parts that have about this many `values`."""
    task, size = [], 0
    for name, data in sets.items():
        task.append((name, data))
        if (size := size + data.n) >= values:
            yield task
            task, size = [], 0
    if task:
        yield task


def _analyse(
    analysis: Callable[[Measurements], _Result],
    task: Sequence[tuple[str, Measurements]],
    *,
    complete: bool,
) -> list[AnalysedSet[_Result]]:
    """With `complete` no entry waits, so that the nodes behind it are neither kept nor sent."""
    analysed: list[AnalysedSet[_Result]] = []
    for name, data in task:
        try:
            result = analysis(data)
            if complete:
                result.complete()
            else:
                comparison_of(result).complete("scatter", "fit")
                if isinstance(result, Consensus) and data.design:
                    result.complete("coefficients", "fitted")
            analysed.append(AnalysedSet(name=name, result=result, error=None))
        except (ArithmeticError, ValueError) as error:
            fault = f"This is a fault in darkbayes. Please report it: {error!r}"
            reason = str(error) if isinstance(error, InputError) else fault
            analysed.append(AnalysedSet(name=name, result=None, error=reason))
    return analysed
