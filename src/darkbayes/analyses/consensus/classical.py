"""What the field quotes for the same data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Decimal

from darkbayes.analytic import estimators
from darkbayes.analytic.marginals import Marginals
from darkbayes.core.notation import concise, shifted
from darkbayes.core.types import Floats
from darkbayes.records.base import ByName
from darkbayes.records.consensus import ClassicalEstimate


class ClassicalFits:
    """Least squares, the factors that expand its uncertainties, and the fits with a term τ."""

    def __init__(self, marginals: Marginals) -> None:
        whole, data = marginals.rotated, marginals.observations
        plain = estimators.weighted_fit(whole)
        birge_ratio = math.sqrt(plain.chi_squared / whole.dof)
        self.codata = estimators.codata_expansion_factor(data, plain)
        self.pdg = estimators.pdg_scale_factor(data, plain) if data.columns is None else None
        self.restricted = estimators.restricted_maximum_likelihood(whole)
        self._methods = {
            "weighted_mean": (plain, 1.0),
            "birge": (plain, max(birge_ratio, 1)),
            "codata": (plain, self.codata),
            **({} if self.pdg is None else {"pdg": (plain, self.pdg)}),
            "dersimonian_laird": (estimators.dersimonian_laird(whole), 1.0),
            "paule_mandel": (estimators.paule_mandel(whole), 1.0),
            "reml": (self.restricted, 1.0),
        }

    def estimates(
        self, origins: Sequence[Decimal], combinations: Floats
    ) -> list[ByName[ClassicalEstimate]]:
        """Each combination of the coefficients by each method."""
        return [
            ByName(
                {
                    name: _estimate(origin, weights, *method)
                    for name, method in self._methods.items()
                }
            )
            for origin, weights in zip(origins, combinations, strict=True)
        ]


def _estimate(
    origin: Decimal, weights: Floats, fit: estimators.WeightedFit, factor: float
) -> ClassicalEstimate:
    value, uncertainty = (
        shifted(origin, float(weights @ fit.mean)),
        factor * float(fit.uncertainties(weights)),
    )
    return ClassicalEstimate(
        value=float(value),
        uncertainty=uncertainty,
        tau=fit.tau,
        concise=concise(value, uncertainty),
    )
