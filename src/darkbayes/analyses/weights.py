"""Prior weights of the candidate models, and the posterior probabilities that they give."""

import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from darkbayes.core.errors import InputError
from darkbayes.models import CANDIDATES, MODELS, NO_DARK_UNCERTAINTY

#: Prior weights by model name, or in the order location-scale, random effects, neither.
Weights: TypeAlias = Mapping[str, float] | Sequence[float] | None


def prior_weights(weights: Weights) -> dict[str, float]:
    """The weight of each candidate, summing to 1. If only two are given, the third is 0."""
    if weights is None:
        return dict.fromkeys(CANDIDATES, 1 / 3)
    asked = weights
    try:
        if not isinstance(weights, Mapping):
            weights = dict(zip(CANDIDATES[: max(2, len(weights))], weights, strict=True))
        given = {NO_DARK_UNCERTAINTY: 0.0} | {key: float(value) for key, value in weights.items()}
    except (TypeError, ValueError):
        given = {}
    if (
        isinstance(asked, str)
        or set(given) != set(CANDIDATES)
        or not all(0 <= weight < math.inf for weight in given.values())
        or not any(given[model] for model in MODELS)
    ):
        raise InputError(
            f"Cannot use the model weights {asked!r}. Give numbers ≥ 0 for "
            f"{', '.join(CANDIDATES)}, in that order, with one of the first two positive."
        )
    return {model: given[model] / sum(given.values()) for model in CANDIDATES}


def posterior_probabilities(
    weights: Mapping[str, float], scores: Mapping[str, float], models: Sequence[str]
) -> dict[str, float]:
    """In proportion to weight × exp(score), among `models`."""
    best = max(scores[model] for model in models if weights[model] > 0)
    odds = {model: weights[model] * math.exp(min(scores[model] - best, 0)) for model in models}
    return {model: value / sum(odds.values()) for model, value in odds.items()}
