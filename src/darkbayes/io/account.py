"""A plan in words: the one line that every command prints, and a line for each column."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from darkbayes.core.text import counted, printable
from darkbayes.io.apply import MeasuredTable, Oddity, label_of
from darkbayes.io.formats.grid import Row, listing, quoted
from darkbayes.io.plan import ComputedEffect, ReadingPlan, TermForm, UncertaintyTerm
from darkbayes.io.table import Column, names_of

_UNUSED = "not used"


class ColumnUse(NamedTuple):
    """What a plan makes of one column."""

    column: Column
    role: str
    scale: str
    evidence: str

    @property
    def may_be_covariate(self) -> bool:
        """Whether the column is a covariate, or is free to become one."""
        return self.role == _UNUSED or self.role.endswith("covariate")


def column_uses(plan: ReadingPlan) -> list[ColumnUse]:
    """Every column of the table, in its order."""
    roles: dict[Column | None, tuple[str, str]] = {
        plan.label: ("label", ""),
        plan.flag: ("rows to use", ""),
        plan.freedom: ("degrees of freedom", ""),
        plan.units: ("unit", ""),
    }
    roles.update(dict.fromkeys(plan.checks, ("check", "")))
    quantity = plan.quantity
    if isinstance(quantity, ComputedEffect):
        for role, numbers in quantity.inputs.items():
            roles[numbers.column] = role, ""
    else:
        value, scale = quantity.value.column, ["its logarithm is taken"] * quantity.log
        roles[value] = "value", ", ".join(scale)
        for term in quantity.terms:
            for column, role in zip(term.columns, _roles(term, len(quantity.terms)), strict=True):
                own = column == value
                roles[column] = "value and " * own + role, ", ".join([*scale * own, *_scale(term)])
            if isinstance(term.coverage, Column):
                roles[term.coverage] = "coverage factor", ""
    for covariate in plan.covariates:
        other, how = roles.get(covariate.column, ("", ""))
        roles[covariate.column] = f"{other} and covariate" if other else "covariate", how
    evidence = {**plan.evidence, **dict.fromkeys(plan.checks, "agrees with the uncertainty")}
    return [
        ColumnUse(column, *roles.get(column, (_UNUSED, "")), evidence.get(column, ""))
        for column in plan.table.columns
    ]


def plan_lines(plan: ReadingPlan) -> list[str]:
    """The columns as a table. Those that are not used, for no special reason, share one line."""
    uses = column_uses(plan)
    passed = [use.column for use in uses if use.role == _UNUSED and not use.evidence]
    rows = [(str(use.column), *use[1:]) for use in uses if use.column not in passed]
    lines = aligned([("column", "read as", "scale", "evidence"), *rows], left=4)
    return lines + [f"Other columns: {names_of(passed, most=40)}."] * bool(passed)


def aligned(rows: Sequence[Sequence[str]], left: int) -> list[str]:
    """Rows of cells as lines. The first `left` columns are flush left, and the others right."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    styles = [f"{'<' if index < left else '>'}{width}" for index, width in enumerate(widths)]
    return ["   ".join(map(format, row, styles)).rstrip() for row in rows]


def left_out(plan: ReadingPlan, measured: MeasuredTable) -> Mapping[str, Sequence[Row]]:
    """The rows that are not in use, by the reason."""
    reasons = {"for a missing number": measured.skipped, **plan.rows.left_out}
    return {reason: rows for reason, rows in reasons.items() if rows}


def describe_left_out(plan: ReadingPlan, measured: MeasuredTable) -> str:
    """The same as a clause, with their places, and the labels of those that lack a number."""
    labels = listing([quoted(label) for row in measured.skipped if (label := label_of(plan, row))])
    return ", ".join(
        f"{counted(len(rows), 'row')} {reason} ({plan.table.grid.places(rows)}"
        f"{f': {labels}' if labels and rows is measured.skipped else ''})"
        for reason, rows in left_out(plan, measured).items()
    )


def summary(plan: ReadingPlan, measured: MeasuredTable, correlations: str) -> str:
    """One sentence on how the table was read. `correlations` is a clause about those."""
    grid, clauses = plan.table.grid, [counted(len(measured.rows), "row"), *reading(plan)]
    if others := describe_left_out(plan, measured):
        clauses.append(f"left out {others}")
    if unused := [use.column for use in column_uses(plan) if use.role == _UNUSED]:
        clauses.append(f"{_UNUSED}: {names_of(unused, most=6)}")
    form = ", ".join([*grid.form, *_notation(plan)])
    where = f"{grid.origin} ({form})" if form else grid.origin
    return f"Read {where}: {'; '.join(filter(None, [*clauses, correlations]))}."


def reading(plan: ReadingPlan) -> list[str]:
    """The clauses of `summary` that say what the columns are taken for."""
    quantity = plan.quantity
    clauses = [f"label {plan.label}" if plan.label else "labelled by number"]
    if isinstance(quantity, ComputedEffect):
        inputs = [f"{role} {numbers.column}" for role, numbers in quantity.inputs.items()]
        clauses.append(f"{quantity.effect.title} from {', '.join(inputs)}")
    else:
        value = quantity.value.column
        terms = listing([_phrase(term, value) for term in quantity.terms])
        clauses += [
            f"value {'the logarithm of ' * quantity.log}{value}",
            f"uncertainty {terms or 'from the covariance matrix'}"
            + ", added in quadrature" * (len(quantity.terms) > 1),
        ]
    if plan.checks:
        clauses.append(f"checked against {names_of(plan.checks)}")
    if plan.freedom:
        clauses.append(f"degrees of freedom {plan.freedom}")
    if plan.covariates:
        clauses.append(f"covariates {names_of(covariate.column for covariate in plan.covariates)}")
    return clauses


def remarks(plan: ReadingPlan, measured: MeasuredTable) -> list[str]:
    """What else the user should know about the file, the plan and single rows."""
    grid = plan.table.grid
    found = [*grid.remarks, *plan.remarks]
    for oddity in Oddity:
        # JSON holds its numbers as text, so they lose no digits.
        if oddity is not Oddity.FLOAT or "JSON" not in grid.form:
            rows = [each.row for each in measured.rows if oddity in each.oddities]
            found += [oddity.value.format(grid.places(rows))] * bool(rows)
    freedom = zip(measured.rows, measured.freedom or (), strict=False)
    if rows := [each.row for each, number in freedom if math.isnan(number)]:
        found.append(
            f"The degrees of freedom in {plan.freedom} were not kept, since there is no positive "
            f"number in {grid.places(rows)}."
        )
    counts = Counter(filter(None, measured.labels))
    if repeated := [quoted(label) for label, count in counts.items() if count > 1]:
        found.append(f"Repeated labels were numbered (2), (3), …: {listing(repeated)}.")
    bare = [
        each.row for each, label in zip(measured.rows, measured.labels, strict=True) if not label
    ]
    if bare and plan.label:
        found.append(f"Rows without a label were used, and numbered: {grid.places(bare)}.")
    return found


def _roles(term: UncertaintyTerm, terms: int) -> list[str]:
    if term.form is TermForm.VARIANCE:
        return ["variance"]
    if term.form is not TermForm.ERROR:
        return ["lower limit", "upper limit"] if len(term.cells) == 2 else ["interval"]
    name = "uncertainty" if terms == 1 else "source"
    return [f"{name}, down", f"{name}, up"] if len(term.cells) == 2 else [name]


def _scale(term: UncertaintyTerm) -> list[str]:
    correlated = [f"ρ = {term.correlation:g}"] if term.correlation is not None else []
    return [*term.scale, *correlated]


def _phrase(term: UncertaintyTerm, value: Column) -> str:
    names = " and ".join(map(str, term.columns))
    if term.form is TermForm.ERROR:
        opening = "in the cells of " * (value in term.columns)
    else:
        opening = (
            "the square root of " if term.form is TermForm.VARIANCE else "half the interval in "
        )
    scale = ", ".join(_scale(term))
    return f"{opening}{names} {scale if term.correlation is None else f'({scale})'}".strip()


def _notation(plan: ReadingPlan) -> list[str]:
    if isinstance(plan.quantity, ComputedEffect):
        return next(iter(plan.quantity.inputs.values())).notation.words
    return plan.quantity.value.notation.words
