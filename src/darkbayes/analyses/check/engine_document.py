"""One engine's comparisons as JSON."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import numpy as np

from darkbayes.analyses.check import rule
from darkbayes.analyses.check.comparisons import EngineComparisons, Expected, Marginal, Quantile
from darkbayes.analytic.summary import summarise
from darkbayes.bridge.display import json_number
from darkbayes.core.measurements import Measurements
from darkbayes.core.notation import shifted
from darkbayes.models import LOCATION_SCALE, MODELS, RANDOM_EFFECTS
from darkbayes.results.result import Document


def engine_document(
    compared: EngineComparisons, expected: Expected, data: Measurements, count: int
) -> Document:
    """All that one engine found, judged as part of a run with `count` comparisons."""
    marginals = [_marginal(marginal, data, count) for marginal in compared.marginals]
    quantiles = [_quantile(quantile, data, count) for quantile in compared.quantiles]
    log_ibfs = _log_ibfs(compared, expected, data)
    estimates = np.array([entry["estimate"] for entry in log_ibfs], dtype=float)
    _, median, share = summarise(estimates)
    complete = np.isfinite(estimates).all()
    return {
        "verdict": rule.verdict({c.outcome(count) for c in compared.all()}),
        "average_log_ibf": _comparison(compared.average, count),
        "median_log_ibf": float(median) if complete else None,
        "empirical_probability": float(share) if complete else None,
        **_overview(marginals),
        "models": {model: _of_model(model, marginals, quantiles) for model in MODELS},
        "marginals": marginals,
        "log_ibfs": log_ibfs,
        "posterior_quantiles": quantiles,
    }


def _comparison(comparison: rule.Comparison, count: int) -> Document:
    return {
        "analytic": comparison.analytic,
        "estimate": json_number(comparison.estimate),
        "mcse": json_number(comparison.mcse),
        "z": json_number(comparison.z),
        "z_limit": json_number(comparison.limit(count)),
        "outcome": comparison.outcome(count),
    }


def _marginal(marginal: Marginal, data: Measurements, count: int) -> Document:
    fit = marginal.fit
    return {
        "model": marginal.model,
        "training": None if len(fit.rows) == data.n else [data.labels[i] for i in fit.rows],
        **_comparison(marginal.comparison, count),
        "r_hat": json_number(fit.evidence.r_hat),
        "ess": json_number(fit.evidence.ess),
        "draws": fit.diverging.size,
        "divergences": int(fit.diverging.sum()),
        "repeated": fit.repeated,
        "doubts": list(fit.evidence.doubts),
    }


def _quantile(quantile: Quantile, data: Measurements, count: int) -> Document:
    origin = data.origin if quantile.parameter == "mu" else "0"
    share = _comparison(quantile.comparison, count)
    return {
        "model": quantile.model,
        "parameter": quantile.parameter,
        "probability": share.pop("analytic"),
        "analytic": float(shifted(origin, quantile.analytic)),
        "estimate": float(shifted(origin, quantile.estimate)),
        "origin": str(origin),
        "analytic_offset": quantile.analytic,
        "estimate_offset": quantile.estimate,
        "share_below": share.pop("estimate"),
        "share_mcse": share.pop("mcse"),
        **share,
    }


def _log_ibfs(
    compared: EngineComparisons, expected: Expected, data: Measurements
) -> list[Document]:
    """log m(x_(ℓ) | x_ℓ) under each model, and the log IBF, for each training sample."""
    conditionals = {model: compared.fits[model].conditionals() for model in MODELS}
    (top, top_error), (bottom, bottom_error) = (
        conditionals[RANDOM_EFFECTS],
        conditionals[LOCATION_SCALE],
    )
    return [
        {
            "training": [data.labels[i] for i in fit.rows],
            "analytic": float(analytic),
            "estimate": json_number(top[k] - bottom[k]),
            "mcse": json_number(math.hypot(top_error[k], bottom_error[k])),
            "log_conditional": {
                model: {"estimate": json_number(estimates[k]), "mcse": json_number(errors[k])}
                for model, (estimates, errors) in conditionals.items()
            },
        }
        for k, (fit, analytic) in enumerate(
            zip(compared.fits[LOCATION_SCALE].training, expected.log_ibfs, strict=True)
        )
    ]


def _of_model(model: str, marginals: list[Document], quantiles: list[Document]) -> Document:
    fits = [entry for entry in marginals if entry["model"] == model]
    outcomes = [entry["outcome"] for entry in marginals + quantiles if entry["model"] == model]
    return {
        "verdict": rule.verdict(set(outcomes)),
        "comparisons": len(outcomes),
        **{outcome: outcomes.count(outcome) for outcome in ("differs", "unreliable", "imprecise")},
        "fits": len(fits),
        "repeated": sum(fit["repeated"] for fit in fits),
        "draws": sum(fit["draws"] for fit in fits),
        "divergences": sum(fit["divergences"] for fit in fits),
        "largest_r_hat": _over(max, (fit["r_hat"] for fit in fits)),
        "smallest_ess": _over(min, (fit["ess"] for fit in fits)),
        **_overview(fits),
    }


def _overview(marginals: list[Document]) -> Document:
    found = [entry for entry in marginals if entry["z"] is not None]
    differences = [entry["estimate"] - entry["analytic"] for entry in found]
    z = [entry["z"] for entry in found]
    return {
        "mean_difference": _over(np.mean, differences),
        "largest_difference": _over(max, map(abs, differences)),
        "largest_abs_z": _over(max, map(abs, z)),
        "z_standard_deviation": float(np.std(z, ddof=1)) if len(z) > 1 else None,
    }


def _over(reduce: Callable[[list[float]], float], numbers: Iterable[float | None]) -> float | None:
    known = [number for number in numbers if number is not None]
    return float(reduce(known)) if known else None
