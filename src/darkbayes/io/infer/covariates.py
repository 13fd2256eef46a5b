"""The columns that the user names as covariates."""

from collections.abc import Sequence
from dataclasses import replace

from darkbayes.core.covariates import looks_like_a_date
from darkbayes.io.infer.survey import Survey
from darkbayes.io.parsing import dates
from darkbayes.io.parsing.headings import ColumnRole
from darkbayes.io.parsing.notation import is_missing
from darkbayes.io.plan import CovariateColumn
from darkbayes.io.table import Column, DataTable


def named(survey: Survey) -> list[Column]:
    """Those of `covariate`, and then any more of `group`."""
    return list(dict.fromkeys([*survey.named("covariate"), *survey.named("group")]))


def numeric(survey: Survey, covariates: Sequence[Column]) -> list[Column]:
    """Those that hold numbers, and so share the table's decimal mark."""
    groups = survey.named("group")
    return [c for c in covariates if c not in groups and _holds_numbers(survey.sampled(c))]


def hide(survey: Survey, covariates: Sequence[Column]) -> Sequence[Column]:
    """Keep covariates from being taken for values or uncertainties, by hiding them.

    Returns all the columns, for `restore`. A covariate stays visible if it may be the labels, if an
    option gives it a second role, or if it is the table's only uncertainty, as in a test for
    small-study effects.
    """
    table, options = survey.table, survey.options
    if not covariates:
        return table.columns
    keywords = [key for key in options.column_keywords if key not in ("covariate", "group")]
    kept = {c for key in keywords for name in options.texts(key) for c in _found(table, name, key)}
    kept |= {column for column in table.having(ColumnRole.LABEL) if not column.is_numeric}
    spreads = table.having(ColumnRole.UNCERTAINTY, ColumnRole.VARIANCE)
    if (
        len(spreads) == 1
        and not table.having(ColumnRole.BOUND, ColumnRole.INTERVAL)
        and not options.effect
    ):
        kept.add(spreads[0])
    shown = [column for column in table.columns if column not in covariates or column in kept]
    survey.table = replace(table, columns=shown)
    return table.columns


def _found(table: DataTable, name: str, keyword: str) -> list[Column]:
    return [] if (keyword, name) == ("include", "all") else [table.find(name, keyword)]


def restore(survey: Survey, columns: Sequence[Column]) -> None:
    """Undo `hide`."""
    if len(columns) > len(survey.table.columns):
        survey.table = replace(survey.table, columns=columns).keeping(survey.table.rows)


def _holds_numbers(column: Column) -> bool:
    return column.is_numeric and not any(map(looks_like_a_date, column.sample))


def planned(
    survey: Survey, covariates: Sequence[Column], numeric: Sequence[Column]
) -> tuple[CovariateColumn, ...]:
    """How the cells of each are read."""
    groups = survey.named("group")
    survey.remarks += [
        f"{column} holds numbers and not dates, so its slope is per unit of them, not per year."
        for column in numeric
        if column.heading.key == "date"
    ]
    return tuple(
        CovariateColumn(
            column,
            survey.numbers(column) if column in numeric else None,
            as_groups=column in groups,
            date_form=None if column in (*numeric, *groups) else _date_form(survey, column),
        )
        for column in covariates
    )


def _date_form(survey: Survey, column: Column) -> str | None:
    cells = {row.cell(column.index) for row in survey.table.rows}
    if form := dates.form_of([cell for cell in cells if not is_missing(cell)]):
        survey.remarks.append(f"The dates in {column} were read as {dates.FORMS[form]}.")
    return form
