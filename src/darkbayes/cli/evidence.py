"""The command that gives the evidence of a Stan program."""

import contextlib
import json
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import darkbayes
from darkbayes.core.errors import DarkbayesWarning, InputError
from darkbayes.core.text import printable

_SCHEMA = 1  # the version of the JSON document
_NOT_RELIABLE = 3


def _sampler_option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Sampling, without --draws")


def evidence(
    program: Annotated[
        Path, typer.Argument(metavar="PROGRAM.stan", help="The Stan program, as you would run it.")
    ],
    more_draws: Annotated[list[Path] | None, typer.Argument(metavar="DRAWS", hidden=True)] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help="The program's data.")
    ] = None,
    draws: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE...",
            help="Use the draws of your own fit: CmdStan's CSV files, or a netCDF file.",
        ),
    ] = None,
    as_written: Annotated[
        bool,
        typer.Option(
            "--no-normalise", help="Take the priors as written, even if they do not integrate to 1."
        ),
    ] = False,
    seed: Annotated[
        int, typer.Option(metavar="S", help="The same seed gives the same result.")
    ] = 0,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON instead of the summary.")
    ] = False,
    samples: Annotated[int, _sampler_option("N", "The draws to keep, over all chains.")] = 4_000,
    chains: Annotated[int, _sampler_option("N", "The number of chains.")] = 4,
    warmup: Annotated[int, _sampler_option("N", "The warm-up draws of each chain.")] = 1_000,
    adapt_delta: Annotated[
        float, _sampler_option("P", "Raise this towards 1 if there are divergences.")
    ] = 0.85,
    max_treedepth: Annotated[
        int, _sampler_option("N", "Raise this if draws reach the limit on tree depth.")
    ] = 10,
    inits: Annotated[
        str | None,
        _sampler_option("FILE.json|R", "Initial values, or R for random ones from -R to R."),
    ] = None,
) -> None:
    """What is the evidence (marginal likelihood) of your own Stan program?"""
    if more_draws and not draws:
        raise InputError(f"Say what {more_draws[0]} is, with --data or --draws before it.")
    # The program may print, and the result states its own doubts.
    with (
        contextlib.redirect_stdout(sys.stderr),
        warnings.catch_warnings(action="ignore", category=DarkbayesWarning),
    ):
        found = darkbayes.stan_evidence(
            program,
            data,
            draws=[*draws, *(more_draws or ())] if draws else samples,  # as from `--draws fit*.csv`
            normalise=not as_written,
            inits=_number_or_path(inits),
            chains=chains,
            warmup=warmup,
            adapt_delta=adapt_delta,
            max_treedepth=max_treedepth,
            rng=seed,
        )
    if as_json:
        opening = {"schema": _SCHEMA, "kind": "evidence", "darkbayes": darkbayes.__version__}
        document = opening | {"program": program.name, "seed": seed} | found.to_dict()
        print(json.dumps(document, indent=1, allow_nan=False))
    else:
        print(*map(printable, str(found).split("\n")), sep="\n")
    if not found.reliable:
        raise typer.Exit(_NOT_RELIABLE)


def _number_or_path(text: str | None) -> float | Path | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return Path(str(text))
