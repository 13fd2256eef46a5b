"""A model's prior, taken apart into terms that can be evaluated alone.

A model is a sum of log terms, and nothing marks those that make up its prior. Each engine sorts
them as far as the model's structure allows, and leaves out what is plainly likelihood. The mass of
the prior, and the place of the terms that remain open, are then found from their values.
"""

from __future__ import annotations

import enum
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from darkbayes.core.types import Bools, Floats, Ints


class ParameterLayout(NamedTuple):
    """One named parameter on the unconstrained space.

    Attributes:
        size: The number of its unconstrained coordinates.
        curved: Whether they pass through an exponential or a logistic function, and so leave the
            range of floats within a few hundred units.
        needs: The other parameters on which its bounds depend.
        ordered: The length of the ordered vectors that it consists of; 1 if it is not ordered.
        triangle: The order of the covariance matrices, or their Cholesky factors, that it consists
            of; 1 if it is neither. Their rows follow one another, each ending in its diagonal.
        bounded_by_observations: Whether a bound is computed from the observations. It may then
            only mark where the likelihood is zero, and not be meant to cut the prior.
    """

    size: int
    curved: bool
    needs: frozenset[str] = frozenset()
    ordered: int = 1
    triangle: int = 1
    bounded_by_observations: bool = False

    @property
    def curves(self) -> Bools:
        """Whether each coordinate is curved, which the first of an ordered vector is not."""
        return self.gaps if self.ordered > 1 else np.full(self.size, self.curved)

    @property
    def gaps(self) -> Bools:
        """Whether each coordinate is the logarithm of a gap in an ordered vector."""
        return np.arange(self.size) % self.ordered > 0

    @property
    def to_diagonal(self) -> Ints:
        """How far each coordinate is from the end of its row in a triangle; otherwise 0."""
        row, column = np.tril_indices(self.triangle)
        return np.resize(row - column, self.size)


class Role(enum.Enum):
    """What a term is taken for. One without owners joins the prior if it proves to normalise it."""

    PRIOR = enum.auto()
    LIKELIHOOD = enum.auto()
    #: Counted with the likelihood, with a warning, since it may be meant as a prior.
    PRESUMED_LIKELIHOOD = enum.auto()
    UNCLEAR = enum.auto()


@dataclass(frozen=True, eq=False)
class Term:
    """One term of the log density.

    Attributes:
        text: How a message names it.
        role: What it is taken for.
        uses: Every parameter that is needed to evaluate it.
        owners: The parameters whose prior it is, or may be. The rest of `uses` are given.
        is_mixture: Whether it adds densities, and so may have a mode that no search finds.
    """

    text: str
    role: Role
    uses: frozenset[str]
    owners: frozenset[str] = frozenset()
    is_mixture: bool = False


class Differentiable(NamedTuple):
    """A log density, (m, dim) -> (m,), and its gradient. NaN and +inf are passed on as they are."""

    value: Callable[[Floats], Floats]
    gradient: Callable[[Floats], Floats]


class PriorTerms(Protocol):
    """The prior of one model with its data."""

    @property
    def parameters(self) -> Mapping[str, ParameterLayout]:
        """In the order of the model's unconstrained coordinates."""

    @property
    def terms(self) -> Sequence[Term]:
        """All but those that are plainly likelihood."""

    @property
    def has_likelihood(self) -> bool:
        """Whether any term is taken for likelihood."""

    def density(self, names: Sequence[str], terms: Sequence[Term]) -> Differentiable:
        """The sum of `terms` over the coordinates of `names`, which are in the model's order.

        A parameter's Jacobian is either in one of its own terms, or is added for every name.
        """

    def fingerprint(self, names: Sequence[str], terms: Sequence[Term]) -> Hashable:
        """Equal for two models in which that density is the same function."""
