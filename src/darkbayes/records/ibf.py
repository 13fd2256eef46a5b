"""The entries of an intrinsic Bayes factor."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from darkbayes.core.types import Floats
from darkbayes.records.base import ByName, Record
from darkbayes.records.document import TrainedRecord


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

    def _entry(self, name: str) -> Any:
        unlisted = name == "log_ibfs" and self.training_rows is None
        return None if unlisted else super()._entry(name)
