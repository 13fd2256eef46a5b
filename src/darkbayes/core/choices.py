"""What users name on the command line: a built-in with its parameters, or an object in a file."""

from __future__ import annotations

import contextlib
import inspect
import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from darkbayes.core.errors import InputError

_Chosen = TypeVar("_Chosen")

_FILE = re.compile(r"(?P<path>.+\.py)(?::(?P<name>\w+))?")


def keyword_parameters(factory: Callable[..., Any]) -> list[inspect.Parameter]:
    """The parameters that a user can set: all but the positional-only ones."""
    parameters = inspect.signature(factory).parameters.values()
    return [parameter for parameter in parameters if parameter.kind != parameter.POSITIONAL_ONLY]


def parse_choice(
    text: str, factories: Mapping[str, Callable[..., Any]], noun: str
) -> tuple[str, dict[str, float]]:
    """The name and parameters in, for example, "half-t:0.5,df=4"."""
    written, _, arguments = text.partition(":")
    name = re.sub(r"[_ ]", "-", written.strip().lower())
    if name not in factories:
        raise InputError(
            f"There is no {noun} {written!r}. Choose from {', '.join(factories)}, or name a .py "
            "file."
        )
    expected = keyword_parameters(factories[name])
    entries = [entry.rpartition("=") for entry in arguments.split(",") if arguments]
    with contextlib.suppress(TypeError, ValueError):
        positional = [float(value) for key, _, value in entries if not key]
        named = {key.strip(): float(value) for key, _, value in entries if key}
        parameters = inspect.Signature(expected).bind(*positional, **named).arguments
        if all(map(math.isfinite, parameters.values())):
            return name, parameters
    form = ",".join(f"{parameter.name}=NUMBER" for parameter in expected)
    raise InputError(f"Cannot read the {noun} {text!r}. Write {name}{form and ':'}{form}.")


def written_choice(name: str, parameters: Mapping[str, float]) -> str:
    """The text that `parse_choice` reads as this name and these parameters."""
    details = ",".join(f"{key}={value:.12g}" for key, value in parameters.items())
    return f"{name}:{details}" if details else name


def names_a_file(text: str) -> bool:
    """Whether `text` has the form FILE.py or FILE.py:NAME."""
    return _FILE.fullmatch(text) is not None


def defined_in_file(text: str, kind: type[_Chosen]) -> _Chosen:
    """Run the Python file that `text` names, and take the object of `kind` that it defines."""
    match, noun = _FILE.fullmatch(text), kind.__name__.lower()
    assert match is not None
    path, name = Path(match["path"]), match["name"]
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the {noun} {path}: {error.strerror}.") from None
    # Under a name that cannot be imported, the functions travel to other processes by value.
    namespace: dict[str, Any] = {"__name__": f"<{noun}>", "__file__": str(path)}
    try:
        exec(compile(source, path, "exec", dont_inherit=True), namespace)
    except Exception as error:
        raise InputError(f"{path} failed with {type(error).__name__}: {error}") from error
    found = {key: value for key, value in namespace.items() if isinstance(value, kind)}
    if not found:
        raise InputError(
            f"{path} defines no {noun}. Add: {noun} = darkbayes.{kind.__name__}(log_density)"
        )
    if name is None and len(found) == 1:
        (name,) = found
    if name not in found:
        raise InputError(f"{path} defines {', '.join(found)}. Name one, as in {path}:{min(found)}.")
    return found[name]
