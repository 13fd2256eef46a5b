"""Stan as an `Engine`."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from darkbayes.core.measurements import Measurements
from darkbayes.engines.engine import Engine, Prepared, Problem, finite_dof, most_precise_first
from darkbayes.engines.protocol import SamplerRun, SamplerSettings
from darkbayes.engines.stan.programs import file_stem, load_program
from darkbayes.engines.stan.source import Program
from darkbayes.models import Candidate, NormalModel
from darkbayes.priors.builtin import AS_WRITTEN

#: Stan gets the dense U for every fit, which takes seconds beyond this size.
MAX_STAN_SIZE = 500

# Stan's `eigenvalues_sym` errs by 1e-16 of the largest eigenvalue of a correlated U.
_MAX_CONDITION = 1e14


class StanEngine(Engine):
    """The programs in `models_stan`, which do their own linear algebra."""

    name, title = "stan", "Stan"
    libraries = ("stanli", "bridgestan")
    runs_programs = True

    def obstacle(self, problem: Problem) -> str | None:
        for model, prior in problem.candidates if problem.folder is None else ():
            if prior.stan is None:
                return f"the prior {prior.name} has no Stan form"
            if model.stan is None and not isinstance(model, NormalModel):
                return f"the model {model.name} has no Stan form"
        if problem.data.n > MAX_STAN_SIZE:
            return f"it takes at most {MAX_STAN_SIZE} measurements"
        if problem.data.correlation is not None:
            eigenvalues = problem.rotation.eigenvalues
            if eigenvalues.max() > _MAX_CONDITION * eigenvalues.min():
                return "it cannot decompose a correlated U whose uncertainties span over 7 decades"
        return None

    def prepare(self, problem: Problem) -> Prepared:
        from darkbayes.engines.stan import runtime

        data, prepared = problem.data, Prepared({})
        for candidate in problem.candidates:
            model, prior = candidate
            p = None if data.design is None else data.centred.coefficients
            program = load_program(candidate, p, problem.folder)
            # Raise the compiler's complaint now, and not after another engine has run.
            runtime.density_of(program, stan_data(data, candidate, tuple(range(data.n))))
            prepared.samplers[model.name] = _StanSampler(program, data, candidate)
            if problem.folder is not None:
                prepared.edited[file_stem(model, linear=p is not None)] = program.code
                if prior.stan not in (None, AS_WRITTEN):
                    prepared.notes.append(
                        f"In {program.name}, log_prior was replaced by the prior {prior.name}."
                    )
        return prepared


def stan_data(data: Measurements, candidate: Candidate, rows: tuple[int, ...]) -> dict[str, Any]:
    """The data block of the candidate's program, for a fit to `rows`."""
    model, prior = candidate
    values = {
        "N": data.n,
        "x": data.centred.offsets,
        "n": len(rows),
        "rows": [row + 1 for row in most_precise_first(data, rows)],
        "tau_min": prior.lower,
        "tau_max": prior.upper,
    }
    if not isinstance(model, NormalModel):
        kind = {"is_factor": int(model.tau.is_factor), "tau_power": model.tau.unit_power}
        return values | {"u": data.uncertainties, "dof": finite_dof(data)} | kind
    if data.design is not None:
        values |= {"P": data.centred.coefficients, "X": data.centred.columns}
    return values | {"U": data.covariance}


@dataclass(frozen=True)
class _StanSampler:
    program: Program
    data: Measurements
    candidate: Candidate
    setup: Hashable = None

    def __call__(self, rows: tuple[int, ...], settings: SamplerSettings) -> SamplerRun:
        from darkbayes.engines.stan import runtime

        return runtime.sample(self.program, stan_data(self.data, self.candidate, rows), settings)
