"""What the analytic route needs of any model: m(x) = ∫ L(τ) π(τ) dτ, with the mean integrated out.

One prior serves the whole sample and every training sample. In particular the random effects
reference prior is built from the full U, also inside m(x_ℓ): only then is m(x)/m(x_ℓ) the density
of the remaining data.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from darkbayes.analytic.distributions import Distribution
from darkbayes.analytic.quadrature import Axis, LogIntegrand
from darkbayes.analytic.subsets import Subsets
from darkbayes.core.errors import InputError
from darkbayes.core.types import Bools, Floats, Ints
from darkbayes.models import Candidate, Model
from darkbayes.priors import Prior, Spectrum
from darkbayes.priors.evaluation import evaluate
from darkbayes.priors.tails import PriorTails, feature_range

# E-folds between the outermost feature of an integrand and the stretched part of the axis.
_MARGIN = 1.0


class Integrand(NamedTuple):
    """Likelihood times prior as a function of τ, and how to integrate it."""

    log_value: LogIntegrand
    axis: Axis
    step: float


class LogMarginals(NamedTuple):
    """log m of each of some subsets, and a bound on their errors."""

    values: Floats
    error: float


class GivenTau(Protocol):
    """The whole sample at each of some values of τ."""

    @property
    def log_likelihood(self) -> Floats:
        """log L(τ), with the constant of `Integrator.integrand`."""

    def mixed(self, weights: Floats, combinations: Floats, *, has_variance: bool) -> Distribution:
        """The posterior of combinations (K, p) of the coefficients, given the weight of each τ."""

    def moments(self, weights: Floats) -> tuple[Floats, Floats]:
        """The mean and the covariance of the coefficients, given the weight of each τ."""


@dataclass(frozen=True)
class BoundPrior:
    """A prior on τ, bound to the U that it is built from."""

    prior: Prior
    spectrum: Spectrum
    tails: PriorTails

    @classmethod
    def of(cls, candidate: Candidate, spectrum: Spectrum) -> BoundPrior:
        """Bind the prior, or refuse it if it gives no proper posterior for any data."""
        model, prior = candidate
        tails = PriorTails.of(prior, spectrum)
        if not model.tau.is_factor and tails.origin <= -1:
            raise InputError(
                f"The prior {prior.name} gives {model.title} no proper posterior, whatever the "
                f"data: it grows like τ^{tails.origin:g} as τ → 0, where the likelihood stays "
                "positive, so the marginal is infinite. Use a prior that grows more slowly than "
                "1/τ."
            )
        if tails.tail == math.inf or tails.origin == -math.inf:
            raise InputError(
                f"The prior {prior.name} grows faster than any power of τ, so it gives no proper "
                "posterior. Check the sign of its log density."
            )
        return cls(prior, spectrum, tails)

    def log_density(self, tau: Floats) -> Floats:
        """log π(τ), with a row for each U."""
        return evaluate(self.prior, tau, self.spectrum)

    def of_samples(self, tau: Floats, rows: Ints | slice, count: int) -> Floats:
        """The same for `rows` of `count` samples. Here all have the same U."""
        return self.log_density(tau)

    def integrand(
        self, log_value: LogIntegrand, scales: tuple[float, float], low_rate: float, dof: float
    ) -> Integrand:
        """`log_value` with an axis that covers the likelihood's `scales` and the prior's own."""
        low, high = feature_range(self.prior, self.spectrum)
        start, stop = min(low, math.log(scales[0])), max(high, math.log(scales[1]))
        rates, bounds = (low_rate, self.tails.tail_rate(dof)), (self.prior.lower, self.prior.upper)
        # The integrand's peak has a width near 1/√(2·dof) in log τ.
        step = min(self.tails.width, max(0.02, 1 / math.sqrt(70 + 10 * dof)))
        return Integrand(log_value, Axis(start - _MARGIN, stop + _MARGIN, *rates, *bounds), step)


@dataclass(frozen=True)
class Integrator(ABC):
    """One model under one prior, ready for any subsets of the measurements."""

    model: Model
    prior: BoundPrior

    @abstractmethod
    def log_marginals(self, subsets: Subsets) -> LogMarginals:
        """log m of proper subsets, but for their `log_factor`."""

    @abstractmethod
    def without_dark_uncertainty(self, subsets: Subsets) -> Floats:
        """The same with τ fixed where it leaves the uncertainties as reported."""

    @abstractmethod
    def integrand(self, subsets: Subsets) -> Integrand:
        """L(τ) π(τ), up to a constant factor for each subset."""

    @abstractmethod
    def given_tau(self, whole: Subsets, tau: Floats, importance: Floats) -> GivenTau:
        """The whole sample at rising `tau`. L may be 0 where L·exp(importance) is negligible."""

    @abstractmethod
    def residual_uncertainties(self, whole: Subsets, tau: float) -> Floats:
        """The standard uncertainty of each value's difference from the fitted mean, at this τ."""

    def closed_form(self, whole: Subsets, combinations: Floats) -> Distribution | None:
        """The posterior of combinations (K, p) of the coefficients, if it needs no quadrature."""
        return None

    def admits_ties(self, dof: float) -> bool:
        """Whether values that the mean fits exactly have a finite marginal."""
        return not self.model.tau.is_factor or self.prior.tails.tied_rate(dof) > 0

    def has_finite_marginals(self, subsets: Subsets) -> Bools:
        """False for each subset whose marginal is infinite for a reason other than a tie."""
        return np.ones(len(subsets), dtype=bool)
