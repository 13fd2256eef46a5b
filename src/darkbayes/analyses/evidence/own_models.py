"""The evidence of a user's own PyMC model or Stan program, in one call."""

from __future__ import annotations

import numbers
import os
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from darkbayes.bridge import Evidence
from darkbayes.bridge.sampling import Method
from darkbayes.core.arguments import as_seed, whole_number
from darkbayes.core.errors import DarkbayesWarning, InputError
from darkbayes.core.types import Bools, Floats, Seed
from darkbayes.engines.protocol import SamplerRun, SamplerSettings, SamplingError
from darkbayes.engines.stan.priors import doubtful_priors
from darkbayes.engines.stan.source import Program

if TYPE_CHECKING:
    import bridgestan
    import pymc as pm

_NO_DIVERGENCES = np.zeros(1, dtype=bool)


def pymc_evidence(
    model: pm.Model,
    trace: Any,
    *,
    rng: Seed = None,
    method: Method = "transport",
    evaluations: int | None = None,
) -> Evidence:
    """log ∫ f(x | θ) π(θ) dθ of a PyMC model, by bridge sampling.

    Args:
        model: The model, with the data that it was sampled with.
        trace: What `pm.sample` or `nutpie.sample` returned.
        rng: The seed of the bridge's own draws.
        method, evaluations: As for `bridge_sampling`.

    Raises:
        InputError: A parameter is discrete, or is missing from the trace.

    Warns:
        DarkbayesWarning: A prior is improper, so the evidence has an arbitrary constant.
    """
    from darkbayes.engines.pymc.runtime import Density

    density = Density(model)
    variables, diverging = _read_trace(trace)
    if missing := [rv.name for rv in model.free_RVs if rv.name not in variables]:
        raise InputError(
            f"The trace has no draws of {missing[0]}. Pass the trace that was sampled from this "
            "model, with all its free variables."
        )
    _warn_of_priors(_doubtful_pymc_priors(model))
    return SamplerRun(density.unconstrain(variables), density, diverging).evidence(
        rng, method=method, evaluations=evaluations
    )


def stan_evidence(
    program: str | os.PathLike[str] | bridgestan.StanModel,
    data: Mapping[str, Any] | str | os.PathLike[str] | None = None,
    *,
    draws: Any = 4_000,
    rng: Seed = None,
    method: Method = "transport",
    evaluations: int | None = None,
) -> Evidence:
    """log ∫ f(x | θ) π(θ) dθ of a Stan program, by bridge sampling.

    Args:
        program: Stan code, the path of a .stan file, or a `bridgestan.StanModel`.
        data: Its data: a mapping, or the path of a JSON file. A `StanModel` has its own.
        draws: How many to sample; or the draws themselves, which a `StanModel` needs: an
            unconstrained array (chain, draw, dim), an ArviZ object, or a mapping from each
            parameter's name to an array (chain, draw, …).
        rng: The seed of the sampler and of the bridge.
        method, evaluations: As for `bridge_sampling`.

    Raises:
        InputError: The program has a discrete parameter.

    Warns:
        DarkbayesWarning: A prior looks improper or not normalised.
    """
    seed = as_seed(rng)
    source = program if hasattr(program, "param_unc_num") else normalised_program(program)
    if isinstance(source, Program):
        _warn_of_priors(doubtful_priors(source))
    try:
        posterior = _stan_posterior(source, data, draws, seed)
    except SamplingError as error:
        raise InputError(f"Stan failed: {error}") from None
    return posterior.evidence(seed, method=method, evaluations=evaluations)


def _stan_posterior(source: Any, data: Any, draws: Any, seed: int) -> SamplerRun:
    from darkbayes.engines.stan import runtime as stan_runtime

    sampling = isinstance(draws, numbers.Number)
    if not isinstance(source, Program):
        density = _density_of_model(source, usable=data is None and not sampling)
    elif sampling:
        settings = SamplerSettings(whole_number(draws, "draws", 100), seed % 2**31, warmup=1_000)
        return stan_runtime.sample(source, data, settings)
    else:
        density = stan_runtime.density_of(source, data)
    if isinstance(draws, Mapping) or hasattr(draws, "posterior"):
        variables, diverging = _read_trace(draws)
        return SamplerRun(density.unconstrain(variables), density, diverging)
    return SamplerRun(draws, density, _NO_DIVERGENCES)


def normalised_program(source: Any) -> Program:
    """The program, if it compiles."""
    from darkbayes.engines.stan.runtime import compile_program

    program = Program.of(source)
    compile_program(program)
    return program


def _density_of_model(model: Any, *, usable: bool) -> Any:
    from darkbayes.engines.stan import runtime as stan_runtime

    if not usable:
        raise InputError("With a StanModel, pass its draws as draws=, and no data.")
    return stan_runtime.density_of_model(model)


def _read_trace(trace: Any) -> tuple[dict[str, Floats], Bools]:
    """The variables and divergences in an ArviZ object of either version, or in a mapping."""
    if hasattr(trace, "posterior"):
        arrays = trace.posterior.data_vars.items()
        variables = {name: array.transpose("chain", "draw", ...).values for name, array in arrays}
        statistics = getattr(trace, "sample_stats", {})
        diverging = statistics["diverging"].values if "diverging" in statistics else _NO_DIVERGENCES
        return variables, diverging
    if isinstance(trace, Mapping):
        return {name: np.asarray(array) for name, array in trace.items()}, _NO_DIVERGENCES
    raise InputError(f"Expected a trace with a posterior group, not {type(trace).__name__}.")


def _doubtful_pymc_priors(model: pm.Model) -> list[str]:
    remarks = []
    for rv in model.free_RVs:
        if getattr(rv.owner.op, "name", "") in ("flat", "half_flat"):
            remarks.append(f"{rv.name} has a flat prior, which is improper")
        transform = model.rvs_to_transforms[rv]
        if any(
            getattr(t, "name", "") == "ordered"
            for t in getattr(transform, "transform_list", [transform])
        ):
            remarks.append(
                f"{rv.name} is ordered, and PyMC does not renormalise its prior for that"
            )
    return remarks


def _warn_of_priors(remarks: list[str]) -> None:
    if remarks:
        warnings.warn(
            f"The evidence may be off by a constant: {'; '.join(remarks)}. Under an improper prior "
            "that constant is arbitrary; compare such models with "
            "darkbayes.mcmc_intrinsic_bayes_factor.",
            DarkbayesWarning,
            stacklevel=3,
        )
