"""The two models in either engine, as samplers. PyMC and Stan load in the process that samples."""

from __future__ import annotations

import os
from collections.abc import Hashable
from dataclasses import dataclass

import cloudpickle

from darkbayes.core.linalg import rotate
from darkbayes.core.measurements import Measurements
from darkbayes.engines.protocol import Sampler, SamplerRun, SamplerSettings
from darkbayes.engines.stan.programs import load_program, stan_data
from darkbayes.engines.stan.source import Program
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
    if engine == "pymc":
        eigenvalues, ones, _ = rotate(data)
        return PyMCSampler(
            model,
            cloudpickle.dumps(prior),
            data,
            Spectrum.of(data.uncertainties, eigenvalues, ones),
        )
    return StanSampler(load_program(model, prior, stan_dir), data, (prior.lower, prior.upper))


def beyond_stan(data: Measurements) -> str | None:
    """Why the Stan programs cannot take `data`, if they cannot."""
    if data.n > MAX_STAN_SIZE:
        return f"it takes at most {MAX_STAN_SIZE} measurements"
    if data.correlation is not None:
        eigenvalues = rotate(data)[0]
        if eigenvalues.max() > _MAX_STAN_CONDITION * eigenvalues.min():
            return "it cannot decompose a correlated U whose uncertainties span over 7 decades"
    return None


def _most_precise_first(data: Measurements, rows: tuple[int, ...]) -> tuple[int, ...]:
    """The models measure every value from the first, which must not cost the best its digits."""
    return tuple(sorted(rows, key=data.uncertainties.__getitem__))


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

    def __call__(self, rows: tuple[int, ...], settings: SamplerSettings) -> SamplerRun:
        from darkbayes.engines.pymc import models as pymc_models

        values = pymc_models.model_data(
            self.model, self.data, self.u, _most_precise_first(self.data, rows)
        )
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
        from darkbayes.engines.stan import runtime as stan_runtime

        stan_runtime.density_of(self.program, stan_data(self.data, (0, 1), *self.bounds))

    def __call__(self, rows: tuple[int, ...], settings: SamplerSettings) -> SamplerRun:
        from darkbayes.engines.stan import runtime as stan_runtime

        values = stan_data(self.data, _most_precise_first(self.data, rows), *self.bounds)
        return stan_runtime.sample(self.program, values, settings)
