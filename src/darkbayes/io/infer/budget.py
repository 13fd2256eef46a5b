"""Uncertainty budgets: which columns are sources, and how each is correlated between rows."""

import math
import re
from collections.abc import Mapping, Sequence
from statistics import median

from darkbayes.io.formats.grid import Row, quoted
from darkbayes.io.infer.survey import Survey
from darkbayes.io.limits import MAX_CORRELATED, require_within
from darkbayes.io.parsing import vocabulary as names
from darkbayes.io.parsing.headings import ColumnRole
from darkbayes.io.parsing.notation import glance, is_number
from darkbayes.io.refusal import option, remedy
from darkbayes.io.table import Column, names_of

#: The correlation of each source; under None, that of all others.
Correlations = Mapping[Column | None, float]

_RHO = re.compile(r"(?:rho|ρ|r(?=$)|[ck]orr(?:el(?:ations?)?)?)(?![^\W\d_]).*", re.I)
# Is a further column one more source of uncertainty? We compare its size with the total of the
# known sources. Up to 2 times that total, a name such as "lumi" is taken for a source. Above 5
# times it is taken for another quantity, and above 20 times so is any name. In between, we ask.
_COMPARABLE, _LARGER, _FAR_LARGER = 2, 5, 20


def is_correlation_row(row: Row) -> bool:
    """Whether `row` is labelled as the correlations of a budget."""
    label = next((cell for cell in row.cells if cell and not is_number(cell)), "")
    return _RHO.fullmatch(label) is not None


def take_correlations(survey: Survey, value: Column) -> Correlations:
    """Each source's correlation, from a row labelled rho and from --rho, which overrides it."""
    table, settings = survey.table, survey.options.texts("rho")
    rows = {
        next(cell for cell in row.cells if cell and not is_number(cell)): row
        for row in table.rows
        if is_correlation_row(row) and value.number(row) in (None, 0, 1)
        if any(map(is_number, row.cells)) and survey.options.include != "all"
    }
    chosen = [label for label in rows if label in settings] or list(rows)
    if len(chosen) > 1:
        raise table.refusal(
            f"{len(chosen)} rows give correlations, but only one such row can be used. For "
            f"correlations that differ from pair to pair, give {option('correlations')} a matrix.",
            *(remedy(f"To use {quoted(label)}", rho=[label, *settings]) for label in chosen[:3]),
        )
    stated: list[tuple[Column | None, str]] = [
        (column, rows[label].cell(column.index) + "%" * ("%" in label))
        for label in chosen
        for column in table.columns
        if column != value and not column.counts_rows and is_number(rows[label].cell(column.index))
    ]
    for setting in (setting for setting in settings if setting not in rows):
        name, _, number = setting.rpartition("=")
        stated.append((table.find(name, "rho") if name else None, number.strip()))
    survey.leave_out("of correlations", list(rows.values()))
    if stated:
        require_within(len(table.rows), MAX_CORRELATED, "correlated rows", table.grid.origin)
    return {column: _coefficient(survey, column, text) for column, text in stated}


def _coefficient(survey: Survey, column: Column | None, text: str) -> float:
    reading = glance(text.replace(",", ".").replace("%%", "%"))
    number = float(reading.value) if reading and reading.value is not None else math.nan
    number /= 100 if reading and reading.unit == "%" else 1
    if not abs(number) <= 1:
        raise survey.table.refusal(
            f"the correlation of {column or 'the sources'} is {quoted(text)}. Give a number "
            f"between -1 and 1, in the row of correlations or with {option('rho')}."
        )
    return number


def sources(
    survey: Survey, value: Column, sure: Sequence[Column], rho: Correlations
) -> list[Column]:
    """The columns that are sources: the `sure` ones and any more. In doubt, the user is asked."""
    table = survey.table
    sides = {column.index > value.index for column in sure} or {True}
    others = [
        column
        for column in table.columns
        if column not in (value, *sure, *survey.named("label"), *survey.raw_data)
        and _may_be_source(column)
        and (column in rho or ((column.index > value.index) in sides and not _is_other(column)))
    ]
    others = [column for column in others if not _is_sum(column, [*sure, *others])]
    found, doubtful = [*sure], []
    for column in others:
        is_source = column in rho or _is_source(column, value, sure)
        if is_source:
            found.append(column)
        elif is_source is None:
            doubtful.append(column)
        elif not column.is_blank:
            survey.evidence[column] = "too large, or of another unit, to be an uncertainty"
            survey.remarks.append(
                f"{column} was not counted as a source of uncertainty. If it is one, name every "
                f"source with {option('uncertainty')}."
            )
    if doubtful:
        raise survey.table.refusal(
            f"{names_of(doubtful)} may add to the uncertainty in {names_of(found)}. Name "
            f"every source with {option('uncertainty')}. Give the correlation of each between rows "
            f"in a row labelled rho, or as in --rho {table.name_for(doubtful[0])}=1.",
            remedy(
                "If all are sources, and the rows are independent",
                uncertainty=[table.name_for(column) for column in (*found, *doubtful)],
            ),
            remedy("If they are not", uncertainty=[table.name_for(column) for column in found]),
        )
    return sorted(found, key=lambda column: column.index)


def _may_be_source(column: Column) -> bool:
    role, is_whole = column.heading.role, all(number.is_integer() for number in column.numbers)
    if not column.is_numeric or column.holds_years or column.heading.says(names.TOTAL):
        return False
    if role in (
        ColumnRole.BOOKKEEPING,
        ColumnRole.LABEL,
    ):  # "Method" and "sample size" can name sources.
        return not (is_whole or column.heading.says(names.WEIGHT, ("pvalue", "pval")))
    return role in (
        ColumnRole.UNKNOWN,
        ColumnRole.VALUE,
        ColumnRole.COMPONENT,
        ColumnRole.UNCERTAINTY,
        ColumnRole.BOUND,
    )


def _is_other(column: Column) -> bool:
    """Whether `column` is a confidence limit, an index, a test statistic or a relative total."""
    heading = column.heading
    is_share = heading.says(names.RELATIVE) and not heading.subject
    return (
        heading.says(names.CONFIDENCE)
        or column.counts_rows
        or heading.key in names.STATISTICS
        or is_share
    )


def _is_sum(column: Column, columns: Sequence[Column]) -> bool:
    """Whether a column called "uncertainty" is the others in quadrature, to within rounding."""
    rows = zip(column.numbers, *(c.numbers for c in columns if c != column), strict=False)
    is_plain = column.heading.role is ColumnRole.UNCERTAINTY and not column.heading.subject
    return is_plain and all(math.isclose(u, math.hypot(*rest), rel_tol=0.05) for u, *rest in rows)


def _is_source(column: Column, value: Column, sure: Sequence[Column]) -> bool | None:
    """None where neither the name nor the size tells."""
    unit = column.heading.unit
    if column.is_blank or (re.search(r"-1|⁻¹|1/|^[fpn]b$", unit) and unit != value.heading.unit):
        return False
    size, of_value = _size(column), _size(value)
    total = math.hypot(*map(_size, sure))
    is_complete = len({each.heading.says(names.STATISTICAL) for each in sure}) == 2
    if column.heading.says(names.DOUBTFUL_SOURCES):
        is_short = not column.heading.says(("luminosity",)) or column.heading.says(
            names.UNCERTAINTY
        )
        if is_short and size <= _COMPARABLE * total and size < of_value / 2:
            return True
        return False if is_complete and size > _LARGER * total else None
    if column.heading.role is ColumnRole.UNCERTAINTY or not sure:
        return None
    is_whole = all(number.is_integer() for number in column.numbers)
    if is_complete and size > (_COMPARABLE if is_whole else _FAR_LARGER) * total:
        return False
    return False if size > max(of_value, _FAR_LARGER * total) else None


def _size(column: Column) -> float:
    return median([abs(number) for number in column.numbers if number] or [0.0])


def correlation_of(survey: Survey, source: Sequence[Column], rho: Correlations) -> float | None:
    """That of the source in one column, or in two. Statistical errors are independent."""
    for column in (*source, None):
        if column in rho:
            return rho[column]
    if not rho:
        return None
    if source[0].heading.says(names.STATISTICAL):
        return 0.0
    settings, name = survey.options.texts("rho"), survey.table.name_for(source[0])
    raise survey.table.refusal(
        f"the correlation of {source[0]} between rows is not given, unlike that of other sources.",
        remedy("If it is common to all rows", rho=[*settings, f"{name}=1"]),
        remedy("If all such sources are independent", rho=[*settings, "0"]),
    )
