"""Location, scale and shape from quantiles, which exist however heavy the tails are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from darkbayes.core.types import Floats

#: The median, the points one standard deviation from it, and the ends of the central 90% interval,
#: which for a normal lie so many standard deviations out.
_LEVELS = np.array([0.05, 0.1587, 0.5, 0.8413, 0.95])
_NORMAL_REACH = 1.645


class QuantileShape(NamedTuple):
    """For each row of an array; for a standard normal these are 0, 1, 0 and 0.

    Attributes:
        centre: The median.
        spread: Half the central 68% interval.
        skew: The log ratio of the upper to the lower half of the central 90% interval.
        tails: The log ratio of that interval to a normal's with the same spread.
    """

    centre: Floats
    spread: Floats
    skew: Floats
    tails: Floats


def quantile_shape(rows: Floats) -> QuantileShape:
    """The shape of each row. Where ties make an interval empty, the range stands in for it."""
    ordered = np.sort(rows, axis=1)
    q05, q16, q50, q84, q95 = ordered[:, (_LEVELS * rows.shape[1]).astype(int)].T.astype(float)
    extent = (ordered[:, -1] - ordered[:, 0]).astype(float)
    fallback = np.where(extent > 0, extent, 1.0)
    spread, upper, lower = (
        np.where(width > 0, width, fallback) for width in ((q84 - q16) / 2, q95 - q50, q50 - q05)
    )
    tails = np.log((upper + lower) / (2 * _NORMAL_REACH * spread))
    return QuantileShape(q50, spread, np.log(upper / lower), tails)
