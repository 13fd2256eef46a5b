"""From a matrix as it was stated to correlations that agree with the uncertainties."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from darkbayes.core.errors import InputError
from darkbayes.core.text import counted
from darkbayes.core.types import Floats
from darkbayes.io.correlations.stated import StatedMatrix
from darkbayes.io.formats.grid import listing, quoted
from darkbayes.io.refusal import option

# An uncertainty printed with two digits is within this share of the root of its variance.
_ROUNDING = 0.05
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Correlated:
    """The correlation matrix, if any, the uncertainties for it, and what to tell the user."""

    correlation: Floats | None
    uncertainties: Floats | None
    account: str
    remarks: list[str]


def complete(
    stated: StatedMatrix, labels: Sequence[str], u: Floats | None, scales: Mapping[str, Floats]
) -> Correlated:
    """Mirror a triangle, set unstated pairs to 0, and tell covariances from correlations.

    Covariances may be in any of `scales`, whose factors take an uncertainty to the scale of `u`.
    """
    matrix = _symmetric(stated, labels)
    diagonal = matrix.diagonal().copy()
    absent = np.isnan(matrix).all(axis=1)
    gaps = np.argwhere(np.triu(np.isnan(matrix), 1) & ~np.logical_or.outer(absent, absent))
    scale, remarks = stated.scale or _scale(diagonal, u, scales), []
    converted = ""
    if scale == "covariance":
        name, factors = _covariance_scale(matrix, u, scales, stated.origin)
        roots = _roots(diagonal, None if u is None else u / factors, labels, stated.origin)
        matrix /= np.outer(roots, roots)
        roots *= factors
        converted = f" on the scale of {name}, converted" * bool((factors != 1).any())
        if u is not None and not np.allclose(roots, u, rtol=1e-6, atol=0):
            remarks.append(
                f"The uncertainties are those of the covariance matrix, which differ by up to "
                f"{np.abs(roots / u - 1).max():.2%} from those beside the values."
            )
        if u is None or remarks:
            u = roots
    else:
        matrix /= 100 if scale == "percent" else 1
        _require_unit_diagonal(matrix.diagonal(), labels, stated.origin)
    matrix = np.nan_to_num(matrix, nan=0.0)
    np.fill_diagonal(matrix, 1)
    if absent.any() and not stated.scale:
        others = listing([quoted(labels[i]) for i in np.flatnonzero(absent).tolist()])
        remarks.append(f"Not in the matrix, and so taken as independent: {others}.")
    if len(gaps) and not stated.scale:
        first = " and ".join(quoted(labels[i]) for i in gaps[0])
        empty = counted(len(gaps), "pair")
        remarks.append(f"The matrix has no number for {empty}, such as {first}: taken as 0.")
    pairs = counted((int(np.count_nonzero(matrix)) - len(matrix)) // 2, "correlated pair")
    form = {"covariance": ", as covariances", "percent": ", in percent"}.get(scale, "")
    return Correlated(matrix, u, f"{pairs} from {stated.origin}{form}{converted}", remarks)


def _covariance_scale(
    matrix: Floats, u: Floats | None, scales: Mapping[str, Floats], origin: str
) -> tuple[str, Floats]:
    """The one of `scales` that the variances fit. Without them, the choice must not matter."""
    if u is None or not scales:
        return "", np.ones(len(matrix))
    diagonal = matrix.diagonal()
    fitting = [item for item in scales.items() if _fit(diagonal, u / item[1])]
    if not fitting:
        return next(iter(scales.items()))  # The check of the diagonal will name the misfit.
    given = ~np.isnan(diagonal)
    fitting.sort(key=lambda item: np.abs(np.abs(diagonal) * (item[1] / u) ** 2 - 1)[given].sum())
    name, factors = fitting[0]
    involved = np.nan_to_num(matrix).any(axis=1)
    for other, rival in fitting[1:]:
        if (
            np.abs(rival / factors - 1)[involved] > (2 * _ROUNDING if given.any() else _TOLERANCE)
        ).any():
            raise InputError(
                f"{origin}: the covariances may be on the scale of {name} or of {other}. Add the "
                "variances, each as the covariance of a label with itself, or give "
                f"{option('correlations')} correlation coefficients."
            )
    return name, factors


def _scale(diagonal: Floats, u: Floats | None, scales: Mapping[str, Floats]) -> str:
    """The diagonal tells: 1 or absent for correlations, 100 for percentages, u² for covariances."""
    given = diagonal[~np.isnan(diagonal)]
    ones = np.abs(given - 1) <= 1e-6
    if ones.all():
        return "correlation"
    if u is not None and (given == 100).all():
        return "percent"
    fits = u is None or _fit(diagonal, u) or any(_fit(diagonal, u / f) for f in scales.values())
    has_a_slip = ones.mean() > 0.5 and not fits
    return "correlation" if has_a_slip else "covariance"


def _symmetric(stated: StatedMatrix, labels: Sequence[str]) -> Floats:
    matrix = np.where(np.isnan(stated.matrix), stated.matrix.T, stated.matrix)
    scale = np.sqrt(np.abs(np.nan_to_num(matrix.diagonal(), nan=1.0)))
    differs = np.abs(matrix - matrix.T) > _TOLERANCE * np.outer(scale, scale)
    if differs.any():
        i, j = np.argwhere(differs)[0]
        raise InputError(
            f"{stated.origin}: the matrix is not symmetric. {quoted(labels[i])} and "
            f"{quoted(labels[j])} have {matrix[i, j]:.10g} one way and {matrix[j, i]:.10g} the "
            "other. Make them equal, or leave one triangle empty."
        )
    return matrix


def _fit(variances: Floats, u: Floats) -> bool:
    return not (np.abs(np.sqrt(np.abs(variances)) / u - 1) > _ROUNDING).any()


def _roots(variances: Floats, u: Floats | None, labels: Sequence[str], origin: str) -> Floats:
    """The uncertainties that the diagonal of a covariance matrix gives; `u` where it is silent."""
    if u is not None:
        variances = np.where(np.isnan(variances), u**2, variances)
    for i, variance in enumerate(variances):
        if not variance > 0:
            raise InputError(
                f"{origin}: the diagonal has {variance:g} for {quoted(labels[i])}. It must be 1 "
                "in a correlation matrix, and the squared uncertainty in a covariance matrix."
            )
        if u is not None and not _fit(variances[i : i + 1], u[i : i + 1]):
            raise InputError(
                f"{origin}: the diagonal has {variance:g} for {quoted(labels[i])}, which is "
                f"neither 1 nor its squared uncertainty, {u[i] ** 2:g}. Give correlations, or the "
                "whole covariance in the square of the unit of the values."
            )
    return np.sqrt(variances)


def _require_unit_diagonal(diagonal: Floats, labels: Sequence[str], origin: str) -> None:
    for i in np.flatnonzero(np.abs(diagonal - 1) > 1e-6)[:1]:
        raise InputError(
            f"{origin}: the correlation of {quoted(labels[i])} with itself is {diagonal[i]:g}, "
            "not 1. Correct the number or the labels."
        )
