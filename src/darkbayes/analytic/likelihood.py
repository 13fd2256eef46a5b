"""The likelihood of τ, with μ integrated out, for many samples at once.

For x ~ N(μ1, C) and a flat prior on μ,

    ∫ N(x; μ1, C) dμ = (2π)^−(m−1)/2 · det(C)^−1/2 · (1ᵀC⁻¹1)^−1/2 · exp(−χ²/2),

where χ² = xᵀQx is taken about the weighted mean. Random effects has C = U + τ²I. Location-scale
has C = τ²U, so the factors at C = U are all that it needs.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from darkbayes.analytic.quadrature import signs
from darkbayes.core.linalg import eigen
from darkbayes.core.types import Floats, Ints

LOG_2PI = math.log(2 * math.pi)

# The most (sample, τ, measurement) combinations held in memory at once, unless that leaves NumPy's
# innermost loop too few nodes to be quick.
_BLOCK, _NODES = 2**18, 16
# The most (pair, τ) combinations: a size that stays in the processor's cache.
_PAIR_BLOCK = 2**15
# Past this size LAPACK diagonalises a matrix faster than the compiled Jacobi method.
_SMALL_MATRIX = 40


class Observations(Protocol):
    """Values with their covariance: `Measurements`, or many sets along a first axis."""

    @property
    def offsets(self) -> Floats: ...

    @property
    def uncertainties(self) -> Floats: ...

    @property
    def correlation(self) -> Floats | None: ...


class Samples(Protocol):
    """A batch of samples of one size."""

    @property
    def size(self) -> float:
        """m, the number of measurements in each."""

    def __len__(self) -> int: ...

    def as_reported(self) -> tuple[Floats, Floats]:
        """At C = U: the log of the factors before the exponential, and χ²."""

    def log_likelihood(self, rows: Ints | slice, tau: Floats) -> Floats:
        """The log of the integral at C = U + τ²I, shape (rows, nodes)."""

    def scales(self) -> tuple[float, float]:
        """Values of τ between which that likelihood does all its turning."""


@dataclass(frozen=True)
class Pairs:
    """Pairs, by d = x_i − x_j and s² = U_ii + U_jj − 2U_ij. The integral is N(d; 0, s² + 2τ²).

    Attributes:
        difference, variance: d and s².
        compiled: Whether there are enough of them to repay loading the kernels.
    """

    difference: Floats
    variance: Floats
    compiled: bool = False

    @property
    def size(self) -> float:
        return 2

    def __len__(self) -> int:
        return len(self.difference)

    def as_reported(self) -> tuple[Floats, Floats]:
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
            weights: w, shape (sets, nodes). The pairs come set by set, equally many from each.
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


class Fit(NamedTuple):
    """Generalised least squares for μ at C = U + τ²I; each has shape (rows, nodes)."""

    mean: Floats
    precision: Floats
    chi_squared: Floats
    log_det: Floats


@dataclass(frozen=True)
class Rotated:
    """Samples of any size, in the eigenvectors V of their U, where C is diagonal for every τ.

    Attributes:
        eigenvalues, ones, values: λ, Vᵀ1 and Vᵀx, each of shape (samples, m).
        fraction: b, to integrate the likelihood raised to that power (O'Hagan 1995).
        compiled: Whether there are enough of them to repay loading the kernels.
    """

    eigenvalues: Floats
    ones: Floats
    values: Floats
    fraction: float = 1.0
    compiled: bool = False

    @cached_property
    def size(self) -> float:
        return round(self.fraction * self.values.shape[1], 9)

    def __len__(self) -> int:
        return len(self.values)

    def fit(self, rows: Ints | slice, tau: Floats) -> Fit:
        """The weighted mean and what goes with it."""
        centre, values = self._centred[0][rows], self._centred[1][rows]
        eigenvalues, ones = self.eigenvalues[rows], self.ones[rows]
        if self.compiled:
            from darkbayes.analytic import kernels

            mean, precision, chi_squared = kernels.weighted_fits(eigenvalues, ones, values, tau)
            log_det = kernels.log_determinants(eigenvalues, tau)
            return Fit(centre + mean, precision, chi_squared, log_det)
        if (blocks := min(values.size * tau.shape[1] // _BLOCK, tau.shape[1] // _NODES)) > 1:
            parts = [self.fit(rows, part) for part in np.array_split(tau, blocks, axis=1)]
            return Fit(*np.concatenate(parts, axis=-1))
        variance = eigenvalues[:, :, None] + tau[:, None, :] ** 2
        weight = 1 / variance
        precision = ((ones * ones)[:, None] @ weight)[:, 0]
        mean = ((ones * values)[:, None] @ weight)[:, 0] / precision
        # From residuals, since the shorter xᵀWx − mean²·precision cancels catastrophically.
        residual = values[:, :, None] - ones[:, :, None] * mean[:, None, :]
        chi_squared = (residual * residual * weight).sum(axis=1)
        return Fit(centre + mean, precision, chi_squared, np.log(variance).sum(axis=1))

    def as_reported(self) -> tuple[Floats, Floats]:
        log_factor, chi_squared = self._factors(slice(None), np.zeros((1, 1)))
        return log_factor[:, 0], chi_squared[:, 0]

    def log_likelihood(self, rows: Ints | slice, tau: Floats) -> Floats:
        log_factor, chi_squared = self._factors(rows, tau)
        return log_factor - chi_squared / 2

    def scales(self) -> tuple[float, float]:
        largest = self.eigenvalues.max() + (self.values**2).max()
        return math.sqrt(self.eigenvalues.min()), math.sqrt(largest)

    @cached_property
    def _centred(self) -> tuple[Floats, Floats]:
        """The weighted mean at τ = 0, and the values less that.

        About any other centre, the rounding of the mean counts as a residual of a measurement
        that is far more precise than the rest.
        """
        weight = self.ones / self.eigenvalues
        centre = ((weight * self.values).sum(axis=1) / (weight * self.ones).sum(axis=1))[:, None]
        return centre, self.values - centre * self.ones

    def _factors(self, rows: Ints | slice, tau: Floats) -> tuple[Floats, Floats]:
        _, precision, chi_squared, log_det = self.fit(rows, tau)
        if (b := self.fraction) != 1:
            precision, chi_squared, log_det = b * precision, b * chi_squared, b * log_det
        return -0.5 * ((self.size - 1) * LOG_2PI + log_det + np.log(precision)), chi_squared


def pairs_of(data: Observations, rows: Ints, *, compiled: bool = False) -> Pairs:
    """The pairs of measurements in `rows`, shape (samples, 2); of many sets, set by set."""
    i, j = rows.T
    x, u = data.offsets, data.uncertainties
    u_i, u_j = u.take(i, axis=-1), u.take(j, axis=-1)
    r = 0.0 if data.correlation is None else data.correlation[i, j]
    # Written as a sum of positive terms, which stays exact as r → 1.
    variance = (u_i - u_j) ** 2 + 2 * (1 - r) * u_i * u_j
    return Pairs((x.take(i, axis=-1) - x.take(j, axis=-1)).ravel(), variance.ravel(), compiled)


def subsets_of(data: Observations, rows: Ints, *, compiled: bool = False) -> Rotated:
    """The subsets in `rows`, shape (samples, m); of many sets, set by set."""
    m = rows.shape[1]
    x, u = data.offsets.take(rows, axis=-1).reshape(-1, m), data.uncertainties.take(rows, axis=-1)
    # From the most precise value, which keeps its digits; and equal values give a χ² of exactly 0.
    x = x - np.take_along_axis(x, u.reshape(-1, m).argmin(axis=1)[:, None], axis=1)
    if data.correlation is None:
        return Rotated(u.reshape(-1, m) ** 2, np.ones_like(x), x, compiled=compiled)
    r = data.correlation[rows[:, :, None], rows[:, None, :]]
    covariance = (r * u[..., :, None] * u[..., None, :]).reshape(-1, m, m)
    if compiled and m <= _SMALL_MATRIX:
        from darkbayes.analytic import kernels

        eigenvalues, ones, values = kernels.diagonalise(covariance, x)
    else:
        eigenvalues, vectors = eigen(covariance)
        ones, values = vectors.sum(axis=1), (x[:, None, :] @ vectors)[:, 0]
    return Rotated(eigenvalues, ones, values, compiled=compiled)


def samples_of(data: Observations, rows: Ints, *, compiled: bool = False) -> Samples:
    """The training samples in `rows`, in the form that is quickest for their size."""
    return (pairs_of if rows.shape[1] == 2 else subsets_of)(data, rows, compiled=compiled)
