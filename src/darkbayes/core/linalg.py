"""Matrix decompositions that stay exact when the uncertainties span many decades."""

from typing import NamedTuple

import numpy as np

from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.core.types import Floats

#: The largest correlated set: the matrix takes 8 n² bytes and its decomposition n³ steps.
MAX_CORRELATED = 5_000

# `eigh` errs by about 1e-16 of the largest eigenvalue, which ruins the small ones past this ratio.
_WELL_CONDITIONED = 1e6
# Up to this size Jacobi's method takes under a second.
_JACOBI_SIZE = 400
# Of a larger matrix, the eigenvalues below this share of the largest are found a second time.
_SMALL = 1e-3


def eigen(covariance: Floats) -> tuple[Floats, Floats]:
    """λ and V of U = V diag(λ) Vᵀ for a stack of matrices, with small λ as exact as large."""
    eigenvalues, vectors = np.linalg.eigh(covariance)
    for i in np.flatnonzero(eigenvalues[:, -1] > _WELL_CONDITIONED * eigenvalues[:, 0]):
        smallest, largest = eigenvalues[i, [0, -1]]
        if covariance.shape[-1] > _JACOBI_SIZE and largest < _WELL_CONDITIONED**2 * smallest:
            _sharpen(covariance[i], eigenvalues[i], vectors[i])
        else:
            eigenvalues[i], vectors[i] = _graded_eigen(covariance[i])
    return eigenvalues, vectors


def _sharpen(covariance: Floats, eigenvalues: Floats, vectors: Floats) -> None:
    """Decompose U again within the span of its small eigenvectors (Rayleigh and Ritz), in place.

    The first pass has that span right, and mixes up only the vectors inside it. There the largest
    eigenvalue is a thousand times smaller, and so is the error.
    """
    small = np.searchsorted(eigenvalues, _SMALL * eigenvalues[-1])
    span = vectors[:, :small]
    (eigenvalues[:small],), (turn,) = eigen((span.T @ covariance @ span)[None])
    vectors[:, :small] = span @ turn


def _graded_eigen(covariance: Floats) -> tuple[Floats, Floats]:
    """The same from the singular values of the Cholesky factor, which span half the decades.

    One-sided Jacobi rotations find them to full relative accuracy however the rows are scaled
    (Demmel and Veselić 1992).
    """
    from scipy.linalg import lapack

    unit = covariance.diagonal().max()
    factor = np.linalg.cholesky(covariance / unit).T
    singular, _, vectors, work, _, info = lapack.dgejsv(factor, joba=0, jobu=3, jobv=0, jobr=0)
    if info != 0:
        raise InputError("The covariance matrix is too nearly singular. Check the correlations.")
    return unit * (singular * work[0] / work[1]) ** 2, vectors


class Rotation(NamedTuple):
    """The data along the eigenvectors V of U, where they are independent: λ, VᵀX and Vᵀx.

    `vectors` is V itself, or None if the values are independent already.
    """

    eigenvalues: Floats
    columns: Floats
    values: Floats
    vectors: Floats | None = None


def rotate(data: Measurements) -> Rotation:
    """Decompose U. The columns and values are the centred ones."""
    columns, values = data.centred.columns, data.centred.offsets
    if data.correlation is None:
        return Rotation(data.uncertainties**2, columns, values)
    if data.n > MAX_CORRELATED:
        raise InputError(
            f"{data.n:,} correlated measurements are more than the limit of {MAX_CORRELATED:,}. "
            "Analyse a part of them, or leave out the correlations if they are negligible."
        )
    (eigenvalues,), (vectors,) = eigen(data.covariance[None])
    return Rotation(eigenvalues, vectors.T @ columns, values @ vectors, vectors)


def weighted_triangles(matrix: Floats, variance: Floats) -> Floats:
    """R with RᵀR = Mᵀ diag(1/v) M, for M of shape (…, m, k) and v of shape (…, m).

    Householder's method keeps the digits of imprecise rows only if the precise ones come first.
    """
    weighted = matrix / np.sqrt(variance)[..., None]
    order = np.broadcast_to(variance.argsort(axis=-1), weighted.shape[:-1])
    return np.asarray(np.linalg.qr(np.take_along_axis(weighted, order[..., None], axis=-2), "r"))
