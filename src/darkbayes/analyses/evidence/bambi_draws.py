"""The draws that PyMC made, recovered from the trace that Bambi returns.

Bambi samples the intercept of centred predictors, and stores that of the predictors as given. It
samples a group effect as a standard normal offset times a scale, and stores only their product.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from darkbayes.core.errors import InputError
from darkbayes.core.types import Floats
from darkbayes.engines.pymc.runtime import Density


def is_bambi_model(model: Any) -> bool:
    """Whether `model` is a `bambi.Model`, found without importing Bambi."""
    return hasattr(model, "formula") and hasattr(model, "backend")


def pymc_model_of(model: Any) -> Any:
    """The PyMC model that Bambi samples."""
    if model.backend is None:
        model.build()
    return model.backend.model


def as_sampled(model: Any, density: Density, stored: Mapping[str, Floats]) -> dict[str, Floats]:
    """`stored` with the intercepts centred again and the offsets restored."""
    variables = dict(stored)
    try:
        for part in model.backend.distributional_components.values():
            terms = part.component
            if model.center_predictors and terms.intercept_term and terms.common_terms:
                intercept = variables[name := _name(terms.intercept_term)]
                shape = (
                    *intercept.shape[:2],
                    -1,
                    intercept[0, 0].size,
                )  # a column for each response
                slopes = [variables[_name(t)].reshape(shape) for t in terms.common_terms.values()]
                shift = part.design_matrix_without_intercept.mean(axis=0) @ np.concatenate(
                    slopes, 2
                )
                variables[name] = intercept + shift.reshape(intercept.shape)
        for offset in density.model.free_RVs:
            if offset.name not in variables and offset.name.endswith("_offset"):
                effect = variables[name := offset.name.removesuffix("_offset")]
                scale = density.deterministic(name, variables | {offset.name: np.ones_like(effect)})
                variables[offset.name] = effect / scale
    except (KeyError, ValueError) as error:
        raise InputError(
            f"The trace does not fit this Bambi model ({error}). Pass what its fit returned."
        ) from None
    except AttributeError:
        raise InputError(
            "This version of Bambi keeps its model in a form that darkbayes does not know. Sample "
            "model.backend.model with PyMC, and pass that model and its trace."
        ) from None
    return variables


def _name(term: Any) -> str:
    return term.alias or term.name
