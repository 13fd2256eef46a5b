"""Intrinsic Bayes factors of random effects against location-scale (the paper's section 3.3)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from darkbayes.analyses.criteria import (
    Expectation,
    Maximum,
    akaike,
    expected_correction,
    fractional_correction,
    log_mean_exp,
    maximum_likelihood,
)
from darkbayes.analyses.published import published_figures
from darkbayes.analyses.weights import Weights, posterior_probabilities, prior_weights
from darkbayes.analytic.marginals import Marginals
from darkbayes.analytic.summary import summarise
from darkbayes.core.arguments import as_seed
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements, require_measurements
from darkbayes.core.training import TrainingSamples
from darkbayes.core.types import Floats, Ints, Seed
from darkbayes.models import (
    CANDIDATES,
    LOCATION_SCALE,
    MODELS,
    RANDOM_EFFECTS,
)
from darkbayes.priors import PriorChoice, choose_priors
from darkbayes.priors.propriety import training_size as choose_training_size
from darkbayes.results.result import Document, Result, new_document

if TYPE_CHECKING:
    import pandas as pd

# With more training samples than this, the JSON holds a histogram of the log IBFs, not each one.
_LISTED = 5_000


def intrinsic_bayes_factor(
    data: Measurements,
    *,
    prior: PriorChoice = "reference",
    training_size: int | None = None,
    pairs: int | None = None,
    weights: Weights = None,
    rng: Seed = 0,
) -> IntrinsicBayesFactor:
    """Compare random effects (RE) with location-scale (LS), analytically.

    For each training sample x_ℓ,

        log IBF_ℓ = log m(x | RE) − log m(x | LS) + log m(x_ℓ | LS) − log m(x_ℓ | RE).

    Positive values favour random effects. A training sample of equal values has an infinite
    m(x_ℓ | LS) under most priors; it is left out and counted.

    Args:
        data: x and its covariance U.
        prior: The priors on τ: a name such as "jeffreys", a `Prior`, or a mapping from
            "location_scale" and "random_effects" to either.
        training_size: The size of x_ℓ; by default the least that makes both posteriors proper.
        pairs: Take a seeded sample of this many training samples, not all.
        weights: Prior weights of the models, for their posterior probabilities; equal by default.
        rng: The seed of that sample.
    """
    return train(marginals_of(data, prior), training_size, pairs, as_seed(rng), weights)


def marginals_of(data: Measurements, prior: PriorChoice) -> Marginals:
    """The start of every analysis."""
    require_measurements(data)
    return Marginals(data, choose_priors(prior))


@dataclass(frozen=True, eq=False, repr=False)
class IntrinsicBayesFactor(Result):
    """The intrinsic Bayes factors of a set of measurements. Logs are natural.

    Attributes:
        log_marginal: log m(x) under each model, in the data's units, with the priors as written.
        log_ibfs: The log IBF of each proper training sample, in the order of `to_frame`.
        average_log_ibf, median_log_ibf: Their mean and median.
        empirical_probability: The share of them that favour random effects.
        sampling_error: The standard error of the average if the training samples are a seeded
            sample (None if it holds only one); 0 if they are all there are.
        integration_error: The largest estimated quadrature error of a log marginal.
    """

    log_marginal: dict[str, float]
    log_ibfs: Floats
    average_log_ibf: float
    median_log_ibf: float
    empirical_probability: float
    sampling_error: float | None
    integration_error: float
    _marginals: Marginals
    _training: TrainingSamples
    _weights: dict[str, float]
    _scores: dict[str, float]  # log m(x) less the mean of log m(x_ℓ), for each candidate

    @property
    def data(self) -> Measurements:
        """The measurements."""
        return self._marginals.data

    @property
    def n(self) -> int:
        """The number of measurements."""
        return self.data.n

    @property
    def priors(self) -> dict[str, str]:
        """The name of each model's prior."""
        return {model: prior.name for model, prior in self._marginals.priors.items()}

    @property
    def training_size(self) -> int:
        """The number of measurements in a training sample."""
        return self._training.size

    @property
    def training_samples(self) -> int:
        """The number of training samples used."""
        return len(self.log_ibfs)

    @property
    def improper_training_samples(self) -> int:
        """The number left out because their values are tied."""
        return self._training.count - self.training_samples

    @property
    def all_training_samples(self) -> bool:
        """False if they are a seeded sample."""
        return self._training.complete

    @property
    def seed(self) -> int:
        """The seed of that sample."""
        return self._training.seed

    @property
    def model_probabilities(self) -> dict[str, float]:
        """Posterior probabilities of the two models, from the average log IBF."""
        return posterior_probabilities(self._weights, self._scores, MODELS)

    @property
    def three_model_probabilities(self) -> dict[str, float]:
        """The same, with the model without dark uncertainty as a third candidate."""
        return posterior_probabilities(self._weights, self._scores, CANDIDATES)

    @cached_property
    def log_arithmetic_ibf(self) -> float:
        """The log of the mean IBF, with random effects in the numerator."""
        return log_mean_exp(self.log_ibfs)

    @cached_property
    def log_reverse_arithmetic_ibf(self) -> float:
        """Minus the log of the mean IBF with location-scale in the numerator."""
        return -log_mean_exp(self.log_ibfs, sign=-1)

    @cached_property
    def log_fractional_bf(self) -> float:
        """O'Hagan's fractional Bayes factor, with the fraction training_size/n."""
        return self._log_ratio + fractional_correction(self._marginals, self.training_size)

    @property
    def expected_log_ibf(self) -> dict[str, float]:
        """The average log IBF if training samples were drawn from each fitted model."""
        return {model: self._log_ratio + e.estimate for model, e in self._expectations.items()}

    @property
    def expected_log_ibf_mcse(self) -> dict[str, float]:
        """Its Monte Carlo error: 0 unless there are many pairs, or larger training samples."""
        return {model: expectation.error for model, expectation in self._expectations.items()}

    @property
    def aic(self) -> dict[str, float]:
        """Akaike's criterion of each candidate; smaller is better."""
        return akaike(self._fits)

    @property
    def criteria(self) -> dict[str, float]:
        """Every criterion side by side. All but the empirical probability are log odds."""
        aic = self.aic
        return {
            "average_log_ibf": self.average_log_ibf,
            "median_log_ibf": self.median_log_ibf,
            "empirical_probability": self.empirical_probability,
            "log_arithmetic_ibf": self.log_arithmetic_ibf,
            "log_reverse_arithmetic_ibf": self.log_reverse_arithmetic_ibf,
            **{
                f"expected_log_ibf_{model}": value for model, value in self.expected_log_ibf.items()
            },
            "log_fractional_bf": self.log_fractional_bf,
            "half_aic_difference": (aic[LOCATION_SCALE] - aic[RANDOM_EFFECTS]) / 2,
        }

    def to_frame(self) -> pd.DataFrame:
        """One row a proper training sample: its labels, its log marginals and its log IBF."""
        import pandas as pd

        rows = self._proper_rows()
        found = self._marginals.of_rows(rows)
        labels = np.array(self.data.labels, dtype=object)[rows]
        return pd.DataFrame(
            {
                "training": list(map(tuple, labels)),
                "log_marginal_location_scale": found.location_scale,
                "log_marginal_random_effects": found.random_effects,
                "log_ibf": self.log_ibfs,
            }
        )

    def to_dict(self) -> Document:
        return new_document("ibf", self.data) | {
            **overview(self),
            "log_marginal": dict(self.log_marginal),
            "median_log_ibf": self.median_log_ibf,
            "empirical_probability": self.empirical_probability,
            "integration_error": self.integration_error,
            "weights": dict(self._weights),
            "model_probabilities": self.model_probabilities,
            "three_model_probabilities": self.three_model_probabilities,
            "log_arithmetic_ibf": self.log_arithmetic_ibf,
            "log_reverse_arithmetic_ibf": self.log_reverse_arithmetic_ibf,
            "expected_log_ibf": self.expected_log_ibf,
            "expected_log_ibf_mcse": self.expected_log_ibf_mcse,
            "log_fractional_bf": self.log_fractional_bf,
            "aic": self.aic,
            "criteria": self.criteria,
            "published": published_figures(self.data, self.priors, self._training),
            **self._each_log_ibf(),
        }

    @property
    def _log_ratio(self) -> float:
        return self.log_marginal[RANDOM_EFFECTS] - self.log_marginal[LOCATION_SCALE]

    @cached_property
    def _fits(self) -> dict[str, Maximum]:
        return maximum_likelihood(self._marginals.whole)

    @cached_property
    def _expectations(self) -> dict[str, Expectation]:
        size, seed = self.training_size, self._training.seed
        return {
            model: expected_correction(self._marginals, size, model, self._fits[model].tau, seed)
            for model in MODELS
        }

    def _proper_rows(self) -> Ints:
        return self._marginals.proper(self._training.rows())

    def _each_log_ibf(self) -> Document:
        counts, edges = np.histogram(self.log_ibfs, bins=60, range=_covering(self.log_ibfs))
        listed = self._training.count <= _LISTED
        return {
            "log_ibfs": self.log_ibfs.tolist() if listed else None,
            "training_rows": self._proper_rows().tolist() if listed else None,
            "log_ibf_histogram": {"edges": edges.tolist(), "counts": counts.tolist()},
        }


def overview(ibf: IntrinsicBayesFactor) -> Document:
    """The verdict and what it was computed from, for every document that rests on it."""
    return {
        "n": ibf.n,
        "priors": ibf.priors,
        "average_log_ibf": ibf.average_log_ibf,
        "sampling_error": ibf.sampling_error,
        "training_size": ibf.training_size,
        "training_samples": ibf.training_samples,
        "improper_training_samples": ibf.improper_training_samples,
        "all_training_samples": ibf.all_training_samples,
        "seed": ibf.seed,
    }


def _covering(values: Floats) -> tuple[float, float]:
    """A range for a histogram that has a width even if all values are equal."""
    low, high = float(values.min()), float(values.max())
    margin = 1e-6 * max(1, abs(low), abs(high))
    return low - margin, high + margin


def train(
    marginals: Marginals, size: int | None, pairs: int | None, seed: int, weights: Weights = None
) -> IntrinsicBayesFactor:
    """`intrinsic_bayes_factor`, for callers that use the marginals again."""
    n, checked_weights = marginals.data.n, prior_weights(weights)
    training = TrainingSamples.choose(n, choose_training_size(n, marginals.ends, size), pairs, seed)
    whole = marginals.of(marginals.whole)
    log_marginal = {model: float(getattr(whole, model)[0]) for model in CANDIDATES}
    log_ratio = log_marginal[RANDOM_EFFECTS] - log_marginal[LOCATION_SCALE]
    log_ibfs, used, error = np.empty(training.count), 0, whole.error
    totals = dict.fromkeys(CANDIDATES, 0.0)
    for block in training.blocks():
        if not len(rows := marginals.proper(block)):
            continue
        found = marginals.of_rows(rows)
        log_ibfs[used : used + len(rows)] = log_ratio + found.location_scale - found.random_effects
        used, error = used + len(rows), max(error, found.error)
        for model in CANDIDATES:
            totals[model] += float(getattr(found, model).sum())
    if not used:
        raise InputError("Every training sample drawn is tied. Ask for more with --pairs.")
    if not math.isfinite(sum(totals.values()) + log_ratio):
        raise InputError(
            "Two values differ by less than 1e-150 of their uncertainty, which cannot be told "
            "from a tie. Round them to equal values."
        )
    log_ibfs = log_ibfs[:used]
    log_ibfs.flags.writeable = False
    average, median, share = map(float, summarise(log_ibfs))
    return IntrinsicBayesFactor(
        log_marginal={model: log_marginal[model] for model in MODELS},
        log_ibfs=log_ibfs,
        average_log_ibf=average,
        median_log_ibf=median,
        empirical_probability=share,
        sampling_error=training.sampling_error(log_ibfs),
        integration_error=error,
        _marginals=marginals,
        _training=training,
        _weights=checked_weights,
        _scores={model: log_marginal[model] - totals[model] / used for model in CANDIDATES},
    )
