"""Intrinsic Bayes factors of a user's own models, by MCMC alone."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from darkbayes.analyses.evidence.mcmc_ibf_result import McmcIntrinsicBayesFactor
from darkbayes.analyses.evidence.row_samplers import RowModel, row_model
from darkbayes.bridge import Evidence, compare_models
from darkbayes.bridge.comparison import prior_probabilities
from darkbayes.core.arguments import as_seed, whole_number
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.core.text import printable
from darkbayes.core.training import TrainingSamples, untied
from darkbayes.core.types import Seed
from darkbayes.engines.effort import attempts
from darkbayes.engines.fits import ModelFits, fit_models
from darkbayes.execution import Scheduler


def mcmc_intrinsic_bayes_factor(
    models: Mapping[str, Callable[[list[int]], Any] | str],
    data: Measurements | int,
    *,
    training_size: int,
    pairs: int = 120,
    weights: Mapping[str, float] | Sequence[float] | None = None,
    draws: int = 4_000,
    normalise: bool = True,
    rng: Seed = 0,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool = False,
) -> McmcIntrinsicBayesFactor:
    """Compare models with improper priors, where no analytic route exists.

    Each model is scored by the mean over training samples of log m(x) − log m(x_ℓ), in which the
    prior's arbitrary constant cancels. Every marginal comes from bridge sampling.

    Args:
        models: By name, functions that take a list of rows (counted from 0) and return the model
            for those rows alone: a `pymc.Model`, or a tuple (Stan program, its data). The prior
            must not depend on the rows. A PyMC model that keeps the rows' values in `pm.Data` is
            compiled once, not for every fit. The strings "location_scale" and "random_effects"
            stand for the two standard models under their reference priors.
        data: The measurements, whose tied subsets are then left out; or the number of rows.
        training_size: The fewest rows that make every model's posterior proper.
        pairs: Use a seeded sample of at most this many training samples.
        weights: Prior weights of the models, by name or in order.
        draws: For each training fit. The fit to all rows gets ten times as many.
        normalise: A constant in the prior of a parameter for each row does not cancel, so such
            priors are divided by their mass, as in `stan_evidence`. If false, they stay as written.
        rng: The seed.
        workers, scheduler, progress: As for `cross_check`.

    Returns:
        The probability of each model, and `bayes_factor(a, b)` with its error. Check `reliable`.

    Example:
        >>> y = np.array([0.8, 1.9, -0.3])
        >>> def normal(sd):
        ...     code = "data { int n; vector[n] y; } parameters { real mu; }"
        ...     code += f"model {{ y ~ normal(mu, {sd}); }}"
        ...     return lambda rows: (code, {"n": len(rows), "y": y[rows]})
        >>> models = {"narrow": normal(1), "wide": normal(3)}
        >>> result = mcmc_intrinsic_bayes_factor(models, 3, training_size=1, workers=1)
        >>> round(result.bayes_factor("narrow", "wide").log_bayes_factor, 1)  # 2 log 3 − 1.076
        1.1

    References:
        Berger and Pericchi (1996), Journal of the American Statistical Association 91, 109–122.
    """
    n = data.n if isinstance(data, Measurements) else whole_number(data, "The number of rows", 2)
    size, seed = whole_number(training_size, "The training size", 1), as_seed(rng)
    if size >= n:
        raise InputError(f"A training size of {size} leaves none of the {n} rows. Ask for fewer.")
    if not isinstance(models, Mapping) or len(models) < 2:
        raise InputError('Give two or more models by name: {"mine": function, "other": …}.')
    prior_probabilities(weights, list(models))  # refuses bad weights now, not after sampling
    chosen = TrainingSamples.choose(n, size, pairs, seed)
    rows = (
        untied(data, chosen.rows())
        if isinstance(data, Measurements) and size > 1
        else chosen.rows()
    )
    if not len(rows):
        raise InputError("Every training sample drawn is tied. Ask for more pairs.")
    training = list(map(tuple, rows.tolist()))
    ready = {
        name: row_model(name, model, data, training, normalise=normalise)
        for name, model in models.items()
    }
    fits = fit_models(
        {name: model.sampler for name, model in ready.items()},
        n,
        training,
        efforts=attempts(whole_number(draws, "draws", 100)),
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )
    labels = data.labels if isinstance(data, Measurements) else tuple(map(str, range(n)))
    scores = {name: _score(name, ready[name], found, labels) for name, found in fits.items()}
    notes = tuple(f"{name}: {note}" for name, model in ready.items() for note in model.notes)
    return McmcIntrinsicBayesFactor(
        seed, notes, compare_models(scores, weights=weights), fits, chosen, labels
    )


def _score(name: str, model: RowModel, fits: ModelFits, labels: Sequence[str]) -> Evidence:
    """A model's average conditional evidence, with the doubts of its fits."""
    average, doubts = fits.average(), [f"All rows: {d}" for d in fits.whole.evidence.doubts]
    if failed := [fit for fit in fits.training if not fit.evidence.reliable]:
        doubts.append(
            f"{len(failed)} of {len(fits.training)} training fits failed, as they do if the "
            "training size is too small for a proper posterior. The first, on rows "
            f"{', '.join(labels[i] for i in failed[0].rows)}: {failed[0].evidence.doubts[0]}"
        )
    if not np.isfinite(average.estimate):
        raise InputError(printable(f"The model {name} could not be fitted. {' '.join(doubts)}"))
    return dataclasses.replace(
        fits.whole.evidence,
        log_evidence=average.estimate,
        mcse=average.mcse,
        mcse_df=average.mcse_df,
        doubts=(*model.doubts, *doubts),
    )
