"""The functions φ of earlier coordinates from which a later one takes its shift and scale."""

from __future__ import annotations

import copy

import numpy as np

from darkbayes.core.types import Bools, Floats, Ints

#: The basis functions of one coordinate, in order; each is orthogonalised against those before.
LINE, SQUARE, SIGMOID, HOLLOW, CUBE, BUMP = range(6)
BASIS = 6

_LARGEST = 1e3  # keeps the square of a cube inside single precision

#: Added to the Gram matrix, relatively and absolutely. The six functions are nearly dependent over
#: a narrow range, and whitening would magnify their rounding errors.
_RIDGE, _LEAST_VARIANCE = 1e-4, 1e-10

#: Up to these dimensions all products of two coordinates are candidates, and a second coordinate
#: leads. The search costs dim × features, and more candidates bring more chance entries.
_ALL_PRODUCTS, _TWO_LEADERS = 10, 16


class FeatureDictionary:
    """A dictionary of candidates: 1, six functions of each coordinate, and products of two.

    The six are u, u², u/h, log h, u³ and 1/h, with h = √(1 + u²), orthonormal over the training
    points. They level off one training range beyond its ends, so every feature is bounded.
    A feature is the product of two *factors*: factor 0 is the constant, and factor 1 + 6k + i is
    function i of coordinate k. The first features are the factors themselves, in order.

    Args:
        u: The training points, (dim, n), centred and scaled.

    Attributes:
        basis: The six functions at the training points, (dim, 6, n).
        latest: For each feature, the last coordinate that it depends on; −1 for the constant.
    """

    def __init__(self, u: Floats) -> None:
        dim, n = u.shape
        low, high = u.min(axis=1, keepdims=True), u.max(axis=1, keepdims=True)
        self._low = np.maximum(low - (high - low), -_LARGEST)
        self._high = np.minimum(high + (high - low), _LARGEST)
        raw = _raw_basis(np.clip(u, self._low, self._high))
        self._mean = raw.mean(axis=2, keepdims=True)
        raw -= self._mean
        gram = (raw @ raw.mT).astype(np.float64) / n
        gram += np.eye(BASIS) * (_RIDGE * gram + _LEAST_VARIANCE)
        self._whitener = np.linalg.inv(np.linalg.cholesky(gram)).astype(u.dtype)
        self.basis = self._whitener @ raw
        self._pairs = _factor_pairs(dim)
        self.latest = (self._pairs[0] - 1) // BASIS

    def __len__(self) -> int:
        return len(self.latest)

    def reordered(self, order: Ints) -> FeatureDictionary:
        """The features of the points u[order]."""
        other = copy.copy(self)
        other._low, other._high = self._low[order], self._high[order]
        other._mean, other._whitener = self._mean[order], self._whitener[order]
        other.basis = self.basis[order]
        return other

    def at_training_points(self, which: Bools) -> Floats:
        """The chosen features, one a row."""
        flat = self.basis.reshape(-1, self.basis.shape[2])
        first, second = self._pairs[:, which]
        phi = flat[first - 1]
        phi[first == 0] = 1
        phi[second > 0] *= flat[second[second > 0] - 1]
        return phi

    def at(self, u: Floats, which: Bools, known: dict[int, Floats] | None = None) -> Floats:
        """The chosen features at other points; `known` keeps each coordinate's basis for reuse."""
        known = {} if known is None else known
        phi = np.ones((which.sum(), u.shape[1]))
        for row, pair in zip(phi, self._pairs[:, which].T, strict=True):
            for k, i in (divmod(factor - 1, BASIS) for factor in pair if factor):
                if k not in known:
                    raw = _raw_basis(np.clip(u[k], self._low[k], self._high[k]))
                    known[k] = self._whitener[k] @ (raw - self._mean[k])
                row *= known[k][i]
        return phi


def index(coordinate: int, functions: list[int] | Ints) -> Ints:
    """Where some basis functions of one coordinate stand among the features."""
    return 1 + BASIS * coordinate + np.asarray(functions, dtype=np.intp)


def _raw_basis(u: Floats) -> Floats:
    square = u * u
    h = np.sqrt(1 + square)
    return np.stack([u, square, u / h, np.log(h), square * u, 1 / h], axis=-2)


def _factor_pairs(dim: int) -> Ints:
    """(2, features), the later factor first.

    Every coordinate is multiplied by functions of the leading ones, which in a hierarchical
    model are the hyperparameters; in few dimensions, by every other coordinate too.
    """
    leaders = 2 if dim <= _TWO_LEADERS else 1
    pairs = [(factor, 0) for factor in range(1 + BASIS * (dim - 1))]
    for later in range(1, dim - 1):
        for earlier in range(later if dim <= _ALL_PRODUCTS else min(later, leaders)):
            functions = [LINE, SQUARE, SIGMOID] if earlier < leaders else [LINE]
            pairs += [(1 + BASIS * later + LINE, 1 + BASIS * earlier + i) for i in functions]
    return np.array(pairs).T
