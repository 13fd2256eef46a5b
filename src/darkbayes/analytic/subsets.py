"""Subsets of the measurements, in the forms that the likelihoods take."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from darkbayes.analytic.likelihood import Contrasts, NormalSamples, Rotated
from darkbayes.core.linalg import eigen
from darkbayes.core.measurements import Measurements
from darkbayes.core.types import Floats, Ints
from darkbayes.models.model import Reported

# Past this size LAPACK diagonalises a matrix faster than the compiled Jacobi method.
_SMALL_MATRIX = 40
# A contrast that is smaller than this share of its terms has lost too many digits to rounding.
_CANCELLED = 1e-6


@dataclass(frozen=True, kw_only=True)
class Observations:
    """Values with their covariance and the columns of their mean.

    Attributes:
        offsets, uncertainties: x and u, of one set or of many along a first axis.
        correlation: The matrix r, if any.
        dof: The degrees of freedom of u, if they are known.
        columns: X; None for one common mean.
        less_their_fit: Gives some rows of x less their own fit, without rounding.
    """

    offsets: Floats
    uncertainties: Floats
    correlation: Floats | None
    dof: Floats | None = None
    columns: Floats | None = None
    less_their_fit: Callable[[Ints], Floats] | None = None

    @classmethod
    def of(cls, data: Measurements) -> Observations:
        """One set of measurements, centred."""
        return cls(
            offsets=data.centred.offsets,
            uncertainties=data.uncertainties,
            correlation=data.correlation,
            dof=data.degrees_of_freedom,
            columns=None if data.design is None else data.centred.columns,
            less_their_fit=data.centred.less_their_fit,
        )

    @property
    def reported(self) -> Reported:
        """u with its degrees of freedom, which are infinite unless they are known."""
        u = self.uncertainties
        return Reported(u, np.full_like(u, np.inf) if self.dof is None else self.dof)

    @property
    def coefficients(self) -> int:
        """p, the number of coefficients of the mean."""
        return 1 if self.columns is None else self.columns.shape[1]


@dataclass(frozen=True)
class Subsets:
    """Subsets of one size. Of many sets of observations, they come set by set.

    Attributes:
        rows: Their rows, shape (subsets, m).
        normal: Their likelihood under normal errors.
        log_factor: The log of a factor that `normal` leaves out.
        fraction: The power to which their likelihood is raised.
    """

    observations: Observations
    rows: Ints
    normal: NormalSamples
    log_factor: Floats | None = None
    fraction: float = 1.0

    @classmethod
    def of(cls, data: Observations, rows: Ints, *, compiled: bool = False) -> Subsets:
        """The subsets in `rows`, in the form that is quickest for their size."""
        if rows.shape[1] != data.coefficients + 1:
            return cls(data, rows, rotated(data, rows, compiled=compiled))
        if data.columns is None:
            return cls(data, rows, _pairs(data, rows, compiled))
        return cls(data, rows, *_contrasts(data, data.columns, rows, compiled))

    def __len__(self) -> int:
        return len(self.normal)

    def raised_to(self, fraction: float) -> Subsets:
        """The same with the likelihood raised to a power, as in a fractional Bayes factor."""
        assert isinstance(self.normal, Rotated)
        normal = dataclasses.replace(self.normal, fraction=fraction)
        return dataclasses.replace(self, normal=normal, fraction=fraction)


def rotated(data: Observations, rows: Ints, *, compiled: bool = False) -> Rotated:
    """The subsets in `rows`, each in the eigenvectors of its own U."""
    m = rows.shape[1]
    x, u = data.offsets.take(rows, axis=-1).reshape(-1, m), data.uncertainties.take(rows, axis=-1)
    if data.columns is None:
        # From the most precise value, which keeps its digits; and equal values give a χ² of 0.
        x = x - np.take_along_axis(x, u.reshape(-1, m).argmin(axis=1)[:, None], axis=1)
        columns = np.ones((*x.shape, 1))
    else:
        x = x * (m > data.coefficients)  # as many coefficients fit any values exactly
        columns = np.tile(data.columns[rows], (len(x) // len(rows), 1, 1))
    if data.correlation is None:
        return Rotated(u.reshape(-1, m) ** 2, columns, x, compiled=compiled)
    r = data.correlation[rows[:, :, None], rows[:, None, :]]
    covariance = (r * u[..., :, None] * u[..., None, :]).reshape(-1, m, m)
    if compiled and m <= _SMALL_MATRIX and data.columns is None:
        from darkbayes.analytic import kernels

        eigenvalues, ones, values = kernels.diagonalise(covariance, x)
        return Rotated(eigenvalues, ones[..., None], values, compiled=True)
    eigenvalues, vectors = eigen(covariance)
    return Rotated(eigenvalues, vectors.mT @ columns, (x[:, None] @ vectors)[:, 0], 1.0, compiled)


def _pairs(data: Observations, rows: Ints, compiled: bool) -> Contrasts:
    i, j = rows.T
    x, u = data.offsets, data.uncertainties
    u_i, u_j = u.take(i, axis=-1), u.take(j, axis=-1)
    r = 0.0 if data.correlation is None else data.correlation[i, j]
    # Written as a sum of positive terms, which stays exact as r → 1.
    variance = (u_i - u_j) ** 2 + 2 * (1 - r) * u_i * u_j
    return Contrasts((x.take(i, axis=-1) - x.take(j, axis=-1)).ravel(), variance.ravel(), compiled)


def _contrasts(
    data: Observations, columns: Floats, rows: Ints, compiled: bool
) -> tuple[Contrasts, Floats]:
    """The contrasts, and log det(XᵀX/2)^−1/2. Many sets must share one U."""
    q, r = np.linalg.qr(columns[rows], mode="complete")
    a = math.sqrt(2) * q[..., -1]
    log_factor = math.log(2) / 2 - np.log(np.abs(r.diagonal(axis1=1, axis2=2))).sum(axis=1)
    scaled = a * np.atleast_2d(data.uncertainties)[0][rows]
    if data.correlation is None:
        variance = (scaled**2).sum(axis=1)
    else:
        correlation = data.correlation[rows[:, :, None], rows[:, None, :]]
        variance = (scaled[:, None] @ correlation @ scaled[..., None]).ravel()
    x = data.offsets.take(rows, axis=-1)
    difference = np.einsum("...ij,ij->...i", x, a)
    if data.less_their_fit is not None:
        for k in np.flatnonzero(np.abs(difference) < _CANCELLED * np.abs(x).max(axis=1)):
            difference[k] = a[k] @ data.less_their_fit(rows[k])
    sets = difference.size // len(rows)
    return Contrasts(difference.ravel(), np.tile(variance, sets), compiled), np.tile(
        log_factor, sets
    )
