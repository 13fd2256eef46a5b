"""The rank of matrices of fractions, free of rounding, and uniform samples of full-rank subsets.

Floats cannot tell a determinant of 0 from a tiny one, and fractions are too slow for a hundred
thousand subsets. So the arithmetic is done modulo a prime q. A determinant that is 0 is 0 modulo
q; any other is so by a chance of 1/q, and that subset is then left out needlessly.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from darkbayes.core.types import Bools, Floats, Ints

#: A prime whose square fits a 64-bit integer.
LARGE_PRIME = 2_971_215_073
#: A prime for which this many squares add up exactly in a float, so that BLAS can do the products.
SMALL_PRIME, MAX_WALK_SIZE = 8_388_593, 128

# The walk forgets its start within about log(size) sweeps (Cryan, Guo and Mousa 2019). After this
# many, the tests find every subset equally likely.
_DISCARDED_SWEEPS = 12


def residues(fractions: NDArray[Any], prime: int = LARGE_PRIME) -> NDArray[np.int64]:
    """A matrix of fractions modulo `prime`."""
    found = [f.numerator * pow(f.denominator, -1, prime) % prime for f in fractions.flat]
    return np.array(found, dtype=np.int64).reshape(fractions.shape)


def has_full_rank(matrices: NDArray[np.int64]) -> Bools:
    """Whether the columns of each matrix of residues, shape (count, m, k), are independent."""
    rest, full, each = matrices, np.ones(len(matrices), dtype=bool), np.arange(len(matrices))
    while rest.shape[2]:
        pivot = rest[each, rest[:, :, 0].argmax(axis=1)][:, None]
        full &= pivot[:, 0, 0] != 0
        rest = (rest[..., 1:] * pivot[..., :1] - rest[..., :1] * pivot[..., 1:]) % LARGE_PRIME
    return full


def sample_full_rank(
    fractions: NDArray[Any], size: int, chains: int, sweeps: int, rng: np.random.Generator
) -> Ints:
    """Uniform draws from the subsets of `size` rows in which the columns are independent.

    Such subsets may be one in millions, so they are reached by a random walk. A sweep takes each
    row of the subset in turn, and replaces it by a uniform choice among all rows that keep the rank
    full. The draws come sweep by sweep, one from each of the independent `chains`.
    """
    matrix = residues(fractions, SMALL_PRIME)
    # Random columns make each subset square, and singular only if the given columns are dependent.
    filler = rng.integers(SMALL_PRIME, size=(len(matrix), size - matrix.shape[1]))
    square = np.hstack([matrix, filler]).astype(float)
    # Row k of `normals` is orthogonal to all rows of the subset but the kth. The walk starts from
    # the unit vectors, which its first sweep replaces by rows of the matrix.
    normals = np.tile(np.eye(size), (chains, 1, 1))
    subsets, kept = np.zeros((chains, size), dtype=np.intp), []
    for sweep in range(_DISCARDED_SWEEPS + sweeps):
        for k in range(size):
            normal = normals[:, k].copy()
            eligible = (_reduced(normal @ square.T) != 0).cumsum(axis=1, dtype=np.int32)
            subsets[:, k] = (eligible > rng.integers(eligible[:, -1])[:, None]).argmax(axis=1)
            along = _reduced(normals @ square[subsets[:, k], :, None])
            normals *= along[:, k, None]
            normals -= along * normal[:, None]
            normals = _reduced(normals)
            normals[:, k] = normal
        if sweep >= _DISCARDED_SWEEPS:
            kept.append(np.sort(subsets, axis=1))
    return np.concatenate(kept)


def _reduced(whole: Floats) -> Floats:
    """Whole numbers modulo `SMALL_PRIME`, in place, as the residues nearest to 0."""
    multiple = np.rint(whole * (1 / SMALL_PRIME))
    multiple *= SMALL_PRIME
    whole -= multiple
    return whole
