"""What every method of integration returns, and the function that it is given."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from darkbayes.core.types import Bools, Floats, Ints
from darkbayes.engines.prior_terms import Differentiable

#: The draws that come with an integral. They serve to probe what depends on its variables.
DRAWS = 200

#: exp(300) can be squared. A curved coordinate is followed no further.
CURVED_LIMIT = 300.0

# The most coordinates in one batch of points, which bounds the memory.
_BATCH = 2**22


class Infinite(ArithmeticError):
    """The integral diverges."""


class NotFound(ArithmeticError):
    """The integral could not be computed. The message completes "…, because"."""


class Integral(NamedTuple):
    """log ∫ exp(f), its standard error, and (`DRAWS`, dim) points from the bulk of exp(f)."""

    log_value: float
    error: float
    draws: Floats


@dataclass(frozen=True)
class DensitySlice:
    """A log density along its coordinates `free`, with the others held as they are in `point`.

    The three `all_` arrays describe every coordinate, as `ParameterLayout` does.
    """

    density: Differentiable
    point: Floats
    free: Ints
    all_curved: Bools
    all_gaps: Bools
    all_to_diagonal: Ints

    @classmethod
    def whole(cls, density: Differentiable, point: Floats) -> DensitySlice:
        """With every coordinate free, and none of a special kind."""
        none = np.zeros(len(point), dtype=bool)
        return cls(density, point, np.arange(len(point)), none, none, none.astype(int))

    @property
    def start(self) -> Floats:
        """The free coordinates of `point`."""
        return self.point[self.free]

    @property
    def curved(self) -> Bools:
        """Whether each free coordinate is curved."""
        return self.all_curved[self.free]

    @property
    def gaps(self) -> Bools:
        """Whether each free coordinate is a gap above the free coordinate before it."""
        return self.all_gaps[self.free] & (np.diff(self.free, prepend=-2) == 1)

    @property
    def diagonals(self) -> Ints:
        """For each free coordinate, the free one that ends its row in a triangle; or itself."""
        ends = self.free + self.all_to_diagonal[self.free]
        return np.searchsorted(self.free, np.where(np.isin(ends, self.free), ends, self.free))

    def value(self, x: Floats) -> Floats:
        """(m, free) -> (m,)."""
        return np.concatenate([self.density.value(part) for part in self._batches(x)])

    def gradient(self, x: Floats) -> Floats:
        """(m, free) -> (m, free)."""
        return np.concatenate([self.density.gradient(p)[:, self.free] for p in self._batches(x)])

    def at(self, x: Floats) -> DensitySlice:
        """The slice through another point."""
        return replace(self, point=next(self._batches(x[None]))[0])

    def along(self, coordinates: Ints) -> DensitySlice:
        """The slice in which only some of the free coordinates stay free."""
        return replace(self, free=self.free[coordinates])

    def _batches(self, x: Floats) -> Iterator[Floats]:
        step = max(1, _BATCH // len(self.point))
        for first in range(0, len(x), step):
            points = np.tile(self.point, (len(part := x[first : first + step]), 1))
            points[:, self.free] = part
            yield points
