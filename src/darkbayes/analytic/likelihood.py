"""The likelihood of τ under normal errors, with the mean integrated out, for many samples at once.

For m values x ~ N(Xβ, C) and a flat prior on the p coefficients β,

    ∫ N(x; Xβ, C) dβ = (2π)^−(m−p)/2 · det(C)^−1/2 · det(XᵀC⁻¹X)^−1/2 · exp(−χ²/2),

where χ² is taken about the weighted least-squares fit. One common mean is the case X = 1. Random
effects has C = U + τ²I. Location-scale has C = τ²U, so the factors at C = U are all that it needs.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from darkbayes.analytic.quadrature import signs
from darkbayes.core.linalg import weighted_triangles
from darkbayes.core.types import Floats, Ints

LOG_2PI = math.log(2 * math.pi)

# The most (sample, τ, measurement) combinations held in memory at once, unless that leaves NumPy's
# innermost loop too few nodes to be quick.
_BLOCK, _NODES = 2**18, 16
# The most (contrast, τ) combinations: a size that stays in the processor's cache.
_PAIR_BLOCK = 2**15


class NormalSamples(Protocol):
    """A batch of samples of one size."""

    @property
    def dof(self) -> float:
        """m − p, the degrees of freedom of each."""

    def __len__(self) -> int: ...

    def as_reported(self) -> tuple[Floats, Floats]:
        """At C = U: the log of the factors before the exponential, and χ²."""

    def log_likelihood(self, rows: Ints | slice, tau: Floats) -> Floats:
        """The log of the integral at C = U + τ²I, shape (rows, nodes)."""

    def scales(self) -> tuple[float, float]:
        """Values of τ between which that likelihood does all its turning."""


@dataclass(frozen=True)
class Contrasts:
    """Samples of p + 1 values, of which one combination is left when the mean is integrated out.

    That is d = aᵀx, where aᵀX = 0 and aᵀa = 2: for a pair, x_i − x_j. With s² = aᵀUa, the integral
    is N(d; 0, s² + 2τ²) · det(XᵀX/2)^−1/2. The last factor is the same for every model, and is 1
    for a pair. It is left to the caller.

    Attributes:
        difference, variance: d and s².
        compiled: Whether there are enough of them to repay loading the kernels.
    """

    difference: Floats
    variance: Floats
    compiled: bool = False

    @property
    def dof(self) -> float:
        return 1

    def __len__(self) -> int:
        return len(self.difference)

    def as_reported(self) -> tuple[Floats, Floats]:
        return self._as_reported

    @cached_property
    def _as_reported(self) -> tuple[Floats, Floats]:
        return -0.5 * (LOG_2PI + np.log(self.variance)), self.difference**2 / self.variance

    def log_likelihood(self, rows: Ints | slice, tau: Floats) -> Floats:
        variance = self.variance[rows, None] + 2 * tau**2
        result = self.difference[rows, None] ** 2 / variance
        result += np.log(variance)
        result += LOG_2PI
        result *= -0.5
        return result

    def weighted_sums(self, tau: Floats, weights: Floats, floor: float) -> Floats:
        """Σ_k w_k √(2π) N(d; 0, s² + 2τ_k²), and the same with alternating signs.

        This is the trapezoid rule without a logarithm at each node, where nearly all time goes.

        Args:
            tau: The nodes.
            weights: w, shape (sets, nodes). The samples come set by set, equally many from each.
            floor: The exponent of the density is taken to be at least this.
        """
        d, s2 = self.difference.reshape(len(weights), -1), self.variance.reshape(len(weights), -1)
        if self.compiled:
            from darkbayes.analytic import kernels

            return kernels.pair_sums(d, s2, tau, weights, floor).reshape(2, -1)
        signed = weights[:, :, None] * signs(len(tau))
        sums, block = np.empty((*d.shape, 2)), max(1, _PAIR_BLOCK // weights.size)
        for start in range(0, d.shape[1], block):
            part = slice(start, start + block)
            precision = s2[:, part, None] + 2 * tau**2
            np.divide(1.0, precision, out=precision)
            density = -0.5 * d[:, part, None] ** 2 * precision
            np.exp(density.clip(floor, 0.0, out=density), out=density)
            density *= np.sqrt(precision, out=precision)
            sums[:, part] = density @ signed
        return sums.reshape(-1, 2).T

    def scales(self) -> tuple[float, float]:
        largest = (self.variance + self.difference**2).max()
        return math.sqrt(self.variance.min() / 2), math.sqrt(largest / 2)


class LeastSquares(NamedTuple):
    """Generalised least squares for one sample, at each of T values of τ.

    Attributes:
        mean: The estimate of the coefficients, shape (T, p).
        root: S, where SSᵀ = (XᵀC⁻¹X)⁻¹ is their covariance, shape (T, p, p).
        chi_squared: χ², shape (T,).
    """

    mean: Floats
    root: Floats
    chi_squared: Floats


class Terms(NamedTuple):
    """log det C, log det XᵀC⁻¹X and χ² at C = U + τ²I; each has shape (rows, nodes)."""

    log_det: Floats
    log_precision: Floats
    chi_squared: Floats


@dataclass(frozen=True)
class Rotated:
    """Samples of any size, in the eigenvectors V of their U, where C is diagonal for every τ.

    Attributes:
        eigenvalues, values: λ and Vᵀx, each of shape (samples, m).
        columns: VᵀX, of shape (samples, m, p).
        fraction: b, to integrate the likelihood raised to that power (O'Hagan 1995).
        compiled: Whether there are enough of them to repay loading the kernels.
    """

    eigenvalues: Floats
    columns: Floats
    values: Floats
    fraction: float = 1.0
    compiled: bool = False

    @cached_property
    def dof(self) -> float:
        _, m, p = self.columns.shape
        return round(self.fraction * m - p, 9)

    def __len__(self) -> int:
        return len(self.values)

    def terms(self, rows: Ints | slice, tau: Floats) -> Terms:
        """What the integral is made of."""
        if self.columns.shape[2] == 1:
            _, precision, chi_squared, log_det = self._fit_one_coefficient(rows, tau)
            return Terms(log_det, np.log(precision), chi_squared)
        diagonal = np.abs(self._triangles(rows, tau).diagonal(axis1=-2, axis2=-1))
        log_det = np.log(self.eigenvalues[rows, None] + tau[..., None] ** 2).sum(axis=-1)
        return Terms(log_det, 2 * np.log(diagonal[..., :-1]).sum(axis=-1), diagonal[..., -1] ** 2)

    def least_squares(self, tau: Floats) -> LeastSquares:
        """The fit to the first sample at each of `tau`."""
        first, centre = slice(1), self._centred[0][0]
        if len(centre) == 1:
            mean, precision, chi_squared, _ = self._fit_one_coefficient(first, tau[None])
            return LeastSquares(centre + mean.T, precision.T[..., None] ** -0.5, chi_squared[0])
        (r,) = self._triangles(first, tau[None])
        root = np.linalg.inv(r[:, :-1, :-1])
        return LeastSquares(centre + (root @ r[:, :-1, -1:])[..., 0], root, r[:, -1, -1] ** 2)

    @cached_property
    def at_zero(self) -> LeastSquares:
        """The fit to the first sample at C = U."""
        return self.least_squares(np.zeros(1))

    @property
    def centred_values(self) -> Floats:
        """The values less their fit at C = U."""
        return self._centred[1]

    def as_reported(self) -> tuple[Floats, Floats]:
        return self._as_reported

    def log_likelihood(self, rows: Ints | slice, tau: Floats) -> Floats:
        log_factor, chi_squared = self._factors(rows, tau)
        return log_factor - chi_squared / 2

    def scales(self) -> tuple[float, float]:
        largest = self.eigenvalues.max() + (self.values**2).max()
        return math.sqrt(self.eigenvalues.min()), math.sqrt(largest)

    @cached_property
    def _as_reported(self) -> tuple[Floats, Floats]:
        log_factor, chi_squared = self._factors(slice(None), np.zeros((1, 1)))
        return log_factor[:, 0], chi_squared[:, 0]

    @cached_property
    def _centred(self) -> tuple[Floats, Floats]:
        """The fit at τ = 0, shape (samples, p), and the values less that fit.

        About any other centre, the rounding of the fit counts as a residual of a measurement that
        is far more precise than the rest.
        """
        if self.columns.shape[2] == 1:
            column = self.columns[..., 0]
            weight = column / self.eigenvalues
            centre = ((weight * self.values).sum(axis=1) / (weight * column).sum(axis=1))[:, None]
            return centre, self.values - centre * column
        p = self.columns.shape[2]
        r = weighted_triangles(np.dstack([self.columns, self.values]), self.eigenvalues)
        centre = np.linalg.solve(r[:, :p, :p], r[:, :p, p:]).astype(float)
        return centre[..., 0], self.values - (self.columns @ centre)[..., 0]

    def _factors(self, rows: Ints | slice, tau: Floats) -> tuple[Floats, Floats]:
        log_det, log_precision, chi_squared = self.terms(rows, tau)
        if (b := self.fraction) != 1:
            log_det, chi_squared = (
                b * log_det + self.columns.shape[2] * math.log(b),
                b * chi_squared,
            )
        return -0.5 * (self.dof * LOG_2PI + log_det + log_precision), chi_squared

    def _triangles(self, rows: Ints | slice, tau: Floats) -> Floats:
        """R from the QR decomposition of C^−1/2 [X, x], shape (rows, nodes, p + 1, p + 1)."""
        matrix = np.dstack([self.columns[rows], self._centred[1][rows]])[:, None]
        blocks = min(matrix.size * tau.shape[1] // _BLOCK + 1, tau.shape[1])
        parts = [
            weighted_triangles(matrix, self.eigenvalues[rows, None] + part[..., None] ** 2)
            for part in np.array_split(tau, blocks, axis=1)
        ]
        r = np.concatenate(parts, axis=1)
        # With as many values as coefficients, R lacks its last row, which holds a χ² of 0.
        return np.pad(r, [(0, 0), (0, 0), (0, r.shape[3] - r.shape[2]), (0, 0)])

    def _fit_one_coefficient(self, rows: Ints | slice, tau: Floats) -> tuple[Floats, ...]:
        """The same for p = 1, as sums: the estimate less that at 0, XᵀC⁻¹X, χ² and log det C."""
        eigenvalues, column = self.eigenvalues[rows], self.columns[rows, :, 0]
        values = self._centred[1][rows]
        if self.compiled:
            from darkbayes.analytic import kernels

            fits = kernels.weighted_fits(eigenvalues, column, values, tau)
            return *fits, kernels.log_determinants(eigenvalues, tau)
        if (blocks := min(values.size * tau.shape[1] // _BLOCK, tau.shape[1] // _NODES)) > 1:
            parts = np.array_split(tau, blocks, axis=1)
            return tuple(np.concatenate([self._fit_one_coefficient(rows, p) for p in parts], -1))
        variance = eigenvalues[:, :, None] + tau[:, None, :] ** 2
        weight = 1 / variance
        precision = ((column * column)[:, None] @ weight)[:, 0]
        mean = ((column * values)[:, None] @ weight)[:, 0] / precision
        # From residuals, since the shorter xᵀWx − mean²·precision cancels catastrophically.
        residual = values[:, :, None] - column[:, :, None] * mean[:, None, :]
        chi_squared = (residual * residual * weight).sum(axis=1)
        return mean, precision, chi_squared, np.log(variance).sum(axis=1)
