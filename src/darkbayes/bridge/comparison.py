"""Bayes factors and posterior probabilities from the evidences of two or more models."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from darkbayes.bridge.display import html_list, json_number, with_error
from darkbayes.bridge.evidence import Evidence
from darkbayes.core.errors import InputError
from darkbayes.core.text import printable
from darkbayes.core.types import Floats

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class BayesFactor:
    """log B = log Z₁ − log Z₂, with the errors and the doubts of both sides.

    Attributes:
        numerator: The name of model 1, which a positive value favours.
        denominator: The name of model 2.
        log_bayes_factor: log B.
        mcse: The two Monte Carlo errors, added in quadrature.
        doubts: The doubts about either evidence, each headed by the model's name.
    """

    numerator: str
    denominator: str
    log_bayes_factor: float
    mcse: float
    doubts: tuple[str, ...]

    @property
    def reliable(self) -> bool:
        """Whether both evidences are reliable."""
        return not self.doubts

    def __repr__(self) -> str:
        estimate = with_error(self.log_bayes_factor, self.mcse, reliable=self.reliable)
        head = f"Log Bayes factor of {self.numerator} over {self.denominator}: {estimate}"
        return "\n".join(map(printable, [head, *(f"- {doubt}" for doubt in self.doubts)]))


@dataclass(frozen=True, repr=False)
class ModelComparison:
    """Posterior probabilities P_k = π_k Z_k / Σ π_j Z_j of models for the same data.

    Attributes:
        evidences: The estimate of log Z_k for each model, in the order given.
        prior_probabilities: π_k.
        probabilities: P_k.
        probability_mcse: The Monte Carlo error of P_k to first order,
            P_k √(Σ_j (δ_jk − P_j)² mcse_j²).
    """

    evidences: Mapping[str, Evidence]
    prior_probabilities: Mapping[str, float]
    probabilities: Mapping[str, float]
    probability_mcse: Mapping[str, float]

    @property
    def best(self) -> str:
        """The name of the most probable model."""
        return max(self.probabilities, key=self.probabilities.__getitem__)

    @property
    def doubts(self) -> tuple[str, ...]:
        """The doubts about every evidence, each headed by the model's name."""
        return self._doubts_of(*self.evidences)

    @property
    def reliable(self) -> bool:
        """Whether every evidence is reliable."""
        return not self.doubts

    def bayes_factor(self, numerator: str, denominator: str) -> BayesFactor:
        """The Bayes factor of one model over another; positive logs favour `numerator`."""
        for name in (numerator, denominator):
            if name not in self.evidences:
                known = ", ".join(map(repr, self.evidences))
                raise InputError(f"There is no model {name!r}. Choose from {known}.")
        if numerator == denominator:
            return BayesFactor(numerator, denominator, 0.0, 0.0, ())
        top, bottom = self.evidences[numerator], self.evidences[denominator]
        return BayesFactor(
            numerator,
            denominator,
            top.log_evidence - bottom.log_evidence,
            math.hypot(top.mcse, bottom.mcse),
            self._doubts_of(numerator, denominator),
        )

    def to_frame(self) -> pd.DataFrame:
        """One row a model. Bayes factors are over the most probable model."""
        import pandas as pd

        return pd.DataFrame([self._row(name) for name in self.evidences]).set_index("model")

    def to_dict(self) -> dict[str, Any]:
        """The rows of `to_frame` and the doubts, for strict JSON."""
        models = [
            {key: json_number(x) if isinstance(x, float) else x for key, x in row.items()}
            for row in map(self._row, self.evidences)
        ]
        doubts = list(self.doubts)
        return {"best": self.best, "models": models, "reliable": self.reliable, "doubts": doubts}

    def _doubts_of(self, *names: str) -> tuple[str, ...]:
        return tuple(f"{name}: {doubt}" for name in names for doubt in self.evidences[name].doubts)

    def _row(self, name: str) -> dict[str, Any]:
        evidence, factor = self.evidences[name], self.bayes_factor(name, self.best)
        return {
            "model": name,
            "log_evidence": evidence.log_evidence,
            "log_evidence_mcse": evidence.mcse,
            "log_bayes_factor": factor.log_bayes_factor,
            "log_bayes_factor_mcse": factor.mcse,
            "prior_probability": self.prior_probabilities[name],
            "probability": self.probabilities[name],
            "probability_mcse": self.probability_mcse[name],
            "reliable": evidence.reliable,
        }

    def _table(self) -> list[list[str]]:
        """The heading and one row a model, as they are shown."""
        table = [["model", "log evidence", f"log Bayes factor over {self.best}", "probability"]]
        for name, evidence in self.evidences.items():
            factor = self.bayes_factor(name, self.best)
            table.append(
                [
                    name,
                    with_error(evidence.log_evidence, evidence.mcse, reliable=evidence.reliable),
                    with_error(factor.log_bayes_factor, factor.mcse, reliable=factor.reliable),
                    with_error(
                        self.probabilities[name],
                        self.probability_mcse[name],
                        reliable=self.reliable,
                    ),
                ]
            )
        return [[printable(cell) for cell in row] for row in table]

    def __repr__(self) -> str:
        table = self._table()
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        return "\n".join([*lines, *(f"- {printable(doubt)}" for doubt in self.doubts)])

    def _repr_html_(self) -> str:
        import pandas as pd

        heading, *rows = self._table()
        table = pd.DataFrame(rows, columns=heading).to_html(index=False)
        return f"<div>{table}{html_list(self.doubts)}</div>"


def compare_models(
    evidences: Mapping[str, Evidence],
    *,
    weights: Mapping[str, float] | Sequence[float] | None = None,
) -> ModelComparison:
    """P_k = π_k Z_k / Σ π_j Z_j, and the Bayes factors Z_k / Z_j, with Monte Carlo errors.

    The errors are combined as independent, so give each evidence its own draws and seed.

    Args:
        evidences: The result of `bridge_sampling` for each model, by name. All must be for the
            same data, with every constant of likelihood and prior kept.
        weights: Positive numbers in proportion to π, by name or in order; equal by default.

    Returns:
        The `probabilities` of the models by name, and `bayes_factor(a, b)` for any two.

    Raises:
        InputError: There are fewer than two evidences, or the weights do not match them.

    Example:
        >>> a, b = np.random.default_rng(0).standard_normal((2, 4, 1000, 1))
        >>> narrow = bridge_sampling(a, lambda x: -(x[:, 0] ** 2) / 2, rng=1)
        >>> wide = bridge_sampling(3 * b, lambda x: -(x[:, 0] ** 2) / 18, rng=2)  # thrice the Z
        >>> round(compare_models({"narrow": narrow, "wide": wide}).probabilities["wide"], 2)
        0.75

    References:
        Kass and Raftery (1995), Journal of the American Statistical Association 90, 773–795.
    """
    if not isinstance(evidences, Mapping) or len(evidences) < 2:
        raise InputError(
            "A comparison needs two or more named models, as in "
            'compare_models({"null": evidence_0, "effect": evidence_1}).'
        )
    for name, evidence in evidences.items():
        if not isinstance(name, str):
            raise InputError(f"The model name {name!r} is not text. Name each model by a string.")
        if not isinstance(evidence, Evidence) or not math.isfinite(evidence.log_evidence):
            raise InputError(
                f"Model {name!r} has {evidence!r} for its evidence. Pass the result of "
                "bridge_sampling, with a finite log evidence."
            )
    names = list(evidences)
    prior = prior_probabilities(weights, names)
    log_odds = np.log(prior) + [evidence.log_evidence for evidence in evidences.values()]
    odds = np.exp(log_odds - log_odds.max())
    posterior = odds / odds.sum()
    slopes = np.diag(posterior) - np.outer(posterior, posterior)
    errors = np.linalg.norm(slopes * [evidence.mcse for evidence in evidences.values()], axis=1)
    by_name = (dict(zip(names, x.tolist(), strict=True)) for x in (prior, posterior, errors))
    return ModelComparison(dict(evidences), *by_name)


def prior_probabilities(
    weights: Mapping[str, float] | Sequence[float] | None, names: list[str]
) -> Floats:
    """`weights` in the order of `names`, summing to 1."""
    if weights is None:
        return np.full(len(names), 1 / len(names))
    problem = InputError(
        f"The prior weights are {weights!r}. Give one positive, finite number for each of "
        f"{', '.join(map(repr, names))}."
    )
    if isinstance(weights, Mapping):
        if set(weights) != set(names):
            raise problem
        weights = [weights[name] for name in names]
    try:
        array = np.array(weights, dtype=float)
    except (TypeError, ValueError):
        raise problem from None
    if array.shape != (len(names),) or not np.all(np.isfinite(array) & (array > 0)):
        raise problem
    array /= array.max()
    return array / array.sum()
