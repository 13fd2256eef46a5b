"""The main job: both routes on the same data."""

from __future__ import annotations

import os
from collections.abc import Sequence

import numpy as np

from darkbayes.analyses.check.comparisons import EngineComparisons, Expected
from darkbayes.analyses.check.result import CrossCheck, Run
from darkbayes.analyses.ibf import IntrinsicBayesFactor, marginals_of, train
from darkbayes.analyses.weights import Weights
from darkbayes.analytic.marginals import Marginals
from darkbayes.core.arguments import as_seed, whole_number
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.core.training import MAX_PAIRS, MAX_SUBSETS, TrainingSamples
from darkbayes.core.types import Ints, Seed
from darkbayes.engines.fits import fit_models
from darkbayes.engines.standard import ENGINES, StanSampler, beyond_stan, standard_sampler
from darkbayes.execution import Scheduler
from darkbayes.models import MODELS
from darkbayes.priors import PriorChoice
from darkbayes.priors.builtin import AS_WRITTEN

#: Every fit's draws are kept, at about 70 kB a fit.
MAX_CHECKED = 2_000


def cross_check(
    data: Measurements,
    *,
    engines: Sequence[str] | str | None = None,
    prior: PriorChoice = "reference",
    training_size: int | None = None,
    pairs: int = 120,
    weights: Weights = None,
    draws: int = 4_000,
    stan_dir: str | os.PathLike[str] | None = None,
    rng: Seed = 0,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool = False,
) -> CrossCheck:
    """Compute every marginal analytically and again by MCMC with bridge sampling, and compare.

    Args:
        data: The measurements.
        engines: "pymc", "stan" or both. By default both, or PyMC alone if Stan cannot run.
        prior, training_size, weights: As for `intrinsic_bayes_factor`.
        pairs: Check at most this many training samples, a seeded subset if there are more.
        draws: For each training fit, over four chains. The whole sample gets ten times as many.
        stan_dir: A folder with edited copies of location_scale.stan and random_effects.stan.
        rng: The seed. It alone decides the result, however many workers there are.
        workers: The number of processes; one a core by default.
        scheduler: A Dask scheduler's address or a `distributed.Client`, to run there instead.
        progress: Whether to show a progress bar.
    """
    marginals, seed = marginals_of(data, prior), as_seed(rng)
    draws, pairs = whole_number(draws, "draws", 100), whole_number(pairs, "The number of pairs", 1)
    chosen, notes = _choose_engines(engines, marginals, stan_dir)
    samplers = {
        (engine, model): standard_sampler(engine, model, data, marginals.priors[model], stan_dir)
        for engine in chosen
        for model in MODELS
    }
    too_many = data.n * (data.n - 1) // 2 > MAX_PAIRS
    analytic = train(marginals, training_size, MAX_SUBSETS if too_many else None, seed, weights)
    rows, complete = _rows_to_check(marginals, analytic, pairs, seed)
    in_stan = {model: s for (_, model), s in samplers.items() if isinstance(s, StanSampler)}
    for model, stan in in_stan.items():
        stan.require_valid()
        if stan_dir is not None and (own := marginals.priors[model]).stan not in (None, AS_WRITTEN):
            notes.append(f"In {stan.program.name}, log_prior was replaced by the prior {own.name}.")
    expected = Expected.of(marginals, rows)
    fits = fit_models(
        samplers,
        data.n,
        list(map(tuple, rows.tolist())),
        draws=draws,
        seed=seed,
        keep=("mu", "tau"),
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )
    compared = {
        engine: EngineComparisons.of({model: fits[engine, model] for model in MODELS}, expected)
        for engine in chosen
    }
    edited = {model: stan.program.code for model, stan in in_stan.items()} if stan_dir else None
    run = Run(seed, draws, pairs, training_size, rows, complete, edited, tuple(notes))
    return CrossCheck(analytic, marginals, expected, compared, run)


def _choose_engines(
    engines: Sequence[str] | str | None, marginals: Marginals, stan_dir: object
) -> tuple[list[str], list[str]]:
    """The engines to run, and a note on any that the default leaves out."""
    asked = ENGINES if engines is None else [engines] if isinstance(engines, str) else engines
    if not asked or any(engine not in ENGINES for engine in asked):
        raise InputError(f"Cannot run the engines {list(asked)}. Choose from {', '.join(ENGINES)}.")
    if stan_dir is not None and "stan" not in asked:
        raise InputError("--stan-dir has no effect without Stan. Add --engine stan.")
    lacking = [prior.name for prior in marginals.priors.values() if prior.stan is None]
    reason = beyond_stan(marginals.data) if "stan" in asked else None
    if "stan" in asked and lacking and stan_dir is None:
        reason = f"the prior {lacking[0]} has no Stan form"
    if reason is None:
        return [engine for engine in ENGINES if engine in asked], []
    if engines is None and stan_dir is None:
        return ["pymc"], [f"Stan was not run: {reason}."]
    raise InputError(f"Stan cannot be run: {reason}. Check with --engine pymc.")


def _rows_to_check(
    marginals: Marginals, analytic: IntrinsicBayesFactor, limit: int, seed: int
) -> tuple[Ints, bool]:
    """Up to `limit` proper training samples, and whether they are all there are."""
    if min(limit, analytic.training_samples) > MAX_CHECKED:
        raise InputError(
            f"{limit:,} training samples are too many to check. Ask for {MAX_CHECKED:,}."
        )
    pool = TrainingSamples.choose(analytic.n, analytic.training_size, 25 * MAX_CHECKED, seed)
    rows = marginals.proper(pool.rows())
    if not len(rows):
        raise InputError("Nearly all values are tied, so no training sample was found to check.")
    if len(rows) <= limit:
        return rows, pool.complete
    chosen = np.random.default_rng([seed, 1]).choice(len(rows), limit, replace=False)
    return rows[np.sort(chosen)], False
