"""Which columns hold the uncertainty, and in what form."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from darkbayes.core.errors import InputError
from darkbayes.io import vocabulary as names
from darkbayes.io.headings import Role
from darkbayes.io.options import Options, option
from darkbayes.io.table import Column, Table, names_of


@dataclass(frozen=True)
class Spread:
    """Where the uncertainty is.

    Attributes:
        form: "errors" are components to add in quadrature; an "interval" has both its limits in
            one cell; "bounds" are a lower and an upper column, of limits or of offsets.
        terms: The column of each component, or its lower and its upper column. The value's own
            column is among them if its cells have errors.
    """

    form: Literal["errors", "variance", "interval", "bounds"]
    terms: tuple[tuple[Column, ...], ...]

    @property
    def columns(self) -> list[Column]:
        """Every column of every term."""
        return [column for term in self.terms for column in term]


def choose_spread(table: Table, value: Column, options: Options) -> Spread | None:
    """The uncertainty that `options` name, or else the most direct one that the table has."""
    if options.variance is not None:
        return Spread("variance", ((table.find(options.variance, "variance"),),))
    if options.lower is not None and options.upper is not None:
        pair = table.find(options.lower, "lower"), table.find(options.upper, "upper")
        return Spread("bounds", (pair,))
    if options.uncertainty:
        return _named(table, value, options)
    if value.has_errors:
        return _in_cells(table, value)
    finders = [_standard, _variance, _expanded, _relative, _limits]
    if options.coverage_factor is not None:
        finders.insert(0, _expanded)
    if options.relative not in (None, "no"):
        finders.insert(0, _relative)
    is_ratio = options.log or (options.log is None and value.heading.says(names.RATIOS))
    if is_ratio or options.ci_level is not None or options.bounds is not None:
        finders.insert(0, _limits)
    return next(filter(None, (find(table, value) for find in finders)), None)


def _named(table: Table, value: Column, options: Options) -> Spread:
    columns = [table.find(name, "uncertainty") for name in options.uncertainty]
    if len(set(columns)) < len(columns) or (value in columns and not value.has_errors):
        raise table.error(f"{option('uncertainty')} names a column that is already in use.")
    if len(columns) == 1 and _holds_intervals(columns[0]):
        return Spread("interval", ((columns[0],),))
    return Spread("errors", _terms(columns))


def _holds_intervals(column: Column) -> bool:
    return any(reading.limits for reading in column.readings)


def _in_cells(table: Table, value: Column) -> Spread:
    if _holds_intervals(value):
        return Spread("interval", ((value,),))
    if _is_scatter(table, value):
        raise _scatter_error(table, value)
    components = _filled(table, value, Role.COMPONENT)
    if rivals := [c for c in _filled(table, value, Role.UNCERTAINTY) if _is_standard(c)]:
        raise _doubt(table, [value, *rivals, *components])
    if components and any(len(reading.errors) > 1 for reading in value.readings):
        raise _doubt(table, [value, *components])
    return Spread("errors", ((value,), *_terms(components)))


def _filled(table: Table, value: Column, role: Role) -> list[Column]:
    """Columns in `role`, without those that hold only text, such as "error type"."""
    return [
        column
        for column in table.having(role)
        if column is not value
        and not _is_of_another(table, value, column)
        and (column.readings or len(column.heading.words) == 1)
        and (column.sample or not any(other.readings for other in table.having(role)))
    ]


def _is_of_another(table: Table, value: Column, column: Column) -> bool:
    """Whether `column` names another column than `value` in brackets, as u(Pb) does beside Cd."""
    named = set(re.findall(r"\(([^()]+)\)", column.name)) - {value.heading.unit}
    if not named or _symbol(value) in named:
        return False
    return any(_symbol(c) in named for c in table.having(Role.UNKNOWN, Role.VALUE) if c.is_numeric)


def _symbol(column: Column) -> str:
    return re.split(r" ?[(\[/]", column.name)[0]


def _is_relative(column: Column) -> bool:
    return column.heading.says(names.RELATIVE)


def _is_expanded(column: Column) -> bool:
    heading = column.heading
    return heading.expanded or heading.level is not None or heading.coverage not in (None, 1)


def _is_standard(column: Column) -> bool:
    return not (_is_expanded(column) or _is_relative(column))


def _terms(columns: Sequence[Column]) -> tuple[tuple[Column, ...], ...]:
    """`columns` with the two sides of each asymmetric error put together."""
    groups: defaultdict[object, list[Column]] = defaultdict(list)
    for column in columns:
        stem = column.heading.stem
        groups[stem if column.heading.side else column].append(column)
    terms: list[tuple[Column, ...]] = []
    for group in groups.values():
        if sorted(column.heading.side or "" for column in group) == ["lower", "upper"]:
            terms.append(tuple(sorted(group, key=lambda column: column.heading.side or "")))
        else:
            terms += [(column,) for column in group]
    return tuple(terms)


def _doubt(table: Table, columns: Sequence[Column]) -> InputError:
    which = f"which of {names_of(columns)} give" if columns[1:] else f"that {columns[0]} gives"
    return table.error(
        f"it is not clear {which} the uncertainty. Name the column "
        f"with {option('uncertainty')}; several named are added in quadrature."
    )


def _one_of(table: Table, value: Column, columns: Sequence[Column]) -> Spread | None:
    """The only term among `columns`, or the one that is named as the total or for the value."""
    terms = _terms([column for column in columns if column.heading.is_about(value.heading)])
    key = value.heading.key
    partner = {"yi": ("sei",), "te": ("sete",)}.get(key, ())
    for fitting in (
        terms,
        [term for term in terms if term[0].heading.says(names.TOTAL)],
        [term for term in terms if term[0].heading.says(partner, (key,))],
        [term for term in terms if term[0].heading.says(("se", "sem", "stderr", "standarderror"))],
        [term for term in terms if term[0].heading.unit == value.heading.unit != ""],
    ):
        if len(fitting) == 1 and (len(fitting[0]) == 2 or not fitting[0][0].heading.side):
            return Spread("errors", (fitting[0],))
    if columns:
        raise _doubt(table, columns)
    return None


def _standard(table: Table, value: Column) -> Spread | None:
    components = _filled(table, value, Role.COMPONENT)
    # "Total" alone is the sum of components where there are some, and a head count elsewhere.
    columns = [
        column
        for column in _filled(table, value, Role.UNCERTAINTY)
        if _is_standard(column) and (components or column.heading.key != "total")
    ]
    if not columns:
        terms = _terms(components)
        if any(len(term) == 1 and term[0].heading.side for term in terms):
            raise _doubt(table, components)
        others = [c for c in table.having(Role.UNKNOWN) if c.is_numeric and c.index > value.index]
        if terms and others:
            table.grid.remarks.append(
                f"Not counted as components of the uncertainty: {names_of(others)}. If they are, "
                f"name every component with {option('uncertainty')}."
            )
        return Spread("errors", terms) if terms else None
    if components and not any(column.heading.says(names.TOTAL) for column in columns):
        kinds = {column.heading.says(names.STATISTICAL) for column in components}
        if len(kinds) < 2:
            raise _doubt(table, [*columns, *components])
    spread = _one_of(table, value, columns)
    if spread is None:
        return None
    column = spread.columns[0]
    if _is_scatter(table, column):
        if other := _variance(table, value):
            return other
        raise _scatter_error(table, column)
    # Comparison reports also list u(d) of degrees of equivalence, and the scatter of replicates.
    rivals = [c for c in _filled(table, value, Role.UNCERTAINTY) if _is_expanded(c)]
    heading = column.heading
    of_another = heading.argument and heading.unit.casefold() not in (value.heading.key, "x", "xi")
    if rivals and (of_another or heading.says(names.DEVIATION)):
        raise _doubt(table, [column, *rivals])
    return spread


def _is_scatter(table: Table, column: Column) -> bool:
    """Whether `column` is a standard deviation beside the size of its sample."""
    is_deviation = column.heading.says(names.DEVIATION) or column.heading.key == "std"
    return is_deviation and any(map(_is_sample_size, table.columns))


def _is_sample_size(column: Column) -> bool:
    if column.heading.key == "total":
        return column.is_numeric and all(r.value == int(r.value or 0) for r in column.readings)
    return column.heading.role is Role.BOOKKEEPING and column.heading.says(names.SIZES)


def _scatter_error(table: Table, column: Column) -> InputError:
    return table.error(
        f"beside a sample size, {column} looks like the scatter of single observations, not the "
        "uncertainty of their mean. Add a column 'se' with sd/√n, or, if it is the uncertainty, "
        f"name it with {option('uncertainty')}."
    )


def _variance(table: Table, value: Column) -> Spread | None:
    columns = [column for column in _filled(table, value, Role.VARIANCE) if column.readings]
    if len(columns) > 1:
        raise table.error(
            f"the variances may be in any of {names_of(columns)}. Name their column with "
            f"{option('variance')}."
        )
    return Spread("variance", ((columns[0],),)) if columns else None


def _expanded(table: Table, value: Column) -> Spread | None:
    columns = _filled(table, value, Role.UNCERTAINTY)
    return _one_of(table, value, [c for c in columns if _is_expanded(c) and not _is_relative(c)])


def _relative(table: Table, value: Column) -> Spread | None:
    columns = [c for c in _filled(table, value, Role.UNCERTAINTY) if _is_relative(c)]
    return _one_of(table, value, [c for c in columns if not _is_expanded(c)] or columns)


def _limits(table: Table, value: Column) -> Spread | None:
    pairs = [term for term in _terms(_filled(table, value, Role.BOUND)) if len(term) == 2]
    singles = [(c,) for c in _filled(table, value, Role.INTERVAL) if c.readings]
    terms = [*pairs, *singles]
    own = [term for term in terms if term[0].heading.stem == value.heading.key]
    fitting = own or [term for term in terms if not term[0].heading.stem]
    if len(fitting) == 1:
        (term,) = fitting
        if len(term) == 2:
            return Spread("bounds", (term,))
        return Spread("interval" if _holds_intervals(term[0]) else "errors", (term,))
    if len(fitting) > 1:
        raise table.error(
            f"there are several intervals: {names_of([c for term in fitting for c in term])}. "
            f"Name the columns of one with {option('lower')} and {option('upper')}."
        )
    return None
