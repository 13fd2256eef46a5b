"""The design matrix X of a linear mean, x ~ N(Xβ, C)."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from darkbayes.core.covariates import Covariate
from darkbayes.core.errors import InputError
from darkbayes.core.types import Floats

#: The name of the column of ones.
INTERCEPT = "intercept"

#: The largest design: each τ costs a least-squares fit, and each training sample a factorisation.
MAX_ROWS, MAX_COEFFICIENTS = 5_000, 100


@dataclass(frozen=True, init=False, repr=False)
class Design:
    """The matrix X for which the values have the mean Xβ, with a name for each coefficient.

    Pass it to `Measurements` as `design`. Every analysis then asks whether the scatter about the
    fit Xβ is better explained by multiplying the uncertainties or by adding to them. The prior on
    β is flat. `Design.from_covariates` builds X from named columns, groups and dates.

    Args:
        matrix: X, with one row for each measurement. It is used as it is: no intercept is added.
            A string or a `Decimal` keeps digits that a float would lose.
        names: A name for each column; by default those of a data frame, or "x1", "x2", ….

    Raises:
        InputError: An entry is missing or is not a number; the message names the row.

    Example:
        >>> Design([[1, 0], [1, 0], [0, 1], [-1, 1]], names=["a", "b"])
        <Design: 4 rows; a, b>
    """

    covariates: tuple[Covariate, ...]
    intercept: bool
    # The index of each pandas object that it was made from, to be held against that of the values.
    axes: tuple[tuple[str, ...], ...] = dataclasses.field(default=(), compare=False)

    def __init__(self, matrix: Any, names: Sequence[str] | None = None) -> None:
        cells = np.array(matrix, dtype=object)
        if cells.ndim != 2:
            raise InputError("The design must be a matrix, with one row for each measurement.")
        if names is None:
            names = getattr(matrix, "columns", [f"x{k + 1}" for k in range(cells.shape[1])])
        if isinstance(names, str) or len(names) != cells.shape[1]:
            raise InputError(f"The design has {cells.shape[1]} columns. Give one name for each.")
        numbers = [
            [int(cell) if isinstance(cell, bool | np.bool_) else cell for cell in column]
            for column in cells.T
        ]
        self._fill(zip(names, numbers, strict=True), intercept=False)
        self._keep_indices([matrix])
        if text := [c.name for c in self.covariates if c.kind != "number"]:
            raise InputError(
                f"The column {text[0]} of the design does not hold numbers. For groups and dates, "
                "use Design.from_covariates."
            )

    @classmethod
    def from_covariates(
        cls, covariates: Mapping[str, Any], *, intercept: bool = True, groups: Collection[str] = ()
    ) -> Design:
        """The design of a regression on named columns.

        A column of numbers gets a slope. So does a column of dates, which count in years of
        365.25 days. A column of text is a set of groups: the alphabetically first is the
        reference, and each other gets a coefficient for its difference from it. Without an
        intercept, every group of the first such column gets its own mean.

        Args:
            covariates: A mapping from each name to its column, or a data frame.
            intercept: Whether X starts with a column of ones.
            groups: The names of covariates whose entries name groups although they are numbers.

        Example:
            >>> Design.from_covariates({"year": [1998, 2003, 2010, 2014], "loop": "ABBA"})
            <Design: 4 rows; intercept, year, loop=B>
        """
        if not hasattr(covariates, "items"):
            raise InputError('Give the covariates by name, as in {"year": [1998, 2003, …]}.')
        design = cls.__new__(cls)
        if unknown := [name for name in groups if name not in covariates]:
            raise InputError(f"There is no covariate {unknown[0]}. Give groups as a list of names.")
        design._fill(covariates.items(), intercept=intercept, groups=groups)
        design._keep_indices(cells for _, cells in covariates.items())
        return design

    @property
    def n(self) -> int:
        """The number of rows."""
        return len(self.covariates[0].entries)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The name of each coefficient."""
        columns = (c.column_names(every_group=every) for c, every in self._encodings)
        return (*[INTERCEPT] * self.intercept, *(name for names in columns for name in names))

    @cached_property
    def exact(self) -> tuple[tuple[Fraction, ...], ...]:
        """The rows of X, without rounding."""
        return tuple(map(self._encoded, zip(*(c.entries for c in self.covariates), strict=True)))

    @property
    def matrix(self) -> Floats:
        """X, as floats."""
        return np.array(self.exact, dtype=float)

    @cached_property
    def average_row(self) -> tuple[Fraction, ...]:
        """The mean of the rows of X."""
        return tuple(Fraction(sum(column), self.n) for column in zip(*self.exact, strict=True))

    def row_at(self, values: Mapping[str, Any]) -> tuple[Fraction, ...]:
        """The row of X at these values of the covariates, with the others at their averages."""
        known = [covariate.name for covariate in self.covariates]
        if unknown := [name for name in values if name not in known]:
            raise InputError(f"There is no covariate {unknown[0]}. Choose from {', '.join(known)}.")
        row, start = list(self.average_row), int(self.intercept)
        for covariate, every in self._encodings:
            stop = start + len(covariate.column_names(every_group=every))
            if covariate.name in values:
                row[start:stop] = covariate.encode(values[covariate.name], every_group=every)
            start = stop
        return tuple(row)

    def subset(self, rows: Sequence[int]) -> Design:
        """The design of some rows. A group or a column that none of them has is dropped."""
        kept = [
            dataclasses.replace(covariate, entries=tuple(covariate.entries[i] for i in rows))
            for covariate in self.covariates
        ]
        design = Design.__new__(Design)
        design._set([c for c in kept if not _is_zero(c)] or kept, intercept=self.intercept)
        return design

    def __repr__(self) -> str:
        return f"<Design: {self.n} rows; {', '.join(self.names)}>"

    @cached_property
    def _encodings(self) -> list[tuple[Covariate, bool]]:
        """Each covariate, and whether all its groups get a column."""
        first = next((c for c in self.covariates if c.kind == "group"), None)
        return [(c, c is first and not self.intercept) for c in self.covariates]

    def _encoded(self, cells: Sequence[str]) -> tuple[Fraction, ...]:
        row = [Fraction(1)] * self.intercept
        for (covariate, every), cell in zip(self._encodings, cells, strict=True):
            row += covariate.encode(cell, every_group=every)
        return tuple(row)

    def _fill(
        self,
        columns: Iterable[tuple[object, Any]],
        *,
        intercept: bool,
        groups: Collection[str] = (),
    ) -> None:
        covariates = []
        for name, cells in columns:
            if not np.iterable(cells):
                raise InputError(f"The covariate {name} must have one entry for each measurement.")
            covariates.append(Covariate.of(str(name), list(cells), as_groups=name in groups))
        if not covariates:
            raise InputError("The design has no covariate. Name one, or leave the design out.")
        if len({len(covariate.entries) for covariate in covariates}) > 1:
            lengths = ", ".join(f"{c.name} has {len(c.entries)}" for c in covariates)
            raise InputError(f"The covariates differ in length ({lengths}). Give one entry a row.")
        self._set(covariates, intercept=bool(intercept))
        for covariate, every in self._encodings:
            if not covariate.column_names(every_group=every):
                raise InputError(
                    f"The covariate {covariate.name} is the same in every row, so it is collinear "
                    "with the intercept. Leave it out."
                )
        if repeated := [name for name in self.names if self.names.count(name) > 1]:
            raise InputError(f"The design has two columns named {repeated[0]}. Give each once.")

    def _keep_indices(self, tables: Iterable[Any]) -> None:
        indices = {tuple(map(str, table.axes[0])) for table in tables if hasattr(table, "axes")}
        object.__setattr__(self, "axes", tuple(indices))

    def _set(self, covariates: Sequence[Covariate], *, intercept: bool) -> None:
        object.__setattr__(self, "covariates", tuple(covariates))
        object.__setattr__(self, "intercept", intercept)


def _is_zero(covariate: Covariate) -> bool:
    return covariate.kind == "number" and not any(map(float, covariate.entries))


def require_fitting(design: object, n: int) -> None:
    """Refuse a design that does not go with `n` values."""
    if not isinstance(design, Design):
        raise InputError(
            f"The design is a {type(design).__name__}. Wrap a matrix in darkbayes.Design, and "
            "named columns in darkbayes.Design.from_covariates."
        )
    p = len(design.names)
    if design.n != n:
        raise InputError(
            f"There are {n} values, and the design has {design.n} rows. Give one each."
        )
    if n < p + 2:
        shown = ", ".join(design.names[:12]) + (", …" if p > 12 else "")
        raise InputError(
            f"There are {n} rows for {p} coefficients ({shown}). At least {p + 2} are needed: "
            f"{p + 1} train the priors and the rest compare the models. Use fewer covariates."
        )
    if n > MAX_ROWS or p > MAX_COEFFICIENTS:
        raise InputError(
            f"The design has {n:,} rows and {p:,} coefficients, and the limits are {MAX_ROWS:,} "
            f"and {MAX_COEFFICIENTS}. Analyse a part of it."
        )
