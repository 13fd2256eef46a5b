"""The Stan program of each model: finding it, and putting a density and a prior into it.

Each normal model has a program of its own, and a second for a linear mean. Every other model is
`independent.stan` with the body of `log_density` replaced.
"""

from __future__ import annotations

import dataclasses
import os
import re
import textwrap
from pathlib import Path

from darkbayes.core.errors import InputError
from darkbayes.engines.stan.source import Program, blank_comments, block_after
from darkbayes.models import PAPER_MODELS, Candidate, Model, NormalModel
from darkbayes.priors.builtin import AS_WRITTEN

# What a prior may use, for a factor's `log_prior(tau)`, which is not given it.
_UNIT_SPECTRUM = {
    "typical": "real typical = 1;",
    "lambda": "vector[1] lambda = rep_vector(1, 1);",
    "weight": "vector[1] weight = rep_vector(1, 1);",
}
# The same for a term's `log_prior` with a design of one column.
_ONE_COLUMN = {"weight": "vector[size(lambda)] weight = square(design[ : , 1]);"}

_REFERENCE_FOR_A_TERM = "return log(sum(inv_square(tau + lambda / tau))) / 2;"


def shipped_folder() -> Path:
    """Where the programs are: inside an installed package, or beside `src` in a checkout."""
    package = Path(__file__).parents[2]
    return next(
        f for f in (package / "models_stan", package.parents[1] / "models_stan") if f.is_dir()
    )


def file_stem(model: Model, *, linear: bool) -> str:
    """The name of the model's program, without its ending."""
    if any(model is normal.with_dof for normal in PAPER_MODELS):
        return f"{model.name}_dof"
    return f"{model.name}_linear" if linear else model.name


def load_program(
    candidate: Candidate,
    coefficients: int | None = None,
    folder: str | os.PathLike[str] | None = None,
) -> Program:
    """The candidate's program, with its prior.

    Args:
        candidate: The model and its prior. The reference prior leaves `log_prior` as it is written.
        coefficients: The number of columns of the design; None for one mean.
        folder: Holds the user's edited copies, to be used in place of the shipped programs.
    """
    model, prior = candidate
    name = f"{file_stem(model, linear=coefficients is not None)}.stan"
    if folder is None:
        if prior.stan is None:
            raise InputError(
                f"The prior {prior.name} has no Stan form. Give the Prior a stan= body."
            )
        program = _shipped(model, name)
    elif Path(folder, name).is_file():
        program = Program.read(Path(folder, name))
    else:
        raise InputError(
            f"There is no {Path(folder, name)}. Write the programs with: darkbayes stan {folder}, "
            "adding the same --model and --use-dof, or --linear P for covariates."
        )
    if prior.stan is None or prior.stan == AS_WRITTEN:
        return program
    locals_ = _ONE_COLUMN if coefficients == 1 else {}
    if isinstance(model, NormalModel) and model.tau.is_factor:
        locals_ = _UNIT_SPECTRUM
    lines = [line for word, line in locals_.items() if re.search(rf"\b{word}\b", prior.stan)]
    return _with_body(program, "log_prior", prior.name, *lines, prior.stan)


def _shipped(model: Model, name: str) -> Program:
    if isinstance(model, NormalModel):
        return Program.read(shipped_folder() / name)
    if model.stan is None:
        raise InputError(f"The model {model.name} has no Stan form. Give the Model a stan= body.")
    program = dataclasses.replace(Program.read(shipped_folder() / "independent.stan"), name=name)
    program = _with_body(program, "log_density", model.name, model.stan)
    if model.tau.is_factor:
        return program
    return _with_body(program, "log_prior", "reference", _REFERENCE_FOR_A_TERM)


def _with_body(program: Program, function: str, source: str, *parts: str) -> Program:
    body = block_after(rf"\breal\s+{function}\s*\([^)]*\)", blank_comments(program.code))
    if body is None:
        raise InputError(f"{program.name} has no function {function}, so {source} cannot be set.")
    lines = [line for part in parts for line in textwrap.dedent(part).strip().splitlines()]
    text = "".join(f"\n    {line}" for line in [f"// Replaced by: {source!a}", *lines])
    code = f"{program.code[: body.start]}{text}\n  {program.code[body.stop :]}"
    return dataclasses.replace(program, code=code)
