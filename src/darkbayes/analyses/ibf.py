"""Which model do the data favour? Intrinsic Bayes factors (the paper's section 3.3)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from darkbayes.analyses.adequacy import fit_of, scatter_of
from darkbayes.analyses.preparation import described, marginals_of, uses_dof
from darkbayes.analyses.published import published_figures
from darkbayes.analyses.weights import Weights, posterior_probabilities, prior_weights
from darkbayes.analytic import criteria
from darkbayes.analytic.scores import Scores, score
from darkbayes.analytic.summary import summarise
from darkbayes.core.arguments import as_seed
from darkbayes.core.measurements import Measurements
from darkbayes.core.types import Floats, Ints, Seed
from darkbayes.models import ModelChoice, PriorChoice
from darkbayes.records.base import ByName, FrozenList, later
from darkbayes.records.data import RecordedMeasurements
from darkbayes.records.document import THRESHOLDS
from darkbayes.records.ibf import Histogram, ModelScore
from darkbayes.results import IntrinsicBayesFactor

# With more training samples than this, the JSON holds a histogram of the log IBFs, not each one.
_LISTED = 5_000
_BINS = 60


def intrinsic_bayes_factor(
    data: Measurements,
    *,
    models: ModelChoice = (),
    use_dof: bool = False,
    prior: PriorChoice = "reference",
    training_size: int | None = None,
    pairs: int | None = None,
    weights: Weights = None,
    rng: Seed = 0,
) -> IntrinsicBayesFactor:
    """Compare random effects (RE), and any added models, with location-scale (LS), analytically.

    A training sample x_ℓ is a subset just large enough to make the posteriors proper. For each,

        log IBF_ℓ = [log m(x | RE) − log m(x_ℓ | RE)] − [log m(x | LS) − log m(x_ℓ | LS)],

    where m is the marginal likelihood. Positive values favour random effects. A training sample of
    equal values has an infinite m(x_ℓ | LS) under most priors; it is left out and counted.

    Args:
        data: x and its covariance U, and the design of its mean if it has one.
        models: Further models to compare: "student-t-scale", "laplace-effects", a `Model`, the
            path of a .py file that defines one, or a list of these.
        use_dof: Give the errors of the paper's two models the degrees of freedom in `data`.
        prior: The priors on τ: a name such as "jeffreys", a `Prior`, or a mapping from the names of
            models, such as "location_scale" and "random_effects", to either.
        training_size: The size of x_ℓ; by default the least that makes every posterior proper.
        pairs: Take a seeded sample of this many training samples. By default all are taken, unless
            they are too many.
        weights: Prior weights of the models, for their posterior probabilities; equal by default.
        rng: The seed of that sample.

    Returns:
        The log IBFs, their summaries, other criteria, and each model's probability; whether the
        values need dark uncertainty at all; and whether the favoured model fits.

    Raises:
        InputError: An argument cannot be used, or a model cannot take these data.

    Example:
        >>> import darkbayes
        >>> result = intrinsic_bayes_factor(darkbayes.read_measurements("newton-g"))
        >>> round(result.average_log_ibf, 4), result.training_samples
        (-0.6837, 120)

    References:
        O. Bodnar and V. Eriksson, "Bayesian model selection: Application to adjustment of
        fundamental physical constants", arXiv:2104.01977.
    """
    marginals = marginals_of(data, models, use_dof, prior)
    checked = prior_weights(weights, list(marginals.integrators))
    return ibf_of(score(marginals, training_size, pairs, as_seed(rng)), checked)


def ibf_of(scores: Scores, weights: Weights = None) -> IntrinsicBayesFactor:
    """`intrinsic_bayes_factor`, for callers that have the scores already."""
    marginals, training = scores.marginals, scores.training
    names, models = list(marginals.integrators), [model for model, _ in marginals.candidates]
    checked = weights if isinstance(weights, ByName) else prior_weights(weights, names)
    log_ibfs, entries = scores.log_ibfs[names[1]], _LaterEntries(scores, checked)
    average, median, share = map(float, summarise(log_ibfs))
    listed = training.count <= _LISTED
    return IntrinsicBayesFactor(
        data=RecordedMeasurements.of(marginals.data),
        candidates=described(tuple(models)),
        use_dof=uses_dof(models),
        n=marginals.data.n,
        priors=ByName({model.name: prior.name for model, prior in marginals.candidates}),
        average_log_ibf=average,
        median_log_ibf=median,
        empirical_probability=share,
        sampling_error=training.sampling_error(log_ibfs),
        training_size=training.size,
        training_samples=scores.used,
        improper_training_samples=training.count - scores.used,
        all_training_samples=training.complete,
        seed=training.seed,
        log_marginal=ByName({name: float(marginals.of_whole[name].values[0]) for name in names}),
        integration_error=max(scores.error.values()),
        weights=checked,
        log_ibfs=log_ibfs,
        scatter=later(lambda: scatter_of(scores)),
        fit=later(lambda: fit_of(scores, posterior_probabilities(checked, scores.average, names))),
        models=later(entries.models),
        model_probabilities=later(lambda: posterior_probabilities(checked, scores.average, names)),
        three_model_probabilities=later(
            lambda: posterior_probabilities(checked, scores.average, list(checked))
        ),
        log_arithmetic_ibf=later(lambda: criteria.log_mean_exp(log_ibfs)),
        log_reverse_arithmetic_ibf=later(lambda: -criteria.log_mean_exp(log_ibfs, sign=-1)),
        log_fractional_bf=later(lambda: entries.log_fractional_bf),
        expected_log_ibf=later(lambda: entries.expected(0)),
        expected_log_ibf_mcse=later(lambda: entries.expected(1)),
        aic=later(entries.aic),
        criteria=later(lambda: entries.side_by_side(log_ibfs, (average, median, share))),
        published=later(lambda: published_figures(scores)),
        training_rows=later(lambda: scores.rows().tolist()) if listed else None,
        training_log_marginals=later(entries.listed_marginals) if listed else None,
        log_ibf_histogram=later(lambda: _histogram(log_ibfs)),
        _each_sample=entries.each_sample,
    )


class _LaterEntries:
    """The entries that cost more than the IBFs, and are computed only if they are read."""

    def __init__(self, scores: Scores, weights: ByName[float]) -> None:
        self._scores, self._marginals, self._weights = scores, scores.marginals, weights

    def models(self) -> ByName[ModelScore]:
        scores, names = self._scores, list(self._marginals.integrators)
        probabilities = posterior_probabilities(self._weights, scores.average, names)
        ranked = sorted(names, key=lambda name: (-probabilities[name], -scores.average[name]))

        def of(name: str) -> ModelScore:
            log_ibfs = scores.log_ibfs.get(name, np.zeros(2))
            average, median, share = map(float, summarise(log_ibfs))
            return ModelScore(
                log_marginal=float(self._marginals.of_whole[name].values[0]),
                average_log_ibf=average,
                median_log_ibf=median,
                empirical_probability=share,
                sampling_error=scores.training.sampling_error(log_ibfs),
                probability=probabilities[name],
                rank=ranked.index(name) + 1,
                integration_error=scores.error[name],
            )

        return ByName({name: of(name) for name in names})

    @cached_property
    def log_fractional_bf(self) -> float | None:
        return criteria.log_fractional_bayes_factor(self._marginals, self._scores.training.size)

    def expected(self, part: int) -> ByName[float | None]:
        """The expected log IBF under each fitted model (part 0), or its error (part 1)."""
        if self._fitted is None:
            return ByName(dict.fromkeys(list(self._marginals.integrators)[:2]))
        return ByName({name: found[part] for name, found in self._fitted.expected_log_ibf.items()})

    def aic(self) -> ByName[float | None]:
        found = self._fitted.aic if self._fitted else {}
        return ByName({name: found.get(name) for name in self._weights})

    def side_by_side(self, log_ibfs: Floats, summaries: tuple[float, ...]) -> ByName[float | None]:
        first, second, *_ = self.aic().values()
        return ByName(
            {
                **dict(zip(THRESHOLDS, summaries, strict=True)),
                "log_arithmetic_ibf": criteria.log_mean_exp(log_ibfs),
                "log_reverse_arithmetic_ibf": -criteria.log_mean_exp(log_ibfs, sign=-1),
                **{f"expected_log_ibf_{name}": value for name, value in self.expected(0).items()},
                "log_fractional_bf": self.log_fractional_bf,
                "half_aic_difference": None
                if first is None or second is None
                else (first - second) / 2,
            }
        )

    def each_sample(self) -> tuple[Ints, dict[str, Floats]]:
        rows = self._scores.rows()
        found = self._scores.trained or self._marginals.of_rows(rows)
        return rows, {name: found[name].values for name in self._marginals.integrators}

    def listed_marginals(self) -> ByName[Sequence[float]]:
        return ByName({name: FrozenList(v.tolist()) for name, v in self.each_sample()[1].items()})

    @cached_property
    def _fitted(self) -> criteria.FittedModels | None:
        training = self._scores.training
        return criteria.fitted_models(self._marginals, training.size, training.seed)


def _histogram(log_ibfs: Floats) -> Histogram:
    low, high = float(log_ibfs.min()), float(log_ibfs.max())
    margin = 1e-6 * max(1, abs(low), abs(high))  # so that equal values still have a range
    counts, edges = np.histogram(log_ibfs, bins=_BINS, range=(low - margin, high + margin))
    return Histogram(edges=edges.tolist(), counts=counts.tolist())
