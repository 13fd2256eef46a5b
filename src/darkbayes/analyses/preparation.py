"""From a user's arguments to the marginals that every analysis of one set starts from."""

from __future__ import annotations

import functools
from collections.abc import Sequence

from darkbayes.analytic.marginals import Marginals
from darkbayes.core.measurements import Measurements, require_measurements
from darkbayes.models import (
    NO_DARK_UNCERTAINTY,
    PAPER_MODELS,
    Model,
    ModelChoice,
    PriorChoice,
    choose_models,
    with_priors,
)
from darkbayes.records.base import ByName
from darkbayes.records.document import ModelDescription

_NO_DARK = ModelDescription(title="no dark uncertainty", tau=None, tau_unit_power=None, choice=None)


def marginals_of(
    data: Measurements, models: ModelChoice, use_dof: bool, prior: PriorChoice
) -> Marginals:
    """The chosen models under their priors, on these data."""
    require_measurements(data)
    chosen = choose_models(models, data, use_dof=use_dof)
    return Marginals(data, with_priors(chosen, prior, data.centred.coefficients))


@functools.lru_cache(maxsize=16)
def described(models: tuple[Model, ...]) -> ByName[ModelDescription]:
    """What a result records of its models, and of the candidate without dark uncertainty."""
    return ByName({m.name: _description(m) for m in models} | {NO_DARK_UNCERTAINTY: _NO_DARK})


def uses_dof(models: Sequence[Model]) -> bool:
    """Whether these are the forms of the models with degrees of freedom."""
    return models[0] is not PAPER_MODELS[0]


def _description(model: Model) -> ModelDescription:
    return ModelDescription(
        title=model.title,
        tau="factor" if model.tau.is_factor else "term",
        tau_unit_power=model.tau.unit_power,
        choice=model.choice,
    )
