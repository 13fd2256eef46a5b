"""Whether the verdict survives other priors, other criteria, or one measurement fewer."""

from __future__ import annotations

import copy
import inspect
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from darkbayes.analyses.criteria import log_mean_exp
from darkbayes.analyses.ibf import IntrinsicBayesFactor, marginals_of, overview, train
from darkbayes.analytic import estimators
from darkbayes.analytic.likelihood import pairs_of
from darkbayes.analytic.marginals import Marginals
from darkbayes.analytic.quadrature import TOLERANCE
from darkbayes.core.arguments import as_seed
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.core.training import TrainingSamples
from darkbayes.core.types import Seed
from darkbayes.models import LOCATION_SCALE, RANDOM_EFFECTS, THRESHOLDS, favoured
from darkbayes.priors import PriorChoice, choose_priors
from darkbayes.priors.builtin import BUILTIN
from darkbayes.results.result import Document, Result, new_document

if TYPE_CHECKING:
    import pandas as pd

#: The default limit on the training samples of each of the many analyses.
PAIRS = 20_000

# With more measurements than the first number, only the second number are left out in turn.
_LEAVE_OUT_ALL, _MOST_INFLUENTIAL = 200, 20

# Each scale is a multiple of the typical uncertainty for random effects, and the multiple itself
# for location-scale. Multiples below 1 say that the uncertainties are overstated, so they are
# shown but cannot count as a reversal.
_SCALED_PRIORS = ("half-normal", "half-cauchy", "log-normal")
_MULTIPLES = 2.0 ** np.arange(-1, 7.5, 0.5)

# A pair is nearly tied if its values differ by less than this many standard deviations. Such
# pairs drive the average if they move it by more than the second number (as a share, if the
# average is above 1), or change its sign.
_NEARLY_TIED, _DRIVING_SHIFT = 0.1, 0.1


def sensitivity(
    data: Measurements,
    *,
    prior: PriorChoice = "reference",
    training_size: int | None = None,
    pairs: int | None = None,
    rng: Seed = 0,
) -> Sensitivity:
    """Repeat the comparison under each built-in prior and criterion, and without each value.

    Args:
        data: The measurements.
        prior, training_size: Those of the verdict that is put to the test.
        pairs, rng: Each analysis takes at most this many training samples, chosen by this seed.
            By default the verdict takes all, and each variation of it 20,000.
    """
    marginals = marginals_of(data, prior)
    return examine(marginals, train(marginals, training_size, pairs, as_seed(rng)), pairs)


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Result):
    """How far the verdict can be trusted. The entries are described with the JSON.

    Attributes:
        favoured: The model that the average log IBF favours under the chosen priors.
        by_prior: Every criterion under the chosen priors, then under each built-in one.
        leave_one_out: The average log IBF without each measurement.
        by_scale: The log Bayes factor as the scales of proper priors vary.
        near_ties: What nearly tied pairs do to the averages; None unless training is on pairs.
        reversals: Each change under which the other model is favoured.
    """

    favoured: str
    by_prior: list[Document]
    leave_one_out: list[Document]
    by_scale: list[Document]
    near_ties: Document | None
    reversals: list[Document]
    ibf: IntrinsicBayesFactor

    @property
    def robust(self) -> bool:
        """Whether nothing that was tried reverses the verdict."""
        return not self.reversals

    def to_frame(self) -> pd.DataFrame:
        """One row a prior, one column a criterion."""
        import pandas as pd

        rows = {row["prior"]: row["criteria"] for row in self.by_prior if row["criteria"]}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("prior")

    def to_dict(self) -> Document:
        findings = {
            "favoured": self.favoured,
            "robust": self.robust,
            "reversals": self.reversals,
            "by_prior": self.by_prior,
            "leave_one_out": self.leave_one_out,
            "by_scale": self.by_scale,
            "near_ties": self.near_ties,
        }
        return (
            new_document("sensitivity", self.ibf.data)
            | overview(self.ibf)
            | copy.deepcopy(findings)
        )


def examine(
    marginals: Marginals, ibf: IntrinsicBayesFactor, pairs: int | None = None
) -> Sensitivity:
    """`sensitivity`, for callers that have the marginals and the IBF already."""
    pairs, seed = PAIRS if pairs is None else pairs, ibf.seed
    by_prior = _by_prior(marginals, ibf, pairs, seed)
    leave_one_out = _leave_one_out(marginals, ibf.training_size, pairs, seed)
    by_scale = [_by_scale(marginals, name) for name in _SCALED_PRIORS]
    verdict = favoured(ibf.average_log_ibf)
    return Sensitivity(
        favoured=verdict,
        by_prior=by_prior,
        leave_one_out=leave_one_out,
        by_scale=by_scale,
        near_ties=_near_ties(marginals, ibf, pairs, seed),
        reversals=_reversals(verdict, by_prior, leave_one_out, by_scale),
        ibf=ibf,
    )


def _by_prior(
    marginals: Marginals, ibf: IntrinsicBayesFactor, pairs: int, seed: int
) -> list[Document]:
    def row(name: str, result: IntrinsicBayesFactor | None, reason: str | None = None) -> Document:
        return {
            "prior": name,
            "training_size": None if result is None else result.training_size,
            "criteria": None if result is None else result.criteria,
            "not_computed": reason,
        }

    chosen = " / ".join(dict.fromkeys(ibf.priors.values()))
    rows = [row(chosen, ibf)]
    for name, factory in BUILTIN.items():
        _, *parameters = inspect.signature(factory).parameters.values()
        if name != chosen and all(p.default is not p.empty for p in parameters):
            try:
                rows.append(
                    row(name, train(marginals.under(choose_priors(name)), None, pairs, seed))
                )
            except InputError as error:
                rows.append(row(name, None, str(error)))
    return rows


def _leave_one_out(marginals: Marginals, size: int, pairs: int, seed: int) -> list[Document]:
    data, rows = marginals.data, []
    for left_out in _candidates_to_leave_out(marginals):
        average, reason = None, None
        try:
            rest = data.subset([i for i in range(data.n) if i != left_out])
            average = train(Marginals(rest, marginals.priors), size, pairs, seed).average_log_ibf
        except InputError as error:
            reason = str(error)
        rows.append(
            {"label": data.labels[left_out], "average_log_ibf": average, "not_computed": reason}
        )
    return rows


def _candidates_to_leave_out(marginals: Marginals) -> list[int]:
    """All rows; of a large set, those whose removal would most change the ratio of the fits."""
    data = marginals.data
    if data.n <= _LEAVE_OUT_ALL:
        return list(range(data.n))
    plain = estimators.weighted_mean(marginals.whole)
    added = estimators.restricted_maximum_likelihood(marginals.whole)

    def deviance(mean: float, variance: np.ndarray) -> np.ndarray:
        return (data.offsets - mean) ** 2 / variance + np.log(variance)

    reported = data.uncertainties**2
    influence = deviance(plain.mean, reported * plain.chi_squared / data.n)
    influence -= deviance(added.mean, reported + added.tau**2)
    return sorted(np.argsort(-np.abs(influence))[:_MOST_INFLUENTIAL].tolist())


def _by_scale(marginals: Marginals, name: str) -> Document:
    """Both priors are proper, so these are ordinary Bayes factors."""
    values: list[float | None] = []
    for multiple in _MULTIPLES.tolist():
        scales = {LOCATION_SCALE: multiple, RANDOM_EFFECTS: multiple * marginals.spectrum.typical}
        try:
            priors = {model: BUILTIN[name](model, s) for model, s in scales.items()}
            values.append(float(marginals.under(priors).of(marginals.whole).log_ratio[0]))
        except InputError:  # the scatter is so many decades above the scale that digits run out
            values.append(None)
    return {
        "prior": name,
        "typical_uncertainty": marginals.spectrum.typical,
        "multiples": _MULTIPLES.tolist(),
        "log_bayes_factors": values,
    }


def _near_ties(
    marginals: Marginals, ibf: IntrinsicBayesFactor, pairs: int, seed: int
) -> Document | None:
    """m(x_ℓ | location-scale) grows without bound as two values approach, and so does the IBF."""
    if ibf.training_size != 2:
        return None
    if ibf.training_samples + ibf.improper_training_samples > pairs:
        ibf = train(marginals, 2, pairs, seed)
    rows = marginals.proper(TrainingSamples.choose(ibf.n, 2, pairs, seed).rows())
    near = pairs_of(marginals.data, rows).as_reported()[1] < _NEARLY_TIED**2
    others = ibf.log_ibfs[~near]
    average = float(others.mean()) if len(others) else None
    drives = (
        average is None
        or abs(average - ibf.average_log_ibf) > _DRIVING_SHIFT * max(1, abs(ibf.average_log_ibf))
        or favoured(average) != favoured(ibf.average_log_ibf)
    )
    return {
        "threshold": _NEARLY_TIED,
        "count": int(near.sum()),
        "training_samples": len(rows),
        "average_log_ibf_without": average,
        "log_arithmetic_ibf_without": log_mean_exp(others) if len(others) else None,
        "drive_the_average": drives,
    }


def _reversals(
    verdict: str, by_prior: list[Document], leave_one_out: list[Document], by_scale: list[Document]
) -> list[Document]:
    """Each change whose value lies strictly on the other model's side."""
    changes: list[Document] = []
    for index, row in enumerate(by_prior):
        for criterion, value in (row["criteria"] or {}).items():
            if index == 0:
                kind = "criterion"
            elif criterion == "half_aic_difference":  # the same under every prior
                continue
            else:
                kind = "prior" if criterion == "average_log_ibf" else "prior_and_criterion"
            changes.append(
                {"kind": kind, "prior": row["prior"], "criterion": criterion, "value": value}
            )
    changes += [
        {"kind": "left_out", "label": row["label"], "value": row["average_log_ibf"]}
        for row in leave_one_out
    ]
    changes += [
        {"kind": "scale", "prior": sweep["prior"], "multiple": multiple, "value": value}
        for sweep in by_scale
        for multiple, value in zip(sweep["multiples"], sweep["log_bayes_factors"], strict=True)
        if multiple >= 1
    ]
    side = 1 if verdict == RANDOM_EFFECTS else -1
    return [
        change
        for change in changes
        if change["value"] is not None
        and side * (change["value"] - THRESHOLDS.get(change.get("criterion", ""), 0)) < -TOLERANCE
    ]
