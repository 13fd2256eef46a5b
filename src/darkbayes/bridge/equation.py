"""The bridge equation and the sampling error of its root.

With w = p / (Z q) and shares s₁ + s₂ = 1 for the posterior and the proposal,

    E_p[1 / (s₁w + s₂)] = E_q[w / (s₁w + s₂)].

This holds for any shares. The variance is least when they are in proportion to the effective
sizes of the two samples.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from darkbayes.bridge.chains import effective_size
from darkbayes.bridge.samples import Samples
from darkbayes.core.types import Floats

_MAX_GAIN = 100  # the most independent points that one quasi-random point is taken to be worth
_ROUNDING = 1e-10  # no estimate is trusted beyond this, nor beyond the last bits of log p


@dataclass(frozen=True)
class Solution:
    """The root log Z, and the terms of the two sides there, each scaled to a weighted mean of 1.

    Attributes:
        log_evidence: log Z.
        posterior_terms: 1 / (s₁w + s₂), by chain.
        proposal_terms: w / (s₁w + s₂), by replicate.
        weights: Those of the proposal points.
        posterior_size: The effective sample size of the posterior terms.
    """

    log_evidence: float
    posterior_terms: Floats
    proposal_terms: Floats
    weights: Floats
    posterior_size: float

    @property
    def proposal_deviations(self) -> Floats:
        """What each proposal point adds to the relative error of its side."""
        return self.weights * (self.proposal_terms - 1)

    @property
    def proposal_variance(self) -> float:
        """The relative variance of the proposal side, from the scatter of its replicates."""
        means = self.proposal_deviations.mean(axis=1)
        return float(means.var(ddof=1) / len(means))

    def error(self) -> tuple[float, float]:
        """The standard error of log Z, and its degrees of freedom ν.

        The relative variances of the two sides add, and ν is Welch and Satterthwaite's. The
        factor ν / (ν − 2) allows for the noise in the variance, so that the error divided by the
        standard error has unit variance.
        """
        variances = np.array(
            [self.posterior_terms.var() / self.posterior_size, self.proposal_variance]
        )
        variances += (_ROUNDING + np.spacing(abs(self.log_evidence))) ** 2
        # Both variances are noisier than those of normal samples: one has an autocorrelation time
        # in it, and the means of scrambled nets are skewed.
        freedom = np.maximum([self.posterior_size / 4, (len(self.weights) - 1) / 2], 3)
        df = float(variances.sum() ** 2 / (variances**2 / freedom).sum())
        return math.sqrt(variances.sum() * df / (df - 2)), df


def solve(samples: Samples, efficiency: float) -> Solution | None:
    """The root for the best shares, or None if the equation has no root.

    A first root takes each draw to be worth `efficiency` proposal points. Its terms then show
    what the chains and the quasi-random points are really worth.
    """
    draws, points = samples.posterior.log_ratio.size, samples.weights.size
    first = _solve_with(samples, efficiency * draws / points)
    if first is None or first.proposal_variance == 0:
        return first
    worth = first.proposal_deviations.var() / first.proposal_variance
    proposal_size = min(max(worth, points / 2), _MAX_GAIN * points)
    return _solve_with(samples, min(first.posterior_size, draws) / proposal_size)


def overlap(samples: Samples, log_evidence: float) -> float:
    """∫ 2pq / (p + q), with p normalised: the smaller of its estimates from the two sides."""
    from_posterior, from_proposal = shares(samples, log_evidence)
    estimate = 2 * min(from_posterior.mean(), (samples.weights * from_proposal).mean())
    return float(min(estimate, 1))


def shares(samples: Samples, threshold: float) -> tuple[Floats, Floats]:
    """With r = (p/q) / exp(`threshold`): 1 / (1 + r) at the draws, r / (1 + r) at the proposals."""
    return (
        special.expit(threshold - samples.posterior.log_ratio),
        special.expit(samples.proposal.log_ratio - threshold),
    )


def _solve_with(samples: Samples, odds: float) -> Solution | None:
    """The root for s₁ / s₂ = `odds`. One side rises with log Z and the other falls."""
    from scipy import optimize

    ratios = np.concatenate([samples.posterior.log_ratio, samples.proposal.log_ratio], axis=None)
    origin = float(np.median(samples.posterior.log_ratio))
    if np.isnan(ratios).any() or not math.isfinite(origin):
        return None

    def imbalance(offset: float) -> float:
        left, right = shares(samples, origin + offset - math.log(odds))
        return float(odds * left.mean() - (samples.weights * right).mean())

    reach = next((r for r in (0.1, 3, 30, 600) if imbalance(-r) < 0 < imbalance(r)), None)
    if reach is None:
        return None
    log_evidence = origin + optimize.brentq(imbalance, -reach, reach, xtol=1e-13)
    left, right = shares(samples, log_evidence - math.log(odds))
    left, right = left / left.mean(), right / (samples.weights * right).mean()
    return Solution(log_evidence, left, right, samples.weights, effective_size(left))
