"""The main job: both routes on the same data."""

from __future__ import annotations

import os
import platform
from collections.abc import Sequence
from importlib.metadata import version

import numpy as np

from darkbayes import __version__
from darkbayes.analyses.check import rule
from darkbayes.analyses.check.comparisons import AnalyticValues, EngineComparisons
from darkbayes.analyses.check.draws import KeptDraws
from darkbayes.analyses.check.findings import Findings
from darkbayes.analyses.consensus import consensus_of
from darkbayes.analyses.ibf import ibf_of
from darkbayes.analyses.preparation import marginals_of
from darkbayes.analyses.sensitivity import sensitivity_of
from darkbayes.analyses.weights import Weights, prior_weights
from darkbayes.analytic.marginals import Marginals
from darkbayes.analytic.scores import Scores, score
from darkbayes.core.arguments import as_seed, whole_number
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.core.training import MAX_PAIRS, MAX_SUBSETS, TrainingSamples
from darkbayes.core.types import Ints, Seed
from darkbayes.engines.choice import choose_engines
from darkbayes.engines.effort import SHORT_FIRST, USUAL_DRAWS, Effort, attempts
from darkbayes.engines.engine import VARIABLES, Problem
from darkbayes.engines.fits import fit_models
from darkbayes.engines.protocol import CHAINS
from darkbayes.execution import Scheduler
from darkbayes.execution.progress import Progress, announce
from darkbayes.models import ModelChoice, PriorChoice
from darkbayes.records.base import ByName, frozen, later
from darkbayes.records.check import CheckedSamples, CheckSettings, Fault, VerdictRule
from darkbayes.report.verdict import opening
from darkbayes.results import CrossCheck

#: Every fit's draws are kept, at about 70 kB a fit.
MAX_CHECKED = 2_000

# The packages whose versions decide the numbers, whichever engine runs.
_LIBRARIES = ("numpy", "scipy", "arviz", "arviz-stats")


def cross_check(
    data: Measurements,
    *,
    engines: Sequence[str] | str | None = None,
    models: ModelChoice = (),
    use_dof: bool = False,
    prior: PriorChoice = "reference",
    training_size: int | None = None,
    pairs: int = 120,
    weights: Weights = None,
    draws: int | None = None,
    stan_dir: str | os.PathLike[str] | None = None,
    rng: Seed = 0,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: Progress = False,
) -> CrossCheck:
    """Compute every marginal analytically and again by MCMC with bridge sampling, and compare.

    Each comparison has z = (MCMC − analytic)/error. The routes disagree if any z is beyond a limit
    that a correct run passes in 999 cases of 1,000.

    Args:
        data: The measurements.
        engines: "pymc", "stan" or both. By default all that can run.
        models, use_dof, prior, training_size, weights: As for `intrinsic_bayes_factor`.
        pairs: Check at most this many training samples, a seeded subset if there are more.
        draws: For each training fit, over four chains. The whole sample gets ten times as many.
            By default they follow from the precision that the check needs.
        stan_dir: A folder with edited copies of the programs that `darkbayes stan` writes.
        rng: The seed. It alone decides the result, however many workers there are.
        workers: The number of processes; one a core by default.
        scheduler: A Dask scheduler's address or a `distributed.Client`, to run there instead.
        progress: Whether to show the analytic result at once, and then a progress bar; or a
            function to call instead, with the number of fits that are done and their total.

    Returns:
        The verdict, every comparison, and the analytic results.

    Raises:
        InputError: An argument cannot be used, or an engine that was asked for cannot run.

    Example:
        >>> import darkbayes
        >>> data = darkbayes.read_measurements("top-mass-lhc7")
        >>> cross_check(data, engines="stan", pairs=2, workers=1).verdict
        'agree'

    References:
        O. Bodnar and V. Eriksson, "Bayesian model selection: Application to adjustment of
        fundamental physical constants", arXiv:2104.01977.
    """
    marginals, seed = marginals_of(data, models, use_dof, prior), as_seed(rng)
    names = list(marginals.integrators)
    problem = Problem(data, marginals.candidates, stan_dir)
    efforts, pairs = _efforts(draws, marginals), whole_number(pairs, "The number of pairs", 1)
    checked_weights = prior_weights(weights, names)
    chosen, notes = choose_engines(engines, problem)
    prepared = {engine.name: engine.prepare(problem) for engine in chosen}

    too_many = data.n * (data.n - 1) // 2 > MAX_PAIRS
    scores = score(marginals, training_size, MAX_SUBSETS if too_many else None, seed)
    analytic = ibf_of(scores, checked_weights)
    rows, complete = _rows_to_check(scores, pairs, seed)
    expected = AnalyticValues.of(marginals, rows)

    if progress and not callable(progress):
        announce(f"Analytic result: {' '.join(opening(analytic, analytic))}")
        announce(*(p.wait for p in prepared.values() if p.wait))
    found = fit_models(
        {(engine, model): p.samplers[model] for engine, p in prepared.items() for model in names},
        data.n,
        list(map(tuple, rows.tolist())),
        efforts=efforts,
        seed=seed,
        keep=VARIABLES,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )
    fits = {engine: {model: found[engine, model] for model in names} for engine in prepared}

    compared = {engine: EngineComparisons.of(fits[engine], expected) for engine in fits}
    comparisons = [comparison for each in compared.values() for comparison in each.all()]
    findings = Findings(expected, data.labels, len(comparisons))
    by_engine = {e.name: findings.of_engine(e.title, compared[e.name]) for e in chosen}
    faults = [
        Fault(engine=name, model=model)
        for name, engine in by_engine.items()
        for model in names
        if engine.models[model].verdict == "disagree"
    ]
    edited = {name: code for p in prepared.values() for name, code in p.edited.items()}
    libraries = [*_LIBRARIES, *(name for engine in chosen for name in engine.libraries)]
    return CrossCheck(
        data=analytic.data,
        candidates=analytic.candidates,
        use_dof=analytic.use_dof,
        verdict=rule.verdict({comparison.outcome(len(comparisons)) for comparison in comparisons}),
        faults=frozen(faults),
        notes=frozen([*notes, *(note for p in prepared.values() for note in p.notes)]),
        analytic=analytic,
        checked=CheckedSamples(
            training_samples=len(rows),
            all_training_samples=complete,
            average_log_ibf=float(expected.log_ibfs(names[1]).mean()),
        ),
        rule=VerdictRule(
            comparisons=len(comparisons),
            false_alarm=rule.FALSE_ALARM,
            allowance=rule.ALLOWANCE,
            resolution=rule.RESOLUTION,
        ),
        engines=ByName(by_engine),
        consensus=later(lambda: consensus_of(marginals, analytic)),
        sensitivity=later(lambda: sensitivity_of(scores, analytic)),
        seed=seed,
        settings=CheckSettings(
            pairs=pairs,
            chains=CHAINS,
            draws=efforts[0].draws,
            whole_sample_draws=efforts[0].for_whole_sample().draws,
            draws_by_precision=draws is None,
            training_size=None if training_size is None else analytic.training_size,
            stan_programs=ByName(edited) if edited else None,
        ),
        versions=ByName(
            {"darkbayes": __version__, "python": platform.python_version()}
            | {name: version(name) for name in libraries}
        ),
        _draws=KeptDraws(fits, expected.parameters, data.labels),
    )


def _efforts(draws: int | None, marginals: Marginals) -> Sequence[Effort]:
    """Short runs do for one mean under normal errors. Heavy tails and designs need longer ones."""
    if draws is not None:
        return attempts(whole_number(draws, "draws", 100))
    is_simple = not marginals.numerical and marginals.data.design is None
    return SHORT_FIRST if is_simple else attempts(USUAL_DRAWS)


def _rows_to_check(scores: Scores, limit: int, seed: int) -> tuple[Ints, bool]:
    """Up to `limit` proper training samples, and whether they are all there are."""
    if min(limit, scores.used) > MAX_CHECKED:
        raise InputError(
            f"{limit:,} training samples are too many to check. Ask for {MAX_CHECKED:,}."
        )
    marginals, pool = scores.marginals, scores.training
    if marginals.data.design is None:
        pool = TrainingSamples.choose(pool.n, pool.size, 25 * MAX_CHECKED, seed)
    rows = np.unique(marginals.proper(pool.rows()), axis=0)
    if not len(rows):
        raise InputError("Nearly all values are tied, so no training sample was found to check.")
    if len(rows) <= limit:
        return rows, pool.complete
    chosen = np.random.default_rng([seed, 1]).choice(len(rows), limit, replace=False)
    return rows[np.sort(chosen)], False
