"""The posteriors of τ and of the mean's coefficients, under any model.

The posterior of τ is held at equally spaced nodes of the quadrature axis, close enough that the
sinc series through them is the density itself. The posterior of the coefficients is the mixture of
their posteriors at those nodes, and an average over models is a mixture of such mixtures. All
values of the mean are offsets from an exact origin; see `core/centring.py`.

Means always exist: fewer measurements already give a proper posterior, and each further one adds a
power of τ to its decay. Variances need one more.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from darkbayes.analytic.distributions import Distribution, quantiles
from darkbayes.analytic.integrator import GivenTau, Integrator
from darkbayes.analytic.quadrature import DEPTH, MAX_NODES, Axis
from darkbayes.analytic.subsets import Subsets
from darkbayes.core.types import Floats

# The nodes are close enough once the posterior covers this many, and their alternating sum, which
# is the error of the sinc series, is below this share.
_FEWEST_NODES, _RIPPLE = 64, 1e-9

_ALL = slice(None)


@dataclass(frozen=True)
class _SincSeries:
    """The `Distribution` of the axis variable s, from its weights at equally spaced nodes."""

    nodes: Floats
    weights: Floats

    @property
    def mean(self) -> Floats:
        return np.array([self.weights @ self.nodes])

    @property
    def variance(self) -> Floats:
        return np.array([self.weights @ (self.nodes - self.mean) ** 2])

    @property
    def scale(self) -> Floats:
        return np.sqrt(self.variance)

    def tails(self, x: Floats, upper: Floats) -> tuple[Floats, Floats]:
        from scipy.special import sici

        signed = sici(np.pi * self._steps(x))[0] @ self.weights / np.pi
        return 0.5 + (1 - 2 * upper) * signed, self.density(x)

    def density(self, x: Floats) -> Floats:
        return np.sinc(self._steps(x)) @ self.weights / self._spacing

    @property
    def _spacing(self) -> float:
        return (self.nodes[-1] - self.nodes[0]) / (len(self.nodes) - 1)

    def _steps(self, x: Floats) -> Floats:
        return (x[..., None] - self.nodes) / self._spacing


class JointPosterior:
    """The posterior of τ and the coefficients under one model.

    Without `moments` it also serves a sample so small that τ has no mean.
    """

    def __init__(self, integrator: Integrator, whole: Subsets, *, moments: bool = True) -> None:
        self._integrator, self._whole = integrator, whole
        self._log_value, axis, step = integrator.integrand(whole)
        self.has_variance = axis.high_rate > 2
        # The nodes must serve the highest moment that exists, whose tail is that much heavier.
        self._power = 1 + self.has_variance if moments else 0
        self._axis: Axis = dataclasses.replace(axis, high_rate=axis.high_rate - self._power)
        s = self._axis.grid(step)
        tau, log_jacobian = self._axis.nodes(s)
        terms = self._log_value(_ALL, tau[None])[0] + log_jacobian
        self._mode = tau[terms.argmax()]
        first = s[max(int(np.argmax(terms >= terms.max() - DEPTH)) - 1, 0)]
        self._settle(first, s[-1], math.ceil(2 * (s[-1] - first) / step) + 1)

    @property
    def tau_nodes(self) -> Floats:
        """The values of τ at which the posterior is held."""
        return self._tau

    @property
    def tau_mean(self) -> float:
        """The mean of τ."""
        return float(self._weights @ self._tau)

    @property
    def tau_variance(self) -> float:
        """The variance of τ; ∞ if the tail is too heavy."""
        return (
            float(self._weights @ (self._tau - self.tau_mean) ** 2)
            if self.has_variance
            else math.inf
        )

    def tau_density(self, tau: Floats) -> Floats:
        """The density at each of `tau`, which rise and lie within the prior's bounds."""
        return np.exp(self._log_value(_ALL, tau[None])[0] - self._log_total)

    def tau_quantiles(self, probabilities: Sequence[float]) -> Floats:
        """The values of τ with these probabilities below them."""
        (s,) = quantiles(_SincSeries(self._s, self._weights), probabilities)
        return self._axis.nodes(s)[0]

    def of(self, combinations: Floats) -> Distribution:
        """The posterior of each combination of the centred coefficients, shape (K, p)."""
        return self._given.mixed(self._weights, combinations, has_variance=self.has_variance)

    def moments(self) -> tuple[Floats, Floats]:
        """The mean and covariance of the centred coefficients. The second needs `has_variance`."""
        return self._given.moments(self._weights)

    def _settle(self, first: float, last: float, count: int) -> None:
        """Close in on the mass and halve the step, until the nodes resolve the posterior."""
        while True:
            s = np.linspace(first, last, count)
            self._tau, log_jacobian = self._axis.nodes(s)
            log_prior = self._integrator.prior.log_density(self._tau[None])[0]
            moment = self._power * np.log1p(self._tau / self._mode)
            importance = log_prior + log_jacobian + moment
            self._given: GivenTau = self._integrator.given_tau(self._whole, self._tau, importance)
            terms = self._given.log_likelihood + log_prior + log_jacobian
            weights = np.exp(terms - terms.max())
            (counting,) = np.nonzero(terms + moment >= terms.max() - DEPTH)
            span = counting[-1] - counting[0]
            ripple = abs(weights[::2].sum() - weights[1::2].sum()) / weights.sum()
            resolved = span >= _FEWEST_NODES and ripple <= _RIPPLE + 1e-15 * abs(terms.max())
            if resolved or 2 * span > MAX_NODES or last - first < 1e-12:
                break
            first, last = s[max(counting[0] - 1, 0)], s[min(counting[-1] + 1, count - 1)]
            count = max(4 * _FEWEST_NODES, 2 * span + 5)
        self._s, self._weights = s, weights / weights.sum()
        self._log_total = terms.max() + math.log(weights.sum() * (last - first) / (count - 1))
