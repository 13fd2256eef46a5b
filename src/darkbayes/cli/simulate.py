"""The command that runs a simulation study."""

from pathlib import Path
from typing import Annotated, Any

import typer

import darkbayes
from darkbayes.cli import options, panels
from darkbayes.cli.output import reports
from darkbayes.cli.reading import reads_data
from darkbayes.core.measurements import Measurements
from darkbayes.execution.progress import announce
from darkbayes.results import Result

# The paper draws 10,000 data sets a cell. Models that are not normal take a thousand times as long
# for each, so they get fewer.
_REPETITIONS, _NUMERICAL_REPETITIONS = 10_000, 100


def _grid(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="The grid")


@reads_data
@reports
@options.takes_models
def simulate(
    modelling: options.Modelling,
    data: Measurements | None = None,
    scenario: Annotated[
        str | None,
        _grid("--scenario", "MODEL", "Draw the data from this model only, such as random-effects."),
    ] = None,
    n: Annotated[
        str | None, _grid("--n", "N,…", "Measurements in a set. By default 5,10,15,20.")
    ] = None,
    r: Annotated[
        str | None,
        _grid(
            "--r", "R,…", "The correlation of neighbouring values. By default -0.8,-0.4,0,0.4,0.8."
        ),
    ] = None,
    tau_ls: Annotated[
        str | None,
        _grid("--tau-ls", "T,…", "The factor τ of location-scale. By default 1,1.2,1.5,2,2.5,3."),
    ] = None,
    tau_re: Annotated[
        str | None,
        _grid(
            "--tau-re",
            "T,…",
            "The term τ of random effects, in the data's units. By default 0,0.25,0.5,1,1.5,2. "
            "With DATA, that default is multiplied by twice the median uncertainty.",
        ),
    ] = None,
    repetitions: Annotated[
        int | None,
        _grid(
            "--repetitions",
            "N",
            "Data sets for each cell of the grid. By default 10,000, or 100 with --model.",
        ),
    ] = None,
    pairs: options.Pairs = None,
    seed: options.Seed = 0,
    training_size: options.TrainingSize = None,
    workers: options.Workers = None,
    scheduler: options.SchedulerAddress = None,
    checkpoint: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Save finished cells to this file, so that the same command can resume.",
            rich_help_panel=panels.COMPUTING,
        ),
    ] = None,
) -> Result:
    """How often is the right model picked? A simulation study.

    It repeats the paper's study, or with DATA, uses the uncertainties and correlations of DATA.
    """
    sizes = options.numbers(n, "--n")
    if repetitions is None:
        numerical = modelling["models"] or modelling["use_dof"]
        repetitions = _NUMERICAL_REPETITIONS if numerical else _REPETITIONS
    try:
        result = darkbayes.simulate(
            data,
            scenario=scenario,
            n=sizes and [int(size) if size.is_integer() else size for size in sizes],
            r=options.numbers(r, "--r"),
            tau_ls=options.numbers(tau_ls, "--tau-ls"),
            tau_re=options.numbers(tau_re, "--tau-re"),
            repetitions=repetitions,
            **modelling,
            training_size=training_size,
            pairs=pairs,
            rng=seed,
            workers=workers,
            scheduler=scheduler,
            checkpoint=checkpoint,
            progress=True,
        )
    except KeyboardInterrupt:
        if checkpoint:
            announce(f"The same command resumes from {checkpoint}.")
        raise
    return result
