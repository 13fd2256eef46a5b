"""A grid as labelled values with standard uncertainties, and the account of how it was read."""

from collections import Counter
from dataclasses import dataclass
from decimal import Context, Decimal, localcontext

from darkbayes.core.errors import InputError
from darkbayes.io import intervals
from darkbayes.io.columns import Columns, choose_columns
from darkbayes.io.conversion import Uncertainties, Values, from_errors, from_variances
from darkbayes.io.grid import Grid, Row, Typed, counted, listing, quoted
from darkbayes.io.headings import Role
from darkbayes.io.labels import clean_label
from darkbayes.io.layout import locate
from darkbayes.io.notation import glance, is_missing
from darkbayes.io.options import Options, option
from darkbayes.io.selection import Selection, describe_left_out, select_rows
from darkbayes.io.spread import Spread
from darkbayes.io.table import Table, names_of

# Twice the digits of a float, for conversions. Values are only rounded by a logarithm.
_ARITHMETIC = Context(prec=34)
# A float holds nearly 16 digits; an uncertainty in the last two of them is mostly rounding.
_FLOAT_RESOLUTION = Decimal("1e-14")


@dataclass(frozen=True)
class Entries:
    """The measurements of a table, before correlations are added.

    Attributes:
        uncertainties: None if the table has none, which a covariance matrix can make up for.
        scales: Those in which the file may give covariances, by name, each with the factors that
            take an uncertainty from there to the scale of `uncertainties`.
        unused_labels: Those of the rows that were left out.
        account: How the table was read, as the clauses of one sentence.
    """

    table: Table
    rows: list[Row]
    labels: list[str]
    values: list[Decimal]
    uncertainties: list[Decimal] | None
    scales: dict[str, list[Decimal]]
    unit: str
    unused_labels: frozenset[str]
    account: list[str]
    degrees_of_freedom: list[float] | None
    log: bool


def interpret(grid: Grid, options: Options) -> Entries:
    """Find the table in `grid`, its columns and its rows, and convert their numbers."""
    table = locate(grid, options.named_columns)
    columns = choose_columns(table, options)
    selection = select_rows(table, columns, options)
    left_out = describe_left_out(selection)
    if len(selection.rows) < 3:
        raise table.error(
            f"only {counted(len(selection.rows), 'row')} to use"
            f"{f', after leaving out {left_out}' * bool(left_out)}. At least 3 measurements are "
            "needed: two train the priors and the rest compare the models."
        )
    with localcontext(_ARITHMETIC):
        values = _values(selection, columns, options)
        numbers, u, log = values.numbers, None, False
        if columns.spread:
            numbers, u, log = _convert(selection, values, columns.spread, options)
            _check(selection, values, u, log=log)
        elif options.log:
            raise no_uncertainties(table)
        scales = _covariance_scales(values, u, log=log) if u else {}
    labels = [label or str(position) for position, label in enumerate(selection.labels, 1)]
    _remark_on(selection, columns, log=log)
    others = [row for rows in selection.left_out.values() for row in rows]
    label = columns.label
    return Entries(
        table,
        selection.rows,
        labels,
        numbers,
        u.numbers if u else None,
        scales,
        f"log {values.unit or values.column.heading.key.upper()}".strip() if log else values.unit,
        frozenset(clean_label(row.cell(label.index)).lstrip("-") for row in others if label),
        _account(selection, columns, u, left_out, log=log),
        _degrees_of_freedom(selection, columns),
        log,
    )


def _degrees_of_freedom(selection: Selection, columns: Columns) -> list[float] | None:
    """Few analyses use them, so a cell that cannot be read costs the column and not the run."""
    if columns.freedom is None:
        return None
    numbers = []
    for position in range(len(selection.rows)):
        text = selection.text(position, columns.freedom)
        if is_missing(text) or text.casefold().lstrip("+") in ("inf", "infinity", "infinite", "∞"):
            numbers.append(float("inf"))
        elif (reading := glance(text)) and reading.value and reading.value > 0:
            numbers.append(float(reading.value))
        else:
            selection.table.grid.remarks.append(
                f"The degrees of freedom in {columns.freedom} were not read: {quoted(text)} in "
                f"{selection.table.grid.places([selection.rows[position]])} is no positive number."
            )
            return None
    return numbers


def no_uncertainties(table: Table) -> InputError:
    """The error for a table in which no uncertainties were found."""
    return table.error(
        f"none of the columns {names_of(table.columns, most=30)} seems to hold the uncertainties. "
        f"Name theirs with {option('uncertainty')} or {option('variance')}, or confidence limits "
        f"with {option('lower')} and {option('upper')}."
    )


def _values(selection: Selection, columns: Columns, options: Options) -> Values:
    column = columns.value
    readings, numbers = [], []
    for position in range(len(selection.rows)):
        reading = selection.reading(position, column)
        if reading.value is None:
            text = quoted(selection.text(position, column))
            raise selection.error(position, column, f"{text} is not a value. Correct it.")
        readings.append(reading)
        numbers.append(reading.value)
    unit = selection.cell_unit(column, readings)
    if options.relative == "percent" and readings[0].loose_percent:
        unit = ""
    if columns.unit:
        units = [selection.text(position, columns.unit) for position in range(len(readings))]
        first = next((text for text in units if not is_missing(text)), "")
        for position, text in enumerate(units):
            if text != first and not is_missing(text):
                message = f"{quoted(text)} differs from {quoted(first)}. Use one unit in all rows."
                raise selection.error(position, columns.unit, message)
        unit = unit or first
    unit = unit or column.heading.unit or selection.table.grid.metadata.get("unit", "")
    return Values(column, readings, numbers, unit)


def _convert(
    selection: Selection, values: Values, spread: Spread, options: Options
) -> tuple[list[Decimal], Uncertainties, bool]:
    """The values and their standard uncertainties, and whether both are on the log scale."""
    limits = intervals.read_limits(selection, values, spread, options)
    log = intervals.wants_log(selection, values, spread, limits, options)
    numbers = intervals.logarithms(selection, values) if log else values.numbers
    if limits:
        if options.relative not in (None, "no"):
            raise selection.table.error(f"{option('relative')} does not apply to limits.")
        u = intervals.from_limits(selection, numbers, limits, spread, options, log=log)
        return numbers, u, log
    if spread.form == "variance":
        if options.coverage_factor is not None or options.ci_level is not None:
            raise selection.table.error("a variance has no coverage factor or confidence level.")
        u = from_variances(selection, values, spread.columns[0])
        if options.relative not in (None, "no"):
            if options.relative != "fraction":
                raise selection.table.error("a relative variance can only be a fraction.")
            u.numbers = [size * abs(x) for size, x in zip(u.numbers, values.numbers, strict=True)]
            u.text += " relative to the value"
    else:
        u = from_errors(selection, values, spread, options)
        u.text += ", as offsets from the value" * (spread.form == "bounds")
    if log and not (
        options.relative is None and intervals.is_logarithmic(u.columns[0].heading.words)
    ):
        u.numbers = [size / x for size, x in zip(u.numbers, values.numbers, strict=True)]
        u.text += ", over the value for the log scale"
    return numbers, u, log


def _covariance_scales(values: Values, u: Uncertainties, *, log: bool) -> dict[str, list[Decimal]]:
    """A covariance may go with the values, or with the uncertainties as they are written."""
    of_values = [1 / x if log else Decimal(1) for x in values.numbers]
    of_errors = [size / written for size, written in zip(u.numbers, u.written, strict=True)]
    return {str(values.column): of_values, f"the uncertainties in {u.columns[0]}": of_errors}


def _check(selection: Selection, values: Values, u: Uncertainties, *, log: bool) -> None:
    for position, size in enumerate(u.numbers):
        if size <= 0:
            message = "the uncertainty is 0. It must be positive: correct it or leave the row out."
            raise selection.error(position, u.columns[0], message)
    grid = selection.table.grid
    if not log and any(
        size < abs(x) * _FLOAT_RESOLUTION
        and len(x.as_tuple().digits) <= 17
        and isinstance(selection.text(position, values.column), Typed)
        and "JSON" not in grid.form
        for position, (x, size) in enumerate(zip(values.numbers, u.numbers, strict=True))
    ):
        grid.remarks.append(
            "The values were stored as floats, whose 15 to 16 digits barely reach their "
            "uncertainties. Store them as text, or as differences from a reference."
        )


def _remark_on(selection: Selection, columns: Columns, *, log: bool) -> None:
    grid = selection.table.grid
    if log:
        grid.remarks.append(
            f"{columns.value} is analysed on the log scale: results are natural logarithms, and "
            "exp() turns them back into ratios."
        )
    errors = columns.spread.columns if columns.spread and columns.spread.form == "errors" else []
    for column in errors:
        if column.heading.role is Role.VARIANCE:
            grid.remarks.append(
                f"{column} was read as an uncertainty. If it is a variance, name it with "
                f"{option('variance')} instead."
            )
    counts = Counter(filter(None, selection.labels))
    if repeated := [quoted(label) for label, count in counts.items() if count > 1]:
        grid.remarks.append(f"Repeated labels were numbered (2), (3), …: {listing(repeated)}.")
    bare = [row for row, label in zip(selection.rows, selection.labels, strict=True) if not label]
    if bare and columns.label:
        grid.remarks.append(f"Rows without a label were used, and numbered: {grid.places(bare)}.")


def _account(
    selection: Selection, columns: Columns, u: Uncertainties | None, left_out: str, *, log: bool
) -> list[str]:
    used = [columns.label, columns.value, columns.flag, columns.unit, *(u.columns if u else [])]
    used.append(columns.freedom)
    unused = [column for column in selection.table.columns if column not in used]
    clauses = [
        counted(len(selection.rows), "row"),
        f"label {columns.label}" if columns.label else "labelled by number",
        f"value {'the logarithm of ' * log}{columns.value}",
        f"uncertainty {u.text}" if u else "uncertainty from the covariance matrix",
        f"degrees of freedom {columns.freedom}" if columns.freedom else "",
        f"left out {left_out}" if left_out else "",
        f"not used: {names_of(unused, most=6)}" if unused else "",
    ]
    return list(filter(None, clauses))
