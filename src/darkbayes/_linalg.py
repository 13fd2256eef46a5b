"""Eigendecomposition of covariance matrices whose uncertainties span many decades."""

import numpy as np

from darkbayes._types import Floats
from darkbayes.errors import InputError
from darkbayes.measurements import Measurements

#: The largest correlated set: the matrix takes 8 n² bytes and its decomposition n³ steps.
MAX_CORRELATED = 5_000

# `eigh` errs by about 1e-16 of the largest eigenvalue, which ruins the small ones past this ratio.
_WELL_CONDITIONED = 1e6
# Up to this size Jacobi's method takes under a second.
_JACOBI_SIZE = 400


def eigen(covariance: Floats) -> tuple[Floats, Floats]:
    """λ and V of U = V diag(λ) Vᵀ for a stack of matrices, with small λ as exact as large."""
    eigenvalues, vectors = np.linalg.eigh(covariance)
    for i in np.flatnonzero(eigenvalues[:, -1] > _WELL_CONDITIONED * eigenvalues[:, 0]):
        eigenvalues[i], vectors[i] = _graded_eigen(covariance[i], eigenvalues[i])
    return eigenvalues, vectors


def _graded_eigen(covariance: Floats, rough: Floats) -> tuple[Floats, Floats]:
    """The same from the singular values of the Cholesky factor, which span half the decades.

    One-sided Jacobi rotations find them to full relative accuracy however the rows are scaled
    (Demmel and Veselić 1992); the ordinary SVD serves large matrices where it is exact enough.
    """
    from scipy.linalg import lapack

    unit = covariance.diagonal().max()
    factor = np.linalg.cholesky(covariance / unit).T
    if len(factor) > _JACOBI_SIZE and rough[-1] < _WELL_CONDITIONED**2 * rough[0]:
        _, singular, rows = np.linalg.svd(factor)
        return unit * singular**2, rows.T
    singular, _, vectors, work, _, info = lapack.dgejsv(factor, joba=0, jobu=3, jobv=0, jobr=0)
    if info != 0:
        raise InputError("The covariance matrix is too nearly singular. Check the correlations.")
    return unit * (singular * work[0] / work[1]) ** 2, vectors


def rotate(data: Measurements) -> tuple[Floats, Floats, Floats]:
    """λ, Vᵀ1 and Vᵀ(x − origin): the data in axes along which they are independent."""
    if data.correlation is None:
        return data.uncertainties**2, np.ones(data.n), data.offsets
    if data.n > MAX_CORRELATED:
        raise InputError(
            f"{data.n:,} correlated measurements are more than the limit of {MAX_CORRELATED:,}. "
            "Analyse a part of them, or leave out the correlations if they are negligible."
        )
    (eigenvalues,), (vectors,) = eigen(data.covariance[None])
    return eigenvalues, vectors.sum(axis=0), data.offsets @ vectors
