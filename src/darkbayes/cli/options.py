"""Options that several commands share."""

from typing import Annotated

import typer

from darkbayes.errors import InputError
from darkbayes.models import LOCATION_SCALE, RANDOM_EFFECTS
from darkbayes.priors import PriorChoice
from darkbayes.priors.builtin import BUILTIN

_PRIORS, _COMPUTING = "Priors", "Computing"

PriorName = Annotated[
    str,
    typer.Option(
        "--prior",
        metavar="NAME",
        help=f"The priors on τ: {', '.join(BUILTIN)}, or FILE.py.",
        rich_help_panel=_PRIORS,
    ),
]
PriorLS = Annotated[
    str | None,
    typer.Option(
        "--prior-ls",
        metavar="NAME",
        help="The prior for location-scale alone. A scale is a pure number: half-normal:3.",
        rich_help_panel=_PRIORS,
    ),
]
PriorRE = Annotated[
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


def prior_choice(both: str, location_scale: str | None, random_effects: str | None) -> PriorChoice:
    """What --prior, --prior-ls and --prior-re ask for together."""
    if location_scale is None and random_effects is None:
        return both
    return {LOCATION_SCALE: location_scale or both, RANDOM_EFFECTS: random_effects or both}


def numbers(text: str | None, flag: str) -> list[float] | None:
    """The numbers in an option such as "1,1,2"."""
    if text is None:
        return None
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"Cannot read {flag} {text}. Give numbers with commas between.") from None
