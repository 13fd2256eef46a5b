"""The plan: every decision about a table, frozen before any number is converted.

A plan says which rows to use, what each column is, on what scale it is written, and why we
believe so. Its columns and scales do not depend on its rows, so it serves any other rows of the
same table as well.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from enum import Enum, auto

from darkbayes.core.measurements import Transform
from darkbayes.io.effects import EffectSize
from darkbayes.io.formats.grid import Row
from darkbayes.io.parsing.notation import CellNotation
from darkbayes.io.table import Column, DataTable


@dataclass(frozen=True)
class NumberColumn:
    """A column of numbers, with the notation and the unit that all its cells are written in."""

    column: Column
    notation: CellNotation
    unit: str = ""


class TermForm(Enum):
    """The way in which a table states an uncertainty."""

    ERROR = auto()
    VARIANCE = auto()
    INTERVAL = auto()
    #: The limits of a ratio, beside a value that is its logarithm already.
    RATIO_INTERVAL = auto()


@dataclass(frozen=True)
class UncertaintyTerm:
    """One source of uncertainty, and what turns its cells into a standard uncertainty.

    That is the size as written, times 10^power, times |value| if it is relative, and divided by
    the coverage factor. The standard error of a logarithm is a relative uncertainty.

    Attributes:
        cells: Its column, or its lower and its upper column. The value's own column may be one.
        last_digits: The size counts units of the value's last digit.
        coverage: The coverage factor, or the column that holds it.
        correlation: That of this source between any two rows, if it was stated.
        scale: The conversions in words, each with its reason.
    """

    form: TermForm
    cells: tuple[NumberColumn, ...]
    power: int = 0
    relative: bool = False
    last_digits: bool = False
    coverage: Decimal | Column = Decimal(1)
    correlation: float | None = None
    scale: tuple[str, ...] = ()

    @property
    def is_interval(self) -> bool:
        """Whether the cells are limits."""
        return self.form in (TermForm.INTERVAL, TermForm.RATIO_INTERVAL)

    @property
    def columns(self) -> list[Column]:
        """The columns of `cells`."""
        return [numbers.column for numbers in self.cells]


@dataclass(frozen=True)
class StatedValue:
    """A column of values, whose `terms` add in quadrature. With `log`, logarithms are analysed."""

    value: NumberColumn
    terms: tuple[UncertaintyTerm, ...]
    log: bool = False


@dataclass(frozen=True)
class ComputedEffect:
    """An effect size, and the column for each of its `inputs`."""

    effect: EffectSize
    inputs: Mapping[str, NumberColumn]


@dataclass(frozen=True)
class CovariateColumn:
    """A column of the design. Without `numbers`, its cells are taken as text: dates or groups.

    Attributes:
        date_form: One of `dates.FORMS`, if the cells are dates that are not written YYYY-MM-DD.
    """

    column: Column
    numbers: NumberColumn | None
    as_groups: bool
    date_form: str | None


@dataclass(frozen=True)
class RowChoice:
    """The rows in use, and the others by the reason for which they are not.

    Attributes:
        excluded: Those of `left_out` that are measurements which the file itself excludes.
    """

    used: Sequence[Row]
    left_out: Mapping[str, Sequence[Row]]
    excluded: Sequence[Row]


@dataclass(frozen=True)
class ReadingPlan:
    """How to read `table`.

    Attributes:
        units: The column that names the unit in each row.
        checks: Columns that state the uncertainty again, and were found to agree.
        skip_missing: Rows that lack a number are set aside, and not refused.
        evidence: Why each column was taken for what it is, or was passed over.
        remarks: What else the user should know, a sentence each.
    """

    table: DataTable = field(repr=False)
    rows: RowChoice = field(repr=False)
    quantity: StatedValue | ComputedEffect
    label: Column | None
    flag: Column | None
    freedom: Column | None
    units: Column | None
    covariates: Sequence[CovariateColumn]
    checks: Sequence[Column]
    unit: str
    transform: Transform | None
    skip_missing: bool
    evidence: Mapping[Column, str]
    remarks: Sequence[str]
