"""Coordinates in which the Cholesky factor of a covariance matrix can be sampled.

The engines describe a row of the factor by its elements x off the diagonal, and the logarithm d of
the one on it. All of these shrink with the standard deviation, which makes a funnel. The logarithm
of the row's length, and t = asinh(x / exp d), separate that scale from the correlations.
"""

from __future__ import annotations

import numpy as np

from darkbayes.analyses.evidence.prior_mass.integral import DensitySlice
from darkbayes.core.types import Floats
from darkbayes.engines.prior_terms import Differentiable


class ScaledRows:
    """The density `f` in those coordinates."""

    def __init__(self, f: DensitySlice) -> None:
        self._f, self._diagonal = f, f.diagonals
        own = np.arange(len(self._diagonal))
        self._off = self._diagonal != own
        self._sums = (self._diagonal[:, None] == own) & self._off[:, None]  # over each row, into d
        ratios = np.where(self._off, f.start * np.exp(-f.start[self._diagonal]), 0)
        start = np.where(
            self._off, np.arcsinh(ratios), f.start + np.log1p(ratios**2 @ self._sums) / 2
        )
        self.density_slice = DensitySlice.whole(Differentiable(self._value, self._gradient), start)

    def backward(self, w: Floats) -> Floats:
        """From these coordinates to the engine's."""
        ratios = self._ratios(w)
        d = w - np.log1p(ratios**2 @ self._sums) / 2
        return np.where(self._off, ratios * np.exp(d[:, self._diagonal]), d)

    def _ratios(self, w: Floats) -> Floats:
        return np.sinh(np.where(self._off, w, 0))

    def _value(self, w: Floats) -> Floats:
        u = self.backward(w)
        log_jacobian = u[:, self._diagonal] + np.log(np.cosh(w))
        return self._f.value(u) + log_jacobian[:, self._off].sum(axis=1)

    def _gradient(self, w: Floats) -> Floats:
        u, ratios = self.backward(w), self._ratios(w)
        slope = self._f.gradient(u)
        by_d = slope + (slope * u + 1) @ self._sums
        through_d = ratios * (by_d / (1 + ratios**2 @ self._sums))[:, self._diagonal]
        by_t = np.cosh(w) * (slope * np.exp(u[:, self._diagonal]) - through_d) + np.tanh(w)
        return np.where(self._off, by_t, by_d)
