"""Which column holds the labels, the values and the include flag."""

import re
from dataclasses import dataclass

from darkbayes.io import vocabulary as names
from darkbayes.io.headings import Role
from darkbayes.io.options import Options, option
from darkbayes.io.spread import Spread, choose_spread
from darkbayes.io.table import Column, Table, names_of

_DATE = re.compile(r"[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}.*")


@dataclass(frozen=True)
class Columns:
    """The columns in use. `spread` is none if the table has no uncertainties."""

    label: Column | None
    value: Column
    spread: Spread | None
    flag: Column | None
    freedom: Column | None
    unit: Column | None

    @property
    def numeric(self) -> list[Column]:
        """Those from which the value and its uncertainty come."""
        return list(dict.fromkeys([self.value, *(self.spread.columns if self.spread else [])]))


def choose_columns(table: Table, options: Options) -> Columns:
    """The columns that `options` name; for the rest, those that leave no doubt.

    Raises:
        InputError: Several columns would fit, or none.
    """
    if not table.has_header and options.value is None:
        return _by_position(table, options)
    flag = _flag(table, options)
    value = _value(table, options, flag)
    spread = choose_spread(table, value, options)
    taken = [value, flag, *(spread.columns if spread else [])]
    freedom = next((c for c in table.having(Role.FREEDOM) if c not in taken), None)
    if options.dof is not None:
        freedom = table.find(options.dof, "dof")
    unit = next((c for c in table.having(Role.UNIT) if c not in taken and not c.is_numeric), None)
    return Columns(_label(table, options, [*taken, unit]), value, spread, flag, freedom, unit)


def _by_position(table: Table, options: Options) -> Columns:
    """Rows of [label,] value, uncertainty [, degrees of freedom], as in the Consensus Builder."""
    flag = _flag(table, options)
    infinite = [c for c in table.columns[2:] if "inf" in map(str.casefold, c.sample)]
    label = _label(table, options, [flag, *infinite])
    numeric = [c for c in table.columns if c.is_numeric or c in infinite]
    numeric = [column for column in numeric if column not in (label, flag)]
    named = bool(options.uncertainty) or options.variance is not None or options.lower is not None
    if numeric and not named and not numeric[0].holds_years:
        value, *rest = numeric
        if value.has_errors and not rest:
            return Columns(label, value, choose_spread(table, value, options), flag, None, None)
        if len(rest) == 1 and rest[0].has_errors and value.counts_rows:
            spread = choose_spread(table, rest[0], options)
            return Columns(label or value, rest[0], spread, flag, None, None)
        plain = not any(column.has_errors for column in numeric)
        if plain and (len(rest) == 1 or (len(rest) == 2 and _ends_in_freedom(value, rest[1]))):
            freedom = rest[1] if len(rest) == 2 else None
            return Columns(label, value, Spread("errors", ((rest[0],),)), flag, freedom, None)
        if not rest:
            return Columns(label, value, None, flag, None, None)
    raise table.error(
        "there is no header, and the rows are not plainly label, value, uncertainty and degrees "
        f"of freedom. Add a header, or give {option('value')} and {option('uncertainty')} the "
        "numbers of their columns."
    )


def _ends_in_freedom(first: Column, third: Column) -> bool:
    """Whether three numbers are value, uncertainty and degrees of freedom beyond doubt."""
    freedom = [reading.value or 0 for reading in third.readings]
    whole = all(number == int(number) for number in freedom)
    may_be_an_id = first.counts_rows or (all(map(str.isdecimal, first.sample)) and not whole)
    least = 1 if whole else 2
    return min(freedom, default=least) >= least and not may_be_an_id and not third.holds_years


def _flag(table: Table, options: Options) -> Column | None:
    if options.include is not None:
        if options.include == "all" and not any(c.name == "all" for c in table.columns):
            return None
        return table.find(options.include, "include")
    flags = []
    for column in table.having(Role.INCLUDE, Role.EXCLUDE):
        known = sum(cell.casefold() in (*names.TRUE, *names.FALSE) for cell in column.sample)
        surely = column.heading.says(("include", "included", "exclude", "excluded"))
        if known > len(column.sample) / 2 or (surely and column.sample):
            flags.append(column)
    if len(flags) > 1:
        raise table.error(
            f"{names_of(flags)} may each say which rows to use. Name one with "
            f"{option('include')}, or use every row with {option('include', 'all')}."
        )
    return flags[0] if flags else None


def _value(table: Table, options: Options, flag: Column | None) -> Column:
    if options.value is not None:
        return table.find(options.value, "value")
    spoken_for = [flag]
    for keyword in ("label", "variance", "lower", "upper"):
        if (name := getattr(options, keyword)) is not None:
            spoken_for.append(table.find(name, keyword))
    errors = [table.find(name, "uncertainty") for name in options.uncertainty]
    spoken_for += [column for column in errors if not column.has_errors]
    free = [column for column in table.columns if column not in spoken_for]
    called_so = [
        column
        for column in free
        if column.heading.role is Role.VALUE
        and (column.is_numeric or column.heading.key not in names.VALUES_OR_LABELS)
    ]
    unnamed = [column for column in free if _may_be_value(column, table)]
    with_errors = [c for c in free if c.has_errors and c.is_numeric and c not in called_so]
    numeric = [column for column in called_so if column.is_numeric]
    # A lone x or y may be any variable, so it does not outrank other columns of numbers.
    if len(numeric) == 1 and numeric[0].heading.key in ("x", "y", "beta"):
        if numeric[0].heading.key == "beta":
            unnamed = [c for c in unnamed if not c.heading.says(names.STATISTICS)]
        numeric = [c for c in numeric if not c.holds_years] + unnamed
        called_so = []
    candidates = numeric or called_so or with_errors or unnamed
    plainest = [c for c in candidates if c.heading.key in ("value", "yi", "te")]
    if len(plainest) == 1 or len(candidates) == 1:
        return (plainest or candidates)[0]
    if candidates:
        raise table.error(
            f"the values may be in any of {names_of(candidates)}. Name their column with "
            f"{option('value')}."
        )
    raise table.error(
        f"none of the columns {names_of(table.columns, most=30)} seems to hold the values. Name "
        f"their column with {option('value')}."
    )


def _may_be_value(column: Column, table: Table) -> bool:
    is_index = not column.name and column is table.columns[0]
    return (
        column.heading.role is Role.UNKNOWN
        and column.is_numeric
        and not (is_index or column.holds_years or column.counts_rows)
    )


def _label(table: Table, options: Options, taken: list[Column | None]) -> Column | None:
    if options.label is not None:
        return table.find(options.label, "label")
    free = [column for column in table.columns if column not in taken and column.sample]
    called_so = sorted(
        (
            column
            for column in table.having(Role.LABEL)
            if column not in taken and any(row.cell(column.index) for row in table.rows)
        ),
        key=lambda column: names.LABELS.index(column.heading.key),
    )
    texts = [
        column
        for column in free
        if not column.is_numeric
        and column.heading.role not in (Role.INTERVAL, Role.FREEDOM)
        and not _DATE.fullmatch(column.sample[0])
    ]
    distinct = [column for column in texts if len(set(column.sample)) == len(column.sample)]
    index = [c for c in free[:1] if table.has_header and not c.name and c.index == 0]
    # "Method" and "source" name the rows only if no column before them does.
    sure = [c for c in called_so if c.heading.key not in ("method", "source", "ref", "reference")]
    return next(iter([*sure, *distinct, *called_so, *texts, *index]), None)
