"""One engine's comparisons as the record that a cross-check holds."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from darkbayes.analyses.check import rule
from darkbayes.analyses.check.comparisons import (
    AnalyticValues,
    ComparedMarginal,
    ComparedQuantile,
    EngineComparisons,
)
from darkbayes.analytic.summary import summarise
from darkbayes.core.notation import shifted
from darkbayes.records.base import ByName
from darkbayes.records.check import (
    BothRoutes,
    CheckedEngine,
    CheckedLogIbf,
    CheckedMarginal,
    CheckedModel,
    CheckedQuantile,
    McmcEstimate,
    Outcome,
)


@dataclass(frozen=True)
class Findings:
    """Judges each comparison as one of `count` in the run. `labels` are the measurements'."""

    expected: AnalyticValues
    labels: Sequence[str]
    count: int

    def of_engine(self, title: str, compared: EngineComparisons) -> CheckedEngine:
        """All that one engine found."""
        marginals = list(map(self._marginal, compared.marginals))
        quantiles = list(map(self._quantile, compared.quantiles))
        second, *added = compared.averages
        averages = {model: self._both(average) for model, average in compared.averages.items()}
        log_ibfs = self._log_ibfs(compared, second)
        estimates = np.array([entry.estimate for entry in log_ibfs], dtype=float)
        (_, median, share), complete = summarise(estimates), np.isfinite(estimates).all()
        models = {
            model: _of_model(
                [m for m in marginals if m.model == model],
                [q.outcome for q in quantiles if q.model == model],
                averages[model] if model in added else None,
            )
            for model in compared.fits
        }
        return CheckedEngine(
            title=title,
            **_discrepancy(marginals, [c.outcome(self.count) for c in compared.all()]),
            average_log_ibf=averages[second],
            median_log_ibf=float(median) if complete else None,
            empirical_probability=float(share) if complete else None,
            models=ByName(models),
            marginals=marginals,
            log_ibfs=log_ibfs,
            posterior_quantiles=quantiles,
        )

    def _both(self, comparison: rule.Comparison) -> BothRoutes:
        return BothRoutes(
            analytic=comparison.analytic,
            estimate=_finite(comparison.estimate),
            mcse=_finite(comparison.mcse),
            z=_finite(comparison.z),
            z_limit=_finite(comparison.limit(self.count)),
            outcome=comparison.outcome(self.count),
        )

    def _marginal(self, marginal: ComparedMarginal) -> CheckedMarginal:
        fit = marginal.fit
        return CheckedMarginal(
            model=marginal.model,
            training=None
            if len(fit.rows) == len(self.labels)
            else [self.labels[i] for i in fit.rows],
            **self._both(marginal.comparison),
            r_hat=_finite(fit.evidence.r_hat),
            ess=_finite(fit.evidence.ess),
            draws=fit.diverging.size,
            divergences=int(fit.diverging.sum()),
            repeated=fit.repeated,
            doubts=list(fit.evidence.doubts),
        )

    def _quantile(self, quantile: ComparedQuantile) -> CheckedQuantile:
        parameter, share = quantile.parameter, self._both(quantile.comparison)
        return CheckedQuantile(
            model=parameter.model,
            parameter=parameter.name,
            probability=share.analytic,
            analytic=float(shifted(parameter.origin, quantile.analytic)),
            estimate=float(shifted(parameter.origin, quantile.estimate)),
            origin=str(parameter.origin),
            analytic_offset=quantile.analytic,
            estimate_offset=quantile.estimate,
            share_below=share.estimate,
            share_mcse=share.mcse,
            z=share.z,
            z_limit=share.z_limit,
            outcome=share.outcome,
        )

    def _log_ibfs(self, compared: EngineComparisons, second: str) -> list[CheckedLogIbf]:
        scores = {model: fits.conditionals() for model, fits in compared.fits.items()}
        (bottom, bottom_error), (top, top_error), *_ = scores.values()
        each = zip(
            compared.fits[second].training, self.expected.log_ibfs(second).tolist(), strict=True
        )
        return [
            CheckedLogIbf(
                training=[self.labels[i] for i in fit.rows],
                analytic=analytic,
                estimate=_finite(top[k] - bottom[k]),
                mcse=_finite(math.hypot(top_error[k], bottom_error[k])),
                log_conditional=ByName(
                    {
                        model: McmcEstimate(estimate=_finite(estimates[k]), mcse=_finite(errors[k]))
                        for model, (estimates, errors) in scores.items()
                    }
                ),
            )
            for k, (fit, analytic) in enumerate(each)
        ]


def _of_model(
    fits: list[CheckedMarginal], others: list[Outcome], average: BothRoutes | None
) -> CheckedModel:
    outcomes = [*(fit.outcome for fit in fits), *others]
    return CheckedModel(
        **_discrepancy(fits, outcomes),
        comparisons=len(outcomes),
        differs=outcomes.count("differs"),
        unreliable=outcomes.count("unreliable"),
        imprecise=outcomes.count("imprecise"),
        fits=len(fits),
        repeated=sum(fit.repeated for fit in fits),
        draws=sum(fit.draws for fit in fits),
        divergences=sum(fit.divergences for fit in fits),
        largest_r_hat=_over(max, (fit.r_hat for fit in fits)),
        smallest_ess=_over(min, (fit.ess for fit in fits)),
        average_log_ibf=average,
    )


def _discrepancy(marginals: list[CheckedMarginal], outcomes: list[Outcome]) -> dict[str, Any]:
    """The fields of `Discrepancy`."""
    found = [
        (m.estimate - m.analytic, m.z)
        for m in marginals
        if m.z is not None and m.estimate is not None
    ]
    differences, z = [difference for difference, _ in found], [z for _, z in found]
    return {
        "verdict": rule.verdict(set(outcomes)),
        "mean_difference": _over(np.mean, differences),
        "largest_difference": _over(max, map(abs, differences)),
        "largest_abs_z": _over(max, map(abs, z)),
        "z_standard_deviation": float(np.std(z, ddof=1)) if len(z) > 1 else None,
    }


def _over(reduce: Callable[[list[float]], float], numbers: Iterable[float | None]) -> float | None:
    known = [number for number in numbers if number is not None]
    return float(reduce(known)) if known else None


def _finite(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None
