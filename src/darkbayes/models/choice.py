"""From what the user asks for to the models that are compared, each with its prior."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from darkbayes.core.choices import defined_in_file, names_a_file, parse_choice
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.models.laplace_effects import laplace_effects
from darkbayes.models.location_scale import LOCATION_SCALE
from darkbayes.models.model import Model, NormalModel
from darkbayes.models.random_effects import RANDOM_EFFECTS
from darkbayes.models.student_t_scale import student_t_scale
from darkbayes.priors import Prior, PriorTarget, named_prior
from darkbayes.priors.builtin import BUILTIN

#: Every analysis compares these two, and measures all log IBFs against the first.
PAPER_MODELS = (LOCATION_SCALE, RANDOM_EFFECTS)

#: The models that can be added to them by name.
FURTHER_MODELS: dict[str, Callable[..., Model]] = {
    "student-t-scale": student_t_scale,
    "laplace-effects": laplace_effects,
}

#: The name of the candidate that has no τ: the first model, with its uncertainties as reported.
NO_DARK_UNCERTAINTY = "no_dark_uncertainty"

#: "student-t-scale", "student-t-scale:df=3", "my_model.py", a Model, or several of those.
ModelChoice: TypeAlias = str | Model | Iterable[str | Model]
#: "jeffreys", "half-t:0.5,df=4", "my_prior.py", a Prior, or one of those for each model by name.
PriorChoice: TypeAlias = str | Prior | Mapping[str, str | Prior]

# With fewer, the tails are so heavy that the integrals reach beyond the range of floats.
_FEWEST_DOF = 0.5
#: The most values for a model whose mean must be integrated numerically, at a cost of n² a node.
MAX_NUMERICAL = 1_000

_BY_NAME: dict[str, Callable[..., Model]] = {
    **{model.written: lambda chosen=model, /: chosen for model in PAPER_MODELS},
    **FURTHER_MODELS,
}


class Candidate(NamedTuple):
    """A model with its prior on τ."""

    model: Model
    prior: Prior


def choose_models(
    choice: ModelChoice = (), data: Measurements | None = None, *, use_dof: bool = False
) -> tuple[Model, ...]:
    """The paper's two models and then those of `choice`, if all of them can take `data`."""
    if use_dof:
        _require_dof(data)
    models: list[Model] = [model.with_dof if use_dof else model for model in PAPER_MODELS]
    several = isinstance(choice, Iterable) and not isinstance(choice, str)
    for model in map(_named_model, choice if several else [choice]):  # type: ignore[arg-type]
        twin = next((other for other in models if other.name == model.name), None)
        if twin is None and model.name not in (NO_DARK_UNCERTAINTY, "averaged"):
            models.append(model)
        elif twin is not model and (twin is None or not model.choice or not twin.choice):
            raise InputError(f"There is already a model {model.name}. Give yours another name=.")
    for model in models:
        if data is not None and not isinstance(model, NormalModel):
            _require_plain(data, "--use-dof" if use_dof else f"The model {model.name}")
    return tuple(models)


def with_priors(
    models: Sequence[Model], choice: PriorChoice = "reference", coefficients: int = 1
) -> tuple[Candidate, ...]:
    """Give each model its prior.

    A model that a mapping does not name takes the prior of the paper's model whose τ is of the
    same kind, a factor or a term; and failing that, the reference prior.
    """
    if choice == "reference":
        return _by_default(tuple(models), coefficients)
    if isinstance(choice, Mapping):
        names = [model.name for model in models]
        if unknown := [key for key in choice if key not in names]:
            raise InputError(f"There is no model {unknown[0]!r}. Use {' or '.join(names)}.")
    else:
        _require_no_unit(choice)
    return tuple(Candidate(model, _prior_of(model, choice, coefficients)) for model in models)


@functools.lru_cache(maxsize=16)
def _by_default(models: tuple[Model, ...], coefficients: int) -> tuple[Candidate, ...]:
    return with_priors(models, {}, coefficients)


def _named_model(choice: object) -> Model:
    if isinstance(choice, Model):
        return choice
    if not isinstance(choice, str):
        raise InputError(f"{choice!r} is not a model. Give a name or a darkbayes.Model.")
    if names_a_file(choice):
        return defined_in_file(choice, Model)
    name, parameters = parse_choice(choice, _BY_NAME, "model")
    return _BY_NAME[name](**parameters)


def _prior_of(model: Model, choice: PriorChoice, coefficients: int) -> Prior:
    lender = next(other for other in PAPER_MODELS if other.tau.is_factor == model.tau.is_factor)
    named = isinstance(choice, Mapping) and model.name in choice
    asked = choice
    if isinstance(choice, Mapping):
        asked = choice.get(model.name, choice.get(lender.name, "reference"))
    own = asked == "reference"
    prior = named_prior(
        model.prior if own else asked, PriorTarget(lender.tau.is_factor, coefficients)
    )
    if not (named or own) and model.tau != lender.tau and (prior.span or _is_bounded(prior)):
        raise InputError(
            f"The prior {prior.name} has a scale or bounds for {lender.title}, but in "
            f"{model.title} τ is in the data's unit to the power {model.tau.unit_power:g}. Give "
            "that Model its own prior=, and in Python name it in the mapping of priors."
        )
    return prior


def _require_no_unit(choice: object) -> None:
    """One prior for all models cannot have a scale or bounds, since τ's unit differs."""
    if isinstance(choice, str) and not names_a_file(choice):
        name, parameters = parse_choice(choice, BUILTIN, "prior")
        if "scale" in parameters:
            raise InputError(
                f"{choice} would give both models one scale, but it is in the data's units for "
                "random effects and a pure number for location-scale. Set it for one model: "
                f"--prior {name} --prior-re {choice} (in Python, a mapping from model to prior)."
            )
    elif _is_bounded(shared := named_prior(choice, PriorTarget(is_factor=False))):
        raise InputError(
            f"The prior {shared.name} would give both models the same bounds, but they are in the "
            "data's units for random effects and pure numbers for location-scale. Give it to one "
            "model, with --prior-ls or --prior-re (in Python, a mapping from model to prior)."
        )


def _is_bounded(prior: Prior) -> bool:
    return (prior.lower, prior.upper) != (0, math.inf)


def _require_dof(data: Measurements | None) -> None:
    if data is None or data.degrees_of_freedom is None:
        raise InputError(
            "--use-dof needs the degrees of freedom of each uncertainty. Give the data a column "
            "named dof (in Python, degrees_of_freedom=), or leave the option out."
        )
    if (fewest := data.degrees_of_freedom.min()) < _FEWEST_DOF:
        raise InputError(
            f"{data.labels[data.degrees_of_freedom.argmin()]} has {fewest:g} degrees of freedom, "
            f"and --use-dof needs at least {_FEWEST_DOF}. Correct it or leave the row out."
        )


def _require_plain(data: Measurements, subject: str) -> None:
    """Only normal errors have a joint distribution for any U, and a closed form in β."""
    if data.correlation is not None:
        raise InputError(
            f"{subject} is for independent values, and these are correlated: errors that are not "
            "normal are not fixed by their correlations. Leave it out."
        )
    if data.design is not None:
        raise InputError(
            f"{subject} cannot take covariates, because its coefficients cannot be integrated out "
            "in closed form. Leave out one or the other."
        )
    if data.n > MAX_NUMERICAL:
        raise InputError(
            f"{subject} takes at most {MAX_NUMERICAL:,} values, and there are {data.n:,}. Leave it "
            "out, or analyse a part of the values."
        )
