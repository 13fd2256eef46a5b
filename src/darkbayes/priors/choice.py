"""From what the user asks for, by name, file or object, to one prior for each model."""

from __future__ import annotations

import contextlib
import dataclasses
import inspect
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from darkbayes.core.errors import InputError
from darkbayes.models import MODELS, RANDOM_EFFECTS
from darkbayes.priors.builtin import BUILTIN
from darkbayes.priors.prior import Prior

#: "jeffreys", "half-t:0.5,df=4", "my_prior.py", a Prior, or one of those for each model.
PriorChoice: TypeAlias = str | Prior | Mapping[str, str | Prior]
#: One prior for each of `MODELS`.
Priors: TypeAlias = Mapping[str, Prior]

_FILE = re.compile(r"(?P<path>.+\.py)(?::(?P<name>\w+))?")


def choose_priors(choice: PriorChoice) -> Priors:
    """The priors that `choice` stands for. A model left out gets the reference prior."""
    if isinstance(choice, str) and choice == "reference":
        return _REFERENCE
    if isinstance(choice, Mapping):
        if unknown := [key for key in choice if key not in MODELS]:
            raise InputError(f"There is no model {unknown[0]!r}. Use {' or '.join(MODELS)}.")
        return {model: _one(choice.get(model, "reference"), model) for model in MODELS}
    if isinstance(choice, str) and not _FILE.fullmatch(choice):
        name, parameters = _parse(choice)
        if "scale" in parameters:
            raise InputError(
                f"{choice} would give both models one scale, but it is in the data's units for "
                "random effects and a pure number for location-scale. Set it for one model: "
                f"--prior {name} --prior-re {choice} (in Python, a mapping from model to prior)."
            )
    priors = {model: _one(choice, model) for model in MODELS}
    shared = priors[RANDOM_EFFECTS]
    if (shared.lower, shared.upper) != (0, math.inf):
        raise InputError(
            f"The prior {shared.name} would give both models the same bounds, but they are in the "
            "data's units for random effects and pure numbers for location-scale. Give it to one "
            "model, with --prior-ls or --prior-re (in Python, a mapping from model to prior)."
        )
    return priors


def _one(choice: object, model: str) -> Prior:
    if isinstance(choice, Prior):
        # Reports go by the name, and must not take this for the built-in prior of that name.
        borrowed = choice.name.partition(":")[0] in BUILTIN
        return dataclasses.replace(choice, name=f"{choice.name} (own)") if borrowed else choice
    if not isinstance(choice, str):
        raise InputError(f"{choice!r} is not a prior. Give a name or a darkbayes.Prior.")
    if match := _FILE.fullmatch(choice):
        return _one(_from_file(Path(match["path"]), match["name"]), model)
    name, parameters = _parse(choice)
    details = ",".join(f"{key}={value:.12g}" for key, value in parameters.items())
    prior = BUILTIN[name](model, **parameters)
    return dataclasses.replace(prior, name=f"{name}:{details}" if details else name)


def _parse(text: str) -> tuple[str, dict[str, float]]:
    """The name and parameters in, for example, "half-t:0.5,df=4"."""
    written, _, arguments = text.partition(":")
    name = re.sub(r"[_ ]", "-", written.strip().lower())
    if name not in BUILTIN:
        raise InputError(
            f"There is no prior {written!r}. Choose from {', '.join(BUILTIN)}, or name a .py file."
        )
    _, *expected = inspect.signature(BUILTIN[name]).parameters.values()
    entries = [entry.rpartition("=") for entry in arguments.split(",") if arguments]
    with contextlib.suppress(TypeError, ValueError):
        positional = [float(value) for key, _, value in entries if not key]
        named = {key.strip(): float(value) for key, _, value in entries if key}
        parameters = inspect.Signature(expected).bind(*positional, **named).arguments
        if all(map(math.isfinite, parameters.values())):
            return name, parameters
    form = ",".join(f"{parameter.name}=NUMBER" for parameter in expected)
    raise InputError(f"Cannot read the prior {text!r}. Write {name}{form and ':'}{form}.")


def _from_file(path: Path, name: str | None) -> Prior:
    """Run a user's Python file and take the Prior that it defines."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the prior {path}: {error.strerror}.") from None
    # Under a name that cannot be imported, the functions travel to other processes by value.
    namespace: dict[str, Any] = {"__name__": "<prior>", "__file__": str(path)}
    try:
        exec(compile(source, path, "exec", dont_inherit=True), namespace)
    except Exception as error:
        raise InputError(f"{path} failed with {type(error).__name__}: {error}") from error
    found = {key: value for key, value in namespace.items() if isinstance(value, Prior)}
    if not found:
        raise InputError(f"{path} defines no prior. Add: prior = darkbayes.Prior(log_density)")
    if name is None and len(found) == 1:
        (name,) = found
    if name not in found:
        raise InputError(f"{path} defines {', '.join(found)}. Name one, as in {path}:{min(found)}.")
    return found[name]


_REFERENCE = choose_priors({})
