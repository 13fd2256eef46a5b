"""What the default method asks of a proposal q."""

from __future__ import annotations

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
