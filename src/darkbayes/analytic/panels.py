"""Gauss-Legendre panels in μ, and the posterior of μ that they hold.

The values at a panel's 16 nodes fix a polynomial. Its integral is the quadrature rule, its last
coefficients estimate the error, and its partial integrals give the distribution function.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from darkbayes.core.types import Floats, Ints

NODES, WEIGHTS = legendre.leggauss(16)

# From the values at the nodes to the coefficients of the Legendre polynomials.
_COEFFICIENTS = legendre.legvander(NODES, 15) * WEIGHTS[:, None] * (np.arange(16) + 0.5)

#: The last two of those coefficients. The rule is exact to twice their degree, so they bound its
#: error generously.
LAST_TERMS = _COEFFICIENTS[:, -2:] / 8


@dataclass(frozen=True)
class Panels:
    """Pieces of an integrand, on which μ = anchor + omega·sinh y for y from `low` to `high`.

    Attributes:
        tau: The index of each panel's τ.
        log_peak, heights: The integrand on [−1, 1] is exp(log_peak)·heights at the nodes.
    """

    tau: Ints
    anchor: Floats
    omega: Floats
    low: Floats
    high: Floats
    log_peak: Floats
    heights: Floats

    @classmethod
    def joined(cls, parts: Sequence[Panels]) -> Panels:
        """All of `parts` as one."""
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


@dataclass(frozen=True)
class PanelMixture:
    """The posterior of μ as a `Distribution` of one quantity. `heights` are normalised."""

    panels: Panels
    heights: Floats
    has_variance: bool

    @cached_property
    def mean(self) -> Floats:
        return np.array([(self.node_masses * self.nodes).sum()])

    @cached_property
    def variance(self) -> Floats:
        spread = (self.node_masses * (self.nodes - self.mean) ** 2).sum()
        return np.array([spread if self.has_variance else np.inf])

    @cached_property
    def scale(self) -> Floats:
        return np.array([(self.node_masses * np.abs(self.nodes - self.mean)).sum()])

    def tails(self, x: Floats, upper: Floats) -> tuple[Floats, Floats]:
        panels, half = self.panels, (self.panels.high - self.panels.low) / 2
        y = np.arcsinh((x.T - panels.anchor) / panels.omega)
        above, below = y < panels.low, y >= panels.high
        point, panel = np.nonzero(~above & ~below)
        y, coefficients = y[point, panel], self.heights[panel] @ _COEFFICIENTS
        place = (y - panels.low[panel]) / half[panel] - 1
        partial = legendre.legval(place, legendre.legint(coefficients.T, lbnd=-1), tensor=False)
        height = legendre.legval(place, coefficients.T, tensor=False)
        masses = self.node_masses.sum(axis=1)
        partial = np.where(upper[point], masses[panel] - partial, partial)
        mass = np.where(upper[:, None], above, below) @ masses + np.bincount(point, partial, x.size)
        slope = half[panel] * panels.omega[panel] * np.cosh(y)
        return mass[None], np.bincount(point, height / slope, x.size).clip(min=0)[None]

    def density(self, x: Floats) -> Floats:
        return self.tails(x, np.zeros(x.size))[1]

    @cached_property
    def node_masses(self) -> Floats:
        """The probability that each node of each panel stands for."""
        return self.heights * WEIGHTS

    @cached_property
    def nodes(self) -> Floats:
        """The value of μ at each node of each panel."""
        panels = self.panels
        y = panels.low[:, None] + (panels.high - panels.low)[:, None] * (NODES + 1) / 2
        return panels.anchor[:, None] + panels.omega[:, None] * np.sinh(y)


@dataclass(frozen=True)
class PanelsGivenTau:
    """The likelihood of each τ, and the panels that it was summed from."""

    log_likelihood: Floats
    panels: Panels

    def mixed(self, weights: Floats, combinations: Floats, *, has_variance: bool) -> PanelMixture:
        """The posterior of μ, the only combination that one mean has."""
        panels = self.panels
        share = weights[panels.tau] * np.exp(panels.log_peak - self.log_likelihood[panels.tau])
        return PanelMixture(panels, share[:, None] * panels.heights, has_variance)

    def moments(self, weights: Floats) -> tuple[Floats, Floats]:
        """Its mean and variance."""
        mixture = self.mixed(weights, np.ones((1, 1)), has_variance=True)
        return mixture.mean, mixture.variance[None]
