"""The points over which the two sides of the bridge equation are averaged."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from darkbayes.core.types import Floats


class EquationSide(NamedTuple):
    """Points in independent groups: chains of the posterior, or replicates of the proposal.

    Attributes:
        points: (group, point, dim).
        log_density: log p at the points, (group, point).
        log_ratio: log(p/q) at the points.
    """

    points: Floats
    log_density: Floats
    log_ratio: Floats


class EquationSides(NamedTuple):
    """A sample of the posterior and a sample of the proposal q.

    Attributes:
        posterior: Draws that had no part in fitting q.
        proposal: Points that, with `weights`, are a sample of q.
        weights: One for each proposal point, with mean 1.
        log_proposal: log q at any points (…, dim).
    """

    posterior: EquationSide
    proposal: EquationSide
    weights: Floats
    log_proposal: Callable[[Floats], Floats]
