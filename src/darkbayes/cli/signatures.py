"""Typer reads a command's options from its signature, so shared options are added there."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])


def parameters_of(function: Callable[..., Any]) -> list[inspect.Parameter]:
    """The parameters of `function`, with their annotations evaluated."""
    return list(inspect.signature(function, eval_str=True).parameters.values())


def with_parameters(function: _Function, parameters: Sequence[inspect.Parameter]) -> _Function:
    """`function`, which takes any keywords, presented as taking `parameters`."""
    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    function.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in keywords}
    return function
