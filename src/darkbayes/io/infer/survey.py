"""The findings about a table, which the steps of inference fill in until the plan is made."""

from collections import Counter
from dataclasses import dataclass, field

from darkbayes.io.formats.grid import Row
from darkbayes.io.options import ReadingOptions
from darkbayes.io.parsing.headings import ColumnRole
from darkbayes.io.parsing.notation import PLAIN, CellNotation
from darkbayes.io.plan import NumberColumn
from darkbayes.io.refusal import Refusal, flag
from darkbayes.io.table import Column, DataTable


@dataclass
class Survey:
    """A table on its way to a plan.

    Attributes:
        table: It loses rows as they are found not to be measurements.
        left_out: Those rows, by the reason.
        raw_data: Columns of counts or of arms, which hold no value or uncertainty themselves.
        is_log_ratio: The values are logarithms of ratios, as the ratios' limits beside them show.
        effect_advice: The refusal to raise if the table holds raw data and no effect size.
    """

    table: DataTable
    options: ReadingOptions
    notation: CellNotation = PLAIN
    left_out: dict[str, list[Row]] = field(default_factory=dict)
    raw_data: set[Column] = field(default_factory=set)
    effect_advice: Refusal | None = None
    is_log_ratio: bool = False
    checks: list[Column] = field(default_factory=list)
    evidence: dict[Column, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)

    @property
    def brings_correlations(self) -> bool:
        """Whether the file comes with a matrix, which may make up for missing uncertainties."""
        grid = self.table.grid
        return grid.correlations is not None or "correlations" in grid.metadata

    def named(self, keyword: str) -> list[Column]:
        """The columns that the option `keyword` names."""
        columns = [self.table.find(name, keyword) for name in self.options.texts(keyword)]
        self.evidence |= dict.fromkeys(columns, f"by {flag(keyword)}")
        return columns

    def having(self, *roles: ColumnRole) -> list[Column]:
        """The columns whose name gives them one of `roles`, but for raw data and edges of bins."""
        edges = (" LOW", " HIGH") if self.table.grid.is_hepdata else ()
        found = (column for column in self.table.having(*roles) if column not in self.raw_data)
        return [column for column in found if not column.name.endswith(edges)]

    def leave_out(self, reason: str, rows: list[Row]) -> None:
        """Take `rows` out of the table."""
        if rows:
            self.left_out.setdefault(reason, []).extend(rows)
            gone = {row.number for row in rows}
            self.table = self.table.keeping([r for r in self.table.rows if r.number not in gone])

    def sampled(self, column: Column) -> Column:
        """`column` with a sample of the rows that are left."""
        return self.table.columns[self.table.columns.index(column)]

    def numbers(self, column: Column, notation: CellNotation | None = None) -> NumberColumn:
        """`column` in the table's notation, with the unit that most of its cells carry."""
        column = self.sampled(column)
        units = Counter(r.unit for r in column.readings if r.value or r.errors)
        unit = max(units, key=units.__getitem__, default="")
        return NumberColumn(column, notation or self.notation, unit)
