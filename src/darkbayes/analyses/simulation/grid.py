"""The cells of a study: which model makes the data, how many, how correlated, how dark."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from darkbayes.core.arguments import whole_number
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.models import Model, NormalModel
from darkbayes.records.base import frozen
from darkbayes.records.simulation import StudyGrid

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


def choose_grid(
    data: Measurements | None,
    models: Sequence[Model],
    scenario: str | None,
    n: Values,
    r: Values,
    tau_ls: Values,
    tau_re: Values,
) -> StudyGrid:
    """The grid that the arguments of `simulate` ask for. Each of its lists is in rising order."""
    tau = frozen(_dark_uncertainties(data, models, scenario, tau_ls, tau_re))
    if data is None:
        sizes = sorted({whole_number(size, "n", 3) for size in _listed(n, "n", _PAPER_N)})
        if sizes[-1] > MAX_SIZE:
            raise InputError(f"n is {sizes[-1]:,}. Give one of at most {MAX_SIZE:,}.")
        independent = [model.name for model in models if not isinstance(model, NormalModel)]
        correlations = _within(r, "r", [0.0] if independent else _PAPER_R, -_MAX_R, _MAX_R)
        if independent and correlations != [0.0]:
            raise InputError(f"The model {independent[0]} is for independent values. Leave out r.")
        return StudyGrid(n=sizes, r=correlations, tau=tau)
    if n is not None or r is not None:
        raise InputError("Your data fix n and the correlations. Leave out n and r, or the data.")
    if (data.correlation is not None or data.design) and data.n > MAX_SIZE:
        raise InputError(
            f"{data.n:,} correlated measurements, or rows of a design, are more than the "
            f"{MAX_SIZE:,} that can be simulated. Take a part of them."
        )
    return StudyGrid(n=[data.n], r=None, tau=tau)


def cells_of(grid: StudyGrid) -> list[Cell]:
    """The cells, in the order of the table."""
    return [
        Cell(scenario, *setting)
        for scenario, taus in grid.tau.items()
        for setting in itertools.product(grid.n, grid.correlations, taus)
    ]


def _dark_uncertainties(
    data: Measurements | None,
    models: Sequence[Model],
    scenario: str | None,
    tau_ls: Values,
    tau_re: Values,
) -> dict[str, list[float]]:
    """τ for each scenario. By default a term stands to the median uncertainty as in the paper."""
    unit = largest = 1.0
    if data is not None:
        unit = float(f"{np.median(data.uncertainties) / _PAPER_MEDIAN_UNCERTAINTY:.2g}")
        largest = float(data.uncertainties.max())

    def values_for(model: Model) -> list[float]:
        is_factor, power = model.tau
        size = _PAPER_MEDIAN_UNCERTAINTY * unit
        if is_factor:
            default = [float(f"{size**power * tau:.6g}") for tau in _PAPER_TAU_LS]
            return _within(
                tau_ls, "tau_ls", default, size**power / _MAX_TAU, size**power * _MAX_TAU
            )
        default = [
            float(f"{size**power * tau / _PAPER_MEDIAN_UNCERTAINTY:.6g}") for tau in _PAPER_TAU_RE
        ]
        return _within(tau_re, "tau_re", default, 0, _MAX_TAU * largest**power)

    tau = {model.name: values_for(model) for model in models}
    if scenario is None:
        return tau
    chosen = next((m for m in models if m.name == str(scenario).replace("-", "_")), None)
    if chosen is None:
        names = " or ".join(model.name.replace("_", "-") for model in models)
        raise InputError(f"There is no scenario {scenario!r}. Use {names}.")
    name, unused = ("tau_re", tau_re) if chosen.tau.is_factor else ("tau_ls", tau_ls)
    if unused is not None:
        raise InputError(f"The scenario {scenario} has no use for {name}. Leave out one of them.")
    return {chosen.name: tau[chosen.name]}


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
) -> list[float]:
    listed = _listed(values, name, default)
    for value in listed:
        if not (isinstance(value, numbers.Real) and low <= float(value) <= high):
            raise InputError(f"{name} is {value!r}. Give numbers from {low:g} to {high:g}.")
    return sorted({float(value) + 0.0 for value in listed})  # adding 0.0 turns −0.0 into it
