"""Every model's score on each training sample x_ℓ, and the intrinsic Bayes factors between them.

The score is the log density of the remaining data given the training sample,

    log m(x) − log m(x_ℓ),

in which the arbitrary constant of an improper prior cancels. A log IBF is a difference of two.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from darkbayes.analytic.integrator import LogMarginals
from darkbayes.analytic.marginals import Marginals
from darkbayes.core.errors import InputError
from darkbayes.core.training import TrainingSamples
from darkbayes.core.types import Floats, Ints


@dataclass(frozen=True)
class Scores:
    """The scores of the candidates of `marginals` on the proper samples of `training`.

    Attributes:
        average: Each candidate's mean score, also of the one without dark uncertainty.
        log_ibfs: For each model but the first, its score less the first's on each sample.
        error: For each model, the largest estimated quadrature error of a log marginal.
        trained: The marginals of the training samples, if they were few enough for one block.
    """

    marginals: Marginals
    training: TrainingSamples
    average: dict[str, float]
    log_ibfs: dict[str, Floats]
    error: dict[str, float]
    trained: dict[str, LogMarginals] | None

    @property
    def used(self) -> int:
        """The number of proper training samples."""
        return len(next(iter(self.log_ibfs.values())))

    def rows(self) -> Ints:
        """The proper training samples, one a row."""
        return self.marginals.proper(self.training.rows())


def scores_of(
    whole: Mapping[str, LogMarginals], trained: Mapping[str, LogMarginals]
) -> dict[str, Floats]:
    """Each model's scores, shape (sets, training samples), from their marginals."""
    return {
        name: values[:, None] - trained[name].values.reshape(len(values), -1)
        for name, (values, _) in whole.items()
    }


def score(marginals: Marginals, size: int | None, limit: int | None, seed: int) -> Scores:
    """Score every candidate on at most `limit` training samples of `size`, the least by default."""
    training = marginals.training_samples(marginals.training_size(size), limit, seed)
    whole, (baseline, *others) = marginals.of_whole, marginals.integrators
    error = {name: whole[name].error for name in marginals.integrators}
    totals, used = dict.fromkeys(whole, 0.0), 0
    log_ibfs = {name: np.empty(training.count) for name in others}
    for block in training.blocks():
        if not len(rows := marginals.proper(block)):
            continue
        trained = marginals.of_rows(rows)
        scores = scores_of(whole, trained)
        for name in totals:
            totals[name] += float(scores[name].sum())
        for name in error:
            error[name] = max(error[name], trained[name].error)
        for name in others:
            log_ibfs[name][used : used + len(rows)] = scores[name] - scores[baseline]
        used += len(rows)
    if not used:
        raise InputError(
            "No training sample is proper: under these priors each has an infinite marginal, as "
            "tied values do. Ask for a larger --training-size, or use --prior at-least-one."
            if training.complete
            else "Every training sample drawn is tied. Ask for more with --pairs."
        )
    if not math.isfinite(sum(totals.values())):
        raise InputError(
            "Two values differ by less than 1e-150 of their uncertainty, which cannot be told "
            "from a tie. Round them to equal values."
        )
    for name in others:
        log_ibfs[name] = log_ibfs[name][:used]
        log_ibfs[name].flags.writeable = False
    average = {name: total / used for name, total in totals.items()}
    return Scores(
        marginals, training, average, log_ibfs, error, trained if len(rows) == used else None
    )
