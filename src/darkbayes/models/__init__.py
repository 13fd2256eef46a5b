"""The models of dark uncertainty. To add one, write one file here and list it in `choice.py`."""

from darkbayes.models.choice import (
    NO_DARK_UNCERTAINTY,
    PAPER_MODELS,
    Candidate,
    ModelChoice,
    PriorChoice,
    choose_models,
    with_priors,
)
from darkbayes.models.model import BuiltinModel, Model, NormalModel

__all__ = [
    "NO_DARK_UNCERTAINTY",
    "PAPER_MODELS",
    "BuiltinModel",
    "Candidate",
    "Model",
    "ModelChoice",
    "NormalModel",
    "PriorChoice",
    "choose_models",
    "with_priors",
]
