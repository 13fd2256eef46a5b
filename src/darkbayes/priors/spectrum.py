"""What a prior may know about the covariance of the whole sample."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np

from darkbayes.core.linalg import weighted_triangles
from darkbayes.core.types import Floats


@dataclass(frozen=True)
class Spectrum:
    """Functions of U + τ²I, for NumPy arrays and PyTensor variables alike.

    With U = V diag(λ) Vᵀ, each is a sum over the eigenvalues. They are returned as logs and
    computed in units of `typical`, so that no choice of unit overflows them.

    Attributes:
        n: The number of measurements.
        typical: s₀, the root of the harmonic mean of the variances.
        eigenvalues: λ, along the last axis.
        weights: (Vᵀ1)², along the last axis, if the mean has one coefficient.
        design: VᵀX, if it has several.
        xp: The array library of the other attributes.
    """

    n: Any
    typical: Any
    eigenvalues: Any
    weights: Any
    design: Any = None
    xp: ModuleType = np

    @classmethod
    def of(cls, uncertainties: Floats, eigenvalues: Floats, columns: Floats) -> Spectrum:
        """From the standard uncertainties, λ and VᵀX."""
        n, typical = len(uncertainties), float(typical_of(uncertainties))
        if columns.shape[1] == 1:
            return cls(n, typical, eigenvalues, columns[:, 0] ** 2)
        return cls(n, typical, eigenvalues, None, columns)

    @cached_property
    def extremes(self) -> tuple[float, float]:
        """√λ of the smallest and the largest eigenvalue; for NumPy arrays only."""
        return math.sqrt(self.eigenvalues.min()), math.sqrt(self.eigenvalues.max())

    def log_trace(self, tau: Any, power: int = 1) -> Any:
        """log tr((U + τ²I)^−power)."""
        total = (self._inverse(tau) ** power).sum(axis=0)
        return self.xp.log(total) - 2 * power * self.xp.log(self.typical)

    def log_precision(self, tau: Any) -> Any:
        """log det Xᵀ(U + τ²I)⁻¹X; for one mean, the log of the weighted mean's precision."""
        if self.design is not None:
            return 2 * self.xp.log(abs(self._triangle_diagonal(tau))).sum(axis=-1)
        total = (self._leading(self.weights, tau) * self._inverse(tau)).sum(axis=0)
        return self.xp.log(total) - 2 * self.xp.log(self.typical)

    def log_det(self, tau: Any) -> Any:
        """log det(U + τ²I)."""
        total = self.xp.log(self._inverse(tau)).sum(axis=0)
        return 2 * self.n * self.xp.log(self.typical) - total

    def _triangle_diagonal(self, tau: Any) -> Any:
        """The diagonal of R, where RᵀR = Xᵀ(U + τ²I)⁻¹X."""
        if self.xp is not np:  # τ is then a single number
            weighted = self.design / self.xp.sqrt(self.eigenvalues + tau**2)[:, None]
            return self.xp.diagonal(self.xp.linalg.cholesky(weighted.T @ weighted))
        each = [weighted_triangles(self.design, self.eigenvalues + t**2) for t in np.ravel(tau)]
        return np.reshape([r.diagonal() for r in each], (*np.shape(tau), -1))

    def _inverse(self, tau: Any) -> Any:
        """The eigenvalues of s₀²(U + τ²I)⁻¹, along a new first axis, over which sums are quick."""
        unit = self.typical
        return 1 / (self._leading(self.eigenvalues, tau) / unit**2 + (tau / unit) ** 2)

    def _leading(self, entries: Any, tau: Any) -> Any:
        """One entry for each eigenvalue, along an axis that comes before those of τ."""
        return entries[(slice(None), *[None] * tau.ndim)]


def typical_of(uncertainties: Floats) -> Floats:
    """s₀ of the uncertainties along the last axis."""
    return np.sqrt(uncertainties.shape[-1] / (1 / uncertainties**2).sum(axis=-1))


#: A factor τ is a pure number, so its priors see one measurement of uncertainty 1.
UNIT_SPECTRUM = Spectrum(1, 1.0, np.ones(1), np.ones(1))
