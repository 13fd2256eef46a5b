"""Trying a reading on the rows, by the same step that later applies the plan.

Two statements of one uncertainty are compared as far as their printed digits allow.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from darkbayes.io.apply import CellFault, measure, read_cell, read_limits, read_number
from darkbayes.io.formats.grid import Row
from darkbayes.io.plan import NumberColumn, StatedValue, TermForm, UncertaintyTerm

#: How a table's 95% interval may differ from ±1.96 standard errors, as ratios. It may use Student's
#: t with 4 degrees of freedom, or with 1 if the row has very few observations. If its level is not
#: stated, it may also be a 90% interval.
STUDENT, STUDENT_OF_FEW, NINETY = 2.78 / 1.96, 12.71 / 1.96, 1.64 / 1.96
# Two formulas for one standard error, such as Hedges' and Cohen's, differ by less than this.
_ALIKE = 1.1


class TrialSize(NamedTuple):
    """A standard uncertainty, and the logarithm of the factor by which rounding may be off."""

    u: float
    rounding: float

    def allows(self, other: "TrialSize", least: float = 1, most: float = 1) -> bool:
        """Whether `other` is between `least` and `most` times as large."""
        slack = math.log(_ALIKE) + math.hypot(self.rounding, other.rounding)
        return math.log(least) - slack <= math.log(other.u / self.u) <= math.log(most) + slack


def sizes(stated: StatedValue, rows: Sequence[Row]) -> dict[int, TrialSize]:
    """The uncertainty by the number of its row, for the rows that give one."""
    found, term = {}, stated.terms[0]
    for row in rows:
        with suppress(CellFault):
            measured, share = measure(stated, row), 0.0
            if term.is_interval:
                is_log = stated.log or term.form is TermForm.RATIO_INTERVAL
                ends = [rounding(e) / (float(e) if is_log else 1) for e in read_limits(term, row)]
                share = sum(ends) / 2 / float(measured.written)
            else:
                with suppress(CellFault):
                    size = read_number(term.cells[0], row)
                    share = rounding(size) / abs(float(size or 1))
            root = 2 if term.form is TermForm.VARIANCE else 1
            found[row.number] = TrialSize(
                measured.uncertainty, -math.log1p(-min(share, 0.5)) / root
            )
    return found


def enclosure(
    value: NumberColumn, interval: UncertaintyTerm, row: Row
) -> tuple[Decimal, Decimal, Decimal] | None:
    """The lower limit, the value and the upper limit in `row`; none if it has no interval."""
    with suppress(CellFault):
        (lower, upper), x = read_limits(interval, row), read_cell(value, row).value
        if x is not None and float(lower) < float(upper) and math.isfinite(float(upper - lower)):
            return lower, x, upper
    return None


def rounding(number: Decimal) -> float:
    """Half a unit of the last digit."""
    return float(Decimal(5).scaleb(int(number.as_tuple().exponent) - 1))
