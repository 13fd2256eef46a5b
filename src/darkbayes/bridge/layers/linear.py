"""A layer that removes the correlations which are spread over many coordinates.

It is the identity but on a subspace, where it whitens. With gradients g, the covariance there is
the Σ that solves Σ cov(g) Σ = cov(x), and the mean is that of x + Σ g. Both are exact for a normal
target. The subspace is the one in which g + x varies most. Without gradients it is that of the
sample covariance's eigenvalues furthest from 1.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from darkbayes.bridge.layers.hub_basis import HubBasis
from darkbayes.bridge.layers.layer import TrainingDraws
from darkbayes.core.types import Floats, Ints

#: Each subspace on offer has this many times the dimensions of the one before.
_GROWTH = 3

#: Variances are kept above this part of the largest, so that stuck chains give a valid layer.
_LEAST_VARIANCE = 1e-14


@dataclass(frozen=True)
class LinearLayer:
    """A `Layer` that scales along `axes`, about a mean that depends on the hubs.

    Attributes:
        rows: The rows to change.
        basis: The functions φ of the hubs.
        axes: Orthonormal columns, (row, axis).
        means: The mean along each axis is `means` φ.
        spreads: The standard deviation along each axis, (axis, 1).
    """

    rows: Ints
    basis: HubBasis
    axes: Floats
    means: Floats
    spreads: Floats

    def forward(self, x: Floats, gradient: Floats | None = None) -> Floats:
        """Whiten along the axes."""
        along = self.axes.T @ x[self.rows]
        x[self.rows] += self.axes @ ((along - self.means @ self.basis(x)) / self.spreads - along)
        if gradient is not None:
            gradient[self.rows] += self.axes @ (
                self.axes.T @ gradient[self.rows] * (self.spreads - 1)
            )
        return np.full(x.shape[1], -np.log(self.spreads).sum())

    def inverse(self, z: Floats) -> Floats:
        """Undo `forward`."""
        along = self.axes.T @ z[self.rows]
        z[self.rows] += self.axes @ (along * (self.spreads - 1) + self.means @ self.basis(z))
        return np.full(z.shape[1], -np.log(self.spreads).sum())


def linear_layers(draws: TrainingDraws, rows: Ints, basis: HubBasis) -> Iterator[LinearLayer]:
    """Layers for subspaces of 1, 3, 9, … dimensions, up to as many as the draws determine."""
    phi = basis(draws.x)
    n = phi.shape[1]
    x = draws.x[rows]
    g = None if draws.gradient is None else draws.gradient[rows]
    variances, directions = _principal_axes(x if g is None else x + g)
    departure = variances + 1 / variances if g is None else variances
    directions = directions[:, np.argsort(-departure)]
    largest = min(len(rows), n // 2)
    for rank in sorted({min(_GROWTH**i, largest) for i in range(largest.bit_length() + 1)}):
        axes = directions[:, :rank]
        means = axes.T @ x @ phi.T / n
        covariance = _scatter(axes.T @ x - means @ phi)
        if g is not None:
            mean_slopes = axes.T @ g @ phi.T / n
            root = _power(covariance, 0.5)
            covariance = (
                root @ _power(root @ _scatter(axes.T @ g - mean_slopes @ phi) @ root, -0.5) @ root
            )
            means += covariance @ mean_slopes
        variances, turn = _eigen(covariance)
        yield LinearLayer(rows, basis, axes @ turn, turn.T @ means, np.sqrt(variances)[:, None])


def _principal_axes(x: Floats) -> tuple[Floats, Floats]:
    """The mean squares of the rows of x along their principal axes, and those axes as columns."""
    dim, n = x.shape
    if dim <= n:
        return _eigen(_scatter(x))
    squares, mixtures = (part[..., n // 2 :] for part in _eigen(x.T @ x))
    return squares / n, np.linalg.qr(x @ mixtures[:, ::-1]).Q[:, ::-1]


def _scatter(x: Floats) -> Floats:
    return x @ x.T / x.shape[1]


def _eigen(matrix: Floats) -> tuple[Floats, Floats]:
    values, vectors = np.linalg.eigh(matrix)
    return values.clip(min=_LEAST_VARIANCE * values[-1]), vectors


def _power(matrix: Floats, exponent: float) -> Floats:
    values, vectors = _eigen(matrix)
    return vectors * values**exponent @ vectors.T
