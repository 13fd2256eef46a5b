"""The plan for each of the sets that one table holds.

A set's plan is inferred from its own rows, as under `where`. So one set may be in another unit or
on another scale than the next. There are two exceptions. The decimal mark is settled for the whole
table, since a few rows often cannot show it. And where the table leaves nothing to decide, its one
plan serves every set that it fits, which is several times faster.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from darkbayes.core.errors import InputError
from darkbayes.io.apply import MeasuredTable, apply
from darkbayes.io.formats.grid import Row
from darkbayes.io.infer import infer_plan, notation
from darkbayes.io.infer.survey import Survey
from darkbayes.io.options import ReadingOptions
from darkbayes.io.parsing.headings import ColumnRole
from darkbayes.io.parsing.notation import CellNotation, is_missing
from darkbayes.io.plan import ReadingPlan, RowChoice, StatedValue, UncertaintyTerm
from darkbayes.io.table import Column, DataTable


class CommonRows(NamedTuple):
    """The rows that are in no set, and are about all: notes, and a budget's correlations."""

    notes: list[Row]
    correlations: list[Row]


class SetPlanner:
    """For the sets of `table`, which the columns `by` name.

    `every_row` includes those that `where` left out, since correlations may name their labels.
    """

    def __init__(
        self,
        table: DataTable,
        by: Sequence[Column],
        options: ReadingOptions,
        common: CommonRows,
        every_row: Sequence[Row],
    ) -> None:
        # Hidden, a column that names the sets is not taken for the labels or the values.
        self._hidden = {c.index for c in by if not _has_another_role(c, table, options)}
        columns = [column for column in table.columns if column.index not in self._hidden]
        self._table = replace(table, columns=columns, other_sets=every_row)
        self._options, self._common = options, common
        self._notations: dict[tuple[Column, ...], CellNotation | None] = {}
        self._plain: ReadingPlan | None = None
        apart = {row.number for row in (*common.notes, *common.correlations)}
        with contextlib.suppress(InputError):
            plan = self._infer(self._shown([r for r in table.rows if r.number not in apart]))
            self._plain = plan if _is_plain(plan) else None
        used, units = (self._plain.rows.used, self._plain.units) if self._plain else ((), None)
        self._in_plain = {r.number for r in used if not (units and is_missing(r.cell(units.index)))}

    def read(self, rows: Sequence[Row]) -> tuple[ReadingPlan, MeasuredTable]:
        """The plan for the set that has these `rows`, and its measurements."""
        rows = self._shown(rows)
        if self._plain and all(row.number in self._in_plain for row in rows):
            with contextlib.suppress(InputError):  # as when this set is in another unit
                plan = replace(self._plain, rows=RowChoice(rows, {}, []))
                if not (measured := apply(plan, rows)).skipped:
                    return plan, measured
        plan = self._infer(rows)
        return plan, apply(plan, plan.rows.used)

    def _shown(self, rows: Sequence[Row]) -> list[Row]:
        cells = (["" if i in self._hidden else c for i, c in enumerate(row.cells)] for row in rows)
        return [Row(row.number, own) for row, own in zip(rows, cells, strict=True) if any(own)]

    def _infer(self, rows: Sequence[Row]) -> ReadingPlan:
        part = self._table.keeping(sorted([*rows, *self._common.correlations]), self._common.notes)
        return infer_plan(part, self._options, self._notation)

    def _notation(self, columns: tuple[Column, ...]) -> CellNotation | None:
        if columns not in self._notations:
            survey, self._notations[columns] = Survey(self._table, self._options), None
            with contextlib.suppress(InputError):
                notation.choose_mark(survey, columns)
                self._notations[columns] = survey.notation
        return self._notations[columns]


def _is_plain(plan: ReadingPlan) -> bool:
    """Whether it takes a value and its uncertainties as written, and passes over no numbers."""
    stated = plan.quantity
    if not isinstance(stated, StatedValue) or plan.transform or plan.remarks or plan.covariates:
        return False
    errors = [column for term in stated.terms for column in term.columns]
    used = {stated.value.column, *errors, plan.label, plan.flag, plan.freedom, plan.units}
    return (
        not stated.value.column.has_errors
        and all(t == UncertaintyTerm(t.form, t.cells) and not t.is_interval for t in stated.terms)
        and all(c in used or c.holds_years or not c.readings for c in plan.table.columns)
        and not plan.table.called("transform")
    )


def _has_another_role(column: Column, table: DataTable, options: ReadingOptions) -> bool:
    named = (
        table.find(name, keyword)
        for keyword in options.column_keywords
        for name in options.texts(keyword)
        if (keyword, name) != ("include", "all")
    )
    return column.heading.role is ColumnRole.UNIT or column in named
