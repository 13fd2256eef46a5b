"""Whether values are logarithms of ratios or Fisher's z, so that results can be turned back."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

from darkbayes.core.measurements import Transform
from darkbayes.io.apply import CellFault, measure
from darkbayes.io.effects import EFFECTS
from darkbayes.io.formats.grid import Row
from darkbayes.io.infer.raw import recognised_inputs
from darkbayes.io.infer.survey import Survey
from darkbayes.io.parsing import vocabulary as names
from darkbayes.io.parsing.headings import parse_heading
from darkbayes.io.plan import ComputedEffect, StatedValue
from darkbayes.io.table import Column

# A few rows are enough to recognise a formula, and two decimals to match it.
_ROWS, _MATCH = 20, 0.01


def find_transform(survey: Survey, stated: StatedValue, unit: str) -> Transform | None:
    """What the plan, the names or other columns show the values to be."""
    table, column = survey.table, stated.value.column
    if stated.log or survey.is_log_ratio:
        return "log"
    said = [column.name, unit, *(c.sample[0] for c in table.called("transform") if c.sample)]
    for heading in map(parse_heading, said):
        if heading.key == "log" or (
            heading.is_logarithm and heading.says(names.RATIOS, ("ratio",))
        ):
            return None if heading.says(("10", "2")) else "log"
        if heading.says(("fisherz", "fishersz", "fishers", "zcor", "zr")):
            return "fisher-z"
    rows = [row for row in table.rows[: 10 * _ROWS] if column.number(row) is not None][:_ROWS]
    for effect in (effect for effect in EFFECTS.values() if effect.transform):
        inputs = {role: survey.numbers(c) for role, c in recognised_inputs(table, effect).items()}
        computed = ComputedEffect(effect, inputs)
        if inputs and _matches(column, rows, lambda row, c=computed: float(measure(c, row).value)):
            return effect.transform

    def ratio(row: Row) -> float:
        return math.exp(measure(stated, row).value)

    for other in table.columns:
        if other.heading.is_ratio and _matches(other, rows, ratio):
            return "log"
        is_size = "z" in column.heading.words and other.heading.says(names.SIZES) and stated.terms
        if is_size and _matches(
            other, rows, lambda row: 3 + measure(stated, row).uncertainty ** -2
        ):
            return "fisher-z"
    return None


def _matches(column: Column, rows: Sequence[Row], formula: Callable[..., float]) -> bool:
    """Whether `formula` gives the numbers of `column` in most of `rows`."""
    count = 0
    for row in rows:
        with suppress(CellFault, OverflowError):
            if (number := column.number(row)) is not None:
                count += abs(formula(row) - number) <= _MATCH * max(1, abs(number))
    return count > 0.8 * len(rows)
