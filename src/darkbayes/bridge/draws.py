"""The checks that an array must pass to count as draws from a density."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from darkbayes.core.errors import InputError
from darkbayes.core.types import Bools, Floats, Ints

#: Each half of a chain must be long enough to be split again for its autocorrelation.
SHORTEST_CHAIN = 8

#: SciPy has Sobol points for up to 21,201 dimensions, and the work arrays then take some gigabytes.
_MOST_PARAMETERS = 20_000

#: Rounding onto a boundary spoils a few points. If more than this share are not finite, the draws
#: and the density do not belong together.
MOST_SPOILED = 0.1

#: A column counts as a combination of the others if they leave less than this part of its spread,
#: which is about the square root of the rounding error in a sum of squares.
_COLLINEAR = 2e-7


def checked_draws(draws: ArrayLike) -> tuple[Floats, float]:
    """The draws as a finite array (chain, draw, dim), and the share of them that were infinite.

    A value that rounds onto its bound is infinite on the unconstrained scale. Such a draw is
    replaced by a neighbour in its chain.
    """
    array = real_array(draws, "draws")
    if array.ndim != 3 or not array.size:
        raise InputError(
            f"The draws have shape {array.shape}, not (chain, draw, dim). For one chain pass "
            "draws[None], and for one parameter draws[..., None]."
        )
    if array.shape[2] > _MOST_PARAMETERS:
        raise InputError(
            f"The draws have {array.shape[2]:,} parameters, and the limit is {_MOST_PARAMETERS:,}. "
            "Check that the axes are (chain, draw, dim), or integrate some parameters out."
        )
    infinite = np.isinf(array).any(axis=2)
    refused = np.isnan(array) if infinite.mean() <= MOST_SPOILED else ~np.isfinite(array)
    if refused.any():
        chain, draw, column = np.argwhere(refused)[0]
        raise InputError(
            f"draws[{chain}, {draw}, {column}] is {array[chain, draw, column]}. No draw may be "
            f"NaN, and at most {MOST_SPOILED:.0%} may be infinite: check the sampler's output, "
            "and save it with more digits if values round onto their bounds."
        )
    if infinite.any():
        array = array.reshape(infinite.size, -1)[stand_ins(infinite.ravel())].reshape(array.shape)
    return array, float(infinite.mean())


def require_enough(draws: Floats, shortest: int) -> None:
    """Refuse chains of fewer than `shortest` draws, and columns that never move."""
    if draws.shape[1] < shortest:
        raise InputError(
            f"The draws have shape (chain, draw, dim) = {draws.shape}: too few to fit a proposal. "
            f"Check the order of the axes, or give at least {shortest} draws a chain; a thousand "
            "is usual."
        )
    constant = np.flatnonzero(np.ptp(draws, axis=(0, 1)) == 0)
    if constant.size:
        raise InputError(
            f"Column {constant[0]} of the draws is constant, at {draws[0, 0, constant[0]]:g}, so "
            "it has no density. Leave it out, and fix its value inside log_density."
        )


def require_full_rank(points: Floats) -> None:
    """Refuse standardised points (n, dim) of which one column is a combination of others.

    With fewer than two points for each column that cannot be told from a chain that repeats
    itself, and the test for draws from another density is left to object.
    """
    if len(points) < 2 * points.shape[1]:
        return
    # Scaling each row of [1, x] keeps any linear relation, and stops far draws from faking one.
    rows = np.column_stack([np.ones(len(points)), points])
    rows /= np.abs(rows).max(axis=1, keepdims=True)
    gram = rows.T @ rows
    root, order, rank, _ = linalg.lapack.dpstrf(gram, tol=_COLLINEAR**2 * gram.diagonal().max())
    if rank < len(gram):
        relation = np.zeros(len(gram))
        relation[order[rank] - 1] = 1
        relation[order[:rank] - 1] = linalg.solve_triangular(root[:rank, :rank], root[:rank, rank])
        share = np.abs(relation[1:])
        columns = ", ".join(map(str, np.flatnonzero(share > 0.01 * share.max())))
        raise InputError(
            f"Columns {columns} of the draws are collinear, so they have no joint density. Leave "
            "out derived quantities, and the last component of anything with a fixed sum."
        )


def stand_ins(spoiled: Bools) -> Ints:
    """For each position, the last one up to it that is not spoiled, or else the first such."""
    latest = np.maximum.accumulate(np.where(spoiled, -1, np.arange(len(spoiled))))
    return np.where(latest < 0, spoiled.argmin(), latest)


def real_array(numbers: ArrayLike, what: str) -> Floats:
    """`numbers` in double precision; `what` names them if they are not real numbers."""
    try:
        array = np.asarray(numbers)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "fiu":
        raise InputError(
            f"The {what} must be a rectangular array of real numbers, not this "
            f"{type(numbers).__name__}. Convert it to a NumPy array of floats."
        )
    return array.astype(np.float64, copy=False)
