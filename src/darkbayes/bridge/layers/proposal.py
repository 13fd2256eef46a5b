"""The proposal q(h, y) = q(h) q(y | h), for hubs h and the other coordinates y.

A stack of layers takes y to a standard normal, which defines q(y | h). If that is the posterior's
own conditional density, log p(h, y) − log q(y | h) is the log of the hubs' marginal density at
every draw, so the hubs are left as a small problem for the triangular map.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from darkbayes.bridge.layers.layer import Layer
from darkbayes.bridge.proposal import ProposedPoints
from darkbayes.bridge.transport import TriangularProposal
from darkbayes.core.types import Floats, Ints


@dataclass(frozen=True)
class LayeredProposal:
    """A `Proposal`, made of the density `of_hubs` and of `layers` that change the `others`."""

    hubs: Ints
    others: Ints
    of_hubs: TriangularProposal | None
    layers: Sequence[Layer]

    @property
    def uniforms(self) -> int:
        """Those of the hubs come first, where a Sobol net is most even."""
        return len(self.others) + (self.of_hubs.uniforms if self.of_hubs else 0)

    def log_density(self, x: Floats) -> Floats:
        """log q at points (dim, n); or log q(y | h), while the hubs have no density yet."""
        z = x.copy()
        log_jacobian = sum(layer.forward(z) for layer in self.layers)
        log_q = _log_normal(z[self.others]) + log_jacobian
        return log_q + self.of_hubs.log_density(x[self.hubs]) if self.of_hubs else log_q

    def from_uniforms(self, u: Floats) -> ProposedPoints:
        """A point for each column of `u`, and then their reflections."""
        for_hubs, for_others = np.split(u, [len(u) - len(self.others)])
        x = np.empty((len(self.hubs) + len(self.others), 2 * u.shape[1]))
        z = special.ndtri(for_others)
        x[self.others, : u.shape[1]], x[self.others, u.shape[1] :] = z, -z
        log_q, weights = np.tile(_log_normal(z), 2), np.ones(x.shape[1])
        if self.of_hubs:
            x[self.hubs], log_marginal, weights = self.of_hubs.from_uniforms(for_hubs)
            log_q += log_marginal
        for layer in reversed(self.layers):
            log_q += layer.inverse(x)
        return ProposedPoints(x, log_q, weights)


def _log_normal(z: Floats) -> Floats:
    return -(np.einsum("ij,ij->j", z, z) + len(z) * math.log(2 * math.pi)) / 2
