"""Options that several commands share."""

import functools
import re
from collections.abc import Callable
from typing import Annotated, Any, TypedDict, TypeVar

import typer

from darkbayes.cli import panels
from darkbayes.cli.signatures import parameters_of, with_parameters
from darkbayes.core.errors import InputError
from darkbayes.models import PAPER_MODELS, PriorChoice
from darkbayes.models.choice import FURTHER_MODELS
from darkbayes.priors.builtin import BUILTIN

_Result = TypeVar("_Result")

_Models = Annotated[
    list[str] | None,
    typer.Option(
        "--model",
        metavar="NAME",
        help=f"Compare this model too: {', '.join(FURTHER_MODELS)}, or FILE.py. May be repeated.",
        rich_help_panel=panels.MODELS,
    ),
]
_UseDof = Annotated[
    bool,
    typer.Option(
        "--use-dof",
        help="Allow for each uncertainty's degrees of freedom, in the two standard models.",
        rich_help_panel=panels.MODELS,
    ),
]
_PriorName = Annotated[
    str,
    typer.Option(
        "--prior",
        metavar="NAME",
        help=f"The prior on the dark uncertainty τ: {', '.join(BUILTIN)}, or FILE.py.",
        rich_help_panel=panels.MODELS,
    ),
]
_PriorLS = Annotated[
    str | None,
    typer.Option(
        "--prior-ls",
        metavar="NAME",
        help="The prior for location-scale alone, and other models in which τ is a factor. Its "
        "scale has no unit, as in half-normal:3.",
        rich_help_panel=panels.TUNING,
    ),
]
_PriorRE = Annotated[
    str | None,
    typer.Option(
        "--prior-re",
        metavar="NAME",
        help="The prior for random effects alone, and other models in which τ is added. Its "
        "scale is in the data's units, as in half-t:0.5,df=4.",
        rich_help_panel=panels.TUNING,
    ),
]
TrainingSize = Annotated[
    int | None,
    typer.Option(
        "--training-size",
        metavar="M",
        help="Measurements in a training sample. By default the fewest that the priors allow.",
        rich_help_panel=panels.TUNING,
    ),
]
ModelWeights = Annotated[
    str | None,
    typer.Option(
        "--weights",
        metavar="LS,RE,NONE",
        help="Prior weights of location-scale, random effects and no dark uncertainty, and then "
        "of each added model.",
        rich_help_panel=panels.TUNING,
    ),
]
Pairs = Annotated[
    int | None,
    typer.Option(
        "--pairs",
        metavar="N",
        help="Use only N training samples, chosen at random.",
        rich_help_panel=panels.TUNING,
    ),
]
Seed = Annotated[
    int,
    typer.Option(
        "--seed",
        metavar="S",
        help="The same seed gives the same result.",
        rich_help_panel=panels.TUNING,
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(
        "--workers",
        metavar="N",
        help="The number of processes. By default one for each core, up to 8.",
        rich_help_panel=panels.COMPUTING,
    ),
]
SchedulerAddress = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on the Dask cluster at this address.",
        rich_help_panel=panels.COMPUTING,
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
