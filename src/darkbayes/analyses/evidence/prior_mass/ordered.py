"""Coordinates in which an ordered vector with heavy tails can be sampled.

The engines describe x₁ < x₂ < … by x₁ and the logarithms of the gaps. If x₁ lies far out, the first
gap must bring x₂ back to the bulk, which is a ridge too narrow for any sampler: about 2% of the
mass of nine ordered t variables is missed. With z = asinh((x − centre) / scale), which keeps the
order, z₁ and the logarithms of the gaps in z have no such ridge.
"""

from __future__ import annotations

import numpy as np

from darkbayes.analyses.evidence.prior_mass.integral import DensitySlice
from darkbayes.core.types import Floats
from darkbayes.engines.prior_terms import Differentiable


class Squashed:
    """The density `f` in those coordinates, with each vector's centre and scale from `draws`."""

    def __init__(self, f: DensitySlice, draws: Floats) -> None:
        self._f, self._gaps = f, f.gaps
        vector = np.cumsum(~self._gaps)
        same = vector[:, None] == vector
        self._sums = np.triu(same).astype(float)  # steps @ sums adds up the steps of each vector
        self._ordered = same.sum(axis=1) > 1
        values = self._accumulated(draws)
        low, self._centre, high = np.transpose(
            [np.quantile(values[:, members], [0.16, 0.5, 0.84]) for members in same]
        )
        self._scale = (high - low) / 2
        self.density_slice = DensitySlice.whole(
            Differentiable(self._value, self._gradient), self.forward(draws)[0]
        )

    def forward(self, u: Floats) -> Floats:
        """From the engine's coordinates to these."""
        z = np.arcsinh((self._accumulated(u) - self._centre) / self._scale)
        w = np.where(self._gaps, np.log(z - np.roll(z, 1, axis=1)), z)
        return np.where(self._ordered, w, u)

    def backward(self, w: Floats) -> Floats:
        """From these coordinates to the engine's."""
        z, half = self._accumulated(w), np.exp(w) / 2
        gap = np.log(2 * self._scale * np.cosh(z - half) * np.sinh(half))
        u = np.where(self._gaps, gap, self._centre + self._scale * np.sinh(z))
        return np.where(self._ordered, u, w)

    def _accumulated(self, w: Floats) -> Floats:
        return np.where(self._gaps, np.exp(w), w) @ self._sums

    def _value(self, w: Floats) -> Floats:
        u, z = self.backward(w), self._accumulated(w)
        log_jacobian = np.log(self._scale * np.cosh(z)) + np.where(self._gaps, w - u, 0)
        return self._f.value(u) + log_jacobian[:, self._ordered].sum(axis=1)

    def _gradient(self, w: Floats) -> Floats:
        slope, z, half = self._f.gradient(self.backward(w)), self._accumulated(w), np.exp(w) / 2
        # A gap in x depends on the middle of its gap in z, and on the width of that.
        by_middle = np.where(self._gaps, (slope - 1) * np.tanh(z - half) / 2, 0)
        by_first = np.where(self._gaps, 0, slope * self._scale * np.cosh(z))
        by_step = (
            np.tanh(z) + by_first + by_middle + np.roll(by_middle, -1, axis=1)
        ) @ self._sums.T
        by_gap = 2 * half * by_step + 1 + (slope - 1) * half / np.tanh(half)
        return np.where(self._ordered, np.where(self._gaps, by_gap, by_step), slope)
