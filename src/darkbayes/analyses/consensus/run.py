"""The consensus analysis."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from darkbayes.analyses.consensus.averaging import Posteriors, averaged
from darkbayes.analyses.consensus.classical import ClassicalFits
from darkbayes.analyses.consensus.curves import fitted_curves
from darkbayes.analyses.consensus.summaries import summaries, tau_summary
from darkbayes.analyses.ibf import ibf_of
from darkbayes.analyses.preparation import marginals_of
from darkbayes.analyses.weights import Weights, prior_weights
from darkbayes.analytic import estimators
from darkbayes.analytic.marginals import Marginals
from darkbayes.analytic.scores import score
from darkbayes.core.arguments import as_seed
from darkbayes.core.design import INTERCEPT
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.core.types import Seed
from darkbayes.models import NO_DARK_UNCERTAINTY, ModelChoice, PriorChoice
from darkbayes.records.base import frozen, model_entries
from darkbayes.records.consensus import Coefficient, Equivalence, Laboratory, ModelPosterior
from darkbayes.results import Consensus, IntrinsicBayesFactor

#: Values of covariates by name, or several such points.
Points: TypeAlias = Mapping[str, Any] | Sequence[Mapping[str, Any]]
# Quantities cᵀβ, each as its name and its row c.
_Rows: TypeAlias = Sequence[tuple[str, Sequence[Fraction | int]]]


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
        Those posteriors, what the field quotes, and each laboratory's degree of equivalence.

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
    marginals: Marginals, ibf: IntrinsicBayesFactor, level: float = 0.95, points: _Rows = ()
) -> Consensus:
    """`consensus`, for callers that have the marginals and the IBF already."""
    from scipy.special import chdtrc

    data, design, probabilities = marginals.data, marginals.data.design, ibf.model_probabilities
    posteriors, classical = Posteriors(marginals), ClassicalFits(marginals)
    # μ comes first, and is itself the one coefficient unless there is a design.
    rows: _Rows = [(INTERCEPT, [1])]
    if design:
        units = np.eye(len(design.names), dtype=int).tolist()
        rows = [("", design.average_row), *zip(design.names, units, strict=True), *points]
    origins, combinations = data.centred.combinations([row for _, row in rows])
    of_coefficients = slice(1, 1 + len(design.names)) if design else slice(1)

    distributions = posteriors.of(combinations)
    mixed = [averaged(distributions, p) for p in (probabilities, ibf.three_model_probabilities)]
    by_model = {
        m: summaries(distributions[m], origins, level, data.transform) for m in probabilities
    }
    (overall, each), (with_no_dark, _) = (
        summaries(m, origins, level, data.transform) for m in mixed
    )
    as_reported = summaries(distributions[NO_DARK_UNCERTAINTY], origins, level, data.transform)[1]
    assert ibf.scatter is not None
    shrinks = overall.standard_uncertainty < as_reported[0].standard_uncertainty
    agree_well = ibf.scatter.chi_squared < ibf.scatter.degrees_of_freedom
    leads_plain = ibf.scatter.finding == "too_little" or (shrinks and agree_well)
    estimates = classical.estimates(origins, combinations)
    quantities = [
        Coefficient(
            name=name,
            **model_entries({model: found[k] for model, (_, found) in by_model.items()}),
            averaged=each[k],
            no_dark_uncertainty=as_reported[k],
            estimates=estimates[k],
        )
        for k, (name, _) in enumerate(rows)
    ]
    under = {
        model: ModelPosterior(**vars(mu), tau=tau_summary(posteriors.joint[model], level))
        for model, (mu, _) in by_model.items()
    }
    correlations = (
        posteriors.correlations(combinations[of_coefficients], probabilities) if design else {}
    )
    return Consensus(
        **ibf.shared_entries(),
        model_probabilities=probabilities,
        three_model_probabilities=ibf.three_model_probabilities,
        level=level,
        headline="no_dark_uncertainty" if leads_plain else "averaged",
        no_dark_uncertainty=as_reported[0],
        **model_entries(under),
        averaged=overall,
        averaged_over_three=with_no_dark,
        weighted_mean=estimates[0]["weighted_mean"].value,
        chi_squared=classical.plain.chi_squared,
        chi_squared_p_value=float(chdtrc(marginals.rotated.dof, classical.plain.chi_squared)),
        birge_ratio=classical.birge_ratio,
        codata_expansion_factor=classical.codata,
        pdg_scale_factor=classical.pdg,
        estimates=estimates[0],
        coefficients=frozen(quantities[of_coefficients]),
        coefficient_correlations=frozen(
            {m: None if r is None else r.tolist() for m, r in correlations.items()}
        ),
        fitted=frozen(quantities[of_coefficients.stop :]),
        curves=frozen(fitted_curves(posteriors, design, probabilities, level) if design else []),
        laboratories=frozen(_laboratories(posteriors, under, classical)),
        ibf=ibf,
    )


def _points(data: Measurements, at: Points) -> _Rows:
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


def _laboratories(
    posteriors: Posteriors, under: Mapping[str, ModelPosterior], classical: ClassicalFits
) -> list[Laboratory]:
    """Degrees of equivalence x_i − the median of its mean, with uncertainties at the median τ."""
    marginals = posteriors.marginals
    data, whole, integrators = marginals.observations, marginals.whole, marginals.integrators
    uncertainties = {
        m: i.residual_uncertainties(whole, under[m].tau.median) for m, i in integrators.items()
    }
    first = next(iter(integrators.values()))
    uncertainties[NO_DARK_UNCERTAINTY] = first.residual_uncertainties(
        whole, first.model.tau.neutral
    )
    entries = {
        name: [
            Equivalence(degree_of_equivalence=difference, uncertainty=uncertainty)
            for difference, uncertainty in zip(
                (data.offsets - fit).tolist(), uncertainties[name].tolist(), strict=True
            )
        ]
        for name, fit in posteriors.fitted_medians().items()
    }
    residuals = estimators.normalised_residuals(data, classical.plain).tolist()
    return [
        Laboratory(
            label=label,
            normalised_residual=residuals[i],
            **model_entries({model: entries[model][i] for model in integrators}),
            no_dark_uncertainty=entries[NO_DARK_UNCERTAINTY][i],
        )
        for i, label in enumerate(marginals.data.labels)
    ]
