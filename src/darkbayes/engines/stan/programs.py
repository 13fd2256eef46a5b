"""The two models in Stan: finding the programs, setting their prior, and their data."""

from __future__ import annotations

import dataclasses
import os
import re
import textwrap
from pathlib import Path
from typing import Any

from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.engines.stan.source import Program, blank_comments, block_after
from darkbayes.models import LOCATION_SCALE
from darkbayes.priors import Prior
from darkbayes.priors.builtin import AS_WRITTEN

# What a prior may use, for the location-scale `log_prior`, whose only argument is tau.
_UNIT_SPECTRUM = {
    "typical": "real typical = 1;",
    "lambda": "vector[1] lambda = rep_vector(1, 1);",
    "weight": "vector[1] weight = rep_vector(1, 1);",
}


def shipped_folder() -> Path:
    """Where the programs are: inside an installed package, or beside `src` in a checkout."""
    package = Path(__file__).parents[2]
    return next(
        f for f in (package / "models_stan", package.parents[1] / "models_stan") if f.is_dir()
    )


def load_program(model: str, prior: Prior, folder: str | os.PathLike[str] | None = None) -> Program:
    """The program for `model`, with the body of `log_prior` replaced unless it is the reference."""
    path = Path(shipped_folder() if folder is None else folder, f"{model}.stan")
    if not path.is_file():
        raise InputError(
            f"There is no {path}. Write both programs with: darkbayes stan {path.parent}"
        )
    program = Program.read(path)
    if prior.stan is None and folder is None:
        raise InputError(f"The prior {prior.name} has no Stan form. Give the Prior a stan= body.")
    if prior.stan is None or prior.stan == AS_WRITTEN:
        return program
    body = block_after(r"\breal\s+log_prior\s*\([^)]*\)", blank_comments(program.code))
    if body is None:
        raise InputError(
            f"{path} has no function log_prior, so the prior {prior.name} cannot be set."
        )
    lines = textwrap.dedent(prior.stan).strip().splitlines()
    if model == LOCATION_SCALE:
        lines[:0] = [
            line for name, line in _UNIT_SPECTRUM.items() if re.search(rf"\b{name}\b", prior.stan)
        ]
    text = "".join(f"\n    {line}" for line in [f"// Replaced by: {prior.name!a}", *lines])
    code = f"{program.code[: body.start]}{text}\n  {program.code[body.stop :]}"
    return dataclasses.replace(program, code=code)


def stan_data(
    data: Measurements, rows: tuple[int, ...], lower: float, upper: float
) -> dict[str, Any]:
    """The data block of either program, for a fit to `rows`."""
    return {
        "N": data.n,
        "x": data.offsets,
        "U": data.covariance,
        "n": len(rows),
        "rows": [row + 1 for row in rows],
        "tau_min": lower,
        "tau_max": upper,
    }
