"""Following a plan: from the cells of each row to a value and its standard uncertainty.

Nothing is decided here. A cell that does not fit the plan is refused, with its row.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Context, Decimal, localcontext
from enum import Enum

import numpy as np

from darkbayes.core.types import Floats
from darkbayes.io import effects
from darkbayes.io.formats.grid import UNSAVED, Row, Typed, clean_label, quoted
from darkbayes.io.parsing.dates import iso_date
from darkbayes.io.parsing.notation import (
    PLAIN,
    CellReading,
    NotationError,
    glance,
    is_missing,
    parse,
)
from darkbayes.io.plan import (
    ComputedEffect,
    CovariateColumn,
    NumberColumn,
    ReadingPlan,
    StatedValue,
    TermForm,
    UncertaintyTerm,
)
from darkbayes.io.refusal import Refusal, option, remedy
from darkbayes.io.table import Column

# Twice the digits of a float, for conversions. Stated values are only rounded by a logarithm.
_ARITHMETIC = Context(prec=34)
# The range of `Measurements`, checked here so that the message can name the line.
_SMALLEST, _LARGEST = Decimal("1e-100"), Decimal("1e100")
# An interval is lopsided if its two arms differ by more than this share of its width.
_LOPSIDED = Decimal("0.1")
# A float holds nearly 16 digits; an uncertainty in the last two of them is mostly rounding.
_FLOAT_RESOLUTION = Decimal("1e-14")
# No coverage factor is larger: Student's t for one degree of freedom at 99% is 64.
_LARGEST_COVERAGE = 100


class Oddity(Enum):
    """Something about a row that the user should know, as a sentence about the rows."""

    BLANK_SOURCE = "An empty source of uncertainty was taken as 0 in {}."
    ONE_SIDED = "A single error was taken for both sides in {}."
    ASYMMETRIC = "Asymmetric errors in {} were symmetrised to the mean of their two sides."
    LOPSIDED = "Intervals are not centred on the value in {}. Half their width was taken."
    ZERO_CELL = "A count is 0 in {}, so ½ was added to all four counts there."
    EMPTY_ARM = "An arm has no participants in {}. Such studies were kept, but compare nothing."
    NO_EVENTS = "Neither arm has an event in {}. Such studies were kept; some reviews omit them."
    FLOAT = (
        "The values in {} were stored as floats, whose 15 to 16 digits barely reach their "
        "uncertainties. Store them as text, or as differences from a reference."
    )


class CellFault(Exception):
    """A cell that does not fit the plan. If `missing`, it only lacks a number, and is no typo."""

    def __init__(self, column: Column, cause: str, *, missing: bool = False) -> None:
        super().__init__(cause)
        self.column, self.missing = column, missing


@dataclass(slots=True)
class MeasuredRow:
    """What one row gives, on the scale of the analysis.

    Attributes:
        sources: The standard uncertainty from each term of the plan. A budget may give it a sign.
        written: The size of the uncertainty before units, shares and factors were applied.
        covariates: Its entry in each covariate of the plan.
    """

    row: Row
    value: Decimal
    sources: list[Decimal] = field(default_factory=list)
    written: Decimal = Decimal(0)
    oddities: set[Oddity] = field(default_factory=set)
    covariates: Sequence[Decimal | str] = ()

    @property
    def uncertainty(self) -> float:
        """The sources added in quadrature."""
        return math.hypot(*self.sources)


@dataclass(frozen=True)
class MeasuredTable:
    """The rows that gave a measurement, with what goes with them, and the rows `skipped`.

    Attributes:
        labels: Empty where the file has none.
        freedom: The degrees of freedom; NaN where a cell holds no positive number.
        correlation: What the correlations of a budget's sources add up to.
    """

    rows: list[MeasuredRow]
    labels: list[str]
    freedom: list[float] | None
    correlation: Floats | None
    skipped: list[Row]


def apply(plan: ReadingPlan, rows: Sequence[Row]) -> MeasuredTable:
    """The measurements in `rows`, which are those that `plan` uses or any others of its table."""
    measured, skipped = [], []
    for row in rows:
        try:
            _require_one_unit(plan, row)
            found = measure(plan.quantity, row)
            found.covariates = [_covariate(covariate, row) for covariate in plan.covariates]
            measured.append(found)
        except CellFault as fault:
            if not (fault.missing and plan.skip_missing):
                raise _refusal(plan, row, fault) from None
            skipped.append(row)
    labels = [label_of(plan, each.row) for each in measured]
    column = plan.freedom
    freedom = [_freedom(each.row.cell(column.index)) for each in measured] if column else None
    return MeasuredTable(measured, labels, freedom, _correlation(plan, measured), skipped)


def label_of(plan: ReadingPlan, row: Row) -> str:
    """The label of `row`; empty if it has none."""
    return clean_label(row.cell(plan.label.index)) if plan.label else ""


def measure(quantity: StatedValue | ComputedEffect, row: Row) -> MeasuredRow:
    """The value and the uncertainty in one row.

    Raises:
        CellFault: The row gives none.
    """
    with localcontext(_ARITHMETIC):
        if isinstance(quantity, ComputedEffect):
            return _computed(quantity, row)
        return _stated(quantity, row)


def read_cell(numbers: NumberColumn, row: Row) -> CellReading:
    """What the cell of `row` says in the notation of its column."""
    column, text = numbers.column, row.cell(numbers.column.index)
    if text == UNSAVED:
        raise CellFault(
            column,
            "it is a formula whose result was not saved. Open the workbook in a spreadsheet "
            "program, recalculate it and save it again.",
        )
    if is_missing(text) or not any(map(str.isdigit, text)):
        found = f"{quoted(text)} is not a number" if text else "the cell is empty"
        raise CellFault(column, f"{found}. Fill it in.", missing=True)
    try:
        reading = parse(text, PLAIN if isinstance(text, Typed) else numbers.notation)
    except NotationError as error:
        mark = "point" if numbers.notation.mark == "." else "comma"
        other_mark = (
            f"does not fit the decimal {mark} or the notation of its column. Correct it, or name "
            f"the decimal mark with {option('decimal')}"
        )
        raise CellFault(
            column, f"{quoted(text)} {other_mark if glance(text) else error}."
        ) from None
    if reading.unit != numbers.unit and (reading.value or reading.errors):
        others = f"are in {quoted(numbers.unit)}" if numbers.unit else "are bare numbers"
        raise CellFault(
            column, f"it holds {quoted(text)}, but other rows {others}. Write all alike."
        )
    if reading.value is not None and abs(reading.value) > _LARGEST:
        raise CellFault(column, f"{quoted(text)} is larger than {_LARGEST:e}. Correct it.")
    return reading


def read_number(numbers: NumberColumn, row: Row) -> Decimal:
    """The single number in a cell."""
    reading = read_cell(numbers, row)
    if reading.value is None or reading.errors or reading.limits:
        text = quoted(row.cell(numbers.column.index))
        raise CellFault(numbers.column, f"{text} is not a single number. Correct it.")
    return reading.value


def read_limits(term: UncertaintyTerm, row: Row) -> tuple[Decimal, Decimal]:
    """The two ends of an interval, from one cell or two."""
    if len(term.cells) == 2:
        return read_number(term.cells[0], row), read_number(term.cells[1], row)
    if limits := read_cell(term.cells[0], row).limits:
        return limits
    text = quoted(row.cell(term.columns[0].index))
    raise CellFault(term.columns[0], f"{text} has no interval, unlike other rows.", missing=True)


def _computed(quantity: ComputedEffect, row: Row) -> MeasuredRow:
    study = {role: read_number(numbers, row) for role, numbers in quantity.inputs.items()}
    try:
        effect, variance = quantity.effect.formula(study)
    except effects.NotEstimable as fault:
        column = quantity.inputs[fault.role].column
        raise CellFault(column, f"{fault}. Correct it.", missing=not fault.faulty) from None
    measured = MeasuredRow(row, Decimal(repr(float(effect))), [variance.sqrt()], variance.sqrt())
    if not all(counts := effects.counts(study)):
        measured.oddities.add(Oddity.ZERO_CELL)
        if not (any(counts[:2]) and any(counts[2:])):
            measured.oddities.add(Oddity.EMPTY_ARM)
        elif not any(counts[::2]):
            measured.oddities.add(Oddity.NO_EVENTS)
    _require_uncertainty(measured, next(iter(quantity.inputs.values())).column)
    return measured


def _stated(quantity: StatedValue, row: Row) -> MeasuredRow:
    column = quantity.value.column
    x = read_cell(quantity.value, row).value
    if x is None:
        raise CellFault(column, f"{quoted(row.cell(column.index))} is not a value. Correct it.")
    if quantity.log and x <= 0:
        raise CellFault(column, f"{x} has no logarithm. Correct it.", missing=not x)
    measured = MeasuredRow(row, x.ln() if quantity.log else x)
    squares = Decimal(0)
    for term in quantity.terms:
        if term.is_interval:
            size = written = _half_width(term, x, measured, log=quantity.log)
        else:
            if term.form is TermForm.VARIANCE:
                written = _root(term, row)
            else:
                written = _error(term, quantity, measured)
            size = written.scaleb(int(x.as_tuple().exponent) if term.last_digits else term.power)
            if term.relative != quantity.log:
                size = size * abs(x) if term.relative else size / x
        measured.sources.append(size / _coverage(term, row))
        squares += written**2
    if quantity.terms:
        measured.written = squares.sqrt()
        _require_uncertainty(measured, quantity.terms[0].columns[0])
        is_float = isinstance(row.cell(column.index), Typed) and len(x.as_tuple().digits) <= 17
        if is_float and measured.uncertainty < abs(measured.value) * _FLOAT_RESOLUTION:
            measured.oddities.add(Oddity.FLOAT)
    return measured


def _root(term: UncertaintyTerm, row: Row) -> Decimal:
    variance = read_number(term.cells[0], row)
    if variance <= 0:
        cause = f"the variance is {variance}. It must be positive: correct it."
        raise CellFault(term.columns[0], cause, missing=not variance)
    return variance.sqrt()


def _error(term: UncertaintyTerm, quantity: StatedValue, measured: MeasuredRow) -> Decimal:
    """The errors in the cells of `term` in quadrature, each the mean of its two sides."""
    row, first = measured.row, term.columns[0]
    texts = [row.cell(column.index) for column in term.columns]
    sign = 1
    if len(quantity.terms) > 1 and set(texts) <= {"", "-", "–", "—"}:
        measured.oddities.add(Oddity.BLANK_SOURCE)
        return Decimal(0)
    if len(term.cells) == 2:
        # Tables of asymmetric errors give a symmetric one once: first, or as the upward one.
        filled = [
            cell for cell, text in zip(term.cells, texts, strict=True) if not is_missing(text)
        ]
        leftmost = min(term.cells, key=lambda numbers: numbers.column.index)
        sides = filled if filled in ([leftmost], [term.cells[1]]) else term.cells
        down, up = read_number(sides[0], row), read_number(sides[-1], row)
        errors: Sequence[tuple[Decimal, Decimal]] = [(abs(up), abs(down))]
        sign = -1 if up < 0 < down else 1
        measured.oddities.update([Oddity.ONE_SIDED] * (len(sides) == 1))
    elif first == quantity.value.column:
        if not (errors := read_cell(term.cells[0], row).errors):
            cause = f"{quoted(texts[0])} has no uncertainty, unlike other rows. Add it."
            raise CellFault(first, cause, missing=True)
    elif (reading := read_cell(term.cells[0], row)).value is None and reading.errors:
        errors = reading.errors
    else:
        size = read_number(term.cells[0], row)
        if size < 0 and (term.correlation is None or len(quantity.terms) == 1):
            raise CellFault(first, f"the uncertainty is {size}. It must be positive: correct it.")
        return size
    measured.oddities.update(Oddity.ASYMMETRIC for up, down in errors if up != down)
    return sign * sum((((up + down) / 2) ** 2 for up, down in errors), Decimal(0)).sqrt()


def _half_width(term: UncertaintyTerm, x: Decimal, measured: MeasuredRow, *, log: bool) -> Decimal:
    lower, upper = read_limits(term, measured.row)
    of_ratio = term.form is TermForm.RATIO_INTERVAL
    ends = lower, upper
    if log or of_ratio:
        if min(ends) <= 0:
            cause = f"the limit {min(ends)} has no logarithm. Give it with more digits."
            raise CellFault(term.columns[0], cause, missing=min(ends) == 0)
        ends = lower.ln(), upper.ln()
    if not ends[0] <= measured.value <= ends[1]:
        cause = f"the limits {lower} and {upper} do not enclose the value {x}. Correct them."
        raise CellFault(term.columns[0], cause)
    width = ends[1] - ends[0]
    if abs(ends[0] + ends[1] - 2 * measured.value) > _LOPSIDED * width:
        measured.oddities.add(Oddity.LOPSIDED)
    return width / 2


def _coverage(term: UncertaintyTerm, row: Row) -> Decimal:
    if isinstance(term.coverage, Decimal):
        return term.coverage
    # No coverage factor is in the thousands, so either mark is a decimal mark.
    text = row.cell(term.coverage.index)
    reading = glance(text.replace(",", "."))
    factor = reading.value if reading and not reading.unit else None
    if factor is None or not 1 <= factor < _LARGEST_COVERAGE:
        cause = f"{quoted(text)} is not a coverage factor. Give a number such as 2."
        raise CellFault(term.coverage, cause, missing=is_missing(text))
    return factor


def _require_uncertainty(measured: MeasuredRow, column: Column) -> None:
    if not any(measured.sources):
        cause = "the uncertainty is 0. It must be positive: correct it."
        raise CellFault(column, cause, missing=True)
    if not _SMALLEST <= measured.uncertainty <= _LARGEST:
        limits = f"{_SMALLEST:e} and {_LARGEST:e}"
        raise CellFault(column, f"the uncertainty is not between {limits}. Use another unit.")


def _require_one_unit(plan: ReadingPlan, row: Row) -> None:
    if plan.units and not is_missing(unit := row.cell(plan.units.index)):
        first = plan.units.sample[0]
        if unit != first:
            cause = f"{quoted(unit)} differs from {quoted(first)}. Use one unit in all rows."
            raise CellFault(plan.units, cause)


def _covariate(covariate: CovariateColumn, row: Row) -> Decimal | str:
    if is_missing(text := row.cell(covariate.column.index)):
        raise CellFault(covariate.column, "the covariate is missing. Fill it in.", missing=True)
    if covariate.date_form:
        if date := iso_date(text, covariate.date_form):
            return date
        raise CellFault(covariate.column, f"{quoted(text)} is not a date like the others.")
    return read_number(covariate.numbers, row) if covariate.numbers else clean_label(text)


def _freedom(text: str) -> float:
    if is_missing(text) or text.casefold().lstrip("+") in ("inf", "infinity", "infinite", "∞"):
        return math.inf
    reading = glance(text)
    return float(reading.value) if reading and reading.value and reading.value > 0 else math.nan


def _correlation(plan: ReadingPlan, rows: Sequence[MeasuredRow]) -> Floats | None:
    """r_ij = Σ_k ρ_k s_ik s_jk / u_i u_j, for sources k of size s_ik and correlation ρ_k."""
    terms = plan.quantity.terms if isinstance(plan.quantity, StatedValue) else ()
    rho = np.array([term.correlation or 0.0 for term in terms])
    if not rho.any() or not rows:
        return None
    shares = np.array([[float(size) / row.uncertainty for size in row.sources] for row in rows])
    matrix = (shares * rho) @ shares.T
    np.fill_diagonal(matrix, 1)
    return matrix


def _refusal(plan: ReadingPlan, row: Row, fault: CellFault) -> Refusal:
    label = label_of(plan, row)
    name = f"column {fault.column}" if fault.column.name else fault.column
    place = f"{plan.table.grid.where(row)}{f' ({label[:60]})' * bool(label)}, {name}"
    skip = [remedy("To leave out every such row", skip_missing=True)] * fault.missing
    return Refusal(f"{place}: {fault}", *skip, row=row.number)
