"""Options that several commands share."""

import functools
import re
from collections.abc import Callable
from typing import Annotated, Any, TypedDict, TypeVar

import typer

from darkbayes.cli.signatures import parameters_of, with_parameters
from darkbayes.core.errors import InputError
from darkbayes.models import PAPER_MODELS, PriorChoice
from darkbayes.models.choice import FURTHER_MODELS
from darkbayes.priors.builtin import BUILTIN

_Result = TypeVar("_Result")

_MODELS, _PRIORS, _COMPUTING = "Models", "Priors", "Computing"

_Models = Annotated[
    list[str] | None,
    typer.Option(
        "--model",
        metavar="NAME",
        help=f"Compare this model too: {', '.join(FURTHER_MODELS)}, or FILE.py. May be repeated.",
        rich_help_panel=_MODELS,
    ),
]
_UseDof = Annotated[
    bool,
    typer.Option(
        "--use-dof",
        help="Give the two standard models the degrees of freedom of each uncertainty.",
        rich_help_panel=_MODELS,
    ),
]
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
        help="The prior where τ is a factor, as in location-scale. A scale is a pure "
        "number: half-normal:3.",
        rich_help_panel=_PRIORS,
    ),
]
_PriorRE = Annotated[
    str | None,
    typer.Option(
        "--prior-re",
        metavar="NAME",
        help="The prior where τ is a term, as in random effects. A scale is in the data's "
        "units: half-t:0.5,df=4.",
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
        help="Prior weights of location-scale, random effects and no dark uncertainty, and then "
        "of each added model.",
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


class Modelling(TypedDict):
    """The arguments that say which models are compared, and under which priors."""

    models: list[str]
    use_dof: bool
    prior: PriorChoice


def _modelling(
    model: _Models = None,
    use_dof: _UseDof = False,
    prior: _PriorName = "reference",
    prior_ls: _PriorLS = None,
    prior_re: _PriorRE = None,
) -> Modelling:
    each = {m.name: own or prior for m, own in zip(PAPER_MODELS, (prior_ls, prior_re), strict=True)}
    shared = prior_ls is None and prior_re is None
    return {"models": model or [], "use_dof": use_dof, "prior": prior if shared else each}


def takes_models(command: Callable[..., _Result]) -> Callable[..., _Result]:
    """Give `command` the options for models and priors in place of its `modelling` parameter."""
    options = parameters_of(_modelling)

    @functools.wraps(command)
    def run(**arguments: Any) -> _Result:
        modelling = _modelling(*(arguments.pop(option.name) for option in options))
        return command(modelling=modelling, **arguments)

    parameters = parameters_of(command)
    place = [parameter.name for parameter in parameters].index("modelling")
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


def assignments(text: str, flag: str) -> dict[str, str]:
    """The names and values in an option such as "year=2020,loop=A"."""
    parts = [part.partition("=") for part in re.split(r",(?=[^,=]+=)", text)]
    if not all(name.strip() and equals for name, equals, _ in parts):
        raise InputError(f"Cannot read {flag} {text}. Write COLUMN=VALUE, with commas between.")
    return {name.strip(): value.strip() for name, _, value in parts}
