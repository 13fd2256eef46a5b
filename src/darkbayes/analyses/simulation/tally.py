"""Running totals of the criteria, and the estimates that a finished cell reports."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from darkbayes.core.types import Floats


class CriterionEstimate(NamedTuple):
    """A criterion's mean and its share of right decisions, with their Monte Carlo errors."""

    mean: float
    mean_mcse: float
    share_right: float
    share_right_mcse: float


class FinishedCell(NamedTuple):
    """A finished cell: an estimate for each criterion, and a bound on any quadrature error."""

    estimates: dict[str, CriterionEstimate]
    integration_error: float


@dataclass(frozen=True)
class Tally:
    """Totals of one criterion. They are exact fractions, so they add up alike in any order."""

    count: int
    right: int
    total: Fraction
    squares: Fraction

    @classmethod
    def of(cls, values: Floats, right: int) -> Tally:
        """The totals of some data sets, of which `right` led to the right decision."""
        mean = values.mean()
        spread, count = Fraction(((values - mean) ** 2).sum()), len(values)
        return cls(count, right, count * Fraction(mean), spread + count * Fraction(mean) ** 2)

    def __add__(self, other: Tally) -> Tally:
        return Tally(
            self.count + other.count,
            self.right + other.right,
            self.total + other.total,
            self.squares + other.squares,
        )

    def estimate(self) -> CriterionEstimate:
        """Each error is s/√N, where s is the standard deviation over the N repetitions."""
        mean, share = self.total / self.count, self.right / self.count
        return CriterionEstimate(
            float(mean),
            math.sqrt((self.squares / self.count - mean**2) / (self.count - 1)),
            share,
            math.sqrt(share * (1 - share) / (self.count - 1)),
        )


@dataclass(frozen=True)
class Totals:
    """The tallies of part of a cell, and a bound on the error of any integral in it."""

    tallies: dict[str, Tally]
    integration_error: float

    def __add__(self, other: Totals) -> Totals:
        tallies = {name: tally + other.tallies[name] for name, tally in self.tallies.items()}
        return Totals(tallies, max(self.integration_error, other.integration_error))

    @property
    def count(self) -> int:
        """The number of data sets."""
        return next(iter(self.tallies.values())).count

    def outcome(self) -> FinishedCell:
        """What the cell reports, once these are all its repetitions."""
        estimates = {name: tally.estimate() for name, tally in self.tallies.items()}
        return FinishedCell(estimates, self.integration_error)
