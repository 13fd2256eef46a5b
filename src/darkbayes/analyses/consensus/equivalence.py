"""Each value against the consensus: degrees of equivalence, weights, and a budget's shares.

A degree of equivalence is D_i = x_i − μ̂, where μ̂ = aᵀx is the value to publish. Under a model
whose covariance at the posterior median of τ is C,

    u²(D_i) = C_ii + u²(μ̂) − 2 Σ_j a_j C_ij,    and    u²(x_i − x_j) = C_ii + C_jj − 2 C_ij.

For a value in use the sum equals u²(μ̂), so the two variances subtract. For an independent one that
is left out it is 0, so they add. Variances and weights are averaged over the models by their
probabilities, as the value itself is.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from statistics import NormalDist

import numpy as np

from darkbayes.analytic import estimators
from darkbayes.analytic.influence import influence
from darkbayes.analytic.marginals import Marginals
from darkbayes.core.companions import ExcludedValue
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import EXACT, Measurements
from darkbayes.core.types import Floats
from darkbayes.models import NO_DARK_UNCERTAINTY
from darkbayes.models.model import Reported
from darkbayes.records.base import ByName, FrozenList, model_entries
from darkbayes.records.consensus import (
    Bilateral,
    DegreeOfEquivalence,
    Equivalence,
    Laboratory,
    SourceShare,
)

# The probability below the upper end of a central 95% interval, and the normal quantile there.
_UPPER = 0.975
_COVERAGE = NormalDist().inv_cdf(_UPPER)

# Of more values than this, the n² bilateral degrees of equivalence are not listed.
_MOST_BILATERAL = 200


def comparable(data: Measurements) -> list[tuple[ExcludedValue, Sequence[Fraction | int]]]:
    """Each excluded value that has a fitted value, and its row of the design."""
    if data.design is None:
        return [(each, [1]) for each in data.excluded]
    found, names = [], [covariate.name for covariate in data.design.covariates]
    for each in filter(lambda each: each.covariates, data.excluded):
        with contextlib.suppress(InputError):  # it is in a group that no value in use is in
            found.append((each, data.design.row_at(dict(zip(names, each.covariates, strict=True)))))
    return list(found)


def laboratories(
    marginals: Marginals, medians: Mapping[str, Floats], taus: Mapping[str, float]
) -> list[Laboratory]:
    """Degrees of equivalence x_i − the median of its mean, with uncertainties at the median τ."""
    data, whole, integrators = marginals.observations, marginals.whole, marginals.integrators
    uncertainties = {m: i.residual_uncertainties(whole, taus[m]) for m, i in integrators.items()}
    first = next(iter(integrators.values()))
    uncertainties[NO_DARK_UNCERTAINTY] = first.residual_uncertainties(
        whole, first.model.tau.neutral
    )
    entries = {
        name: [
            Equivalence(degree_of_equivalence=difference, uncertainty=uncertainty)
            for difference, uncertainty in zip(
                (data.offsets - medians[name]).tolist(), u.tolist(), strict=True
            )
        ]
        for name, u in uncertainties.items()
    }
    plain = estimators.weighted_fit(marginals.rotated)
    residuals = estimators.normalised_residuals(data, plain).tolist()
    return [
        Laboratory(
            label=label,
            normalised_residual=residuals[i],
            **model_entries({model: entries[model][i] for model in integrators}),
            no_dark_uncertainty=entries[NO_DARK_UNCERTAINTY][i],
        )
        for i, label in enumerate(marginals.data.labels)
    ]


class Standings:
    """The values in use and then the `excluded` ones, under the candidates with `probabilities`.

    Args:
        taus: The posterior median of each model's τ.
        combinations: Of the coefficients: μ, and then the mean of each excluded value.
    """

    def __init__(
        self,
        marginals: Marginals,
        taus: Mapping[str, float],
        probabilities: Mapping[str, float],
        excluded: Sequence[ExcludedValue],
        combinations: Floats,
    ) -> None:
        from scipy.special import stdtrit

        data, first = marginals.data, next(iter(marginals.integrators.values()))
        dof = marginals.observations.reported.dof
        self._data, self._excluded, self._probabilities = data, excluded, probabilities
        self._u = np.append(data.uncertainties, [each.uncertainty for each in excluded])
        values = Reported(self._u, np.append(dof, [each.degrees_of_freedom for each in excluded]))
        fitted = {name: (i, taus[name]) for name, i in marginals.integrators.items()}
        fitted[NO_DARK_UNCERTAINTY] = first, first.model.tau.neutral
        self._views = {n: influence(marginals, *f, values, combinations) for n, f in fitted.items()}
        self._likely = [(p, self._views[name]) for name, p in probabilities.items()]
        self._weights = np.sum([p * view.weights[0] for p, view in self._likely], axis=0)
        # An excluded value took no part in the estimate of τ, so its D has Student's tails.
        self._coverage = np.full(len(self._u), _COVERAGE)
        if excluded and NO_DARK_UNCERTAINTY not in probabilities:
            self._coverage[data.n :] = stdtrit(marginals.rotated.dof, _UPPER)

    def weights(self) -> ByName[Sequence[float]]:
        """Each value's weight in μ, under each candidate."""
        return ByName({n: FrozenList(v.weights[0].tolist()) for n, v in self._views.items()})

    def unilateral(
        self, laboratories: Sequence[Laboratory], differences: Floats, fitted: Sequence[Decimal]
    ) -> list[DegreeOfEquivalence]:
        """From the `differences` of the values in use, and the `fitted` values of the others."""
        n = self._data.n
        each = [lab.candidates for lab in laboratories]
        variances = [
            sum(p * lab[name].uncertainty ** 2 for name, p in self._probabilities.items())
            for lab in each
        ]
        for place, value in enumerate(self._excluded, 1):
            own = n + place - 1
            covariances = value.uncertainty * self._u[:n] * (value.correlations[:n] or 0.0)
            variances.append(
                sum(
                    p * (v.variances[own] + v.fit_variances[place])
                    - 2 * p * v.gain * (v.weights[place] @ covariances)
                    for p, v in self._likely
                )
            )
        u = np.sqrt(np.maximum(variances, 0))
        outside = [
            float(EXACT.subtract(e.value, f)) for e, f in zip(self._excluded, fitted, strict=True)
        ]
        columns = (
            self._labels(),
            [*differences.tolist(), *outside],
            u.tolist(),
            (self._coverage * u).tolist(),
            [*self._weights.tolist(), *[0.0] * len(outside)],
        )
        return [
            DegreeOfEquivalence(
                label=label,
                included=place < n,
                degree_of_equivalence=difference,
                uncertainty=uncertainty,
                expanded_uncertainty=expanded,
                weight=weight,
            )
            for place, (label, difference, uncertainty, expanded, weight) in enumerate(
                zip(*columns, strict=True)
            )
        ]

    def bilateral(self) -> Bilateral | None:
        """Between every two values, if they have one mean and are not too many."""
        data, count = self._data, len(self._u)
        if data.design is not None or count > _MOST_BILATERAL:
            return None
        outside = [float(EXACT.subtract(each.value, data.origin)) for each in self._excluded]
        x, r = np.append(data.offsets, outside), data.all_correlations()
        variances = sum(p * view.variances for p, view in self._likely)
        gain = sum(p * view.gain for p, view in self._likely)
        squares = np.add.outer(variances, variances) - 2 * gain * r * np.outer(self._u, self._u)
        u = np.sqrt(np.maximum(squares, 0) * (1 - np.eye(count)))
        return Bilateral(
            labels=self._labels(),
            differences=np.subtract.outer(x, x).tolist(),
            uncertainties=u.tolist(),
            expanded_uncertainties=(np.maximum.outer(self._coverage, self._coverage) * u).tolist(),
        )

    def budget(self, uncertainty: float) -> list[SourceShare]:
        """Each source's part in the weighted mean, and in a consensus of this `uncertainty`."""
        sources, plain = self._data.budget, self._views[NO_DARK_UNCERTAINTY].weights[0]
        in_mean = [source.variance_of(plain) for source in sources]
        in_value = [source.variance_of(self._weights) for source in sources]
        return [
            SourceShare(
                source=source.name,
                correlation=source.correlation,
                uncertainty=math.sqrt(own),
                share=own / max(uncertainty**2, sum(in_value)),
                weighted_mean_uncertainty=math.sqrt(usual),
                weighted_mean_share=usual / sum(in_mean),
            )
            for source, own, usual in zip(sources, in_value, in_mean, strict=True)
        ]

    def _labels(self) -> list[str]:
        return [*self._data.labels, *(each.label for each in self._excluded)]
