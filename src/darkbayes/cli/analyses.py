"""The commands that analyse one set of measurements, or each of many."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import darkbayes
from darkbayes.cli import options, panels
from darkbayes.cli.output import reports
from darkbayes.cli.reading import DataOrSets, reads_data
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.core.sets import Sets
from darkbayes.results import Result


@reads_data
@reports
@options.takes_models
def ibf(
    data: DataOrSets,
    modelling: options.Modelling,
    pairs: options.Pairs = None,
    seed: options.Seed = 0,
    training_size: options.TrainingSize = None,
    weights: options.ModelWeights = None,
    workers: options.Workers = None,
    scheduler: options.SchedulerAddress = None,
) -> Result:
    """Which model do the data favour? The intrinsic Bayes factor, analytically."""
    return _run(
        darkbayes.intrinsic_bayes_factor,
        data,
        workers,
        scheduler,
        **modelling,
        training_size=training_size,
        pairs=pairs,
        weights=options.numbers(weights, "--weights"),
        rng=seed,
    )


@reads_data
@reports
@options.takes_models
def check(
    data: Measurements,
    modelling: options.Modelling,
    engine: Annotated[
        list[str] | None,
        typer.Option(metavar="pymc|stan", help="Check with this engine only. By default, both."),
    ] = None,
    pairs: Annotated[
        int, typer.Option(metavar="N", help="Check at most N training samples, chosen at random.")
    ] = 120,
    draws: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Draws for each training sample, over four chains. By default as many as needed.",
            rich_help_panel=panels.TUNING,
        ),
    ] = None,
    stan_dir: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Run your own copies of the Stan programs.",
            rich_help_panel=panels.TUNING,
        ),
    ] = None,
    seed: options.Seed = 0,
    training_size: options.TrainingSize = None,
    weights: options.ModelWeights = None,
    workers: options.Workers = None,
    scheduler: options.SchedulerAddress = None,
) -> Result:
    """Confirm the intrinsic Bayes factor, by computing it again with MCMC in PyMC and Stan.

    Exit status: 0 if the two results agree, 1 if they do not, 2 for bad input, 3 if inconclusive.
    """
    return darkbayes.cross_check(
        data,
        engines=engine or None,
        **modelling,
        training_size=training_size,
        pairs=pairs,
        weights=options.numbers(weights, "--weights"),
        draws=draws,
        stan_dir=stan_dir,
        rng=seed,
        workers=workers,
        scheduler=scheduler,
        progress=True,
    )


@reads_data
@reports
@options.takes_models
def consensus(
    data: DataOrSets,
    modelling: options.Modelling,
    level: Annotated[
        float, typer.Option(metavar="P", help="The probability inside each interval.")
    ] = 0.95,
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN=VALUE,…",
            help="With covariates, also give the fitted value here. May be repeated.",
        ),
    ] = None,
    pairs: options.Pairs = None,
    seed: options.Seed = 0,
    training_size: options.TrainingSize = None,
    weights: options.ModelWeights = None,
    workers: options.Workers = None,
    scheduler: options.SchedulerAddress = None,
) -> Result:
    """The value and uncertainty to publish, under each model and averaged over them."""
    return _run(
        darkbayes.consensus,
        data,
        workers,
        scheduler,
        level=level,
        at=[options.assignments(point, "--at") for point in at or ()],
        **modelling,
        training_size=training_size,
        pairs=pairs,
        weights=options.numbers(weights, "--weights"),
        rng=seed,
    )


@reads_data
@reports
@options.takes_models
def sensitivity(
    data: DataOrSets,
    modelling: options.Modelling,
    pairs: options.Pairs = None,
    seed: options.Seed = 0,
    training_size: options.TrainingSize = None,
    workers: options.Workers = None,
    scheduler: options.SchedulerAddress = None,
) -> Result:
    """Would the verdict survive another prior, another criterion, or one measurement fewer?"""
    return _run(
        darkbayes.sensitivity,
        data,
        workers,
        scheduler,
        **modelling,
        training_size=training_size,
        pairs=pairs,
        rng=seed,
    )


def _run(
    analysis: Callable[..., Any],
    data: DataOrSets,
    workers: int | None,
    scheduler: str | None,
    **arguments: Any,
) -> Result:
    """`analysis` of the one set, or of each of many."""
    if isinstance(data, Sets):
        return darkbayes.batch(
            analysis, data, workers=workers, scheduler=scheduler, progress=True, **arguments
        )
    if workers not in (None, 1) or scheduler:
        raise InputError("One set runs in one process. --workers and --scheduler need --by.")
    return analysis(data, **arguments)
