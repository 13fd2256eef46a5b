"""The entries of a consensus, each computed when it is first needed.

The value to publish is a small part of the work. A table of many sets needs little else, and so
does not pay for every model's densities and every laboratory's degrees of equivalence.
"""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Final, Literal, NamedTuple, TypeAlias

import numpy as np

from darkbayes.analyses.consensus.averaging import Posteriors, averaged
from darkbayes.analyses.consensus.classical import ClassicalFits
from darkbayes.analyses.consensus.curves import fitted_curves
from darkbayes.analyses.consensus.equivalence import Standings, comparable, laboratories
from darkbayes.analyses.consensus.heterogeneity import heterogeneity
from darkbayes.analyses.consensus.summaries import Summaries, summaries, tau_summary
from darkbayes.analytic.marginals import Marginals
from darkbayes.core.design import INTERCEPT
from darkbayes.core.notation import shifted
from darkbayes.core.types import Floats
from darkbayes.models import NO_DARK_UNCERTAINTY
from darkbayes.records.base import ByName, frozen, model_entries
from darkbayes.records.consensus import (
    ClassicalEstimate,
    Coefficient,
    DegreeOfEquivalence,
    FittedCurve,
    Heterogeneity,
    Laboratory,
    ModelPosterior,
    PosteriorWithCurve,
    SourceShare,
)
from darkbayes.records.ibf import IbfRecord

#: Quantities cᵀβ, each as its name and its row c.
Rows: TypeAlias = Sequence[tuple[str, Sequence[Fraction | int]]]

#: The two averages over the models.
AVERAGED: Final = "averaged"
OVER_THREE: Final = "averaged over three"


class _Means(NamedTuple):
    """The median of each value's mean, by candidate and averaged; and the excluded values' means.

    Those are given as their headline's medians, and as combinations of the coefficients.
    """

    medians: dict[str, Floats]
    of_excluded: list[Decimal]
    combinations: Floats


class Entries:
    """The consensus that rests on `ibf`, with intervals at `level` and fitted values at `points`.

    Its quantities are μ, and with a design also the coefficients and then the points.
    """

    def __init__(self, marginals: Marginals, ibf: IbfRecord, level: float, points: Rows) -> None:
        assert ibf.scatter is not None
        self.scatter, self._probabilities = ibf.scatter, ibf.model_probabilities
        self._marginals, self._data, self._level = marginals, marginals.data, level
        self._rows: Rows = [(INTERCEPT, [1])]
        self._of_coefficients = slice(0, 1)
        if design := self._data.design:
            units = np.eye(len(design.names), dtype=int).tolist()
            self._rows = [("", design.average_row), *zip(design.names, units, strict=True), *points]
            self._of_coefficients = slice(1, 1 + len(design.names))
        self._origins, self._combinations = self._data.centred.combinations(
            [row for _, row in self._rows]
        )
        self._posteriors = Posteriors(marginals)
        each = self._posteriors.of(self._combinations)
        self._distributions = each | {
            AVERAGED: averaged(each, self._probabilities),
            OVER_THREE: averaged(each, ibf.three_model_probabilities),
        }
        self._summaries: dict[str, Summaries] = {}

    def summaries(self, name: str) -> Summaries:
        """The quantities under one candidate, or under an average."""
        if name not in self._summaries:
            self._summaries[name] = summaries(
                self._distributions[name], self._origins, self._level, self._data.transform
            )
        return self._summaries[name]

    def under(self, model: str) -> ModelPosterior:
        """The posteriors of μ and τ under one model."""
        return ModelPosterior(**vars(self.summaries(model).first()), tau=self._taus[model])

    @cached_property
    def headline(self) -> Literal["averaged", "no_dark_uncertainty"]:
        """The average, unless it owes its precision to values that agree too well."""
        scatter = self.scatter
        if scatter.finding == "too_little" or (
            scatter.chi_squared < scatter.degrees_of_freedom
            and self._uncertainty(AVERAGED) < self._uncertainty(NO_DARK_UNCERTAINTY)
        ):
            return "no_dark_uncertainty"
        return AVERAGED

    @cached_property
    def classical(self) -> ClassicalFits:
        """What the field quotes."""
        return ClassicalFits(self._marginals)

    @cached_property
    def estimates(self) -> list[ByName[ClassicalEstimate]]:
        """Each quantity by each classical method."""
        return self.classical.estimates(self._origins, self._combinations)

    def coefficients(self) -> list[Coefficient]:
        """Those of the design, or else μ."""
        return self._quantities(self._of_coefficients)

    def fitted(self) -> list[Coefficient]:
        """The fitted value at each point."""
        return self._quantities(slice(self._of_coefficients.stop, None))

    def correlations(self) -> ByName[Sequence[Sequence[float]] | None]:
        """Those of a design's coefficients, by model and averaged."""
        if self._data.design is None:
            return ByName()
        combinations = self._combinations[self._of_coefficients]
        found = self._posteriors.correlations(combinations, self._probabilities)
        return frozen({model: None if r is None else r.tolist() for model, r in found.items()})

    def curves(self) -> list[FittedCurve]:
        """The fit along each covariate."""
        if (design := self._data.design) is None:
            return []
        return fitted_curves(self._posteriors, design, self._probabilities, self._level)

    def heterogeneity(self) -> Heterogeneity:
        """I² and the prediction intervals."""
        origin, mu, fit = self._origins[0], self._combinations[0], self.classical.restricted
        return heterogeneity(self._posteriors, self.scatter, fit, origin, mu, self._level)

    @cached_property
    def laboratories(self) -> list[Laboratory]:
        """Each value against the fit of each candidate."""
        return laboratories(self._marginals, self._means.medians, self._median_taus)

    @cached_property
    def standings(self) -> Standings:
        """Each value against the value to publish."""
        return Standings(
            self._marginals,
            self._median_taus,
            self._probabilities if self.headline == AVERAGED else {self.headline: 1.0},
            [value for value, _ in comparable(self._data)],
            np.vstack([self._combinations[0], self._means.combinations]),
        )

    def equivalence(self) -> list[DegreeOfEquivalence]:
        """The degrees of equivalence against the value to publish."""
        differences = self._data.centred.offsets - self._means.medians[self.headline]
        return self.standings.unilateral(self.laboratories, differences, self._means.of_excluded)

    def budget(self) -> list[SourceShare]:
        """Each source's part in the uncertainty of the value to publish."""
        return self.standings.budget(self._uncertainty(self.headline)) if self._data.budget else []

    def _uncertainty(self, name: str) -> float:
        return self.summaries(name).each[0].standard_uncertainty

    def _quantities(self, which: slice) -> list[Coefficient]:
        return [
            Coefficient(
                name=name,
                **model_entries({m: self.summaries(m).each[k] for m in self._probabilities}),
                averaged=self.summaries(AVERAGED).each[k],
                no_dark_uncertainty=self.summaries(NO_DARK_UNCERTAINTY).each[k],
                estimates=self.estimates[k],
            )
            for k, (name, _) in list(enumerate(self._rows))[which]
        ]

    @cached_property
    def _taus(self) -> dict[str, PosteriorWithCurve]:
        return {m: tau_summary(self._posteriors.joint(m), self._level) for m in self._probabilities}

    @property
    def _median_taus(self) -> dict[str, float]:
        return {model: tau.median for model, tau in self._taus.items()}

    @cached_property
    def _means(self) -> _Means:
        data, rows = self._data, [row for _, row in comparable(self._data)]
        origins = [data.origin] * len(rows)
        theirs = np.ones((len(rows), self._combinations.shape[1]))
        if data.design is None:
            names = (*self._probabilities, NO_DARK_UNCERTAINTY, AVERAGED)
            medians = {name: self.summaries(name).medians for name in names}
            outside = medians[self.headline].repeat(len(rows))
        else:
            if rows:
                origins, theirs = data.centred.combinations(rows)
            both = self._posteriors.medians(
                np.vstack([data.centred.columns, theirs]), self._probabilities
            )
            medians = {name: each[: data.n] for name, each in both.items()}
            outside = both[self.headline][data.n :]
        return _Means(medians, list(map(shifted, origins, outside.tolist())), theirs)
