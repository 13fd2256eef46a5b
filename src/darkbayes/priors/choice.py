"""From what the user asks for, by name, file or object, to a prior."""

from __future__ import annotations

import dataclasses
import functools

from darkbayes.core.choices import (
    defined_in_file,
    keyword_parameters,
    names_a_file,
    parse_choice,
    written_choice,
)
from darkbayes.core.errors import InputError
from darkbayes.priors.builtin import BUILTIN
from darkbayes.priors.prior import Prior, PriorTarget


def named_prior(choice: object, target: PriorTarget) -> Prior:
    """The prior that `choice` stands for: "half-t:0.5,df=4", "my_prior.py" or a `Prior`."""
    if isinstance(choice, Prior):
        # Reports go by the name, and must not take this for the built-in prior of that name.
        borrowed = is_builtin(choice.name)
        return dataclasses.replace(choice, name=f"{choice.name} (own)") if borrowed else choice
    if not isinstance(choice, str):
        raise InputError(f"{choice!r} is not a prior. Give a name or a darkbayes.Prior.")
    if names_a_file(choice):
        return named_prior(defined_in_file(choice, Prior), target)
    return _builtin(choice, target)


def is_builtin(name: str) -> bool:
    """Whether a prior of this name can be chosen again by the name alone."""
    return name.partition(":")[0] in BUILTIN


def priors_with_defaults() -> list[str]:
    """The names of the built-in priors that need no parameter."""
    return [
        name
        for name, factory in BUILTIN.items()
        if all(
            parameter.default is not parameter.empty for parameter in keyword_parameters(factory)
        )
    ]


@functools.lru_cache(maxsize=64)
def _builtin(choice: str, target: PriorTarget) -> Prior:
    name, parameters = parse_choice(choice, BUILTIN, "prior")
    prior = BUILTIN[name](target, **parameters)
    return dataclasses.replace(prior, name=written_choice(name, parameters))
