"""Options that several commands share."""

import functools
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import typer

from darkbayes.cli.signatures import parameters_of, with_parameters
from darkbayes.core.errors import InputError
from darkbayes.models import LOCATION_SCALE, RANDOM_EFFECTS
from darkbayes.priors import PriorChoice
from darkbayes.priors.builtin import BUILTIN

_Result = TypeVar("_Result")

_PRIORS, _COMPUTING = "Priors", "Computing"

_PriorName = Annotated[
    str,
    typer.Option(
        "--prior",
        metavar="NAME",
        help=f"The priors on τ: {', '.join(BUILTIN)}, or FILE.py.",
        rich_help_panel=_PRIORS,
    ),
]
_PriorLS = Annotated[
    str | None,
    typer.Option(
        "--prior-ls",
        metavar="NAME",
        help="The prior for location-scale alone. A scale is a pure number: half-normal:3.",
        rich_help_panel=_PRIORS,
    ),
]
_PriorRE = Annotated[
    str | None,
    typer.Option(
        "--prior-re",
        metavar="NAME",
        help="The prior for random effects alone. A scale is in the data's units: half-t:0.5,df=4.",
        rich_help_panel=_PRIORS,
    ),
]
TrainingSize = Annotated[
    int | None,
    typer.Option(
        "--training-size",
        metavar="M",
        help="Measurements in a training sample. By default the fewest that the priors allow.",
        rich_help_panel=_PRIORS,
    ),
]
ModelWeights = Annotated[
    str | None,
    typer.Option(
        "--weights",
        metavar="LS,RE,NONE",
        help="Prior weights of location-scale, random effects and no dark uncertainty.",
        rich_help_panel=_PRIORS,
    ),
]
Pairs = Annotated[
    int | None,
    typer.Option("--pairs", metavar="N", help="Use a seeded subset of N training samples."),
]
Seed = Annotated[int, typer.Option("--seed", metavar="S", help="One seed gives one result.")]
Workers = Annotated[
    int | None,
    typer.Option(
        "--workers",
        metavar="N",
        help="Processes on this machine. By default one a core, up to 8.",
        rich_help_panel=_COMPUTING,
    ),
]
SchedulerAddress = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on the Dask cluster at this address.",
        rich_help_panel=_COMPUTING,
    ),
]


def _prior_choice(
    prior: _PriorName = "reference", prior_ls: _PriorLS = None, prior_re: _PriorRE = None
) -> PriorChoice:
    if prior_ls is None and prior_re is None:
        return prior
    return {LOCATION_SCALE: prior_ls or prior, RANDOM_EFFECTS: prior_re or prior}


def takes_priors(command: Callable[..., _Result]) -> Callable[..., _Result]:
    """Give `command` --prior, --prior-ls and --prior-re in place of its `prior` parameter."""
    options = parameters_of(_prior_choice)

    @functools.wraps(command)
    def run(**arguments: Any) -> _Result:
        prior = _prior_choice(*(arguments.pop(option.name) for option in options))
        return command(prior=prior, **arguments)

    parameters = parameters_of(command)
    place = [parameter.name for parameter in parameters].index("prior")
    parameters[place : place + 1] = options
    return with_parameters(run, parameters)


def numbers(text: str | None, flag: str) -> list[float] | None:
    """The numbers in an option such as "1,1,2"."""
    if text is None:
        return None
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"Cannot read {flag} {text}. Give numbers with commas between.") from None
