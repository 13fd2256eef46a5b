"""The sensitivity analysis."""

from __future__ import annotations

import numpy as np

from darkbayes.analyses.ibf import ibf_of
from darkbayes.analyses.preparation import marginals_of
from darkbayes.analyses.sensitivity.frequency import frequency_of
from darkbayes.analyses.sensitivity.reversals import Judge
from darkbayes.analyses.sensitivity.variation import Repeater, Variation
from darkbayes.analytic import estimators
from darkbayes.analytic.criteria import log_mean_exp
from darkbayes.analytic.marginals import Marginals, integrator_for
from darkbayes.analytic.scores import Scores, score
from darkbayes.analytic.subsets import Subsets
from darkbayes.core.arguments import as_seed
from darkbayes.core.errors import InputError
from darkbayes.core.linalg import rotate
from darkbayes.core.measurements import Measurements
from darkbayes.core.types import Floats, Seed
from darkbayes.models import Candidate, ModelChoice, PriorChoice, with_priors
from darkbayes.priors import PriorTarget
from darkbayes.priors.builtin import BUILTIN
from darkbayes.priors.choice import priors_with_defaults
from darkbayes.priors.spectrum import typical_of
from darkbayes.records.base import ByName, frozen, later
from darkbayes.records.sensitivity import LeftOut, NearTies, ScaleSweep, UnderPrior
from darkbayes.results import IntrinsicBayesFactor, Sensitivity

# With more measurements than this, only so many of the most influential are left out in turn. The
# second limit is for models whose μ is integrated numerically.
_LEAVE_OUT_ALL, _LEAVE_OUT_ALL_NUMERICAL, _MOST_INFLUENTIAL = 200, 40, 20

# Each scale is a multiple of the prior's default: the typical uncertainty, or 1 for a factor.
_SCALED_PRIORS = ("half-normal", "half-cauchy", "log-normal")
_MULTIPLES = (2.0 ** np.arange(-1, 7.5, 0.5)).tolist()

# A pair is nearly tied if its values differ by less than this many standard deviations. Such
# pairs drive the average if they move it by more than the second number (as a share, if the
# average is above 1), or change its sign.
_NEARLY_TIED, _DRIVING_SHIFT = 0.1, 0.1


def sensitivity(
    data: Measurements,
    *,
    models: ModelChoice = (),
    use_dof: bool = False,
    prior: PriorChoice = "reference",
    training_size: int | None = None,
    pairs: int | None = None,
    rng: Seed = 0,
) -> Sensitivity:
    """Repeat the comparison under each built-in prior and criterion, and without each value.

    The verdict is robust if none of these changes, and no scale of a proper prior from 1 to 128
    times its default, makes another model the favourite.

    Args:
        data: The measurements.
        models, use_dof, prior, training_size: Those of the verdict that is put to the test; see
            `intrinsic_bayes_factor`.
        pairs, rng: Each analysis takes at most this many training samples, chosen by this seed. By
            default each variation takes up to 20,000, and fewer where they are costly.

    Returns:
        Each variation's figures, those that reverse the verdict, and how often each fitted model
        gives such a log IBF.

    Raises:
        InputError: An argument cannot be used, or a model cannot take these data.

    Example:
        >>> import darkbayes
        >>> result = sensitivity(darkbayes.read_measurements("newton-g"))
        >>> result.favoured, sum(change.kind == "left_out" for change in result.reversals)
        ('location_scale', 6)

    References:
        O. Bodnar and V. Eriksson, "Bayesian model selection: Application to adjustment of
        fundamental physical constants", arXiv:2104.01977.
    """
    scores = score(marginals_of(data, models, use_dof, prior), training_size, pairs, as_seed(rng))
    return sensitivity_of(scores, ibf_of(scores), pairs)


def sensitivity_of(
    scores: Scores, ibf: IntrinsicBayesFactor, pairs: int | None = None
) -> Sensitivity:
    """`sensitivity`, for callers that have the scores and the IBF already."""
    marginals, repeater = scores.marginals, Repeater(pairs, ibf.seed)
    by_prior = _by_prior(scores, ibf, repeater)
    left_out = _leave_one_out(marginals, ibf.training_size, repeater)
    by_scale = [_by_scale(marginals, name) for name in _SCALED_PRIORS]
    # As in the paper, a log IBF of exactly 0 goes to the earlier model.
    judge = Judge(ibf.model_names, max(ibf.models, key=lambda m: ibf.models[m].average_log_ibf))
    reversals = [*judge.by_prior(by_prior), *judge.left_out(left_out), *judge.by_scale(by_scale)]
    under_priors = [
        UnderPrior(
            prior=name,
            training_size=v.ibf.training_size if v.ibf else None,
            criteria=v.ibf.criteria if v.ibf else None,
            not_computed=v.reason,
            further_models=v.further,
        )
        for name, v in by_prior.items()
    ]
    without = [
        LeftOut(
            label=label,
            average_log_ibf=v.ibf.average_log_ibf if v.ibf else None,
            not_computed=v.reason,
            further_models=v.further,
        )
        for label, v in left_out.items()
    ]
    return Sensitivity(
        **ibf.shared_entries(),
        favoured=judge.favoured,
        robust=not reversals,
        reversals=frozen(reversals),
        by_prior=frozen(under_priors),
        leave_one_out=frozen(without),
        by_scale=frozen(by_scale),
        near_ties=_near_ties(scores, repeater),
        frequency=later(lambda: frequency_of(marginals, ibf)),
        ibf=ibf,
    )


def _by_prior(
    scores: Scores, ibf: IntrinsicBayesFactor, repeater: Repeater
) -> dict[str, Variation]:
    marginals, chosen = scores.marginals, " / ".join(dict.fromkeys(ibf.priors.values()))
    data, models = marginals.data, [model for model, _ in marginals.candidates]
    variations = {chosen: Variation.of_result(scores, ibf)}
    for name in priors_with_defaults():
        if name != chosen:
            candidates = with_priors(models, name, data.centred.coefficients)
            variations[name] = repeater.vary(data, candidates, None, marginals.rotation)
    return variations


def _leave_one_out(marginals: Marginals, size: int, repeater: Repeater) -> dict[str, Variation]:
    data, variations = marginals.data, {}
    for left_out in _candidates_to_leave_out(marginals):
        try:
            rest = data.subset([i for i in range(data.n) if i != left_out])
            if rest.centred.coefficients < data.centred.coefficients:
                raise InputError(
                    "It alone determines a coefficient, and says nothing of the scatter."
                )
            variation = repeater.vary(rest, marginals.candidates, size, rotate(rest))
        except InputError as error:
            further = ByName[float | None](dict.fromkeys(list(marginals.integrators)[2:]))
            variation = Variation(None, further, str(error), 0.0)
        variations[data.labels[left_out]] = variation
    return variations


def _candidates_to_leave_out(marginals: Marginals) -> list[int]:
    """All rows; of a large set, those whose removal would most change the ratio of the fits."""
    data, n = marginals.observations, marginals.data.n
    if n <= (_LEAVE_OUT_ALL_NUMERICAL if marginals.numerical else _LEAVE_OUT_ALL):
        return list(range(n))
    plain = estimators.weighted_fit(marginals.rotated)
    added = estimators.restricted_maximum_likelihood(marginals.rotated)

    def deviance(fit: estimators.WeightedFit, variance: Floats) -> Floats:
        return estimators.residuals(data, fit) ** 2 / variance + np.log(variance)

    reported = data.uncertainties**2
    influence = deviance(plain, reported * plain.chi_squared / n)
    influence -= deviance(added, reported + added.tau**2)
    return sorted(np.argsort(-np.abs(influence))[:_MOST_INFLUENTIAL].tolist())


def _by_scale(marginals: Marginals, name: str) -> ScaleSweep:
    """All priors are proper, so these are ordinary Bayes factors."""

    def log_marginal(model_name: str, multiple: float) -> float:
        integrator = marginals.integrators[model_name]
        model, scale = integrator.model, multiple * integrator.prior.spectrum.typical
        try:
            candidate = Candidate(model, BUILTIN[name](PriorTarget(model.tau.is_factor), scale))
            scaled = integrator_for(candidate, marginals.data.uncertainties, marginals.rotation)
            return float(scaled.log_marginals(marginals.whole).values[0])
        except InputError:  # the scatter is so many decades above the scale that digits run out
            return np.nan

    table = np.array([[log_marginal(m, k) for k in _MULTIPLES] for m in marginals.integrators])
    ratios = (table[1:] - table[0]).tolist()
    second, *further = ([None if np.isnan(value) else value for value in row] for row in ratios)
    return ScaleSweep(
        prior=name,
        typical_uncertainty=float(typical_of(marginals.data.uncertainties)),
        multiples=_MULTIPLES,
        log_bayes_factors=second,
        further_models=frozen(dict(zip(list(marginals.integrators)[2:], further, strict=True))),
    )


def _near_ties(scores: Scores, repeater: Repeater) -> NearTies | None:
    """m(x_ℓ | location-scale) grows without bound as two values approach, and so does the IBF."""
    marginals, size = scores.marginals, scores.training.size
    if size != marginals.observations.coefficients + 1:
        return None
    pair = marginals.under(marginals.candidates[:2])
    if scores.training.count > repeater.limit(pair, size):
        scores = repeater.scores(pair, size)
    rows, log_ibfs = scores.rows(), next(iter(scores.log_ibfs.values()))
    near = Subsets.of(marginals.observations, rows).normal.as_reported()[1] < _NEARLY_TIED**2
    others, overall = log_ibfs[~near], float(log_ibfs.mean())
    average = float(others.mean()) if len(others) else None
    return NearTies(
        threshold=_NEARLY_TIED,
        count=int(near.sum()),
        training_samples=len(rows),
        average_log_ibf_without=average,
        log_arithmetic_ibf_without=log_mean_exp(others) if len(others) else None,
        drive_the_average=average is None
        or abs(average - overall) > _DRIVING_SHIFT * max(1, abs(overall))
        or (average > 0) != (overall > 0),
    )
