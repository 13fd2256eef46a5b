"""First values of A, B and C, by least squares on the draws alone."""

from __future__ import annotations

from typing import cast

import numpy as np

from darkbayes.bridge.quantiles import QuantileShape, quantile_shape
from darkbayes.bridge.transport import student
from darkbayes.bridge.transport.dependence import Dependence, log_size
from darkbayes.bridge.transport.features import CUBE, SIGMOID, SQUARE, FeatureDictionary, index
from darkbayes.bridge.transport.triangular import MapParameters
from darkbayes.core.types import Bools, Floats

_SIGNIFICANT = 14  # χ² with one degree of freedom: by chance, 2 in 10,000

#: A is dense if it has this many significant entries for each row, or if the mean χ² of the others
#: is this large: near 2, estimating them gains as much as its noise costs.
_DENSE_ROW, _DENSE_CHI2 = 3, 1.8

#: The rounds of a regression whose weights come from its own residuals.
_REWEIGHTINGS = 4

#: A smaller coefficient of a log scale starts at zero, and the refinement adds it if it is real.
_LEAST_RATE = 0.1

#: Relative ridges that keep exactly dependent columns solvable, and change nothing else.
_SCATTER_RIDGE, _GRAM_RIDGE = 1e-9, 1e-10


def linear_part(a: Floats, effective: float) -> tuple[Floats, Bools, bool]:
    """A, its significant entries, and whether it is dense. If it is not, the others are zero."""
    dim = len(a)
    weights = 1 / (1 + (a * a).mean(axis=0) / 4)  # those of a Student t with 4 × dim degrees
    scatter = np.atleast_2d(np.cov(a, aweights=weights))
    root = np.tril(
        np.linalg.inv(np.linalg.cholesky(scatter + _SCATTER_RIDGE * np.diag(scatter.diagonal())))
    )
    # Row j of the inverse Cholesky factor is the regression of a_j on the coordinates before it,
    # and the partial sums of its squared columns are the variances of those coefficients.
    below = np.tri(dim, k=-1, dtype=bool)
    chi2 = np.zeros((dim, dim))
    chi2[below] = effective * root[below] ** 2 / np.cumsum(root**2, axis=0)[below]
    significant = chi2 > _SIGNIFICANT
    rest = chi2[below & ~significant]
    dense = bool(
        significant.sum() > _DENSE_ROW * dim or rest.sum() > _DENSE_CHI2 * rest.size + _SIGNIFICANT
    )
    if dense:
        return root / root.diagonal()[:, None], significant, dense
    linear = np.eye(dim)
    for j in np.flatnonzero(significant.any(axis=1)):
        k = significant[j]
        linear[j, k] = -np.linalg.solve(scatter[np.ix_(k, k)], scatter[k, j])
    return linear, significant, dense


def conditionals(
    a: Floats,
    features: FeatureDictionary,
    dependence: Dependence,
    margins: Floats,
    linear: Floats,
) -> tuple[MapParameters, QuantileShape]:
    """Regress each coordinate on its strongest parents, and describe what that leaves."""
    dim = len(a)
    shift, log_scale = np.zeros((2, dim, len(features)))
    c = linear @ a
    for j in np.flatnonzero(np.any(dependence, axis=(0, 1))):
        curve, scale = dependence.curve[:, j], dependence.scale[:, j]
        parents = np.flatnonzero(linear[j, :j])
        bends = [SQUARE, SIGMOID] if curve.max() > scale.max() else []
        design = np.vstack([a[parents], features.basis[curve.argmax(), bends], np.ones(a.shape[1])])
        scales = features.basis[scale.argmax(), : CUBE if scale.any() else 0]
        slopes, rates, c[j] = _heteroscedastic_regression(a[j], design, scales)
        linear[j, parents] = -slopes[: len(parents)]
        shift[j, [*index(int(curve.argmax()), bends), 0]] = slopes[len(parents) :]
        log_scale[j, index(int(scale.argmax()), np.arange(len(rates)))] = rates
    leftover = quantile_shape(c)
    shift[:, 0] += np.where(log_scale.any(axis=1), 0, leftover.centre)
    log_scale[:, 0] = np.log(leftover.spread)
    shapeless, tail = np.zeros((4, dim)), np.array([student.LIGHTEST])
    return MapParameters(margins, linear, shift, log_scale, np.eye(dim), shapeless, tail), leftover


def _heteroscedastic_regression(
    y: Floats, design: Floats, scales: Floats
) -> tuple[Floats, Floats, Floats]:
    """β, γ and e in y = βᵀ design + exp(γᵀ scales) e, where the `scales` are orthonormal."""
    rates, shrink = np.zeros(len(scales)), np.ones_like(y)
    for _ in range(_REWEIGHTINGS if len(scales) else 1):
        weighted = design * shrink
        gram = weighted @ weighted.T
        gram += _GRAM_RIDGE * np.diag(gram.diagonal())
        slopes = cast(Floats, np.linalg.solve(gram, weighted @ (y * shrink)))
        residual = y - slopes @ design
        rates = scales @ log_size(residual) / len(y)
        rates[np.abs(rates) < _LEAST_RATE] = 0
        shrink = np.exp(-rates @ scales)
    return slopes, rates, residual * shrink
