"""Checks of the options that several analyses share."""

import operator
import secrets
from typing import Any

import numpy as np

from darkbayes.core.errors import InputError
from darkbayes.core.types import Seed


def whole_number(value: Any, name: str, minimum: int) -> int:
    """`value` as an int, if it is a whole number of at least `minimum`."""
    try:
        number = operator.index(value)
    except TypeError:
        number = minimum - 1
    if number < minimum or isinstance(value, bool):
        raise InputError(f"{name} is {value!r}. Give a whole number of at least {minimum}.")
    return number


def as_seed(rng: Seed) -> int:
    """One integer that fixes a run and can be written into its report."""
    if rng is None:
        return secrets.randbits(31)
    if isinstance(rng, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**31))
    return whole_number(rng, "The seed", 0)
