"""The entries of an intrinsic Bayes factor."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

from darkbayes.core.types import Floats
from darkbayes.records.base import ByName, Record
from darkbayes.records.document import TrainedRecord

#: How the values scatter, compared with what their uncertainties imply.
Finding: TypeAlias = Literal["too_little", "as_stated", "unclear", "too_much"]


class Scatter(Record):
    """Whether the values need dark uncertainty at all.

    Attributes:
        finding: "too_much" if χ² and the Bayes factor both call for it, "unclear" if one of them
            does, and "as_stated" if neither; or "too_little" if χ² is improbably small.
        chi_squared, degrees_of_freedom: About the fit with the uncertainties as reported.
        p_below, p_above: The chances of a smaller and of a larger χ², under normal errors.
        log_ibf_against_none: The best model's average log IBF against no dark uncertainty.
        favourite_shrinks: Whether that model can shrink the uncertainties, and χ² invites it to.
    """

    finding: Finding
    chi_squared: float
    degrees_of_freedom: int
    p_below: float
    p_above: float
    log_ibf_against_none: float
    favourite_shrinks: bool

    @property
    def birge_ratio(self) -> float:
        """√(χ²/ν)."""
        return math.sqrt(self.chi_squared / self.degrees_of_freedom)

    @property
    def i_squared(self) -> float:
        """I² = (χ² − ν)/χ², or 0."""
        return 1 - self.degrees_of_freedom / max(self.chi_squared, self.degrees_of_freedom)


class PredictedValue(Record):
    """A value, and its predictive p-value times the number of values, but at most 1."""

    label: str
    p_value: float


class FitCheck(Record):
    """Whether the most probable `model` predicts each value from the others.

    Attributes:
        false_alarm: The most often that data from the model fail.
        worst: The value that is predicted least well.
        unexplained: Those whose p-value is below `false_alarm`, the worst first.
        heavier_tails: If it fails, the built-in heavy-tailed models that were not compared.
    """

    model: str
    fits: bool
    false_alarm: float
    worst: PredictedValue
    unexplained: Sequence[PredictedValue]
    heavier_tails: Sequence[str]


class ModelScore(Record):
    """How one model fares. Its log IBFs are against location-scale.

    Attributes:
        log_marginal: log m(x), in the data's units, with the prior as written.
        average_log_ibf, median_log_ibf, empirical_probability: The paper's three criteria.
        sampling_error: The standard error of that average, if the training samples are a sample.
        probability: Its posterior probability among the models with dark uncertainty.
        rank: 1 for the most probable model, 2 for the next, and so on.
        integration_error: The largest estimated quadrature error of one of its log marginals.
    """

    log_marginal: float
    average_log_ibf: float
    median_log_ibf: float
    empirical_probability: float
    sampling_error: float | None
    probability: float
    rank: int
    integration_error: float


class PublishedFigures(Record):
    """The three criteria as the paper prints them for its measurements of G."""

    source: str
    average_log_ibf: float
    median_log_ibf: float
    empirical_probability: float


class Histogram(Record):
    """The number of values between each two edges."""

    edges: Sequence[float]
    counts: Sequence[int]


class IbfRecord(TrainedRecord):
    """The fields of `IntrinsicBayesFactor`."""

    kind: str = "ibf"
    scatter: Scatter | None
    fit: FitCheck | None
    models: ByName[ModelScore]
    log_marginal: ByName[float]
    median_log_ibf: float
    empirical_probability: float
    integration_error: float
    weights: ByName[float]
    model_probabilities: ByName[float]
    three_model_probabilities: ByName[float]
    log_arithmetic_ibf: float
    log_reverse_arithmetic_ibf: float
    expected_log_ibf: ByName[float | None]
    expected_log_ibf_mcse: ByName[float | None]
    log_fractional_bf: float | None
    aic: ByName[float | None]
    criteria: ByName[float | None]
    published: PublishedFigures | None
    log_ibfs: Floats | None
    training_rows: Sequence[Sequence[int]] | None
    training_log_marginals: ByName[Sequence[float]] | None
    log_ibf_histogram: Histogram

    @property
    def favourite(self) -> str:
        """The name of the most probable model with dark uncertainty."""
        return max(self.model_probabilities, key=self.model_probabilities.__getitem__)

    def _entry(self, name: str) -> Any:
        unlisted = name == "log_ibfs" and self.training_rows is None
        return None if unlisted else super()._entry(name)
