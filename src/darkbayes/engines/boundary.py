"""Draws that rounding has put on the boundary of their support, or just beyond it.

A probability within 1e-16 of 1 is stored as 1, and in a file of six digits so is one within 5e-7.
Such a draw has no unconstrained value. It is known to lie further out than the draws that have one,
so it is put beyond those, in an exponential tail like theirs.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from darkbayes.core.types import Bools, Floats
from darkbayes.engines.protocol import SamplingError

#: Beyond this, the square of a log-transformed variable leaves the range of floats. A NaN there
#: says nothing about the model.
LOG_OVERFLOW = 350

# Parts of the way to the mean draw: from the rounding of a float to that of six digits, when the
# mean is a hundred times nearer to the boundary than the boundary is to zero.
_NUDGES = 10.0 ** np.arange(-15, -2, 2)

_TAIL = 0.9  # the draws above this quantile give the scale of the tail


def unconstrain_all(
    values: Floats, unconstrain: Callable[[Floats], Floats]
) -> tuple[Floats, float]:
    """The unconstrained draws, and the share of them that were on the boundary.

    Args:
        values: The draws as stored, (m, k).
        unconstrain: (m, k) -> (m, dim), not finite in a row that is not inside the support.
    """
    points = np.array(unconstrain(values))
    inside = np.asarray(np.isfinite(points).all(axis=1))
    if inside.all():
        return points, 0.0
    if inside.any():
        centre = values[inside].mean(axis=0)
        for nudge in _NUDGES:
            left = ~np.isfinite(points).all(axis=1)
            points[left] = unconstrain(values[left] + nudge * (centre - values[left]))
            if np.isfinite(points).all():
                for side in (1, -1):
                    points = side * _with_upper_tails(side * points, inside)
                return points, float(np.mean(~inside))
    raise SamplingError(
        f"{np.sum(~np.isfinite(points).all(axis=1)):,} of {len(points):,} draws are not numbers, "
        "or lie outside the constraints of their parameters. Pass the draws of this model."
    )


def _with_upper_tails(points: Floats, inside: Bools) -> Floats:
    """`points`, with every coordinate that a nudge left above all the others drawn in to a tail."""
    points, edges = points.copy(), points[inside].max(axis=0)
    for column in np.flatnonzero((points > edges).any(axis=0)):
        values, beyond = points[inside, column], np.flatnonzero(points[:, column] > edges[column])
        start = np.quantile(values, _TAIL)
        scale = np.mean(values[values >= start] - start)
        quantiles = -np.log(
            (np.random.default_rng(column).permutation(len(beyond)) + 0.5) / len(beyond)
        )
        points[beyond, column] = np.minimum(
            points[beyond, column], edges[column] + scale * quantiles
        )
    return points
