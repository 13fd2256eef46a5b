"""The cells of a study: which model makes the data, how many, how correlated, how dark."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from darkbayes.core.arguments import whole_number
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.models import LOCATION_SCALE, MODELS, RANDOM_EFFECTS
from darkbayes.results.result import Document

#: One value or several; None stands for the paper's.
Values: TypeAlias = float | Iterable[float] | None

#: The largest n whose U is drawn, or is correlated.
MAX_SIZE = 1_000

_PAPER_N = (5, 10, 15, 20)
_PAPER_R = (-0.8, -0.4, 0.0, 0.4, 0.8)
_PAPER_TAU_LS = (1.0, 1.2, 1.5, 2.0, 2.5, 3.0)
_PAPER_TAU_RE = (0.0, 0.25, 0.5, 1.0, 1.5, 2.0)
_PAPER_MEDIAN_UNCERTAINTY = 0.5

_MAX_R, _MAX_TAU = 0.999, 1e6


class Cell(NamedTuple):
    """One setting. `scenario` is the model that makes the data; `r` is None for a user's U."""

    scenario: str
    n: int
    r: float | None
    tau: float


@dataclass(frozen=True)
class Grid:
    """Every combination of n, r and a scenario's τ. Each is in rising order."""

    n: tuple[int, ...]
    r: tuple[float, ...] | None
    tau: dict[str, tuple[float, ...]]

    @classmethod
    def choose(
        cls,
        data: Measurements | None,
        scenario: str | None,
        n: Values,
        r: Values,
        tau_ls: Values,
        tau_re: Values,
    ) -> Grid:
        """The grid that the arguments of `simulate` ask for."""
        tau = _dark_uncertainties(data, scenario, tau_ls, tau_re)
        if data is None:
            sizes = {whole_number(size, "n", 3) for size in _listed(n, "n", _PAPER_N)}
            if max(sizes) > MAX_SIZE:
                raise InputError(f"n is {max(sizes):,}. Give one of at most {MAX_SIZE:,}.")
            return cls(tuple(sorted(sizes)), _within(r, "r", _PAPER_R, -_MAX_R, _MAX_R), tau)
        if n is not None or r is not None:
            raise InputError(
                "Your data fix n and the correlations. Leave out n and r, or the data."
            )
        if data.correlation is not None and data.n > MAX_SIZE:
            raise InputError(
                f"{data.n:,} correlated measurements are more than the {MAX_SIZE:,} that can be "
                "simulated. Take a part of them, or leave out correlations that are negligible."
            )
        return cls((data.n,), None, tau)

    def cells(self) -> list[Cell]:
        """The cells, in the order of the table."""
        return [
            Cell(scenario, *setting)
            for scenario, taus in self.tau.items()
            for setting in itertools.product(self.n, self.r or [None], taus)
        ]

    def to_dict(self) -> Document:
        """The grid as JSON data."""
        return {
            "n": list(self.n),
            "r": None if self.r is None else list(self.r),
            "tau": {scenario: list(taus) for scenario, taus in self.tau.items()},
        }


def _dark_uncertainties(
    data: Measurements | None, scenario: str | None, tau_ls: Values, tau_re: Values
) -> dict[str, tuple[float, ...]]:
    """τ for each scenario. By default τ_RE stands to the median uncertainty as in the paper."""
    unit = largest = 1.0
    if data is not None:
        unit = float(f"{np.median(data.uncertainties) / _PAPER_MEDIAN_UNCERTAINTY:.2g}")
        largest = float(data.uncertainties.max())
    added = [float(f"{unit * tau:.6g}") for tau in _PAPER_TAU_RE]
    tau = {
        LOCATION_SCALE: _within(tau_ls, "tau_ls", _PAPER_TAU_LS, 1 / _MAX_TAU, _MAX_TAU),
        RANDOM_EFFECTS: _within(tau_re, "tau_re", added, 0, _MAX_TAU * largest),
    }
    if scenario is None:
        return tau
    chosen = str(scenario).replace("-", "_")
    if chosen not in MODELS:
        raise InputError(
            f"There is no scenario {scenario!r}. Use location-scale or random-effects."
        )
    name, unused = ("tau_re", tau_re) if chosen == LOCATION_SCALE else ("tau_ls", tau_ls)
    if unused is not None:
        raise InputError(f"The scenario {scenario} has no use for {name}. Leave out one of them.")
    return {chosen: tau[chosen]}


def _listed(values: Values, name: str, default: Iterable[float]) -> list[Any]:
    if values is None:
        return list(default)
    several = np.iterable(values) and not isinstance(values, str)
    listed = list(values) if several else [values]  # type: ignore[arg-type]
    if not listed:
        raise InputError(f"{name} is empty. Give at least one value.")
    return listed


def _within(
    values: Values, name: str, default: Iterable[float], low: float, high: float
) -> tuple[float, ...]:
    listed = _listed(values, name, default)
    for value in listed:
        if not (isinstance(value, numbers.Real) and low <= float(value) <= high):
            raise InputError(f"{name} is {value!r}. Give numbers from {low:g} to {high:g}.")
    return tuple(sorted({float(value) + 0.0 for value in listed}))  # adding 0.0 turns −0.0 into it
