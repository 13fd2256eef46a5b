"""A table: named columns, what their cells look like, and the text around them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice

from darkbayes.io.formats.grid import CellGrid, Row, listing, quoted
from darkbayes.io.options import ColumnName
from darkbayes.io.parsing.headings import ColumnRole, Heading, parse_heading
from darkbayes.io.parsing.notation import CellReading, glance, is_missing, is_number
from darkbayes.io.parsing.statements import Statements, read_statements
from darkbayes.io.refusal import Refusal, Remedy, option

YEAR = re.compile(r"\(?(?:1[89]|20)[0-9]{2}(?:\.0)?\)?")
#: This many cells are enough to tell what a column or a row holds.
SAMPLE = 200


@dataclass(frozen=True)
class Column:
    """A column, with its first cells that are not missing as a sample of what it holds."""

    index: int
    name: str
    sample: tuple[str, ...] = field(default=(), compare=False, repr=False)

    @property
    def heading(self) -> Heading:
        """What the name says."""
        return parse_heading(self.name)

    @cached_property
    def readings(self) -> list[CellReading]:
        """What the sample's cells say. Their decimal mark is a guess."""
        return [reading for reading in map(glance, self.sample) if reading]

    @property
    def numbers(self) -> list[float]:
        """The sample's numbers, without their errors."""
        return [float(reading.value) for reading in self.readings if reading.value is not None]

    @property
    def is_numeric(self) -> bool:
        """Whether most cells are numbers, and not names like "2001 Smith" or "1990-91"."""
        units = Counter(r.unit for r in self.readings if r.value is not None)
        return max(units.values(), default=0) >= len(self.sample) / 2 > 0

    @property
    def is_blank(self) -> bool:
        """Whether there is no number but 0, with which programs fill the columns they skip."""
        return not any(r.value or r.errors or r.limits for r in self.readings)

    @property
    def has_errors(self) -> bool:
        """Whether cells give an uncertainty or an interval together with their number."""
        return any(r.value is not None and (r.errors or r.limits) for r in self.readings)

    @property
    def has_intervals(self) -> bool:
        """Whether cells hold both limits of an interval."""
        return any(reading.limits for reading in self.readings)

    @property
    def holds_years(self) -> bool:
        """Whether every number could be a year."""
        numbers = [cell for cell in self.sample if is_number(cell)]
        return bool(numbers) and all(map(YEAR.fullmatch, numbers))

    @property
    def counts_rows(self) -> bool:
        """Whether the numbers are 1, 2, 3, … or 0, 1, 2, …"""
        numbers = [cell for cell in self.sample if is_number(cell)]
        return any(numbers == [str(i + first) for i in range(len(numbers))] for first in (0, 1))

    def number(self, row: Row) -> float | None:
        """Roughly the number in `row`, if there is one: good as evidence, not as data."""
        reading = glance(row.cell(self.index))
        return float(reading.value) if reading and reading.value is not None else None

    def __str__(self) -> str:
        return quoted(self.name) if self.name else f"column {self.index + 1}"


@dataclass(frozen=True)
class DataTable:
    """Columns and rows. Until they are set aside, notes and totals are among the rows.

    Attributes:
        around: The titles and notes that are known not to be measurements.
        other_sets: If the table is one of many sets, the rows of them all.
    """

    grid: CellGrid
    columns: Sequence[Column]
    rows: Sequence[Row]
    around: Sequence[Row]
    has_header: bool
    other_sets: Sequence[Row] = ()

    def keeping(self, rows: Sequence[Row], notes: Iterable[Row] = ()) -> DataTable:
        """The table of these `rows`, whose columns are sampled from them alone."""
        columns = [replace(column, sample=sample_of(rows, column.index)) for column in self.columns]
        return replace(self, columns=columns, rows=rows, around=[*self.around, *notes])

    @cached_property
    def statements(self) -> Statements:
        """What the text around the table says about the uncertainties."""
        lines = [*self.grid.prose, *(row.text for row in (*self.around, *self.grid.comments))]
        return read_statements("\n".join(lines))

    @property
    def errors_follow(self) -> bool:
        """Whether this is HEPData's layout: values, each with its columns "name +" and "name -"."""
        marks = "".join(
            c.name[-1] if c.name.endswith((" +", " -")) else "?" if c.heading.is_source else "x"
            for c in self.columns
        )
        return self.grid.is_hepdata and re.fullmatch(r"(x+(\+-)+)+x*", marks) is not None

    def having(self, *roles: ColumnRole) -> list[Column]:
        """The columns whose name gives them one of `roles`."""
        return [column for column in self.columns if column.heading.role in roles]

    def called(self, *keys: str) -> list[Column]:
        """The columns with one of these names, written in lower case and without spaces."""
        return [column for column in self.columns if column.heading.key in keys]

    def find(self, name: ColumnName, keyword: str) -> Column:
        """The column that the option `keyword` names, or numbers from 1."""
        text = str(name).strip()
        words = parse_heading(text).words
        for matches in (
            [c for c in self.columns if c.name == text],
            [c for c in self.columns if c.name.casefold() == text.casefold()],
            [c for c in self.columns if str(c.index + 1) == text],
            [c for c in self.columns if re.split(r" ?[(\[/]", c.name)[0] == text],
            [c for c in self.columns if words and c.heading.words == words],
        ):
            if len(matches) == 1 and text:
                return matches[0]
            if len(matches) > 1:
                numbers = listing([str(column.index + 1) for column in matches])
                raise self.refusal(
                    f"columns {numbers} are all called {quoted(text)}. Give {option(keyword)} "
                    "the number of one."
                )
        raise self.refusal(
            f"there is no column {quoted(text)} for {option(keyword)}. The columns are "
            f"{names_of(self.columns, most=30)}."
        )

    def name_for(self, column: Column) -> str:
        """What an option must say to `find` this column and no other."""
        is_unique = sum(other.name == column.name for other in self.columns) == 1
        is_plain = column.name and "=" not in column.name
        return column.name if is_unique and is_plain else str(column.index + 1)

    def refusal(self, cause: str, *remedies: Remedy) -> Refusal:
        """A refusal of the table as a whole."""
        return Refusal(f"{self.grid.origin}: {cause}", *remedies)


def sample_of(rows: Sequence[Row], index: int) -> tuple[str, ...]:
    """The first cells of a column that are not missing."""
    cells = (row.cell(index) for row in rows)
    return tuple(islice((cell for cell in cells if cell and not is_missing(cell)), SAMPLE))


def names_of(columns: Iterable[Column], most: int = 8) -> str:
    """`columns` as a list in a message."""
    return listing([str(column) for column in columns], most)
