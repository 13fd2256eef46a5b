"""The posteriors of μ and τ.

Given τ, μ is normal about the weighted mean. So the posterior of μ is a mixture of normals, one
for each quadrature node in τ, and an average over models is just a longer mixture. All values of
μ are offsets from the data's origin.

Means always exist: fewer measurements already give a proper posterior, and each further one adds a
power of τ to its decay. Variances need one more.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from darkbayes.analytic.marginals import Integrand, Marginals
from darkbayes.analytic.quadrature import integrate, locate_mass
from darkbayes.core.types import Floats
from darkbayes.models import LOCATION_SCALE

_NODES = 2_049
_ALL = slice(None)


@dataclass(frozen=True)
class Mixture:
    """Σ_k w_k N(mean_k, sd_k²).

    Attributes:
        mean_variance: Σ w_k sd_k² over the whole posterior of τ, tail included; ∞ if it diverges.
    """

    weights: Floats
    means: Floats
    sds: Floats
    mean_variance: float

    @classmethod
    def normal(cls, mean: float, sd: float) -> Mixture:
        """One normal distribution."""
        return cls(np.ones(1), np.array([mean]), np.array([sd]), sd**2)

    @classmethod
    def average(cls, parts: Sequence[Mixture], probabilities: Sequence[float]) -> Mixture:
        """The mixture of `parts`."""
        used = [(part, p) for part, p in zip(parts, probabilities, strict=True) if p > 0]
        return cls(
            np.concatenate([p * part.weights for part, p in used]),
            np.concatenate([part.means for part, _ in used]),
            np.concatenate([part.sds for part, _ in used]),
            sum(p * part.mean_variance for part, p in used),
        )

    @property
    def mean(self) -> float:
        """The mean."""
        return float(self.weights @ self.means)

    @property
    def standard_deviation(self) -> float | None:
        """The standard deviation, if it exists."""
        if self.mean_variance == math.inf:
            return None
        return math.sqrt(self.mean_variance + self.weights @ (self.means - self.mean) ** 2)

    def density(self, mu: Floats) -> Floats:
        """The density at each of `mu`."""
        z = (mu[:, None] - self.means) / self.sds
        return (
            np.exp(-(z.clip(-40, 40) ** 2) / 2) @ (self.weights / self.sds) / math.sqrt(2 * math.pi)
        )

    def quantile(self, p: float) -> float:
        """The value with probability p below it."""
        centre = self.mean
        unit = math.exp(self.weights @ np.log(self.sds))
        side = 1 if p <= 0.5 else -1  # sum the nearer tail, which keeps its digits

        def excess(stretched: float) -> float:
            z = (centre + unit * math.sinh(stretched) - self.means) / self.sds
            return float(self.weights @ ndtr(side * z)) - min(p, 1 - p)

        # The quantile lies among those of the components; sinh brings their far tails close.
        each = np.arcsinh((self.means + ndtri(p) * self.sds - centre) / unit)
        root = brentq(excess, each.min() - 1, each.max() + 1, xtol=1e-14, maxiter=500)
        return centre + unit * math.sinh(root)


class TauPosterior:
    """The posterior of τ under one model, and from it that of μ."""

    def __init__(self, marginals: Marginals, model: str) -> None:
        self._whole, self._model = marginals.whole, model
        self._rate = marginals.ends[model].tail_rate(self._whole.size)
        self._integrand = log_value, axis, step = _integrand(marginals, model)
        self._log_total = float(integrate(log_value, 1, axis, step).log_value[0])
        first, last = locate_mass(log_value, axis, step)
        s = np.linspace(first, last, max(_NODES, math.ceil(8 * (last - first) / step)))
        tau, log_jacobian = axis.nodes(s[None])
        terms = (log_value(_ALL, tau) + log_jacobian)[0]
        self._tau, self._weights = tau[0], np.exp(terms - terms.max())
        self._weights /= self._weights.sum()
        self._s, self._cumulative = s, CubicSpline(s, self._weights).antiderivative()

    @property
    def mean(self) -> float:
        """The mean of τ."""
        return self._expectation(np.log, power=1)

    @property
    def standard_deviation(self) -> float | None:
        """The standard deviation of τ, if it exists."""
        mean = self.mean
        # A node may fall on the mean itself; the smallest float stands in for that zero.
        variance = self._expectation(lambda tau: 2 * np.log(np.abs(tau - mean) + 5e-324), power=2)
        return math.sqrt(variance) if variance < math.inf else None

    def density(self, tau: Floats) -> Floats:
        """The density at each of `tau`, which lie within the prior's bounds."""
        return np.exp(self._integrand.log_value(_ALL, tau[None])[0] - self._log_total)

    def quantile(self, p: float) -> float:
        """The τ with probability p below it."""
        target = p * self._cumulative(self._s[-1])
        s = brentq(lambda s: self._cumulative(s) - target, self._s[0], self._s[-1], xtol=1e-14)
        return float(self._integrand.axis.nodes(np.array([s]))[0][0])

    def of_mu(self) -> Mixture:
        """The posterior of μ."""
        means, variances = self.given(self._tau[None])
        mean_variance = self._expectation(lambda tau: np.log(self.given(tau)[1]), power=2)
        return Mixture(
            self._weights,
            means[0],
            np.sqrt(variances[0]),
            mean_variance,
        )

    def given(self, tau: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of μ given each τ, shape (1, nodes)."""
        if self._model == LOCATION_SCALE:
            fit = self._whole.fit(_ALL, np.zeros((1, 1)))
            return np.broadcast_to(fit.mean, tau.shape), tau**2 / fit.precision
        fit = self._whole.fit(_ALL, tau)
        return fit.mean, 1 / fit.precision

    def _expectation(self, log_function: Callable[[Floats], Floats], power: int) -> float:
        """E f(τ) for an f that grows like τ^power; ∞ if the tail is too heavy."""
        if self._rate <= power:
            return math.inf
        log_value, axis, step = self._integrand
        axis = dataclasses.replace(axis, high_rate=self._rate - power)
        found = integrate(lambda rows, tau: log_value(rows, tau) + log_function(tau), 1, axis, step)
        return math.exp(found.log_value[0] - self._log_total)


def _integrand(marginals: Marginals, model: str) -> Integrand:
    whole = marginals.whole
    if model == LOCATION_SCALE:
        return marginals.location_scale(whole.as_reported()[1], whole.size)
    return marginals.random_effects(whole)
