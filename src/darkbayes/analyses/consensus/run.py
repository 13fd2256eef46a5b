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
from darkbayes.analyses.consensus.equivalence import Standings, comparable
from darkbayes.analyses.consensus.heterogeneity import heterogeneity
from darkbayes.analyses.consensus.summaries import Summaries, summaries, tau_summary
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
from darkbayes.core.notation import shifted
from darkbayes.core.types import Floats, Seed
from darkbayes.models import NO_DARK_UNCERTAINTY, ModelChoice, PriorChoice
from darkbayes.records.base import frozen, model_entries
from darkbayes.records.consensus import Coefficient, Equivalence, Laboratory, ModelPosterior
from darkbayes.results import Consensus, IntrinsicBayesFactor

#: Values of covariates by name, or several such points.
Points: TypeAlias = Mapping[str, Any] | Sequence[Mapping[str, Any]]
# Quantities cᵀβ, each as its name and its row c.
_Rows: TypeAlias = Sequence[tuple[str, Sequence[Fraction | int]]]

# The two averages over the models.
_AVERAGED, _OVER_THREE = "averaged", "averaged over three"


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
    distributions[_AVERAGED] = averaged(distributions, probabilities)
    distributions[_OVER_THREE] = averaged(distributions, ibf.three_model_probabilities)
    found = {n: summaries(d, origins, level, data.transform) for n, d in distributions.items()}
    estimates = classical.estimates(origins, combinations)
    quantities = [
        Coefficient(
            name=name,
            **model_entries({model: found[model].each[k] for model in probabilities}),
            averaged=found[_AVERAGED].each[k],
            no_dark_uncertainty=found[NO_DARK_UNCERTAINTY].each[k],
            estimates=estimates[k],
        )
        for k, (name, _) in enumerate(rows)
    ]
    under = {
        model: ModelPosterior(**vars(found[model].first()), tau=tau_summary(joint, level))
        for model, joint in posteriors.joint.items()
    }
    correlations = (
        posteriors.correlations(combinations[of_coefficients], probabilities) if design else {}
    )
    return Consensus(
        **ibf.shared_entries(),
        model_probabilities=probabilities,
        three_model_probabilities=ibf.three_model_probabilities,
        level=level,
        **model_entries(under),
        averaged=found[_AVERAGED].first(),
        averaged_over_three=found[_OVER_THREE].first(),
        no_dark_uncertainty=found[NO_DARK_UNCERTAINTY].each[0],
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
        **_of_each_value(posteriors, ibf, found, under, classical, combinations[0]),
        heterogeneity=heterogeneity(posteriors, classical, origins[0], combinations[0], level),
        ibf=ibf,
    )


def _headline(ibf: IntrinsicBayesFactor, found: Mapping[str, Summaries]) -> str:
    """The average, unless it owes its precision to values that agree too well."""
    scatter = ibf.scatter
    assert scatter is not None
    mixed, plain = (found[n].each[0].standard_uncertainty for n in (_AVERAGED, NO_DARK_UNCERTAINTY))
    shrinks = mixed < plain and scatter.chi_squared < scatter.degrees_of_freedom
    return NO_DARK_UNCERTAINTY if shrinks or scatter.finding == "too_little" else _AVERAGED


def _of_each_value(
    posteriors: Posteriors,
    ibf: IntrinsicBayesFactor,
    found: Mapping[str, Summaries],
    under: Mapping[str, ModelPosterior],
    classical: ClassicalFits,
    mu: Floats,
) -> dict[str, Any]:
    """The entries that compare each value with the fit. `mu` is the combination that gives μ."""
    marginals, data, headline = posteriors.marginals, ibf.data, _headline(ibf, found)
    excluded = comparable(data)
    origins, theirs = [data.origin] * len(excluded), np.ones((len(excluded), len(mu)))
    if data.design is None:
        medians = {name: each.medians for name, each in found.items()}
        outside = medians[headline].repeat(len(excluded))
    else:
        if excluded:
            origins, theirs = data.centred.combinations([row for _, row in excluded])
        both = posteriors.medians(
            np.vstack([data.centred.columns, theirs]), ibf.model_probabilities
        )
        medians, outside = {n: each[: data.n] for n, each in both.items()}, both[headline][data.n :]
    taus = {model: posterior.tau.median for model, posterior in under.items()}
    laboratories = _laboratories(marginals, medians, taus, classical)
    standings = Standings(
        marginals,
        taus,
        ibf.model_probabilities if headline == _AVERAGED else {headline: 1.0},
        [value for value, _ in excluded],
        np.vstack([mu, theirs]),
    )
    differences = data.centred.offsets - medians[headline]
    fitted = list(map(shifted, origins, outside.tolist()))
    return {
        "headline": headline,
        "laboratories": frozen(laboratories),
        "equivalence": frozen(standings.unilateral(laboratories, differences, fitted)),
        "bilateral": standings.bilateral(),
        "measurement_weights": standings.weights(),
        "budget": frozen(standings.budget(found[headline].each[0].standard_uncertainty)),
    }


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
    marginals: Marginals,
    medians: Mapping[str, Floats],
    taus: Mapping[str, float],
    classical: ClassicalFits,
) -> list[Laboratory]:
    """Degrees of equivalence x_i − the median of its mean, with uncertainties at the median τ."""
    data, whole, integrators = marginals.observations, marginals.whole, marginals.integrators
    uncertainties = {m: i.residual_uncertainties(whole, taus[m]) for m, i in integrators.items()}
    first = next(iter(integrators.values()))
    uncertainties[NO_DARK_UNCERTAINTY] = first.residual_uncertainties(
        whole, first.model.tau.neutral
    )
    entries = {
        name: [
            Equivalence(degree_of_equivalence=difference, uncertainty=uncertainty)
            for difference, uncertainty in zip(
                (data.offsets - medians[name]).tolist(), u.tolist(), strict=True
            )
        ]
        for name, u in uncertainties.items()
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
