"""Prior weights of the candidate models, and the posterior probabilities that they give."""

import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from darkbayes.core.errors import InputError
from darkbayes.models import NO_DARK_UNCERTAINTY
from darkbayes.records.base import ByName

#: Prior weights by model name; or in the order location-scale, random effects, no dark
#: uncertainty, and then any added models.
Weights: TypeAlias = Mapping[str, float] | Sequence[float] | None


def prior_weights(weights: Weights, models: Sequence[str]) -> ByName[float]:
    """The weight of each candidate, summing to 1. That of no dark uncertainty is 0 if left out."""
    candidates = (*models, NO_DARK_UNCERTAINTY)
    if weights is None:
        return ByName(dict.fromkeys(candidates, 1 / len(candidates)))
    asked, order = weights, (*models[:2], NO_DARK_UNCERTAINTY, *models[2:])
    try:
        if not isinstance(weights, Mapping):
            weights = dict(zip(order[: max(2, len(weights))], weights, strict=True))
        given = {NO_DARK_UNCERTAINTY: 0.0} | {key: float(value) for key, value in weights.items()}
    except (TypeError, ValueError):
        given = {}
    if (
        isinstance(asked, str)
        or set(given) != set(candidates)
        or not all(0 <= weight < math.inf for weight in given.values())
        or not any(given[model] for model in models)
    ):
        raise InputError(
            f"Cannot use the model weights {asked!r}. Give numbers ≥ 0 for {', '.join(order)}, in "
            "that order, with a positive one for a model that has dark uncertainty."
        )
    return ByName({model: given[model] / sum(given.values()) for model in candidates})


def posterior_probabilities(
    weights: Mapping[str, float], scores: Mapping[str, float], models: Sequence[str]
) -> ByName[float]:
    """In proportion to weight × exp(score), among `models`."""
    best = max(scores[model] for model in models if weights[model] > 0)
    odds = {model: weights[model] * math.exp(min(scores[model] - best, 0)) for model in models}
    return ByName({model: value / sum(odds.values()) for model, value in odds.items()})
