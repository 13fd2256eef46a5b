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
from darkbayes.bridge.sides import EquationSides
from darkbayes.core.types import Floats

_MAX_GAIN = 100  # the most independent points that one quasi-random point is taken to be worth
_ROUNDING = 1e-10  # no estimate is trusted beyond this, nor beyond the last bits of log p
_REACH = 600  # how far from the first guess a root is sought: exp of more would overflow
_MOST_STEPS = 100  # enough to halve that range down to rounding twice over
_TINY = 1e-300  # keeps a side that has underflowed from dividing by zero


@dataclass(frozen=True)
class BridgeSolution:
    """The root log Z, and the terms of the two sides there, each scaled to a weighted mean of 1.

    Attributes:
        log_evidence: log Z.
        posterior_share: s₁.
        posterior_terms: 1 / (s₁w + s₂), by chain.
        proposal_terms: w / (s₁w + s₂), by replicate.
        weights: Those of the proposal points.
        posterior_size: The effective sample size of the posterior terms.
    """

    log_evidence: float
    posterior_share: float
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
        variances += _tolerance(self.log_evidence) ** 2
        # Both variances are noisier than those of normal samples: one has an autocorrelation time
        # in it, and the means of scrambled nets are skewed.
        freedom = np.maximum([self.posterior_size / 4, (len(self.weights) - 1) / 2], 3)
        df = float(variances.sum() ** 2 / (variances**2 / freedom).sum())
        return math.sqrt(variances.sum() * df / (df - 2)), df


def solve(sides: EquationSides, efficiency: float) -> BridgeSolution | None:
    """The root for the best shares, or None if the equation has no root.

    A first root takes each draw to be worth `efficiency` proposal points. Its terms then show
    what the chains and the quasi-random points are really worth.
    """
    draws, points = sides.posterior.log_ratio.size, sides.weights.size
    guess = float(np.median(sides.posterior.log_ratio))
    undefined = any(np.isnan(side.log_ratio).any() for side in (sides.posterior, sides.proposal))
    if undefined or not math.isfinite(guess):
        return None
    first = _solve_with(sides, efficiency * draws / points, guess)
    if first is None or first.proposal_variance == 0:
        return first
    worth = first.proposal_deviations.var() / first.proposal_variance
    proposal_size = min(max(worth, points / 2), _MAX_GAIN * points)
    return _solve_with(sides, min(first.posterior_size, draws) / proposal_size, first.log_evidence)


def overlap(sides: EquationSides, log_evidence: float) -> float:
    """∫ 2pq / (p + q), with p normalised: the smaller of its estimates from the two sides."""
    from_posterior, from_proposal = logistic_terms(sides, log_evidence)
    estimate = 2 * min(from_posterior.mean(), (sides.weights * from_proposal).mean())
    return float(min(estimate, 1))


def logistic_terms(sides: EquationSides, threshold: float) -> tuple[Floats, Floats]:
    """With r = (p/q) / exp(`threshold`): 1 / (1 + r) at the draws, r / (1 + r) at the proposals."""
    return (
        special.expit(threshold - sides.posterior.log_ratio),
        special.expit(sides.proposal.log_ratio - threshold),
    )


def _solve_with(sides: EquationSides, odds: float, guess: float) -> BridgeSolution | None:
    """The root for s₁ / s₂ = `odds`, by Newton's method inside a bracket.

    One side rises with log Z and the other falls, and the log of their ratio is nearly straight.
    """
    low, high, log_evidence = guess - _REACH, guess + _REACH, guess
    for _ in range(_MOST_STEPS):
        left, right = logistic_terms(sides, log_evidence - math.log(odds))
        weighted = sides.weights * right
        left_mean, right_mean = float(left.mean()), float(weighted.mean())
        imbalance = math.log(odds * left_mean + _TINY) - math.log(right_mean + _TINY)
        if min(left_mean, right_mean) > _TINY and abs(imbalance) < _tolerance(log_evidence):
            left, right = left / left_mean, right / right_mean
            size = float(effective_size(left))
            return BridgeSolution(log_evidence, odds / (1 + odds), left, right, sides.weights, size)
        low, high = (low, log_evidence) if imbalance > 0 else (log_evidence, high)
        slope = 2 - np.vdot(left, left) / (left.sum() + _TINY)
        slope -= np.vdot(weighted, right) / (weighted.sum() + _TINY)
        log_evidence -= imbalance / max(float(slope), _TINY)
        if not low < log_evidence < high:
            log_evidence = (low + high) / 2
    return None


def _tolerance(log_evidence: float) -> float:
    return _ROUNDING + 2 * float(np.spacing(abs(log_evidence)))
