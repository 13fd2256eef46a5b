"""The two models in either engine, as samplers. PyMC and Stan load in the process that samples."""

from __future__ import annotations

import os
from collections.abc import Hashable
from dataclasses import dataclass

import cloudpickle

from darkbayes._linalg import rotate
from darkbayes.engines.protocol import Posterior, Sampler, Settings
from darkbayes.engines.stan_programs import load_program, stan_data
from darkbayes.engines.stan_source import Program
from darkbayes.errors import InputError
from darkbayes.measurements import Measurements
from darkbayes.models import RANDOM_EFFECTS
from darkbayes.priors import Prior, Spectrum

ENGINES = ("pymc", "stan")

#: Stan gets the dense U for every fit, which takes seconds beyond this size.
MAX_STAN_SIZE = 500

# Stan's `eigenvalues_sym` errs by 1e-16 of the largest eigenvalue of a correlated U.
_MAX_STAN_CONDITION = 1e14


def standard_sampler(
    engine: str,
    model: str,
    data: Measurements,
    prior: Prior,
    stan_dir: str | os.PathLike[str] | None = None,
) -> Sampler:
    """`model` under `prior` in `engine`."""
    eigenvalues, ones, _ = rotate(data)
    if engine == "pymc":
        u = Spectrum.of(data.uncertainties, eigenvalues, ones)
        return PyMCSampler(model, cloudpickle.dumps(prior), data, u)
    if data.n > MAX_STAN_SIZE:
        raise InputError(
            f"The Stan programs take at most {MAX_STAN_SIZE} measurements, and there are "
            f"{data.n:,}. Check with --engine pymc."
        )
    graded = eigenvalues.max() > _MAX_STAN_CONDITION * eigenvalues.min()
    if graded and model == RANDOM_EFFECTS and data.correlation is not None:
        raise InputError(
            "Stan cannot decompose a correlated U whose uncertainties span more than 7 decades. "
            "Check with --engine pymc."
        )
    return StanSampler(load_program(model, prior, stan_dir), data, (prior.lower, prior.upper))


@dataclass(frozen=True)
class PyMCSampler:
    """One of the two models in PyMC."""

    model: str
    prior: bytes
    data: Measurements
    u: Spectrum

    @property
    def setup(self) -> Hashable:
        return self.model

    def __call__(self, rows: tuple[int, ...], settings: Settings) -> Posterior:
        from darkbayes.engines import pymc_models

        values = pymc_models.model_data(self.model, self.data, self.u, rows)
        return pymc_models.sample(self.model, self.prior, values, settings)


@dataclass(frozen=True)
class StanSampler:
    """One of the two models in Stan."""

    program: Program
    data: Measurements
    bounds: tuple[float, float]
    setup: Hashable = None

    def require_valid(self) -> None:
        """Raise the compiler's complaint now, and not after the other engine has run."""
        from darkbayes.engines import stan_runtime

        stan_runtime.density_of(self.program, stan_data(self.data, (0, 1), *self.bounds))

    def __call__(self, rows: tuple[int, ...], settings: Settings) -> Posterior:
        from darkbayes.engines import stan_runtime

        return stan_runtime.sample(self.program, stan_data(self.data, rows, *self.bounds), settings)
