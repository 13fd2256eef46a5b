"""Checks of correlation and covariance matrices. Each error names the rows at fault."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from darkbayes.core.errors import InputError
from darkbayes.core.text import row_name
from darkbayes.core.types import Floats

# Below this, rounding in the correlations decides the sign of the eigenvalue.
_MIN_EIGENVALUE = 1e-12


def _square(matrix: ArrayLike, what: str, labels: Sequence[str]) -> Floats:
    n = len(labels)
    try:
        array = np.array(matrix, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"The {what} must be a {n} × {n} matrix of numbers.") from None
    if array.shape != (n, n):
        raise InputError(f"The {what} has shape {array.shape}; {n} values need ({n}, {n}).")
    if not np.isfinite(array).all():
        i, j = np.argwhere(~np.isfinite(array))[0]
        raise InputError(
            f"The {what} of {row_name(i, labels)} and {row_name(j, labels)} is {array[i, j]}. "
            "Give a number; 0 if they are independent."
        )
    return array


def split_covariance(covariance: ArrayLike, labels: Sequence[str]) -> tuple[Floats, Floats]:
    """The standard uncertainties and the correlations in a covariance matrix."""
    matrix = _square(covariance, "covariance", labels)
    variances = matrix.diagonal()
    if variances.min() <= 0:
        i = int(variances.argmin())
        raise InputError(
            f"The variance of {row_name(i, labels)} is {variances[i]:g}. "
            "The diagonal of a covariance matrix must be positive."
        )
    u = np.sqrt(variances)
    return u, matrix / np.outer(u, u)


def checked_correlation(correlation: ArrayLike | None, labels: Sequence[str]) -> Floats | None:
    """`correlation` as a read-only matrix that is known to be valid; none if it is the identity."""
    if correlation is None:
        return None
    r = _square(correlation, "correlation", labels)
    i = int(np.abs(r.diagonal() - 1).argmax())
    if abs(r[i, i] - 1) > 1e-9:
        raise InputError(
            f"The correlation of {row_name(i, labels)} with itself is {r[i, i]:g}, not 1. "
            "If the matrix holds covariances, pass it as the covariance."
        )
    asymmetry = np.abs(r - r.T)
    if asymmetry.max() > 1e-9:
        i, j = np.argwhere(asymmetry == asymmetry.max())[0]
        raise InputError(
            f"The matrix is not symmetric: {row_name(i, labels)} and {row_name(j, labels)} have "
            f"correlation {r[i, j]:.10g} one way and {r[j, i]:.10g} the other. Make them equal."
        )
    r = (r + r.T) / 2
    np.fill_diagonal(r, 0)
    if not r.any():
        return None
    if np.abs(r).max() >= 1:
        i, j = np.argwhere(np.abs(r) >= 1)[0]
        raise InputError(
            f"The correlation of {row_name(i, labels)} and {row_name(j, labels)} is "
            f"{r[i, j]:g}, so the matrix is not positive definite. It must lie strictly between "
            "-1 and 1."
        )
    _require_positive_definite(r, labels)
    np.fill_diagonal(r, 1)
    r.flags.writeable = False
    return r


def _require_positive_definite(off_diagonal: Floats, labels: Sequence[str]) -> None:
    identity = np.eye(len(labels))
    try:
        np.linalg.cholesky(off_diagonal + (1 - _MIN_EIGENVALUE) * identity)
    except np.linalg.LinAlgError:
        eigenvalues, vectors = np.linalg.eigh(off_diagonal + identity)
        share = np.abs(vectors[:, 0])
        involved = sorted(i for i in np.argsort(-share)[:5] if share[i] > 0.2 * share.max())
        raise InputError(
            "The correlation matrix is not positive definite (smallest eigenvalue "
            f"{eigenvalues[0]:.3g}): no measurements can have all these correlations at once. "
            f"Check those among {', '.join(row_name(i, labels) for i in involved)} for a "
            "wrong sign, a missing pair or too few digits."
        ) from None
