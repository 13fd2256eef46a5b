"""The commands that list, export and render files."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

import darkbayes
from darkbayes import datasets as bundled
from darkbayes.cli import options
from darkbayes.cli.output import reports
from darkbayes.core.errors import InputError
from darkbayes.core.files import write_atomically
from darkbayes.core.text import printable
from darkbayes.engines.stan.programs import file_stem, load_program
from darkbayes.models import PAPER_MODELS, choose_models, with_priors
from darkbayes.records.document import SCHEMA
from darkbayes.report import words
from darkbayes.report.blocks import Outline, Section, Table
from darkbayes.report.terminal import show
from darkbayes.results import IntrinsicBayesFactor, Result


def datasets(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="Show this set.")] = None,
    export: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Write the set NAME to a file, for you to edit."),
    ] = None,
    verdicts: Annotated[
        bool, typer.Option("--verdicts", help="Print the verdict on each set, as Markdown.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the list as JSON.")] = False,
) -> None:
    """List the bundled sets, or export one as a template for your own file."""
    if export:
        if name is None:
            raise InputError("--export needs a set: darkbayes datasets newton-g --export g.csv")
        _write_new(bundled.template(name, export))
        return
    chosen = bundled.load(name).name if name else None
    entries = [entry for entry in bundled.catalogue() if chosen in (None, entry.name)]
    if as_json:
        listed = [dataclasses.asdict(entry) for entry in entries]
        if verdicts:
            listed = [entry | _verdict(_analysed(entry["name"])) for entry in listed]
        print(json.dumps({"schema": SCHEMA, "kind": "datasets", "datasets": listed}, indent=1))
    elif verdicts:
        print(_verdict_table([entry.name for entry in entries]))
    elif name:
        print(*bundled.template(name, f"{chosen}.csv").values(), sep="\n", end="")
    else:
        rows = [
            (e.name, f"{e.description}. Unit: {e.unit}. Source: {e.source}.", str(e.n))
            for e in entries
        ]
        table = Table(("name", "what it is", "n"), rows, text_columns=2)
        opening = "Use a name in place of a file: darkbayes ibf newton-g"
        show(Outline("", [opening], [Section("Bundled sets", [table], brief=True)]))


@reports
def report(
    result: Annotated[Path, typer.Argument(metavar="FILE.json", help="A result made with --save.")],
) -> Result:
    """Show a saved result again, or write its report or figures. Nothing is recomputed."""
    return darkbayes.load_result(result)


@options.takes_models
def stan(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")],
    modelling: options.Modelling,
    linear: Annotated[
        int | None,
        typer.Option(
            metavar="P",
            min=1,
            help="Write the programs for a fit to covariates, with P coefficients.",
        ),
    ] = None,
) -> None:
    """Write the Stan programs to DIR, to edit for `check --stan-dir` or to run in CmdStan."""
    models = choose_models(modelling["models"])
    if modelling["use_dof"]:
        models = (*(model.with_dof for model in PAPER_MODELS), *models[len(PAPER_MODELS) :])
    if linear and models != PAPER_MODELS:
        raise InputError("Only the two standard models take covariates. Leave out --linear.")
    _write_new(
        {
            folder / f"{file_stem(c.model, linear=bool(linear))}.stan": load_program(c, linear).code
            for c in with_priors(models, modelling["prior"], linear or 1)
        }
    )


def _write_new(files: Mapping[Path, str]) -> None:
    """Write files that the user will edit, so never over other content."""
    for path, text in files.items():
        if path.is_file() and path.read_bytes() != text.encode():
            raise InputError(f"{path} exists and differs. Name another place, or delete it first.")
    for path, text in files.items():
        write_atomically(path, text)
        print(printable(f"Wrote {path}"))


def _analysed(name: str) -> IntrinsicBayesFactor:
    return darkbayes.intrinsic_bayes_factor(bundled.load(name))


def _verdict(result: IntrinsicBayesFactor) -> dict[str, float]:
    return {
        "average_log_ibf": result.average_log_ibf,
        "median_log_ibf": result.median_log_ibf,
        "empirical_probability": result.empirical_probability,
        "no_dark_uncertainty": result.three_model_probabilities["no_dark_uncertainty"],
    }


def _verdict_table(names: list[str]) -> str:
    lines = [
        "| set | favours | average log IBF | median | empirical probability "
        "| P(no dark uncertainty) |",
        "| --- | --- | ---: | ---: | ---: | ---: |",
    ]
    for name in names:
        result = _analysed(name)
        average, median, share, neither = _verdict(result).values()
        lines.append(
            f"| `{name}` | {words.leaning(result)} | {average:+.3f} | {median:+.3f} "
            f"| {share:.3f} | {words.probability(neither)} |"
        )
    return "\n".join(lines)
