"""The evidence of a user's own Stan program, as it is written."""

from __future__ import annotations

import numbers
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from darkbayes.analyses.evidence.prior_mass import PriorMass, find_prior_mass
from darkbayes.analyses.evidence.traces import Trace, is_trace, read_trace
from darkbayes.bridge import Evidence
from darkbayes.bridge.sampling import Method
from darkbayes.core.arguments import as_seed, whole_number
from darkbayes.core.errors import InputError
from darkbayes.core.types import Seed
from darkbayes.engines.protocol import SamplerRun, SamplerSettings, SamplingError
from darkbayes.engines.stan.data import read_values
from darkbayes.engines.stan.source import Program

if TYPE_CHECKING:
    import bridgestan

    from darkbayes.engines.stan.runtime import Density

# How much `lp__` may scatter about the log density: by the rounding of the parameters, and by its
# own rounding to six digits.
_LP_SCATTER, _LP_ROUNDING = 0.05, 1e-5


def stan_evidence(
    program: str | os.PathLike[str] | bridgestan.StanModel,
    data: Mapping[str, Any] | str | os.PathLike[str] | None = None,
    *,
    draws: Any = 4_000,
    normalise: bool = True,
    inits: Mapping[str, Any]
    | Sequence[Mapping[str, Any]]
    | str
    | os.PathLike[str]
    | float
    | None = None,
    chains: int = 4,
    warmup: int = 1_000,
    adapt_delta: float = 0.85,
    max_treedepth: int = 10,
    rng: Seed = None,
    method: Method = "transport",
    evaluations: int | None = None,
) -> Evidence:
    """log Z = log ∫ f(x | θ) π(θ) dθ − log ∫ π(θ) dθ of a Stan program, by bridge sampling.

    The program needs no change: `~`, `T[,]` and `_lupdf` keep their constants here. The second
    integral is the mass of the prior as written, which is found numerically. So
    `real<lower=0> s; s ~ normal(0, 1);` is a half-normal, and bounds alone are a uniform.

    Args:
        program: Stan code, the path of a .stan file, or a `bridgestan.StanModel`.
        data: Its data: a mapping, or the path of a JSON file. A `StanModel` has its own.
        draws: How many to sample; or the draws themselves, which a `StanModel` needs: the paths of
            CmdStan's CSV files or of a netCDF file, a fit of CmdStanPy or stanli, an ArviZ object,
            a mapping from each parameter to an array (chain, draw, …), or an unconstrained array
            (chain, draw, dim).
        normalise: If false, give the first integral alone, and do not look at the prior.
        inits: Initial values of some or all parameters, as a mapping or a JSON file, or a list with
            one for each chain; or the radius of the random start on the unconstrained space.
        chains, warmup, adapt_delta, max_treedepth: The sampler's settings, as in Stan.
        rng: The seed of the sampler and of the bridge.
        method, evaluations: As for `bridge_sampling`.

    Returns:
        The estimate with its error. Its `notes` name the priors that were normalised. It is not
        `reliable` if a diagnostic fails, or if the prior's mass is infinite or undecided.

    Raises:
        InputError: The program cannot be run, or the draws are not of this program and its data.

    Warns:
        DarkbayesWarning: The evidence may be off by a constant, as under an improper prior.

    Example:
        >>> program = '''
        ... parameters { real<lower=0, upper=1> p; }
        ... model { p ~ uniform(0, 100); 7 ~ binomial(10, p); }'''
        >>> found = stan_evidence(program, rng=1)
        >>> round(found.log_evidence, 2), round(found.log_prior_mass, 3)  # log(1/11), log(1/100)
        (-2.4, -4.605)

    References:
        Gronau, Singmann and Wagenmakers (2020), Journal of Statistical Software 92(10).
    """
    seed, sampling = as_seed(rng), isinstance(draws, numbers.Number)
    if not hasattr(program, "param_unc_num"):
        source, values, density = _load_program(program, data)
    elif sampling or data is not None:
        raise InputError("With a StanModel, pass its draws as draws=, and no data.")
    else:
        source, values, density = _load_model(program)
    if sampling and source is not None:
        settings = _settings(draws, seed, inits, chains, warmup, adapt_delta, max_treedepth)
        run = _new_run(source, values, settings)
    else:
        run = _given_run(density, draws, values, seed)
    evidence = run.evidence(seed, method=method, evaluations=evaluations)
    if not normalise:
        return evidence
    mass = _prior_mass(source, values, density, run)
    mass.warn()
    return mass.divided_out_of(evidence)


def runnable(source: Any) -> Program:
    """The program, if it compiles, without the generated quantities that no evidence needs."""
    from darkbayes.engines.stan.runtime import compile_program

    compile_program(program := Program.of(source))
    return program.without_generated_quantities()


def _load_program(source: Any, data: Any) -> tuple[Program | None, dict[str, Any], Density]:
    from darkbayes.engines.stan.runtime import density_of

    program, values = runnable(source), read_values(data)
    return program, values, density_of(program, values)


def _load_model(model: Any) -> tuple[Program | None, dict[str, Any], Density]:
    """BridgeStan compiles m.stan to m_model.so beside it, so the program may be at hand."""
    from darkbayes.engines.stan.runtime import density_of_model

    library = Path(model.lib_path)
    path = library.with_name(f"{library.stem.removesuffix('_model')}.stan")
    is_current = path.is_file() and path.stat().st_mtime <= library.stat().st_mtime
    source = Program.read(path) if is_current else None
    return source, read_values(model.data or None), density_of_model(model)


def _settings(
    draws: Any, seed: int, inits: Any, chains: int, warmup: int, adapt_delta: float, depth: int
) -> SamplerSettings:
    if not (isinstance(adapt_delta, numbers.Real) and 0 < adapt_delta < 1):
        raise InputError(f"adapt_delta is {adapt_delta!r}. Give a number between 0 and 1.")
    if isinstance(inits, int | float) and not 0 <= inits < np.inf:
        raise InputError(f"The radius of the initial values is {inits}. Give 0 or more.")
    return SamplerSettings(
        whole_number(draws, "draws", 100),
        seed % 2**31,
        warmup=whole_number(warmup, "warmup", 1),
        target_accept=adapt_delta,
        chains=whole_number(chains, "chains", 1),
        max_treedepth=whole_number(depth, "max_treedepth", 1),
        inits=inits,
    )


def _new_run(program: Program, data: Mapping[str, Any], settings: SamplerSettings) -> SamplerRun:
    from darkbayes.engines.stan.runtime import sample

    try:
        return sample(program, data, settings)
    except SamplingError as error:
        raise InputError(
            f"Stan failed: {str(error).rstrip('.')}. If it found no start, give initial values "
            "with inits= (--inits)."
        ) from None


def _given_run(density: Density, draws: Any, data: Mapping[str, Any], seed: int) -> SamplerRun:
    if not is_trace(draws):
        return SamplerRun(draws, density, np.zeros(1, dtype=bool))
    trace = read_trace(draws)
    trace.require_data(data)
    try:
        run = density.run_of(trace.variables, trace.diverging, seed)
    except SamplingError as error:
        raise InputError(str(error)) from None
    # The length of a unit vector is in `lp__`, and not in the draws.
    if not density.directions(trace.variables):
        _require_same_density(trace, run)
    return run


def _require_same_density(trace: Trace, run: SamplerRun) -> None:
    """Stan saves its log density with each draw. It must be this one, but for a constant."""
    known = {**trace.variables, **trace.statistics}
    library = str((trace.origin or {}).get("inference_library", "")).lower()
    from_stan = "stan" in library or "divergent" in known  # others may have an lp of their own kind
    if (saved := known.get("lp__", known.get("lp") if from_stan else None)) is None:
        return
    step = max(1, saved.size // 200)
    saved, points = np.ravel(saved)[::step], np.concatenate(run.draws)[::step]
    with np.errstate(invalid="ignore"):
        gaps = run.log_density(points) - saved
        scatter = np.median(np.abs(gaps - np.median(gaps)))
    if not scatter <= _LP_SCATTER + _LP_ROUNDING * np.median(np.abs(saved)):
        raise InputError(
            f"The lp__ that was saved with the draws differs from this program's log density by "
            f"{scatter:.2g} from draw to draw. Either the draws come from other data or another "
            "program, or they were saved with too few digits: raise CmdStan's sig_figs."
        )


def _prior_mass(
    program: Program | None, data: Mapping[str, Any], density: Density, run: SamplerRun
) -> PriorMass:
    from darkbayes.engines.stan.prior_terms import StanPriorTerms

    unseen = "a StanModel does not show its prior, and its program is not beside it as compiled"
    if program is None:
        return PriorMass.unknown(unseen)
    try:
        terms = StanPriorTerms(program, data)
        if {name: p.size for name, p in terms.parameters.items() if p.size} != density.sizes:
            return PriorMass.unknown(unseen)
        return find_prior_mass(terms, start=run.draws[0, -1])
    except InputError as error:
        return PriorMass.unknown(
            f"stanli cannot run the prior alone: {str(error).partition('. ')[0]}"
        )
