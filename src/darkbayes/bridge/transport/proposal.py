"""The Student t under a fitted triangular map, as a density and as a source of points."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from darkbayes.bridge.proposal import ProposedPoints
from darkbayes.bridge.transport.defensive import DefensiveStudent
from darkbayes.bridge.transport.refine import refine
from darkbayes.bridge.transport.start import best_first_map
from darkbayes.bridge.transport.triangular import TransportMap
from darkbayes.core.types import Floats

#: How closely a point's |z|² must survive the way there and back. Rounding that spoils it more
#: has squeezed the point into a region so thin that p/q is as good as zero.
_ROUND_TRIP = 0.01


@dataclass(frozen=True)
class TriangularProposal:
    """A `Proposal`: the `reference` density, carried to the posterior by the inverse of `map`."""

    map: TransportMap
    reference: DefensiveStudent

    @property
    def uniforms(self) -> int:
        """One for each coordinate, one for the radius, and one for the part of the mixture."""
        return self.reference.dim + 2

    def log_density(self, x: Floats) -> Floats:
        """log q at points (dim, n)."""
        r2, log_jacobian = self.map.forward(x)
        return self.reference.log_density(r2) + log_jacobian

    def from_uniforms(self, u: Floats) -> ProposedPoints:
        """A point for each column of `u`, and then their reflections."""
        z, weights = self.reference.from_uniforms(u)
        x = self.map.inverse(z)
        r2, log_jacobian = self.map.forward(x)
        returns = np.isclose(r2, (z * z).sum(axis=0), rtol=_ROUND_TRIP, atol=_ROUND_TRIP)
        log_q = np.where(returns, self.reference.log_density(r2) + log_jacobian, np.nan)
        return ProposedPoints(x, log_q, weights)


def fit_triangular(x: Floats, log_p: Floats, effective: float) -> TriangularProposal:
    """The proposal for draws x (dim, n) that are worth `effective`, with log p at each."""
    log_p = log_p - np.median(log_p)
    fitted, misfit = refine(best_first_map(x, log_p, effective), log_p)
    return TriangularProposal(fitted, DefensiveStudent(len(x), fitted.parameters.xi, misfit))
