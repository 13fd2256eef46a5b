"""A proposal, and the two ends of a bridge, which a method hands to the bridge equation."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

from darkbayes.core.types import Floats


class ProposedPoints(NamedTuple):
    """Points (dim, n), log q at each, and weights with which they are a sample of q."""

    x: Floats
    log_q: Floats
    weights: Floats


class Proposal(Protocol):
    """A normalised density q that is made from uniform numbers. Its points are columns."""

    @property
    def uniforms(self) -> int:
        """How many uniform numbers make a point."""

    def log_density(self, x: Floats) -> Floats:
        """log q at points (dim, n)."""

    def from_uniforms(self, u: Floats) -> ProposedPoints:
        """A point for each column of `u`, and then their reflections in the centre of q."""


class BridgeEnd(NamedTuple):
    """Points in independent groups: chains of the posterior, or replicates of the proposal.

    Attributes:
        points: (group, point, dim).
        log_density: log p at the points, (group, point).
        log_ratio: log(p/q) at the points.
    """

    points: Floats
    log_density: Floats
    log_ratio: Floats


class BridgeEnds(NamedTuple):
    """A sample of the posterior and a sample of the proposal q.

    Attributes:
        posterior: Draws that had no part in fitting q.
        proposal: Points that, with `weights`, are a sample of q.
        weights: One for each proposal point, with mean 1.
        log_proposal: log q at any points (…, dim).
    """

    posterior: BridgeEnd
    proposal: BridgeEnd
    weights: Floats
    log_proposal: Callable[[Floats], Floats]
