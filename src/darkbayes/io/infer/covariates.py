"""The columns that the user names as covariates."""

from collections.abc import Sequence
from dataclasses import replace

from darkbayes.core.covariates import looks_like_a_date
from darkbayes.io.infer.survey import Survey
from darkbayes.io.parsing.headings import ColumnRole
from darkbayes.io.plan import CovariateColumn
from darkbayes.io.table import Column


def named(survey: Survey) -> list[Column]:
    """Those of `covariate`, and then any more of `group`."""
    return list(dict.fromkeys([*survey.named("covariate"), *survey.named("group")]))


def numeric(survey: Survey, covariates: Sequence[Column]) -> list[Column]:
    """Those that hold numbers, and so share the table's decimal mark."""
    groups = survey.named("group")
    return [c for c in covariates if c not in groups and _holds_numbers(survey.sampled(c))]


def hide(survey: Survey, covariates: Sequence[Column]) -> Sequence[Column]:
    """Keep covariates from being taken for values or uncertainties, and give all the columns.

    One may still be the labels, or have a second role that an option gives it.
    """
    table, options = survey.table, survey.options
    others = [name for name in options.named_columns if options.named_columns.count(name) > 1]
    twice = {table.find(name, "covariate") for name in others if name in options.covariates}
    shown = [
        column
        for column in table.columns
        if column not in covariates
        or column in twice
        or (column.heading.role is ColumnRole.LABEL and not column.is_numeric)
    ]
    survey.table = replace(table, columns=shown)
    return table.columns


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
    return tuple(
        CovariateColumn(
            column, survey.numbers(column) if column in numeric else None, column in groups
        )
        for column in covariates
    )
