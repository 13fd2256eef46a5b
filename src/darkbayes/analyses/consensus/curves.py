"""The fit along each covariate, for the figures of a design."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from darkbayes.analyses.consensus.averaging import Posteriors, averaged
from darkbayes.analytic.distributions import quantiles
from darkbayes.core.covariates import Covariate
from darkbayes.core.design import Design
from darkbayes.core.measurements import EXACT
from darkbayes.records.base import ByName
from darkbayes.records.consensus import Band, FittedCurve

_POINTS = 41
# More covariates than this are an adjustment of constants, in which a column is not an axis.
_MOST_CURVES = 6


def fitted_curves(
    posteriors: Posteriors, design: Design, probabilities: Mapping[str, float], level: float
) -> list[FittedCurve]:
    """A curve for each covariate that varies."""
    varying = [covariate for covariate in design.covariates if len(set(covariate.entries)) > 1]
    if len(varying) > _MOST_CURVES:
        return []
    return [_curve(posteriors, design, covariate, probabilities, level) for covariate in varying]


def _curve(
    posteriors: Posteriors,
    design: Design,
    covariate: Covariate,
    probabilities: Mapping[str, float],
    level: float,
) -> FittedCurve:
    data, groups = posteriors.marginals.data, covariate.groups if covariate.kind == "group" else ()
    if groups:
        own = np.array([groups.index(entry) for entry in covariate.entries], dtype=float)
        positions, settings = np.arange(float(len(groups))), list(groups)
    else:
        own = np.array(
            [covariate.encode(e, every_group=True)[0] for e in covariate.entries], dtype=float
        )
        positions = np.linspace(own.min(), own.max(), _POINTS)
        settings = list(map(repr, positions.tolist()))
    origins, combinations = data.centred.combinations(
        [design.row_at({covariate.name: s}) for s in settings]
    )
    shift = np.array([EXACT.subtract(origin, data.origin) for origin in origins], dtype=float)
    by_model = posteriors.of(combinations)
    fits = {name: by_model[name] for name in probabilities} | {
        "averaged": averaged(by_model, probabilities)
    }
    bands = {}
    for name, fit in fits.items():
        median, lower, upper = (
            quantiles(fit, [0.5, (1 - level) / 2, (1 + level) / 2]).T + shift
        ).tolist()
        bands[name] = Band(median=median, lower=lower, upper=upper)
    # The posterior mean is linear in the covariates, so one covariate's values stay as they are.
    residuals = (
        data.centred.offsets - averaged(posteriors.of(data.centred.columns), probabilities).mean
    )
    moved = np.interp(own, positions, fits["averaged"].mean + shift) + residuals
    return FittedCurve(
        covariate=covariate.name,
        kind=covariate.kind,
        groups=list(groups),
        positions=positions.tolist(),
        origin=str(data.origin),
        bands=ByName(bands),
        data_positions=own.tolist(),
        data_offsets=moved.tolist(),
    )
