"""Sample the Student t so that mass which the map has missed in the tails is still found.

The proposal is q = (1 − ε) t + ε t_far, where t_far is a much wider copy of t. It is sampled as
g = ⅞ t_near + ⅛ t_far, where t_near is slightly wider than t, with weights q/g. Where the map is
right, p/q is then nearly constant, and the widening costs nothing; where its tails are too
light, p/q stays bounded, and such places are visited in every replicate.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from darkbayes.bridge.transport import student
from darkbayes.core.types import Floats

#: The far copy's share of the points: a power of two, so that each net gives it the same number.
#: Its share ε of q is at most half of that, which keeps the weights q/g in its tails below ½.
_FAR_SHARE = 1 / 8

#: The least ε. Even for a map that looks perfect, it bounds p/q at 1,000 times p/t_far.
_LEAST_SHARE = 1e-3

#: The variance of a copy is 1 + this/d times that of t, which adds this much to the mean of |z|².
#: The far copy's centre is then about where the last of some thousand draws lies.
_NEAR, _FAR = 2, 14


@dataclass(frozen=True)
class DefensiveStudent:
    """q in the coordinates z, for a map whose log(p/q) has the variance `misfit`."""

    dim: int
    xi: float
    misfit: float

    def log_density(self, r2: Floats) -> Floats:
        """log q at the squared radii."""
        # ε adds a noise of its own, which a net removes less well the more dimensions it has.
        epsilon = np.sqrt(self.misfit) / max(self.dim / 2, 1) ** 1.5
        return self._log_mixture(r2, 0, np.fmin(max(epsilon, _LEAST_SHARE), _FAR_SHARE / 2))

    def from_uniforms(self, u: Floats) -> tuple[Floats, Floats]:
        """Points z from uniforms (dim + 2, n), then the points −z; and the weights q/g of both."""
        excess = np.where(u[-2] < _FAR_SHARE, _FAR, _NEAR)
        z = student.from_uniforms(np.delete(u, -2, axis=0), self.xi)
        z *= np.sqrt(1 + excess / self.dim)
        z = np.concatenate([z, -z], axis=1)
        r2 = (z * z).sum(axis=0)
        weights = np.exp(self.log_density(r2) - self._log_mixture(r2, _NEAR, _FAR_SHARE))
        return z, weights

    def _log_mixture(self, r2: Floats, excess: float, far_share: float) -> Floats:
        return np.logaddexp(
            np.log1p(-far_share) + self._log_widened(r2, excess),
            np.log(far_share) + self._log_widened(r2, _FAR),
        )

    def _log_widened(self, r2: Floats, excess: float) -> Floats:
        variance = 1 + excess / self.dim
        log_volume = self.dim / 2 * np.log(variance)
        return student.log_density(r2 / variance, self.dim, self.xi) - log_volume
