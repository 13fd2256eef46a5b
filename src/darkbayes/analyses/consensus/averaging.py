"""The posterior of the mean under each candidate, and its averages over them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from darkbayes.analytic.distributions import Average, Distribution, quantiles
from darkbayes.analytic.marginals import Marginals
from darkbayes.analytic.posterior import JointPosterior
from darkbayes.core.types import Floats
from darkbayes.models import NO_DARK_UNCERTAINTY

# The most fitted values whose mixtures are held in memory at once.
_BLOCK = 200


class Posteriors:
    """Every candidate's posterior. Without dark uncertainty, τ is fixed in the first model."""

    def __init__(self, marginals: Marginals) -> None:
        self.marginals = marginals
        self._joint: dict[str, JointPosterior] = {}
        first = next(iter(marginals.integrators.values()))
        neutral = np.array([first.model.tau.neutral])
        self._as_reported = first.given_tau(marginals.whole, neutral, np.zeros(1))

    def joint(self, model: str) -> JointPosterior:
        """The posterior of τ and the coefficients under a model."""
        if model not in self._joint:
            integrator = self.marginals.integrators[model]
            self._joint[model] = JointPosterior(integrator, self.marginals.whole)
        return self._joint[model]

    def of(self, combinations: Floats) -> dict[str, Distribution]:
        """By candidate, the posterior of these combinations of the centred coefficients."""
        whole = self.marginals.whole
        found = {
            name: integrator.closed_form(whole, combinations) or self.joint(name).of(combinations)
            for name, integrator in self.marginals.integrators.items()
        }
        fixed = self._as_reported.mixed(np.ones(1), combinations, has_variance=True)
        return found | {NO_DARK_UNCERTAINTY: fixed}

    def medians(
        self, combinations: Floats, probabilities: Mapping[str, float]
    ) -> dict[str, Floats]:
        """The posterior median of each combination, by candidate and "averaged"."""
        parts = [
            self.of(block)
            for block in np.array_split(combinations, len(combinations) // _BLOCK + 1)
        ]
        parts = [part | {"averaged": averaged(part, probabilities)} for part in parts]
        return {
            name: np.concatenate([quantiles(p[name], [0.5])[:, 0] for p in parts])
            for name in parts[0]
        }

    def correlations(
        self, combinations: Floats, probabilities: Mapping[str, float]
    ) -> dict[str, Floats | None]:
        """The correlations of the combinations, by model and "averaged"; None without variances."""
        joints = {name: self.joint(name) for name in probabilities}
        moments = {name: joint.moments() for name, joint in joints.items() if joint.has_variance}
        covariances = {name: covariance for name, (_, covariance) in moments.items()}
        likely = {name: p for name, p in probabilities.items() if p > 0}
        if likely.keys() <= moments.keys():
            mean = sum(p * moments[name][0] for name, p in likely.items())
            shifts = {name: moments[name][0] - mean for name in likely}
            each = [
                p * (covariances[n] + np.outer(shifts[n], shifts[n])) for n, p in likely.items()
            ]
            covariances["averaged"] = np.sum(each, axis=0)
        return {
            name: _correlation(combinations @ covariances[name] @ combinations.T)
            if name in covariances
            else None
            for name in (*joints, "averaged")
        }


def averaged(posteriors: Mapping[str, Distribution], probabilities: Mapping[str, float]) -> Average:
    """The average over the candidates that have these probabilities."""
    return Average.of([posteriors[name] for name in probabilities], list(probabilities.values()))


def _correlation(covariance: Floats) -> Floats:
    sds = np.sqrt(covariance.diagonal())
    correlation = ((covariance + covariance.T) / 2 / np.outer(sds, sds)).clip(-1, 1)
    np.fill_diagonal(correlation, 1)
    return correlation
