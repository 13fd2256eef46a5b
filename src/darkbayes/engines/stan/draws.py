"""Stan's parameters by name, and what is lost when they are stored on their own scale."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from darkbayes.core.errors import InputError
from darkbayes.core.types import Floats

# CmdStan wrote six digits by default until version 2.37, and Stan checks its constraints to 1e-8.
_ROUNDING = 2e-5


def as_columns(variables: Mapping[str, Floats], names: Sequence[str]) -> Floats:
    """The elements `names`, such as "beta.2", of draws (chain, draw, …) as (chain, draw, k)."""
    last = {name.partition(".")[0]: name for name in names}
    arrays: list[Floats] = []
    for name, element in last.items():
        array = np.asarray(variables.get(name, ()), dtype=float)
        shape = tuple(map(int, element.split(".")[1:]))
        if (
            array.shape[2:] != shape
            or array.ndim < 2
            or (arrays and array.shape[:2] != arrays[0].shape[:2])
        ):
            raise InputError(
                f"The draws lack the parameter {name}, or it has another shape than in the "
                "model. Give each parameter as an array (chain, draw, …)."
            )
        arrays.append(array.reshape(*array.shape[:2], -1, order="F"))  # the first index is fastest
    return np.concatenate(arrays, axis=2)


def without_rounding(draws: Floats) -> Floats:
    """Draws (chain, draw, …) of a parameter with fewer degrees of freedom than elements.

    A sum of 0 or 1, or a length of 1, that every draw has up to rounding is made exact. That
    restores simplexes, stochastic matrices, sums to zero and Cholesky factors of correlations.
    """
    for axis in (-1, -2)[: draws.ndim - 2]:
        total = draws.sum(axis, keepdims=True)
        if axis == -1 and has_unit_length(draws):
            return draws / np.linalg.norm(draws, axis=-1, keepdims=True)
        if np.all(np.abs(total - 1) <= _ROUNDING):
            return draws / total
        if np.all(np.abs(total) <= _ROUNDING * np.abs(draws).sum(axis, keepdims=True)):
            draws = draws - total / draws.shape[axis]
    return draws


def has_unit_length(draws: Any) -> bool:
    """Whether every draw has length 1 along its last axis, up to rounding."""
    return draws.ndim > 2 and bool(np.all(np.abs(np.linalg.norm(draws, axis=-1) - 1) <= _ROUNDING))
