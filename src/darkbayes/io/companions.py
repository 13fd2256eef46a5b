"""What comes with the values in use: the values that are excluded, and a budget's sources."""

import math
from pathlib import Path

from darkbayes.core.companions import BudgetSource, ExcludedValue
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import distinct_labels
from darkbayes.io.apply import MeasuredTable, apply
from darkbayes.io.correlations import correlations_of
from darkbayes.io.correlations.covariance import Correlated
from darkbayes.io.formats.grid import Row
from darkbayes.io.options import ReadingOptions
from darkbayes.io.plan import ReadingPlan, StatedValue


def budget_of(plan: ReadingPlan, measured: MeasuredTable, found: Correlated) -> list[BudgetSource]:
    """The sources of a budget, unless other correlations were `found` in place of its own."""
    terms = plan.quantity.terms if isinstance(plan.quantity, StatedValue) else ()
    if len(terms) < 2 or found.correlation is not measured.correlation or found.account:
        return []
    return [
        BudgetSource(
            " / ".join(column.name or f"column {column.index + 1}" for column in term.columns),
            tuple(float(row.sources[place]) for row in measured.rows),
            term.correlation or 0.0,
        )
        for place, term in enumerate(terms)
    ]


def excluded_of(
    plan: ReadingPlan,
    measured: MeasuredTable,
    labels: list[str],
    is_correlated: bool,
    options: ReadingOptions,
    path: Path | None,
) -> tuple[list[ExcludedValue], list[str]]:
    """The measurements that the file excludes, and remarks on them."""
    rows = [row for row in plan.rows.excluded if _is_measurement(plan, row)]
    remarks, n = [], len(labels)
    if unread := [row for row in plan.rows.excluded if row not in rows]:
        remarks.append(
            "Excluded rows without a value and its uncertainty get no degree of equivalence: "
            f"{plan.table.grid.places(unread)}."
        )
    if not rows:
        return [], remarks
    both = apply(plan, [*(each.row for each in measured.rows), *rows])
    own = [
        (label[1:].strip() if label.startswith(("-", "−")) else label) or str(place)
        for place, label in enumerate(both.labels[n:], n + 1)
    ]
    correlation = None
    if is_correlated:
        try:
            correlation = correlations_of(plan, both, [*labels, *own], options, path).correlation
        except InputError:
            remarks.append(
                "The correlations do not cover the excluded rows, whose degrees of equivalence "
                "take them as independent."
            )
    names = distinct_labels([*distinct_labels(labels, n), *own], len(both.rows))
    freedom = both.freedom or [math.inf] * len(both.rows)
    excluded = [
        ExcludedValue(
            names[place],
            each.value,
            each.uncertainty,
            math.inf if math.isnan(freedom[place]) else freedom[place],
            () if correlation is None else tuple(correlation[place].tolist()),
            tuple(map(str, each.covariates)),
        )
        for place, each in enumerate(both.rows[n:], n)
    ]
    return excluded, remarks


def _is_measurement(plan: ReadingPlan, row: Row) -> bool:
    try:
        return any(each.sources for each in apply(plan, [row]).rows)
    except InputError:
        return False
