"""The validated, immutable input of every analysis."""

from __future__ import annotations

import dataclasses
import inspect
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from darkbayes.core.centring import EXACT, CentredMean
from darkbayes.core.companions import BudgetSource, ExcludedValue, checked_budget, checked_excluded
from darkbayes.core.correlation import checked_correlation, split_covariance
from darkbayes.core.design import Design, require_fitting
from darkbayes.core.errors import InputError
from darkbayes.core.text import row_name
from darkbayes.core.types import Floats

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "EXACT",
    "Measurements",
    "Transform",
    "changed",
    "distinct_labels",
    "require_measurements",
]

#: What the values are a function of: the logarithm of a ratio, or Fisher's z of a correlation.
Transform: TypeAlias = Literal["log", "fisher-z"]

# Squares of uncertainties and of differences, and their reciprocals, must stay far inside the
# range of a float while τ runs over many decades.
_SMALLEST, _LARGEST = 1e-100, 1e100
_MAX_DECADES = 30


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Measurements:
    """Values x of one quantity with their covariance U, where U_ij = r_ij u_i u_j.

    Args:
        values: x, at least three. A string or a `Decimal` keeps digits that a float would lose.
        uncertainties: The standard uncertainties u.
        correlation: The matrix r, in the order of the values; none if they are independent.
        labels: A name for each value; "1", "2", … by default. Repeats are numbered.
        covariance: U, in place of `uncertainties` and `correlation`.
        unit: The unit of the values, for axes and summaries.
        name: What the set is called in reports.
        source: Where the values come from.
        notes: How the values were read, one remark each.
        degrees_of_freedom: Those of each uncertainty, with infinity where it is exactly known.
            Analyses use them only when asked to, by `use_dof`.
        transform: "log" if the values are logarithms of ratios, and "fisher-z" if they are
            artanh of correlations. Reports then also show their results transformed back.
        design: The matrix X, if the values have the mean Xβ and not one common mean.
        excluded: Values that are left out of every fit, and still get a degree of equivalence.
            They come from a file's flags, or from `excluding`.
        budget: The sources of the uncertainties, if they were read from a budget.

    Attributes:
        exact_values: The values as given, to the last digit.
        origin: The middle value, exactly.
        offsets: The values minus `origin`, subtracted before rounding to floats.
        centred: The same for any mean, from which every computation starts. It is internal.

    Raises:
        InputError: The input is not a set of measurements; the message names the row.

    Example:
        >>> Measurements(["10.2", "11.9", "9.1"], [0.3, 0.5, 0.8], labels="A B C".split(), unit="g")
        <Measurements: 3 independent values in g>
    """

    values: Floats
    uncertainties: Floats
    correlation: Floats | None
    labels: tuple[str, ...]
    unit: str
    name: str
    source: str
    notes: tuple[str, ...]
    degrees_of_freedom: Floats | None
    transform: Transform | None
    design: Design | None
    excluded: tuple[ExcludedValue, ...]
    budget: tuple[BudgetSource, ...]
    exact_values: tuple[Decimal, ...]
    origin: Decimal
    offsets: Floats
    centred: CentredMean

    def __init__(
        self,
        values: Iterable[Any],
        uncertainties: Iterable[Any] | None = None,
        correlation: ArrayLike | None = None,
        labels: Iterable[object] | None = None,
        *,
        covariance: ArrayLike | None = None,
        unit: str = "",
        name: str = "",
        source: str = "",
        notes: Iterable[str] = (),
        degrees_of_freedom: Iterable[Any] | None = None,
        transform: Transform | None = None,
        design: Design | None = None,
        excluded: Sequence[ExcludedValue] = (),
        budget: Sequence[BudgetSource] = (),
    ) -> None:
        given = _as_list(values, "values")
        if len(given) < 3:
            raise InputError(
                f"Only {len(given)} measurement{'' if len(given) == 1 else 's'} given. At least 3 "
                "are needed: two train the priors and the rest compare the models."
            )
        names = distinct_labels(labels, len(given))
        exact = _numbers(given, "value", names)
        _require_one_order(
            () if labels is None else names, values, uncertainties, correlation, covariance, design
        )
        if covariance is not None:
            if uncertainties is not None or correlation is not None:
                raise InputError("Give either covariance, or uncertainties and correlation.")
            uncertainties, correlation = split_covariance(covariance, names)
        if uncertainties is None:
            raise InputError("No uncertainties given. Pass uncertainties or covariance.")
        u = _uncertainties(uncertainties, names)
        if transform not in (None, *get_args(Transform)):
            raise InputError(f'There is no transform {transform!r}. Use "log" or "fisher-z".')
        origin = sorted(exact)[len(exact) // 2]
        offsets = _offsets(exact, origin, u, names)
        if design is None:
            centred = CentredMean.constant(offsets, origin)
        else:
            require_fitting(design, len(exact))
            centred = CentredMean.of(design, exact)
        fields = {
            "values": _frozen([float(x) for x in exact]),
            "uncertainties": u,
            "correlation": checked_correlation(correlation, names),
            "labels": names,
            "unit": str(unit or ""),
            "name": str(name or ""),
            "source": str(source or ""),
            "notes": (notes,) if isinstance(notes, str) else tuple(notes),
            "degrees_of_freedom": _degrees_of_freedom(degrees_of_freedom, names),
            "transform": transform,
            "exact_values": exact,
            "origin": origin,
            "offsets": offsets,
            "design": design,
            "excluded": checked_excluded(excluded, len(u), len(design.covariates) if design else 0),
            "budget": checked_budget(budget, u),
            "centred": centred,
        }
        for field, value in fields.items():
            object.__setattr__(self, field, value)

    @property
    def n(self) -> int:
        """The number of measurements."""
        return len(self.labels)

    @property
    def covariance(self) -> Floats:
        """U, as a dense matrix."""
        u = self.uncertainties
        return np.diag(u**2) if self.correlation is None else self.correlation * np.outer(u, u)

    def subset(self, rows: Sequence[int]) -> Measurements:
        """The measurements in `rows` (counted from 0, or a mask), with their correlations."""
        index = np.arange(self.n)[list(rows)].tolist()
        dof = self.degrees_of_freedom
        return Measurements(
            [self.exact_values[i] for i in index],
            self.uncertainties[index],
            None if self.correlation is None else self.correlation[np.ix_(index, index)],
            [self.labels[i] for i in index],
            unit=self.unit,
            name=self.name,
            source=self.source,
            degrees_of_freedom=None if dof is None else dof[index],
            transform=self.transform,
            design=None if self.design is None else self.design.subset(index),
            budget=[
                dataclasses.replace(source, sizes=tuple(source.sizes[i] for i in index))
                for source in self.budget
            ],
        )

    def excluding(self, *labels: str) -> Measurements:
        """The same, with these values left out of every fit but still compared with it.

        Example:
            >>> data = Measurements([10.2, 11.9, 9.1, 10.6], [0.3, 0.5, 0.8, 0.2], labels=[*"ABCD"])
            >>> data.excluding("B").labels
            ('A', 'C', 'D')
        """
        if unknown := [label for label in labels if label not in self.labels]:
            raise InputError(f"No value in use is labelled {unknown[0]!r}. See `labels`.")
        gone = [row for row, label in enumerate(self.labels) if label in labels]
        kept = [row for row, label in enumerate(self.labels) if label not in labels]
        rest, dof = self.subset(kept), self.degrees_of_freedom
        names = [covariate.name for covariate in rest.design.covariates] if rest.design else []
        covariates = self.design.covariates if self.design else ()
        newly = [
            ExcludedValue(
                self.labels[row],
                self.exact_values[row],
                float(self.uncertainties[row]),
                math.inf if dof is None else float(dof[row]),
                covariates=tuple(covariate.entries[row] for covariate in covariates),
            )
            for row in gone
        ]
        excluded = [*newly, *self.excluded]
        if len(names) < len(covariates):  # a column went with them, so the fit cannot reach them
            excluded = [dataclasses.replace(each, covariates=()) for each in excluded]
        if self.correlation is not None or any(each.correlations for each in excluded):
            order = [*kept, *gone, *range(self.n, self.n + len(self.excluded))]
            rows = self.all_correlations()[np.ix_(order, order)][len(kept) :].tolist()
            excluded = [
                dataclasses.replace(each, correlations=tuple(row))
                for each, row in zip(excluded, rows, strict=True)
            ]
        return changed(rest, excluded=excluded, notes=self.notes)

    def by_label(self) -> dict[str, tuple[Decimal, float]]:
        """Each exact value and its uncertainty: those in use, and then the excluded ones."""
        used = zip(self.labels, self.exact_values, self.uncertainties.tolist(), strict=True)
        excluded = ((each.label, each.value, each.uncertainty) for each in self.excluded)
        return {label: (value, u) for label, value, u in (*used, *excluded)}

    def all_correlations(self) -> Floats:
        """The matrix r of the values in use and then the excluded ones."""
        matrix = np.eye(self.n + len(self.excluded))
        if self.correlation is not None:
            matrix[: self.n, : self.n] = self.correlation
        for place, each in enumerate(self.excluded, self.n):
            if each.correlations:
                matrix[place] = matrix[:, place] = each.correlations
        return matrix

    def to_frame(self) -> pd.DataFrame:
        """One row a measurement: label, value, uncertainty, and any further columns."""
        import pandas as pd

        columns = {"label": self.labels, "value": self.values, "uncertainty": self.uncertainties}
        if self.degrees_of_freedom is not None:
            columns["dof"] = self.degrees_of_freedom
        for covariate in self.design.covariates if self.design else ():
            entries = np.array(covariate.entries, float if covariate.kind == "number" else object)
            columns.setdefault(covariate.name, entries)
        return pd.DataFrame(columns)

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(index=False, max_rows=40, float_format="{:.12g}".format)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Arrays come back writeable from a pickle.
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        self.__dict__.update(state)

    def __len__(self) -> int:
        return self.n

    def __repr__(self) -> str:
        kind = "independent" if self.correlation is None else "correlated"
        name = f" {self.name!r}" if self.name else ""
        unit = f" in {self.unit}" if self.unit else ""
        fit = f", {len(self.design.names)} coefficients" if self.design else ""
        return f"<Measurements{name}: {self.n} {kind} values{unit}{fit}>"


def changed(data: Measurements, **changes: Any) -> Measurements:
    """`data`, with other values of some arguments."""
    kept = inspect.signature(Measurements).parameters.keys() - {"values", "covariance"}
    return Measurements(data.exact_values, **{name: getattr(data, name) for name in kept} | changes)


def require_measurements(data: object) -> None:
    """Explain the likeliest slip of a new user: passing a path or a table."""
    if not isinstance(data, Measurements):
        raise InputError(
            f"Expected Measurements, not {type(data).__name__}. "
            "Read files, frames and bundled sets with darkbayes.read_measurements first."
        )


def _frozen(numbers: ArrayLike) -> Floats:
    array = np.array(numbers, dtype=float)
    array.flags.writeable = False
    return array


def _as_list(items: Iterable[Any], what: str, n: int | None = None) -> list[Any]:
    if isinstance(items, str | bytes | Mapping | Set) or not np.iterable(items):
        raise InputError(f"The {what} must be a list or an array, with one entry a measurement.")
    entries = list(items)
    if n is not None and len(entries) != n:
        raise InputError(f"There are {n} values but {len(entries)} {what}. Give one for each.")
    return entries


def _require_one_order(labels: Sequence[str], *arguments: Any) -> None:
    """Arguments go by position, so pandas objects must not name the same rows in other orders."""
    axes = [
        [str(name) for name in axis] for given in arguments for axis in getattr(given, "axes", [])
    ]
    for first, second in itertools.combinations([list(labels), *axes], 2):
        if first != second and sorted(first) == sorted(second):
            raise InputError(
                "The labels, values, uncertainties and matrix name the same rows in different "
                "orders. Put them in one order, or use read_measurements, which matches by label."
            )


def distinct_labels(labels: Iterable[object] | None, n: int) -> tuple[str, ...]:
    """The labels as text; the second "NPL" becomes "NPL (2)"."""
    given = range(1, n + 1) if labels is None else _as_list(labels, "labels", n)
    names = [str(label) for label in given]
    taken, seen = set(names), Counter[str]()
    for index, name in enumerate(names):
        seen[name] += 1
        if seen[name] > 1:
            while f"{name} ({seen[name]})" in taken:
                seen[name] += 1
            names[index] = f"{name} ({seen[name]})"
    return tuple(names)


def _numbers(items: list[Any], what: str, labels: Sequence[str]) -> tuple[Decimal, ...]:
    numbers = []
    for index, item in enumerate(items):
        try:
            if isinstance(item, np.integer):
                item = int(item)
            number = Decimal(item if isinstance(item, str | int | Decimal) else _scalar(item))
        except (InvalidOperation, TypeError, ValueError):
            number = Decimal("NaN")
        if not number.is_finite() or number.copy_abs() > _LARGEST:
            raise InputError(
                f"The {what} in {row_name(index, labels)} is {item}, which is not a number between "
                f"{-_LARGEST:g} and {_LARGEST:g}. Correct it or leave the row out."
            )
        numbers.append(number)
    return tuple(numbers)


def _scalar(item: Any) -> float:
    if np.ndim(item) or np.iscomplexobj(item):
        raise TypeError
    return float(item)


def _uncertainties(uncertainties: Iterable[Any], labels: Sequence[str]) -> Floats:
    given = _numbers(_as_list(uncertainties, "uncertainties", len(labels)), "uncertainty", labels)
    for index, number in enumerate(given):
        if number < _SMALLEST:
            remedy = (
                "An uncertainty must be positive: correct it or leave the row out."
                if number <= 0
                else f"That is below {_SMALLEST:g}: express the data in a smaller unit."
            )
            raise InputError(
                f"The uncertainty in {row_name(index, labels)} is {number:.6g}. {remedy}"
            )
    return _frozen([float(number) for number in given])


def _degrees_of_freedom(given: Iterable[Any] | None, labels: Sequence[str]) -> Floats | None:
    if given is None:
        return None
    numbers = []
    for index, item in enumerate(_as_list(given, "degrees of freedom", len(labels))):
        try:
            numbers.append(_scalar(item))
        except (TypeError, ValueError):
            numbers.append(np.nan)
        if not numbers[-1] > 0:
            raise InputError(
                f"The degrees of freedom in {row_name(index, labels)} are {item}. Give a positive "
                "number, or infinity for an uncertainty that is exactly known."
            )
    return _frozen(numbers)


def _offsets(exact: Sequence[Decimal], origin: Decimal, u: Floats, labels: Sequence[str]) -> Floats:
    offsets = _frozen([float(EXACT.subtract(x, origin)) for x in exact])
    if not offsets.any():
        raise InputError(
            f"All {len(exact)} values equal {float(origin):.15g}, so no pair can train the priors "
            "and there is no intrinsic Bayes factor. Give the values with more digits."
        )
    sizes = np.concatenate([u, [np.abs(offsets).max()]])
    if sizes.max() > 10.0**_MAX_DECADES * sizes.min():
        extreme = np.abs(offsets) if sizes.argmax() == len(u) else np.abs(np.log(u / np.median(u)))
        raise InputError(
            f"The scatter and the uncertainties span more than {_MAX_DECADES} decades; see "
            f"{row_name(int(extreme.argmax()), labels)}. Check that every row is in the same unit."
        )
    return offsets
