"""The evidence of a user's own PyMC or Bambi model, from the trace that they have."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from darkbayes.analyses.evidence.prior_mass import find_prior_mass
from darkbayes.analyses.evidence.traces import Trace, read_trace
from darkbayes.bridge import Evidence
from darkbayes.bridge.sampling import Method
from darkbayes.core.errors import InputError
from darkbayes.core.types import Floats, Seed
from darkbayes.engines.protocol import SamplingError

if TYPE_CHECKING:
    import pymc as pm


def pymc_evidence(
    model: pm.Model,
    trace: Any,
    *,
    normalise: bool = True,
    rng: Seed = None,
    method: Method = "transport",
    evaluations: int | None = None,
) -> Evidence:
    """log Z = log ∫ f(x | θ) π(θ) dθ − log ∫ π(θ) dθ of a PyMC model, by bridge sampling.

    The second integral is the mass of the prior as the model has it. It is found numerically,
    since a transform, an ordering or a distribution without its constant can each move it from 1.

    Args:
        model: A `pymc.Model` or a `bambi.Model`, with the data that it was sampled with.
        trace: What `pm.sample`, `nutpie.sample` or Bambi's `fit` returned; the path of a netCDF
            file that holds it; or a mapping from each free variable to an array (chain, draw, …).
        normalise: If false, give the first integral alone, and do not look at the prior.
        rng: The seed of the bridge's own draws.
        method, evaluations: As for `bridge_sampling`.

    Returns:
        The estimate with its error. Its `notes` name the priors that were normalised. It is not
        `reliable` if a diagnostic fails, or if the prior's mass is infinite or undecided.

    Raises:
        InputError: A parameter is discrete or is missing from the trace, or the trace was sampled
            with other data.

    Warns:
        DarkbayesWarning: The evidence may be off by a constant, as under an improper prior.

    Example:
        >>> import pymc as pm
        >>> with pm.Model() as model:
        ...     _ = pm.Binomial("k", 10, pm.Uniform("p"), observed=7)
        >>> trace = {"p": np.random.default_rng(0).beta(8, 4, (4, 1000))}
        >>> round(pymc_evidence(model, trace, rng=1).log_evidence, 2)  # log(1/11)
        -2.4

    References:
        Meng and Wong (1996), Statistica Sinica 6, 831–860.
    """
    from darkbayes.analyses.evidence import bambi_draws
    from darkbayes.engines.pymc.prior_terms import PyMCPriorTerms
    from darkbayes.engines.pymc.runtime import Density

    is_bambi = bambi_draws.is_bambi_model(model)
    density, given = (
        Density(bambi_draws.pymc_model_of(model) if is_bambi else model),
        read_trace(trace),
    )
    given.require_data(density.data())
    variables = _in_the_models_order(given, density.model)
    from_bambi = (
        is_bambi if given.origin is None else given.origin.get("modeling_interface") == "bambi"
    )
    if from_bambi and not is_bambi:
        raise InputError(
            "This trace is from Bambi, which does not store the variables as PyMC sampled them. "
            "Pass the bambi.Model itself, in place of its PyMC model."
        )
    if from_bambi:
        variables = bambi_draws.as_sampled(model, density, variables)
    if missing := [rv.name for rv in density.model.free_RVs if rv.name not in variables]:
        raise InputError(
            f"The trace has no draws of {missing[0]}. Pass the trace that was sampled from this "
            "model, with all its free variables."
        )
    try:
        run = density.run_of(variables, given.diverging)
    except SamplingError as error:
        raise InputError(str(error)) from None
    evidence = run.evidence(rng, method=method, evaluations=evaluations)
    if not normalise:
        return evidence
    mass = find_prior_mass(PyMCPriorTerms(density), start=run.draws[0, -1])
    mass.warn()
    return mass.divided_out_of(evidence)


def _in_the_models_order(trace: Trace, model: pm.Model) -> dict[str, Floats]:
    """The variables, with named axes in the order that the model gives them."""
    variables = dict(trace.variables)
    for name, axes in trace.axes.items():
        wanted = model.named_vars_to_dims.get(name, ())
        if len(wanted) == len(axes) and set(wanted) == set(axes):
            variables[name] = np.transpose(
                variables[name], (0, 1, *(2 + axes.index(a) for a in wanted))
            )
    return variables
