"""Which of the changes that were tried make another model the favourite."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from darkbayes.analyses.sensitivity.variation import Variation
from darkbayes.analytic.quadrature import TOLERANCE
from darkbayes.records.document import THRESHOLDS
from darkbayes.records.sensitivity import Reversal, ScaleSweep

_MAIN = "average_log_ibf"


@dataclass(frozen=True)
class Judge:
    """Holds each change against the `favoured` one of `models`."""

    models: Sequence[str]
    favoured: str

    def by_prior(self, variations: Mapping[str, Variation]) -> Iterator[Reversal]:
        """The first prior is the chosen one, so there only the criterion has changed."""
        for place, (prior, variation) in enumerate(variations.items()):
            for criterion, value in variation.ibf.criteria.items() if variation.ibf else ():
                if place and criterion == "half_aic_difference":  # the same under every prior
                    continue
                kind = "prior" if criterion == _MAIN else "prior_and_criterion"
                yield from self._reversal(
                    value,
                    variation.further if criterion == _MAIN else {},
                    variation.noise,
                    kind=kind if place else "criterion",
                    prior=prior,
                    criterion=criterion,
                )

    def left_out(self, variations: Mapping[str, Variation]) -> Iterator[Reversal]:
        """By the label of the measurement that was left out."""
        for label, variation in variations.items():
            value = variation.ibf.average_log_ibf if variation.ibf else None
            yield from self._reversal(
                value, variation.further, variation.noise, kind="left_out", label=label
            )

    def by_scale(self, sweeps: Sequence[ScaleSweep]) -> Iterator[Reversal]:
        """A multiple below 1 says that the uncertainties are overstated, and does not count."""
        for sweep in sweeps:
            for k, (multiple, value) in enumerate(
                zip(sweep.multiples, sweep.log_bayes_factors, strict=True)
            ):
                if multiple >= 1:
                    further = {model: values[k] for model, values in sweep.further_models.items()}
                    yield from self._reversal(
                        value, further, 0.0, kind="scale", prior=sweep.prior, multiple=multiple
                    )

    def _reversal(
        self, second: float | None, further: Mapping[str, float | None], noise: float, **change: Any
    ) -> Iterator[Reversal]:
        """`second` and `further` are the criterion for those models against the first."""
        threshold = THRESHOLDS.get(change.get("criterion", ""), 0.0)
        given = {self.models[0]: threshold, self.models[1]: second, **further}
        values = {model: value for model, value in given.items() if value is not None}
        best = max(values, key=values.__getitem__)
        if self.favoured in values and values[best] - values[self.favoured] > TOLERANCE + noise * (
            not threshold
        ):
            earlier, later = sorted((best, self.favoured), key=self.models.index)
            value = (
                values[later] - values[earlier] + threshold
                if earlier != self.models[0]
                else values[later]
            )
            yield Reversal(**change, value=value, favours=best if len(self.models) > 2 else None)
