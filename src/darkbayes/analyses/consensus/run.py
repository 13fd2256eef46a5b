"""The consensus analysis."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from darkbayes.analyses.consensus.entries import AVERAGED, OVER_THREE, Entries, Rows
from darkbayes.analyses.ibf import ibf_of
from darkbayes.analyses.preparation import marginals_of
from darkbayes.analyses.weights import Weights, prior_weights
from darkbayes.analytic.marginals import Marginals
from darkbayes.analytic.scores import score
from darkbayes.core.arguments import as_seed
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.core.types import Seed
from darkbayes.models import NO_DARK_UNCERTAINTY, ModelChoice, PriorChoice
from darkbayes.records.base import ByName, later
from darkbayes.results import Consensus, IntrinsicBayesFactor

#: Values of covariates by name, or several such points.
Points: TypeAlias = Mapping[str, Any] | Sequence[Mapping[str, Any]]


def consensus(
    data: Measurements,
    *,
    level: float = 0.95,
    at: Points = (),
    models: ModelChoice = (),
    use_dof: bool = False,
    prior: PriorChoice = "reference",
    training_size: int | None = None,
    pairs: int | None = None,
    weights: Weights = None,
    rng: Seed = 0,
) -> Consensus:
    """The posteriors of the common value μ and of τ, and the classical estimates beside them.

    The value to publish is the posterior of μ averaged over the models M,

        p(μ | x) = Σ_M P(M | x) ∫ p(μ, τ | x, M) dτ,

    with the probabilities P(M | x) of `intrinsic_bayes_factor`. But if the values agree so well
    that this would shrink their uncertainties, it is the posterior without dark uncertainty. If
    `data` has a design, the same is done for each of its coefficients.

    Args:
        data: The measurements.
        level: The probability inside each central interval.
        at: With a design, where to give the fitted value: `{"latitude": 30}`, or a list of such
            points. A covariate that is not named is taken at its average.
        models, use_dof, prior, training_size, pairs, weights, rng: As for `intrinsic_bayes_factor`.

    Returns:
        Those posteriors, what the field quotes, each laboratory's degree of equivalence and
        weight, I² and the prediction interval.

    Raises:
        InputError: An argument cannot be used, or a model cannot take these data.

    Example:
        >>> import darkbayes
        >>> result = consensus(darkbayes.read_measurements("newton-g-codata2018"))
        >>> result.averaged.concise, round(result.codata_expansion_factor, 1)
        ('6.67424(27)', 3.9)

    References:
        O. Bodnar and V. Eriksson, "Bayesian model selection: Application to adjustment of
        fundamental physical constants", arXiv:2104.01977.
    """
    if not (isinstance(level, numbers.Real) and 0.001 <= float(level) <= 1 - 1e-9):
        raise InputError(f"The level is {level!r}. Give a probability below 1, such as 0.95.")
    marginals = marginals_of(data, models, use_dof, prior)
    checked, points = prior_weights(weights, list(marginals.integrators)), _points(data, at)
    ibf = ibf_of(score(marginals, training_size, pairs, as_seed(rng)), checked)
    return consensus_of(marginals, ibf, float(level), points)


def consensus_of(
    marginals: Marginals, ibf: IntrinsicBayesFactor, level: float = 0.95, points: Rows = ()
) -> Consensus:
    """`consensus`, for callers that have the marginals and the IBF already."""
    entries, (first, second, *added) = Entries(marginals, ibf, level, points), marginals.integrators
    scatter = entries.scatter
    return Consensus(
        **ibf.shared_entries(),
        model_probabilities=ibf.model_probabilities,
        three_model_probabilities=ibf.three_model_probabilities,
        level=level,
        headline=entries.headline,
        location_scale=later(lambda: entries.under(first)),
        random_effects=later(lambda: entries.under(second)),
        further_models=later(lambda: ByName({model: entries.under(model) for model in added})),
        averaged=later(lambda: entries.summaries(AVERAGED).first()),
        averaged_over_three=later(lambda: entries.summaries(OVER_THREE).first()),
        no_dark_uncertainty=later(lambda: entries.summaries(NO_DARK_UNCERTAINTY).each[0]),
        weighted_mean=later(lambda: entries.estimates[0]["weighted_mean"].value),
        chi_squared=scatter.chi_squared,
        chi_squared_p_value=scatter.p_above,
        birge_ratio=scatter.birge_ratio,
        codata_expansion_factor=later(lambda: entries.classical.codata),
        pdg_scale_factor=later(lambda: entries.classical.pdg),
        estimates=later(lambda: entries.estimates[0]),
        coefficients=later(entries.coefficients),
        coefficient_correlations=later(entries.correlations),
        fitted=later(entries.fitted),
        curves=later(entries.curves),
        laboratories=later(lambda: entries.laboratories),
        equivalence=later(entries.equivalence),
        bilateral=later(lambda: entries.standings.bilateral()),
        measurement_weights=later(lambda: entries.standings.weights()),
        budget=later(entries.budget),
        heterogeneity=later(entries.heterogeneity),
        ibf=ibf,
        _summary=entries.summaries(entries.headline).each[0],
    )


def _points(data: Measurements, at: Points) -> Rows:
    points = [at] if isinstance(at, Mapping) else at
    if (
        isinstance(points, str)
        or not np.iterable(points)
        or not all(isinstance(p, Mapping) for p in points)
    ):
        raise InputError(
            'Give `at` as covariates by name, such as {"year": 2020}, or a list of those.'
        )
    if not points:
        return []
    if data.design is None:
        raise InputError("--at needs covariates. Name them with --covariate, or leave it out.")
    names = [", ".join(f"{name}={value}" for name, value in point.items()) for point in points]
    return [
        (name or "the averages", data.design.row_at(p))
        for name, p in zip(names, points, strict=True)
    ]
