"""What may come with a set of measurements without entering its analysis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from darkbayes.core.errors import InputError
from darkbayes.core.types import Floats

# A budget must give the uncertainties to this share, which leaves room for rounding alone.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class ExcludedValue:
    """A measurement that is left out of the consensus, and is still compared with it.

    Attributes:
        correlations: Those with each value in use, and then with each excluded one; or none.
        covariates: Its entry in each covariate of the design.
    """

    label: str
    value: Decimal
    uncertainty: float
    degrees_of_freedom: float = math.inf
    correlations: tuple[float, ...] = ()
    covariates: tuple[str, ...] = ()


@dataclass(frozen=True)
class BudgetSource:
    """A source of uncertainty: its size in each value, and its correlation between any two."""

    name: str
    sizes: tuple[float, ...]
    correlation: float = 0.0

    def variance_of(self, weights: Floats) -> float:
        """What it adds to the variance of Σ a_i x_i: (1 − ρ) Σ (a_i s_i)² + ρ (Σ a_i s_i)²."""
        parts, rho = weights * self.sizes, self.correlation
        return max(0.0, float((1 - rho) * parts @ parts + rho * parts.sum() ** 2))


def checked_excluded(
    excluded: Sequence[ExcludedValue], n: int, covariates: int
) -> tuple[ExcludedValue, ...]:
    """`excluded`, if each is a measurement that goes with `n` values and their covariates."""
    for each in excluded:
        if not (
            isinstance(each, ExcludedValue)
            and math.isfinite(each.value)
            and 0 < each.uncertainty < math.inf
            and each.degrees_of_freedom > 0
            and len(each.correlations) in (0, n + len(excluded))
            and all(abs(r) <= 1 + _ROUNDING for r in each.correlations)
            and len(each.covariates) in (0, covariates)
        ):
            raise InputError(
                f"The excluded value {each!r:.200} does not go with these measurements. Leave "
                "values out with Measurements.excluding."
            )
    return tuple(excluded)


def checked_budget(budget: Sequence[BudgetSource], u: Floats) -> tuple[BudgetSource, ...]:
    """`budget`, if its sources add up in quadrature to the uncertainties `u`."""
    if budget and not (
        all(isinstance(source, BudgetSource) and len(source.sizes) == len(u) for source in budget)
        and np.allclose(np.linalg.norm([s.sizes for s in budget], axis=0), u, _ROUNDING, 0)
    ):
        raise InputError("The budget's sources do not add up to the uncertainties. Read it again.")
    return tuple(budget)
