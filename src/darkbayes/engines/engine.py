"""What an engine is: a library with its own form of every model."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from darkbayes.core.linalg import Rotation, rotate
from darkbayes.core.measurements import Measurements
from darkbayes.core.types import Floats
from darkbayes.engines.protocol import Sampler
from darkbayes.models import Candidate

#: The variables that every form of a model names, and whose draws are kept: τ, and μ or β.
VARIABLES = ("mu", "beta", "tau")

# The engines' t densities need finite degrees of freedom. This many are normal to 1e-6.
_AS_GOOD_AS_INFINITE = 1e7


@dataclass(frozen=True)
class Problem:
    """What the engines are asked to fit. `folder` holds the user's edited programs, if any."""

    data: Measurements
    candidates: Sequence[Candidate]
    folder: str | os.PathLike[str] | None = None

    @cached_property
    def rotation(self) -> Rotation:
        """The decomposition of U. This route makes its own, once."""
        return rotate(self.data)


@dataclass(frozen=True)
class Prepared:
    """An engine's sampler of each model by name, its remarks, and any edited programs it runs.

    `wait` tells the user what must happen before the first fit, if that takes long.
    """

    samplers: dict[str, Sampler]
    notes: list[str] = field(default_factory=list)
    edited: dict[str, str] = field(default_factory=dict)
    wait: str | None = None


class Engine(ABC):
    """A library that samples the models. To add one, subclass this and list it in `choice.py`.

    Attributes:
        name, title: What options and JSON call it, and what reports do.
        libraries: The packages whose versions decide its numbers.
        runs_programs: Whether its models are files that users can edit.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    libraries: ClassVar[tuple[str, ...]]
    runs_programs: ClassVar[bool] = False

    def obstacle(self, problem: Problem) -> str | None:
        """Why this engine cannot take `problem`, if it cannot."""
        return None

    @abstractmethod
    def prepare(self, problem: Problem) -> Prepared:
        """The samplers. They are picklable, and load their library in the process that samples."""


def most_precise_first(data: Measurements, rows: tuple[int, ...]) -> list[int]:
    """The models measure every value from the first, which must not cost the best its digits."""
    return sorted(rows, key=data.uncertainties.__getitem__)


def finite_dof(data: Measurements) -> Floats:
    """The degrees of freedom of each uncertainty, as numbers that any library can take."""
    given = data.degrees_of_freedom
    return np.minimum(np.full(data.n, np.inf) if given is None else given, _AS_GOOD_AS_INFINITE)
